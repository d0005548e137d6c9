"""`impute`: filling gaps for their own sake."""
