"""During the visit: running scores, and the operator's page."""
