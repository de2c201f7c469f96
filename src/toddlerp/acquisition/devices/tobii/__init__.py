"""Tobii trackers, through a bridge in its own Python 3.10."""
