"""From data to residuals: ARIMA, VAR, imputation and transforms."""
