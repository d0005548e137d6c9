"""ARIMA for one variable."""
