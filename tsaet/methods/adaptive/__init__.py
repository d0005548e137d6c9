"""The adaptive method: the refined method's events, on a null model that is learned from the data."""
