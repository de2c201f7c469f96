"""Live input and output: LSL, the recorder, preflight, replay and the makers' devices."""
