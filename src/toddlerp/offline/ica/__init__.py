"""Taking the eyes out of dense EEG by ICA. It is opt-in, since it needs the whole recording."""
