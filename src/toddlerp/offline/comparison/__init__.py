"""`compare`: other settings, judged by how well they recover a known response."""
