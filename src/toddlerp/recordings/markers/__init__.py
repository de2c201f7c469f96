"""Markers: decoding trigger lines, and matching what a file calls them to an analysis's codes."""
