"""ARIMA models of one variable: the search for their orders, and their estimation."""

from tsaet.models.arima.fit import ArimaFit
from tsaet.models.arima.model import AutoARIMA

__all__ = ["ArimaFit", "AutoARIMA"]
