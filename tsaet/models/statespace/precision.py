"""The joint precision matrix of a stretch of rows, from which any row can be predicted from all others.

A long series is covered by overlapping windows, which keeps the cost linear. The law of a row given
the rest of its window is exact; rows beyond the margin would add next to nothing to it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from tsaet.arrays import Floats
from tsaet.models.mean import TimeAxis
from tsaet.models.statespace.process import Process
from tsaet.models.statespace.representation import StateSpace

_CELLS = 512  # rows times variables: dense algebra of this size takes well under a millisecond


@dataclass(frozen=True)
class Window:
    rows: slice  # of the series
    core: slice  # the rows of the window that it answers for, counted from its own start

    @property
    def owned(self) -> slice:
        """The core, as rows of the series."""
        return slice(self.rows.start + self.core.start, self.rows.start + self.core.stop)


@dataclass(frozen=True, eq=False)
class Windows:
    """Windows over a series, and the precision that they share. Cells are ordered row by row."""

    deviations: Floats  # (n, p): from the mean, in standard deviations of the innovations
    scale: Floats
    precision: Floats
    size: int
    margin: int

    @classmethod
    def over(cls, process: Process, values: Floats, axis: TimeAxis) -> "Windows":
        n, p = values.shape
        space = StateSpace.of(process)
        margin = max(12, 2 * len(process.ar)) if p > 1 else max(80, 2 * len(space.transition))
        size = min(n, max(_CELLS // p, 6 * margin))
        deviations = (values - process.mean.at(axis)) / space.scale
        precision = _arima_precision(process, space, size) if p == 1 else _var_precision(process, space, size)
        return cls(deviations, space.scale, precision, size, margin)

    def __iter__(self) -> Iterator[Window]:
        n, done = len(self.deviations), 0
        while done < n:
            start = min(max(done - self.margin, 0), n - self.size)
            end = n if start + self.size == n else start + self.size - self.margin
            yield Window(slice(start, start + self.size), slice(done - start, end - start))
            done = end


def _autocovariances(space: StateSpace, count: int) -> Floats:
    """`E w[t + k] w[t]'` for k below `count`, of the differenced process."""
    p = len(space.scale)
    across = space.stationary_covariance()[:, :p]
    transition = space.transition[: len(across), : len(across)]
    found = np.empty((count, p, p))
    for lag in range(count):
        found[lag] = across[:p]
        across = transition @ across
    return found


def _arima_precision(process: Process, space: StateSpace, size: int) -> Floats:
    """`D' inv(G) D`, where `D` takes differences and `G` is their covariance."""
    count = size - space.integrated
    covariance = linalg.toeplitz(_autocovariances(space, count)[:, 0, 0])
    covariance[np.diag_indices(count)] *= 1 + 1e-11
    inverse = linalg.lapack.dpotri(linalg.cholesky(covariance, check_finite=False))[0]
    inverse += np.triu(inverse, 1).T
    terms = [(offset, weight) for offset, weight in enumerate(process.differencing[::-1]) if weight]
    precision = np.zeros((size, size))
    for row, first in terms:
        for column, second in terms:
            precision[row : row + count, column : column + count] += first * second * inverse
    return precision


def var_terms(space: StateSpace, lags: int) -> tuple[Floats, Floats]:
    """What a VAR's precision is made of.

    The first matrix turns `lags + 1` consecutive rows into the whitened error of the last one. The second
    is the precision of the first `lags` rows: stationary if the process is, and otherwise vague.
    """
    p = len(space.scale)
    coefficients = space.transition[:, :p].reshape(-1, p, p)[:lags]
    errors = np.hstack([*-coefficients[::-1], np.eye(p)])
    whitening = np.linalg.solve(np.linalg.cholesky(space.noise[:p, :p]), errors)
    if np.abs(np.linalg.eigvals(space.transition)).max() > 1 - 1e-6:
        return whitening, 1e-8 * np.eye(lags * p)
    gamma = _autocovariances(space, lags)
    first = np.block([[gamma[i - j] if i >= j else gamma[j - i].T for j in range(lags)] for i in range(lags)])
    return whitening, np.linalg.inv(first)


def _var_precision(process: Process, space: StateSpace, size: int) -> Floats:
    lags, p = len(process.ar), len(space.scale)
    whitening, start = var_terms(space, lags)
    term = whitening.T @ whitening
    precision = np.zeros((size * p, size * p))
    precision[: len(start), : len(start)] = start
    for cell in range(0, (size - lags) * p, p):
        precision[cell : cell + len(term), cell : cell + len(term)] += term
    return precision
