"""What the columns of a table stand for: the time, the variables and their units."""
