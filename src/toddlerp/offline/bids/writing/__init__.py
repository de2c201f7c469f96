"""`bids`: writing a study as a dataset."""
