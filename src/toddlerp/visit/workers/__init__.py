"""A visit's processes, one module a role."""
