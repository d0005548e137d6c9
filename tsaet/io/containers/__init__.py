"""Paths, streams and archives to the files inside them."""
