"""`detect` and `detect_many`, on which the other jobs build."""
