"""The exact Gaussian likelihood of a regression with ARIMA errors, with or without gaps.

Applying the AR polynomial to the differenced series, from row `p` on, leaves a moving average. Its covariance
is a band matrix, so one LAPACK factorisation does the work of a Kalman filter.

References
----------
Ansley (1979), An algorithm for the exact likelihood of a mixed autoregressive-moving average process,
Biometrika 66.
"""

from dataclasses import dataclass
from functools import cache
from math import inf, isfinite, log, pi
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgbsv, dgesv, dpbsv

from tsaet.arrays import Bools, Floats, Ints
from tsaet.models.arima.orders import Orders
from tsaet.models.arima.polynomials import Arma, divide

# Series are standardised, so a smaller variance than this is rounding error in a perfect fit.
LEAST_VARIANCE = 1e-16


class Likelihood(NamedTuple):
    """The likelihood of given ARMA coefficients, at the best variance and regression weights for them."""

    deviance: float  # -2 log L
    variance: float
    weights: Floats


def aicc(deviance: float, parameters: int, rows: int) -> float:
    """`-2 log L + 2 k n / (n - k - 1)`, for `k` `parameters`, the variance among them, and `n` `rows`."""
    return deviance + 2 * parameters * rows / (rows - parameters - 1)


def least_squares(gram: Floats, moments: Floats) -> Floats:
    """Solve normal equations, giving no weight to combinations that the data hardly determine."""
    if moments.size <= 1:
        return moments / gram.diagonal()
    return np.linalg.lstsq(gram, moments, rcond=1e-9)[0]


@cache
def _yule_walker_cells(size: int) -> Ints:
    """Where `ar[k]` falls in the flattened equations `sum(ar[k] gamma[|h - k|])`, by h and k."""
    h, k = np.indices((size, size))
    return h * size + abs(h - k)


@cache
def _first_rows(size: int) -> tuple[Ints, Ints]:
    """The columns and lags of the lower triangle of a leading block, in band storage."""
    column, row = np.triu_indices(size)
    return column, row - column


def covariance_band(ar: Floats, ma: Floats, rows: int) -> Floats:
    """The covariance of the AR-filtered series, for innovations of variance one.

    Parameters
    ----------
    ar : (p + 1,)
    ma : (q + 1,)
        The polynomials of `ar(B) w = ma(B) e`. Each starts with 1.
    rows
        The length of the series.

    Returns
    -------
    (rows, max(p, q + 1))
        The cell `[t, h]` is the covariance of the rows `t` and `t + h`. From row `p` on, it is
        `sum(ma[j] ma[j + h])`.
    """
    p, q = ar.size - 1, ma.size - 1
    band = np.zeros((rows, max(p, q + 1)))
    band[p:, : q + 1] = np.correlate(ma, ma, "full")[q:]
    if p:
        # The first p rows are not filtered: they meet later rows through the psi weights, and each other
        # through the autocovariances.
        cross = np.zeros(max(p, q) + 1)
        cross[: q + 1] = np.correlate(ma, divide(ma, ar), "full")[q:]
        cells = _yule_walker_cells(p + 1)
        equations = np.bincount(cells.ravel(), ar[np.newaxis].repeat(p + 1, axis=0).ravel(), cells.size)
        autocovariances = dgesv(equations.reshape(cells.shape), cross[: p + 1])[2]
        column, lag = _first_rows(p)
        band[:p] = cross[: band.shape[1]]
        band[column, lag] = autocovariances[lag]
    return band


def free_gaps(is_gap: Bools, orders: Orders) -> Ints:
    """The rows to integrate out of the likelihood.

    Under seasonal differencing a weekday that was never seen may have any level, so it stays as filled.
    """
    is_free = is_gap.copy()
    for phase in range(orders.m if orders.D else 0):
        rows = np.arange(phase, is_gap.size, orders.m)
        unseen = max(orders.D - np.count_nonzero(~is_gap[rows]), 0)
        is_free[rows[is_gap[rows]][:unseen]] = False
    return np.flatnonzero(is_free)


class GapSystem:
    """The equations that integrate missing values out of the likelihood of one model's orders.

    Notes
    -----
    With `C` the covariance of the filtered series and `A` the effect of each missing value on it, the matrix
    `[[C, A], [A', 0]]` has the determinant `|C| |A' inv(C) A|` up to its sign, and the first block of
    its inverse is the precision that remains. Sorted by time it is a band matrix, however many values are
    missing.
    """

    def __init__(self, orders: Orders, rows: int, gaps: Ints) -> None:
        self.differencing = orders.differencing()
        p, lost = orders.ar_lags, orders.lost_rows
        lags = np.arange(p + lost + 1)
        # Each gap stands in the middle of the rows that it touches, which keeps the band narrow.
        times = np.concatenate([np.arange(rows), gaps + (p - lost) / 2])
        places = np.argsort(np.argsort(times, kind="stable"))
        self.places, self.size = places[:rows], places.size

        width = max(p, orders.ma_lags + 1)
        row, lag = np.nonzero(np.add.outer(np.arange(rows), np.arange(width)) < rows)
        touched = np.add.outer(gaps - lost, lags)
        gap, gap_lag = np.nonzero((touched >= 0) & (touched < rows))
        gap_row = touched[gap, gap_lag]
        # Indices into the values that `solve` lines up: the band, the whole filter, and differencing alone.
        sources = np.concatenate([row * width + lag, rows * width + gap_lag + lags.size * (gap_row < p)])
        i = np.concatenate([places[row], places[rows + gap]])
        j = np.concatenate([places[row + lag], places[gap_row]])

        self.reach = int(abs(i - j).max())
        self.height = 3 * self.reach + 1
        self.sources = np.tile(sources, 2)
        self.cells = 2 * self.reach + np.concatenate([j * self.height + i - j, i * self.height + j - i])

    def solve(self, band: Floats, ar: Floats, filtered: Floats) -> tuple[Floats, float]:
        """The precision times `filtered`, and the logarithm of the determinant."""
        filters = [np.convolve(ar, self.differencing), self.differencing, np.zeros(ar.size)]
        matrix = np.zeros(self.size * self.height)
        matrix[self.cells] = np.concatenate([band.ravel(), *filters])[self.sources]
        right = np.zeros((self.size, filtered.shape[1]), order="F")
        right[self.places] = filtered
        factors, _, solution, failure = dgbsv(
            self.reach,
            self.reach,
            matrix.reshape(self.size, -1).T,
            right,
            overwrite_ab=True,
            overwrite_b=True,
        )
        if failure:
            return filtered, inf
        return solution[self.places], float(np.log(abs(factors[2 * self.reach])).sum())


def _solve_complete(band: Floats, filtered: Floats) -> tuple[Floats, float]:
    """`GapSystem.solve` for a series without gaps."""
    factor, solution, failure = dpbsv(band.T, filtered, lower=True, overwrite_ab=True)
    return (filtered, inf) if failure else (solution, 2 * float(np.log(factor[0]).sum()))


@dataclass(frozen=True, eq=False)
class Regression:
    """A differenced series and its regressors."""

    columns: Floats  # (1 + regressors, rows), the series first
    gaps: GapSystem | None = None

    @property
    def observations(self) -> int:
        rows = self.columns.shape[1]
        return rows if self.gaps is None else rows - (self.gaps.size - rows)

    def likelihood(self, arma: Arma) -> Likelihood:
        """The exact likelihood of these ARMA coefficients, at the best weights and variance for them.

        The deviance is infinite where the model is too near a unit root to be computed.

        Notes
        -----
        Let `w` and `X` be the AR-filtered series and regressors, and `s^2 C` their covariance. Then::

            b        = inv(X' inv(C) X) X' inv(C) w
            s^2      = (w - X b)' inv(C) (w - X b) / n
            deviance = n (log(2 pi s^2) + 1) + log |C|

        With gaps, see `GapSystem`.
        """
        ar, ma = arma.polynomials()
        p = ar.size - 1
        filtered = self.columns.copy()
        for column in filtered if p else ():
            column[p:] = np.convolve(column, ar, "valid")
        band = covariance_band(ar, ma, filtered.shape[1])
        solved, log_determinant = (
            _solve_complete(band, filtered.T) if self.gaps is None else self.gaps.solve(band, ar, filtered.T)
        )
        products = filtered[1:] @ solved
        if not isfinite(log_determinant + products.sum()):
            return Likelihood(inf, inf, np.zeros(len(products)))
        weights = least_squares(products[:, 1:], products[:, 0])
        squares = float((filtered[0] - weights @ filtered[1:]) @ (solved[:, 0] - solved[:, 1:] @ weights))
        n = self.observations
        variance = max(squares / n, LEAST_VARIANCE)
        deviance = n * (log(2 * pi * variance) + 1) + log_determinant
        # A sum of squares that is clearly negative shows that rounding has ruined the covariance.
        return Likelihood(deviance if squares > -1e-6 else inf, variance, weights)
