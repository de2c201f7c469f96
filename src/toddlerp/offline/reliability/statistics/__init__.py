"""Reliability and data quality across children. Arrays in, numbers out."""
