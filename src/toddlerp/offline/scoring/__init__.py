"""From recordings to scores: `analyze` and `compare`."""
