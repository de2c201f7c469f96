"""A simulated child, links and devices, live or on a virtual clock."""
