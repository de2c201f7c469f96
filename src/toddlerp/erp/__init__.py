"""Arrays in, numbers out: trial cleaning, scores and SME. Nothing here does I/O."""
