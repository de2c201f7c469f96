"""Text, settings and tables on disk, as people and spreadsheets save them."""
