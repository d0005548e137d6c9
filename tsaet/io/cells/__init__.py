"""Columns of cells to numbers and dates, each decided from all its rows."""
