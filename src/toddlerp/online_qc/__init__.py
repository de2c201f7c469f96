"""What is known during a visit: running scores, channel health, advice and targets."""
