"""Simulated amplifiers, trackers and links, with the faults of real ones."""
