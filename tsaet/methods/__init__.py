"""From a regular series to residuals that a rule can judge: the methods, and the steps that they share."""
