"""Cluster-based permutation tests and their effect sizes (Meyer et al. 2021)."""
