"""How often to difference a series, decided as R's `auto.arima` decides it."""

import numpy as np

from tsaet.arrays import Floats
from tsaet.models.arima.likelihood import LEAST_VARIANCE

_KPSS_FIVE_PERCENT = 0.463  # the critical value that Kwiatkowski et al. give
_STRONG_SEASON = 0.64  # R's forecast package differences above it
_SEASON_WINDOW = 11  # cycles


def kpss_statistic(series: Floats) -> float:
    """The statistic of Kwiatkowski et al. (1992) for `series` (n,), against a constant level.

    Notes
    -----
    It is `sum(S[t]^2) / (n^2 s^2)`, where `S[t]` is the sum of the centred values up to `t`. `s^2` is their
    long-run variance, with Bartlett's weights up to the lag `3 sqrt(n) / 13`, as in R's `auto.arima`.
    """
    n = series.size
    centred = series - series.mean()
    lags = int(3 * np.sqrt(n) / 13)
    # Squared sums over a sliding window give the long-run variance with Bartlett's weights.
    sums = np.convolve(centred, np.ones(lags + 1))
    long_run_variance = sums @ sums / (n * (lags + 1))
    return float(np.sum(np.cumsum(centred) ** 2) / (n**2 * long_run_variance))


def differences_needed(series: Floats, most: int) -> int:
    """The fewest differences after which the KPSS test accepts a constant level, up to `most`."""
    for d in range(most):
        if series.var() < LEAST_VARIANCE or kpss_statistic(series) < _KPSS_FIVE_PERCENT:
            return d
        series = np.diff(series)
    return most


def _smooth(values: Floats, kernel: Floats) -> Floats:
    """A centred weighted mean, of the rows that exist near the ends."""
    middle = slice(kernel.size // 2, kernel.size // 2 + values.size)
    return np.convolve(values, kernel)[middle] / np.convolve(np.ones(values.size), kernel)[middle]


def _tricube(window: int) -> Floats:
    return (1 - abs(np.linspace(-1, 1, window)) ** 3) ** 3


def seasonal_strength(series: Floats, period: int) -> float:
    """The share of the detrended variance that a slowly changing season explains (Wang et al., 2006).

    Parameters
    ----------
    series : (n,)
        Without gaps.
    period
        The length of the season, in rows.

    Notes
    -----
    It is `max(0, 1 - var(remainder) / var(season + remainder))`. The decomposition follows STL, with its
    windows, in local means where STL fits local regressions.
    """
    rows = np.arange(series.size) - (series.size - 1) / 2
    series = series - series.mean() - rows * (rows @ series) / (rows @ rows)
    trend_kernel = _tricube(int(np.ceil(1.5 * period / (1 - 1.5 / _SEASON_WINDOW))) | 1)
    season_kernel = np.kron(_tricube(_SEASON_WINDOW), np.eye(period)[0])[: 1 - period]
    low_pass = np.convolve(np.convolve(np.ones(period), np.ones(period)), np.ones(3))
    trend = np.zeros_like(series)
    for _ in range(2):
        season = _smooth(series - trend, season_kernel)
        season -= _smooth(season, low_pass)
        trend = _smooth(series - season, trend_kernel)
    detrended = series - trend
    if detrended.var() < LEAST_VARIANCE:
        return 0.0
    return max(0.0, float(1 - (detrended - season).var() / detrended.var()))


def needs_seasonal_difference(series: Floats, period: int) -> bool:
    return seasonal_strength(series, period) > _STRONG_SEASON
