"""A simulated child: what it does, and the EEG that it gives."""
