"""Stamped values to series on regular grids."""
