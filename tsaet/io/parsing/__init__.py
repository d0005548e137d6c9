"""The cells of a planned table to timestamps and values."""
