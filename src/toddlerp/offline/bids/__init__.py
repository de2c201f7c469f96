"""BIDS: a study as a dataset that can be shared, and datasets as input."""
