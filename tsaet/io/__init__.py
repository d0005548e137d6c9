"""Files to a frame on a regular grid, and results to files."""
