"""The reports of `reliability`, `retest` and `power`."""
