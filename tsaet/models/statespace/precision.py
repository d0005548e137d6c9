"""The joint precision matrix of a stretch of rows, from which any row can be predicted from all others.

A long series is covered by overlapping windows, which keeps the cost linear. The distribution of a row given
the rest of its window is exact; rows beyond the margin would add next to nothing to it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from tsaet.arrays import Floats
from tsaet.models.mean import TimeAxis
from tsaet.models.statespace.process import Process, StateSpace

_CELLS = 512  # rows times variables: dense algebra of this size takes well under a millisecond
_MOST_CELLS = 1500  # beyond this, memory matters more than wide margins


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
    """Windows over a series, and their precision. Cells are ordered row by row."""

    deviations: Floats  # (n, p): from the mean, in standard deviations of the innovations
    process: Process
    space: StateSpace
    size: int
    margin: int
    covariances: Floats | None  # (n, p, p): of the innovations in the same units, if it moves

    @classmethod
    def over(
        cls, process: Process, values: Floats, axis: TimeAxis, covariances: Floats | None = None
    ) -> "Windows":
        n, p = values.shape
        space = StateSpace.of(process)
        margin = max(12, len(process.ar) + 2) if p > 1 else max(80, 2 * len(space.transition))
        size = max(_CELLS // p, (5 if p > 1 else 6) * margin)
        if size * p > _MOST_CELLS and p > 1:
            margin = max(8, len(process.ar) + 2)
            size = max(_MOST_CELLS // p, 3 * margin)
        size = min(size, n)
        return cls((values - process.mean.at(axis)) / space.scale, process, space, size, margin, covariances)

    @property
    def scale(self) -> Floats:
        return self.space.scale

    def precision(self, window: Window) -> Floats:
        """`A' inv(S) A`, where `A` turns the rows into innovations and `S` is their covariance.

        It holds until the next call, which may write over it.
        """
        p = len(self.scale)
        usual = self.space.noise[:p, :p]
        own = usual if self.covariances is None else self.covariances[window.rows]
        covariances = np.broadcast_to(own, (self.size, p, p))
        if p == 1:
            weighted = self._arima_whitening / np.sqrt(covariances[self.space.integrated :, 0])
            return weighted.T @ weighted
        (errors, overlapping, start), lags = self._var_terms, len(self.process.ar)
        weighted = errors.T @ np.linalg.inv(covariances[lags:])
        # Row `t` is the `j`-th of the rows that make the error `t - j`.
        scores = np.zeros((self.size, p, lags + 1, p))
        for j in range(lags + 1):
            scores[j : j + len(weighted), :, j] = weighted[:, j * p : (j + 1) * p]
        band = (scores.reshape(self.size * p, -1) @ overlapping).reshape(self.size, p, -1)
        precision = self._matrix
        for row, entries in enumerate(band):
            first = (row - lags) * p
            inside = entries[:, max(-first, 0) : len(precision) - first]
            precision[row * p : (row + 1) * p, max(first, 0) : first + len(entries.T)] = inside
        precision[: len(start), : len(start)] += start * p / np.einsum("tii", covariances[:lags]).mean()
        return precision

    @cached_property
    def _matrix(self) -> Floats:
        """All windows fill the same band of it. Clearing a new one would take as long as filling it."""
        return np.zeros((self.size * len(self.scale),) * 2)

    @cached_property
    def _var_terms(self) -> tuple[Floats, Floats, Floats]:
        """The weights of an error's rows, those of all errors that one row enters, and the start."""
        p, lags = len(self.scale), len(self.process.ar)
        whitening, start = var_terms(self.space, lags)
        errors = np.linalg.cholesky(self.space.noise[:p, :p]) @ whitening
        overlapping = [np.pad(errors, ((0, 0), ((lags - j) * p, j * p))) for j in range(lags + 1)]
        return errors, np.vstack(overlapping), start

    @cached_property
    def _arima_whitening(self) -> Floats:
        """`inv(L) D`, where `D` takes differences and `L L'` is their covariance."""
        count = self.size - self.space.integrated
        covariance = linalg.toeplitz(_autocovariances(self.space, count)[:, 0, 0])
        covariance[np.diag_indices(count)] *= 1 + 1e-11
        inverse = linalg.lapack.dtrtri(
            linalg.cholesky(covariance, lower=True, check_finite=False), lower=True
        )[0]
        whitening = np.zeros((count, self.size))
        for offset, weight in enumerate(self.process.differencing[::-1]):
            if weight:
                whitening[:, offset : offset + count] += weight * inverse
        return whitening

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
