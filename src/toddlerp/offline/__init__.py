"""After the visit: scores, reliability, and their tables and reports."""
