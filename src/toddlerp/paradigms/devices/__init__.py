"""The screen, the speaker and the sources of gaze."""
