"""Looking through a visit's EEG, and marking what to leave out. No recording is ever changed."""
