"""The permutation test itself. Arrays in, numbers out."""
