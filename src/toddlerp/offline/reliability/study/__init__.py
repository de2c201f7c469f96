"""A study's single trials, from whichever kind of file they were kept in."""
