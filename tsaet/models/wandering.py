"""Noise about a level that wanders: an AR(1) plus a random walk, which is an ARIMA(1,1,1)."""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy  # loads `signal` on first use, which is slow
from numpy.typing import ArrayLike

from tsaet.arrays import Floats, Ints
from tsaet.models.robust import trimmed_spread

_SCATTER = 1.0  # about `n` times the variance of the logarithm of a variogram of `n` values


class Noise(NamedTuple):
    """`(1 - ar L) (1 - L) y = (1 - ma L) e`. The level stands still as `ma` nears one."""

    ar: float
    ma: float

    @classmethod
    def fit(cls, values: Floats, longest: int) -> "Noise":
        """From a robust variogram, up to the lag `longest`. The values may have gaps.

        Notes
        -----
        With `u = (1 - ma) / (1 - ar)`, the differences at lag `j` have the variance
        `u^2 j + (v - u^2) (1 - ar^j) / (1 - ar)`, where `v` is that at lag one. The estimate is the mean of a
        grid, weighted by the fit of the logarithms, so that one more value moves it only a little.
        """
        n = int((~np.isnan(values)).sum())
        lags, grid, variograms = _variograms(max(min(longest, n // 4), 2), longest)
        differences = (values[lag:] - values[:-lag] for lag in lags)
        errors = 2 * np.log([_standard_deviation(each) for each in differences]) - variograms
        weights = lags**-0.5 / (lags**-0.5).sum()
        costs = n / _SCATTER * (errors**2 @ weights - (errors @ weights) ** 2)
        ar, ma = 1 - np.exp(np.average(np.log(1 - grid), axis=1, weights=np.exp(costs.min() - costs)))
        return cls(float(ar), float(ma))

    def filtered(self, values: Floats) -> Floats:
        return scipy.signal.lfilter([1, -1 - self.ar, self.ar], [1, -self.ma], values)

    def innovations(self, values: Floats) -> Floats:
        """`e`, with the first level from the first values."""
        first = values[: round(5 / (1 - self.ma))]
        weights = np.exp(np.arange(len(first)) * (self.ma - 1))
        return self.filtered(values - first @ weights / weights.sum())

    def contrast_variance(self, weights: Floats) -> float:
        """That of `weights @ y` for innovations of variance one. The weights add up to zero."""
        responses = scipy.signal.lfilter([1, -self.ma], [1, -1 - self.ar, self.ar], weights[::-1])
        return float(responses @ responses + (self.ar * responses[-1]) ** 2 / (1 - self.ar**2))

    def information(self, length: ArrayLike, after: ArrayLike = np.inf) -> Floats:
        """The sum of squares of a filtered box of ones, with so many values after it."""
        k, pull, ma = np.asarray(length), self.ma - self.ar, self.ma

        def geometric(terms: Floats) -> Floats:
            return -np.expm1(2 * np.log(ma) * terms) / (1 - ma**2)

        edge = (pull * ma ** (k - 1) - 1) ** 2
        tail = (pull * (1 - ma**k)) ** 2 * geometric(np.maximum(after, 1) - 1)
        return 1 + pull**2 * geometric(k - 1) + np.greater(after, 0) * (edge + tail)


def _standard_deviation(differences: Floats) -> float:
    seen = differences[~np.isnan(differences)]
    return float(trimmed_spread(seen)) if len(seen) else 1.0


@cache
def _variograms(last_lag: int, longest: int) -> tuple[Ints, Floats, Floats]:
    """The lags, a grid of `ar` and `ma`, and the logarithm of the variogram at each point of it."""
    lags = np.unique(np.geomspace(1, last_lag, 10).round().astype(int))
    axes = 1 - np.geomspace(1.1, 0.03, 50), np.geomspace(0.5 / longest, 0.9, 25)
    ar, u = (each.reshape(-1, 1) for each in np.meshgrid(*axes))
    ma = 1 - u * (1 - ar)
    first = (1 + ma**2 - 2 * ar * ma) / (1 - ar**2)
    return lags, np.c_[ar, ma].T, np.log(u**2 * lags + (first - u**2) * (1 - ar**lags) / (1 - ar))
