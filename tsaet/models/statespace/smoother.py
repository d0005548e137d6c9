"""The missing cells of a vector autoregression, given all the observed ones.

Their joint precision is banded, so the exact answer costs time in proportion to their number. A Kalman
smoother would give the same, but holds a matrix of (lags x variables) squared for every row.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from tsaet.arrays import Floats, Ints
from tsaet.models.mean import TimeAxis
from tsaet.models.statespace.precision import var_terms
from tsaet.models.statespace.process import Process, StateSpace


@dataclass(frozen=True, eq=False)
class Smoothed:
    values: Floats  # (n, p), with the conditional means in the gaps
    variances: Floats  # (n, p)
    lagged_covariance: Floats  # (lags + 1, p, p): the sum over t of cov(y[t + k], y[t])


def smooth(process: Process, values: Floats, axis: TimeAxis) -> Smoothed:
    """Predict every missing cell from the rows before and after it, and from the rest of its own row.

    Parameters
    ----------
    process
        A vector autoregression.
    values : (n, p)
        With NaN in the gaps.

    Notes
    -----
    The whitened one-step errors are `e + D x`, where `x` holds the missing cells and `e` the errors with
    those at their means. So `x` has the precision `D'D` and the mean `-inv(D'D) D'e`. The first rows have
    no error of their own, and add their stationary precision instead.
    """
    (n, p), lags = values.shape, len(process.ar)
    filled, variances, lagged = values.copy(), np.zeros((n, p)), np.zeros((lags + 1, p, p))
    rows, columns = np.nonzero(np.isnan(values))
    if not len(rows):
        return Smoothed(filled, variances, lagged)

    space, mean = StateSpace.of(process), process.mean.at(axis)
    whitening, start = var_terms(space, lags)
    known = np.nan_to_num((values - mean) / space.scale)
    errors = sum(known[k : n - lags + k] @ whitening[:, k * p : (k + 1) * p].T for k in range(lags + 1))
    design = _effect_on_errors(rows, columns, whitening, n)
    precision, score = (design.T @ design).tocoo(), design.T @ np.ravel(errors)

    below = precision.row >= precision.col
    early = (rows * p + columns)[rows < lags]
    band = np.zeros((max((precision.row - precision.col).max(initial=0) + 1, len(early)), len(rows)))
    band[(precision.row - precision.col)[below], precision.col[below]] = precision.data[below]
    later, earlier = np.tril_indices(len(early))
    band[later - earlier, earlier] += start[early[later], early[earlier]]
    score[: len(early)] += start[early] @ known[:lags].ravel()

    factor = linalg.cholesky_banded(band, lower=True)
    estimates = -linalg.cho_solve_banded((factor, True), score)
    filled[rows, columns] = mean[rows, columns] + estimates * space.scale[columns]
    covariances = _inverse_within_band(factor)
    variances[rows, columns] = covariances[0]
    for offset, covariance in enumerate(covariances):
        earlier = np.arange(len(rows) - offset)
        earlier = earlier[rows[earlier + offset] - rows[earlier] <= lags]
        later = earlier + offset
        np.add.at(
            lagged, (rows[later] - rows[earlier], columns[later], columns[earlier]), covariance[earlier]
        )
    lagged[0] += np.tril(lagged[0], -1).T
    return Smoothed(filled, variances * space.scale**2, lagged * np.outer(space.scale, space.scale))


def _effect_on_errors(rows: Ints, columns: Ints, whitening: Floats, n: int) -> sparse.csc_array:
    """How each missing cell enters the whitened one-step errors of its own row and the next ones."""
    p = len(whitening)
    lags = whitening.shape[1] // p - 1
    cell, position, equation = np.indices((len(rows), lags + 1, p), sparse=True)
    error_row = rows[cell] - position
    weights = whitening[equation, position * p + columns[cell]]
    exists = np.broadcast_to((error_row >= 0) & (error_row < n - lags), weights.shape)
    at = (error_row * p + equation)[exists], np.broadcast_to(cell, weights.shape)[exists]
    return sparse.csc_array((weights[exists], at), shape=((n - lags) * p, len(rows)))


def _inverse_within_band(factor: Floats) -> Floats:
    """Takahashi's recursion: the band of `inv(L L')` from that of `L`, both in LAPACK's lower form."""
    width, count = factor.shape
    inverse, block = np.zeros((width, count)), np.zeros((width, width))
    multipliers, own = factor[1:] / factor[0], factor[0] ** -2.0
    for cell in reversed(range(count)):
        block[1:, 1:] = block[:-1, :-1].copy()
        block[0, 1:] = block[1:, 0] = -block[1:, 1:] @ multipliers[:, cell]
        block[0, 0] = own[cell] - block[0, 1:] @ multipliers[:, cell]
        inverse[:, cell] = block[0]
    return inverse
