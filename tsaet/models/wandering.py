"""Noise about a level that wanders: an AR(1) plus a random walk, which is an ARIMA(1,1,1)."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import scipy  # loads `signal` on first use, which is slow
from numpy.typing import ArrayLike

from tsaet.arrays import Floats, Ints
from tsaet.models.robust import trimmed_std

_SCATTER = 1.0  # about `n` times the variance of the logarithm of a variogram of `n` values


class Noise(NamedTuple):
    """`(1 - ar L) (1 - L) y = (1 - ma L) e`. The level stands still as `ma` nears one."""

    ar: float
    ma: float

    @classmethod
    def fit(cls, values: Floats, longest: int) -> "Noise":
        """Estimate `ar` and `ma` from a robust variogram of `values` (n,), which may have gaps.

        Notes
        -----
        The variogram is taken at about ten lags `j`, up to `longest`. For each point of a grid, `c` is `n`
        times the variance over the lags of `log(observed / model)`, with the weights `1 / sqrt(j)`. The
        estimate is the mean of the grid under the weights `exp(-c)`, so one more value hardly moves it.
        """
        n = int((~np.isnan(values)).sum())
        lags = _lags(min(longest, n // 4))
        grid, variograms = _variograms(tuple(lags), longest)
        differences = (values[lag:] - values[:-lag] for lag in lags)
        errors = 2 * np.log([_standard_deviation(changes) for changes in differences]) - variograms
        weights = lags**-0.5 / (lags**-0.5).sum()
        costs = n / _SCATTER * (errors**2 @ weights - (errors @ weights) ** 2)
        ar, ma = 1 - np.exp(np.average(np.log(1 - grid), axis=1, weights=np.exp(costs.min() - costs)))
        return cls(float(ar), float(ma))

    def scale(self, values: Floats, longest: int) -> float:
        """The standard deviation of the innovations, from the differences at the longer half of the lags.

        Those set the variance of a period's mean. At lag one, a smooth series has far less than this model.
        """
        lags = _lags(min(longest, len(values) // 4))
        lags = lags[len(lags) // 2 :]
        deviations = np.array([_standard_deviation(values[lag:] - values[:-lag]) for lag in lags])
        return float(np.exp(np.log(deviations / np.sqrt(_variogram(self.ar, self.ma, lags))).mean()))

    @property
    def wander(self) -> float:
        """The variance that the level gains with each row, for innovations of variance one."""
        return ((1 - self.ma) / (1 - self.ar)) ** 2

    def filtered(self, values: Floats) -> Floats:
        return scipy.signal.lfilter([1, -1 - self.ar, self.ar], [1, -self.ma], values)

    def innovations(self, values: Floats) -> Floats:
        """`e`, with the first level from the first values."""
        first = values[: round(5 / (1 - self.ma))]
        weights = np.exp(np.arange(len(first)) * (self.ma - 1))
        return self.filtered(values - first @ weights / weights.sum())

    def contrast_variance(self, weights: Floats) -> float:
        """The variance of `weights @ y`, for innovations of variance one. The weights (n,) add up to zero.

        It is the sum of the squared effects of each innovation on that contrast. Those before the first row
        form a geometric series.
        """
        responses = scipy.signal.lfilter([1, -self.ma], [1, -1 - self.ar, self.ar], weights[::-1])
        return float(responses @ responses + (self.ar * responses[-1]) ** 2 / (1 - self.ar**2))

    def change_variance(self, before: ArrayLike, during: ArrayLike) -> Floats:
        """That of the mean of `during` values less the mean of the `before` values that precede them.

        Notes
        -----
        With `G(m)` the sum of the semivariogram over all pairs of `m` consecutive values, and `b` and `k` for
        the two counts, it is `(G(b + k) - G(b) - G(k)) / (b k) - G(b) / b^2 - G(k) / k^2`. The innovations
        have a variance of one.
        """
        b, k = np.asarray(before), np.asarray(during)
        sums = self._pair_sums(int((b + k).max(initial=0)))
        return (sums[b + k] - sums[b] - sums[k]) / (b * k) - sums[b] / b**2 - sums[k] / k**2

    def variance_within(self, count: int) -> float:
        """The mean square of so many consecutive values about their own mean: `G(count) / count^2`."""
        return float(self._pair_sums(count)[count] / count**2)

    def _pair_sums(self, most: int) -> Floats:
        """`G(0)` to `G(most)`."""
        return np.r_[0, _variogram(self.ar, self.ma, np.arange(most)).cumsum().cumsum()]


def _variogram(ar: Floats | float, ma: Floats | float, lags: Ints) -> Floats:
    """The variance of the differences at each lag, for innovations of variance one.

    With `u = (1 - ma) / (1 - ar)`, it is `u^2 j + (v - u^2) (1 - ar^j) / (1 - ar)` at the lag `j`, where `v`
    is that at lag one.
    """
    wander, first = ((1 - ma) / (1 - ar)) ** 2, (1 + ma**2 - 2 * ar * ma) / (1 - ar**2)
    return wander * lags + (first - wander) * (1 - ar**lags) / (1 - ar)


def _standard_deviation(differences: Floats) -> float:
    seen = differences[~np.isnan(differences)]
    return float(trimmed_std(seen)) if len(seen) else 1.0


@lru_cache(maxsize=64)
def _lags(most: int) -> Ints:
    return np.unique(np.geomspace(1, max(most, 2), 10).round().astype(int))


@cache
def _variograms(lags: tuple[int, ...], longest: int) -> tuple[Floats, Floats]:
    """A grid of `ar` and `ma`, and the logarithm of the variogram at each point of it."""
    axes = 1 - np.geomspace(1.1, 0.03, 50), np.geomspace(0.1 / longest, 0.9, 25)
    ar, u = (axis.reshape(-1, 1) for axis in np.meshgrid(*axes))
    ma = 1 - u * (1 - ar)
    return np.c_[ar, ma].T, np.log(_variogram(ar, ma, np.array(lags)))
