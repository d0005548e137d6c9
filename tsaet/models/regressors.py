"""Known causes as columns of numbers, and what to do in their gaps."""

import numpy as np

from tsaet.arrays import Floats
from tsaet.models.imputation import fill_by_kalman
from tsaet.models.mean import TimeAxis
from tsaet.models.robust import robust_regression, robust_spread


def rough_coefficients(values: Floats, regressors: Floats) -> Floats:
    """(k, p): by robust regression of the differences, which neither a trend nor an anomaly misleads."""
    changes = np.diff(regressors, axis=0)
    return np.transpose([robust_regression(column, changes)[1:] for column in np.diff(values, axis=0).T])


def independent_columns(regressors: Floats) -> list[int]:
    """Those that no constant and no earlier ones determine. NaN counts as a column's mean."""
    kept: list[int] = []
    basis = np.zeros((len(regressors), 0))
    for k, column in enumerate(regressors.T):
        seen = column[~np.isnan(column)]
        if not len(seen) or np.ptp(seen) == 0:
            continue
        unit = np.nan_to_num(column - seen.mean())
        unit /= np.linalg.norm(unit)
        if (size := np.linalg.norm(rest := unit - basis @ (basis.T @ unit))) > 1e-4:
            kept, basis = [*kept, k], np.c_[basis, rest / size]
    return kept


def filled_regressors(regressors: Floats, values: Floats, axis: TimeAxis) -> Floats:
    """With the gaps filled from time, and then moved towards what the values suggest.

    Otherwise a row would be flagged for the weather that was not recorded.
    """
    is_partial = np.isnan(regressors.sum(axis=1))
    if not is_partial.any():
        return regressors
    guess, weights = fill_by_kalman(regressors, (), axis), rough_coefficients(values, regressors)
    rest = values - guess.values @ weights
    known = np.where(is_partial[:, None], np.nan, rest)
    if (~np.isnan(known)).sum(axis=0).min() < 3:
        return guess.values
    noise = np.array([robust_spread(np.diff(each[~np.isnan(each)])) for each in known.T]) / np.sqrt(2)
    errors, filled = (rest - fill_by_kalman(known, (), axis).values) / noise, guess.values.copy()
    for row in np.flatnonzero(is_partial):
        spreads = guess.standard_errors[row]
        filled[row] += spreads * _absorbed(errors[row], spreads[:, None] * weights / noise)
    return filled


def _absorbed(error: Floats, loadings: Floats) -> Floats:
    """The change in `k` standardised causes, of effects `loadings` (k, p), that leaves a unit variance.

    Notes
    -----
    Along a direction in which they add the variance `s^2`, the error (p,) is divided by `sqrt(1 + s^2)`.
    """
    seen = ~np.isnan(error)
    left, sizes, right = np.linalg.svd(loadings[:, seen], full_matrices=False)
    roots = np.hypot(1, sizes)
    return left @ (sizes / (roots * (1 + roots)) * (right @ error[seen]))
