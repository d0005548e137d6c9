"""Values with timestamps to series on regular grids."""
