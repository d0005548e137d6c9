"""Noise about a level that wanders: an AR(1) plus a random walk, which is an ARIMA(1,1,1)."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import scipy  # loads `signal` on first use, which is slow
from numpy.typing import ArrayLike
from scipy import special

from tsaet.arrays import Floats, Ints
from tsaet.models.robust import trimmed_std

Reals = Floats | float

_SCATTER = 0.5  # about `n` times the variance of the logarithm of a variogram of `n` values


class Noise(NamedTuple):
    """`(1 - ar L) (1 - L) y = (1 - ma L) e`. The level stands still as `ma` nears one."""

    ar: float
    ma: float

    @classmethod
    def fit(cls, values: Floats, longest: int) -> "Noise":
        """From `values` (n,), which may have gaps, at lags up to `longest`. See `Posterior.fit`."""
        return Posterior.fit(values, longest).mean

    def scale(self, values: Floats, longest: int) -> float:
        """The standard deviation of the innovations, from the variogram at the longer half of the lags.

        Those set the variance of a period's mean. At lag one, a smooth series has far less than this model.
        """
        lags = _lags(min(longest, len(values) // 4))
        return float(np.exp(_log_ratios(values, self.ar, self.ma, lags[len(lags) // 2 :]).mean() / 2))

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
        """That of the mean of `during` values less the mean of the `before` values that precede them."""
        b, k = np.asarray(before), np.asarray(during)
        size = 2 ** int((b + k).max(initial=0)).bit_length()  # so that one table serves many calls
        return _change_variance(_pair_sums(self, size).take, b, k)


class Posterior(NamedTuple):
    """The noises on a grid, each with its probability given some values. All arrays are (points,)."""

    ar: Floats
    ma: Floats
    variances: Floats  # of the innovations
    probabilities: Floats

    @classmethod
    def fit(cls, values: Floats, longest: int) -> "Posterior":
        """From a robust variogram of `values` (n,), which may have gaps.

        Notes
        -----
        The variogram is taken at about ten lags `j`, up to `longest`. For each point of the grid, `c` is the
        variance over the lags of `log(observed / model)`, with the weights `1 / sqrt(j)`. Its probability is
        in proportion to `exp(-2 n c)`. The innovations' variance is taken as in `Noise.scale`.
        """
        n = int((~np.isnan(values)).sum())
        lags, (ar, ma) = _lags(min(longest, n // 4)), _grid(longest)
        errors, weights = _log_ratios(values, ar[:, None], ma[:, None], lags), lags**-0.5 / (lags**-0.5).sum()
        costs = n / _SCATTER * (errors**2 @ weights - (errors @ weights) ** 2)
        return cls(ar, ma, np.exp(errors[:, len(lags) // 2 :].mean(axis=1)), special.softmax(-costs))

    @property
    def mean(self) -> Noise:
        """By the means of `log(1 - ar)` and `log(1 - ma)`. One more value hardly moves those."""
        ar, ma = 1 - np.exp(np.log([1 - self.ar, 1 - self.ma]) @ self.probabilities)
        return Noise(float(ar), float(ma))

    def variances_within(self, values: Floats) -> Floats:
        """The innovations' variances, from the mean square of `m` consecutive values about their own mean.

        That is `G(m) / m^2` times as large. See `_pair_sum`.
        """
        return values.var() * len(values) ** 2 / _pair_sum(self.ar, self.ma, len(values))

    def variances_between(self, values: Floats) -> Floats:
        """The same from the differences of consecutive values. Without any, the fitted ones stand."""
        if len(values) < 2:
            return self.variances
        return np.mean(np.diff(values) ** 2) / _variogram(self.ar, self.ma, 1)

    def standard_errors(self, before: int, during: int, skipped: float) -> Floats:
        """Of a change of the mean, as in `Noise.change_variance`, with `skipped` rows of gaps between.

        The level also wanders in those.
        """
        variances = _change_variance(partial(_pair_sum, self.ar, self.ma), before, during)
        return np.sqrt(self.variances * (variances + skipped * _wander(self.ar, self.ma)))


def _wander(ar: Reals, ma: Reals) -> Reals:
    """The variance that the level gains with each row. Here and below, the innovations have variance one."""
    return ((1 - ma) / (1 - ar)) ** 2


def _variogram(ar: Reals, ma: Reals, lags: Ints | int) -> Floats:
    """The variance of the differences at each lag `j`: `w j + (v - w) (1 - ar^j) / (1 - ar)`.

    `w` is the `_wander`, and `v` the variance at lag one.
    """
    wander, first = _wander(ar, ma), (1 + ma**2 - 2 * ar * ma) / (1 - ar**2)
    return np.asarray(wander * lags + (first - wander) * (1 - ar**lags) / (1 - ar))


def _pair_sum(ar: Reals, ma: Reals, count: Ints | int) -> Floats:
    """`G(m)`, the sum of the variogram over all pairs of `m` consecutive values.

    Notes
    -----
    That is `sum((m - j) variogram(j))` over the lags `j`. Its terms in `w j` add up to `w (m^3 - m) / 6`, and
    those in `1 - ar^j` to `m (m + 1) / 2 - (m - ar (1 - ar^m) / (1 - ar)) / (1 - ar)`.
    """
    wander, m = _wander(ar, ma), np.asarray(count, float)
    fading = m * (m + 1) / 2 - (m - ar * (1 - ar**count) / (1 - ar)) / (1 - ar)
    return wander * (m**3 - m) / 6 + (_variogram(ar, ma, 1) - wander) / (1 - ar) * fading


@lru_cache(maxsize=16)
def _pair_sums(noise: Noise, size: int) -> Floats:
    return _pair_sum(noise.ar, noise.ma, np.arange(size))


def _change_variance(pair_sum: Callable[..., Floats], b: Ints | int, k: Ints | int) -> Floats:
    """For `b` values before and `k` during: `(G(b + k) - G(b) - G(k)) / (b k) - G(b) / b^2 - G(k) / k^2`."""
    both, before, during = pair_sum(b + k), pair_sum(b), pair_sum(k)
    return (both - before - during) / (b * k) - before / b**2 - during / k**2


def _log_ratios(values: Floats, ar: Reals, ma: Reals, lags: Ints) -> Floats:
    """The logarithm of the variogram of `values` over that of the model."""
    deviations = [_standard_deviation(values[lag:] - values[:-lag]) for lag in lags]
    return 2 * np.log(deviations) - np.log(_variogram(ar, ma, lags))


def _standard_deviation(differences: Floats) -> float:
    seen = differences[~np.isnan(differences)]
    return float(trimmed_std(seen)) if len(seen) else 1.0


@lru_cache(maxsize=64)
def _lags(most: int) -> Ints:
    return np.unique(np.geomspace(1, max(most, 2), 10).round().astype(int))


@lru_cache(maxsize=64)
def _grid(longest: int) -> tuple[Floats, Floats]:
    """`ar` and `ma`. The least wander is far too little to show within `longest` rows."""
    axes = 1 - np.geomspace(1.1, 0.03, 25), np.geomspace(0.01 / longest, 0.9, 25)
    ar, root_of_wander = (axis.ravel() for axis in np.meshgrid(*axes))
    return ar, 1 - root_of_wander * (1 - ar)
