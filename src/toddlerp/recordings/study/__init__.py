"""A study's folder as a whole: its settings, who has been seen, and corrections to that."""
