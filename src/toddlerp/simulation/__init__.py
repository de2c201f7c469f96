"""A simulated child, and the devices that stream it."""
