"""Correlations over time in series with gaps.

A gap stays where it is: each lag uses the pairs of values that really lie that many rows apart.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from tsaet.arrays import Floats

MOST_SEASONAL_LAGS = 200


class Correlations(NamedTuple):
    """Correlations at lags 1, 2, ... along the first axis; NaN where no pair lies that far apart."""

    values: Floats
    errors: Floats  # standard errors, were the rows independent


def lags_to_test(n: int, period: int, lag_terms: int) -> int:
    """10 log10(n) lags or two seasons, within n / 5, yet three more than the model has used up."""
    wanted = max(int(10 * np.log10(max(n, 1))), min(2 * period, MOST_SEASONAL_LAGS))
    return max(min(wanted, n // 5), lag_terms + 3)


def cross_correlations(values: Floats, lags: int) -> Correlations:
    """Entry [k - 1, i, j] correlates column i of `values` (n, p) with column j, k rows later.

    Notes
    -----
    With m pairs at lag k, the sum of their products is divided by m + k, as in R's `acf`. That is
    n where there are no gaps. For independent rows the variance is m n / ((n + 2) (m + k)^2).
    """
    present = np.isfinite(values).astype(float)
    scaled = np.nan_to_num((values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0))
    steps = np.arange(1, lags + 1)
    sums = np.array([scaled[:-lag].T @ scaled[lag:] for lag in steps])
    pairs = np.array([present[:-lag].T @ present[lag:] for lag in steps])
    pairs[pairs == 0] = np.nan
    divisor = pairs + steps[:, None, None]
    n = present.sum(axis=0)
    return Correlations(np.clip(sums / divisor, -1, 1), np.sqrt(pairs * n / (n + 2)) / divisor)


def autocorrelations(values: Floats, lags: int) -> Correlations:
    """The ACF of one series at lags 1 to `lags`."""
    found = cross_correlations(values[:, None], lags)
    return Correlations(found.values[:, 0, 0], found.errors[:, 0, 0])


def partial_autocorrelations(acf: Floats) -> Floats:
    """The PACF from the ACF at lags 1, 2, ..., by the Durbin-Levinson recursion.

    An ACF from a series with gaps need not be one that any process could have. The PACF is NaN
    from the lag at which that shows.
    """
    known = np.nan_to_num(acf)
    pacf = np.full(len(acf), np.nan)
    weights, variance = np.empty(0), 1.0
    for lag in range(len(acf)):
        last = (known[lag] - weights @ known[:lag][::-1]) / variance
        if abs(last) >= 1:
            break
        pacf[lag] = last
        weights = np.append(weights - last * weights[::-1], last)
        variance *= 1 - last**2
    return np.where(np.isnan(acf), np.nan, pacf)


def ljung_box(acf: Correlations, lag_terms: int) -> tuple[float, int, float]:
    """The statistic, its degrees of freedom after `lag_terms` fitted terms, and the p-value.

    Notes
    -----
    The statistic is the sum of (r_k / se_k)^2. Without gaps that is n (n + 2) sum r_k^2 / (n - k).
    The p-value is NaN if no degree of freedom is left.
    """
    statistic = float(np.nansum((acf.values / acf.errors) ** 2))
    freedom = int(np.isfinite(acf.values).sum()) - lag_terms
    return statistic, freedom, float(special.chdtrc(freedom, statistic)) if freedom > 0 else np.nan
