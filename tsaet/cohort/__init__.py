"""Many series at once: the people of a cohort, or the stations of a network."""
