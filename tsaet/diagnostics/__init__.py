"""Numbers that test the assumptions behind the flags."""
