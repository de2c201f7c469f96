"""Reports: one HTML file each, with its figures also saved as SVG."""
