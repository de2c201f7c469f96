"""The commands, and the supervisor of a visit's processes."""
