"""`evaluate`: a result against the events that are known."""
