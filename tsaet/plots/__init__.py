"""matplotlib figures from plain pandas objects."""
