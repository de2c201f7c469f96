"""Reading each child's averages, and bringing them onto the same channels and times."""
