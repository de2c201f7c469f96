"""After the visit: scores, trial tables and the report."""
