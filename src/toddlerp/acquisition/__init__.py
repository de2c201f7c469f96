"""Rigs, LSL streams, clocks, the recorder, and recordings in files."""
