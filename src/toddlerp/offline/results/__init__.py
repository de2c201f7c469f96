"""What `analyze` stores, for people and for the later commands."""
