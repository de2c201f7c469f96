"""A study at a glance: who was recorded, how good the data are, and what to put right."""
