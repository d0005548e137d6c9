"""`effect`: the change in a period that the user names."""
