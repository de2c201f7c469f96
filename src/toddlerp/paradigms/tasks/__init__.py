"""The tasks. Each is a generator of scenes, one a frame, and does no I/O."""
