"""Reports: one HTML file each, which draws what the other packages have computed."""
