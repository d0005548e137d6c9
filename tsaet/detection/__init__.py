"""From residuals to flags: covariance, rules and theory, on arrays."""
