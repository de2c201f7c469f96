"""The report of a cluster test."""
