"""Cutting a run into cleaned trials, live or from a whole file."""
