"""The adjusted mean amplitude: each trial less what the EEG before its onset predicts."""
