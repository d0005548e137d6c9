"""Rows that may lack some variables: whitening them, and naming the variables that make them unusual."""

import numpy as np
from scipy import special

from tsaet.arrays import Bools, Floats, Ints

UNREMARKABLE = 0.001  # the tail probability beyond which what is left of a row still needs explaining


def restricted(matrices: Floats, present: Bools) -> Floats:
    """Matrices (..., p, p) with the identity in place of each absent variable's row and column."""
    p, lacking = present.shape[-1], np.nonzero(~present)
    kept = np.broadcast_to(matrices, (*present.shape, p)).astype(float, order="C")
    kept[lacking] = kept.swapaxes(-1, -2)[lacking] = np.eye(p)[lacking[-1]]
    return kept


def decorrelated(rows: Floats, matrices: Floats) -> tuple[Floats, Floats]:
    """`inv(L) x` and the diagonal of `D`, for rows `x` (n, p) that each have a matrix `L D L'` (n, p, p).

    Gaussian elimination in all rows at once is quicker than a call of LAPACK for each small matrix.
    """
    n, p = rows.shape
    factor, pivots = np.empty((p + 1, p, n)), np.empty((p, n))
    for k in range(p):
        earlier = np.einsum("ijn,jn->in", factor[k:, :k], factor[k, :k] / pivots[:k])
        factor[k:p, k], factor[p, k] = matrices[:, k:, k].T - earlier[:-1], rows[:, k] - earlier[-1]
        pivots[k] = factor[k, k]
    return factor[p].T, pivots.T


def whiten_each(deviations: Floats, covariances: Floats) -> Floats:
    """Whiten rows (n, p) on the variables that each has, by one covariance or one a row. NaN stays NaN."""
    present = ~np.isnan(deviations)
    errors, variances = decorrelated(np.nan_to_num(deviations), restricted(covariances, present))
    return np.where(present, errors / np.sqrt(variances), np.nan)


def _set_aside(deviations: Floats, covariances: Floats, conditionally: bool) -> Bools:
    """The worst variable of each row, again and again, until the rest of the row is unremarkable."""
    left = ~np.isnan(deviations)
    values, rows = np.nan_to_num(deviations), np.arange(len(deviations))
    named = np.zeros_like(left)
    is_unusual = left.any(axis=1)
    while is_unusual.any():
        precision = np.linalg.inv(restricted(covariances, left))
        scores = np.einsum("nij,nj->ni", precision, values * left)
        if named.any():
            is_unusual &= (scores * values).sum(axis=1) > _remarkable(left)
        merits = scores**2 / np.einsum("nii->ni", precision) if conditionally else scores * values
        worst = np.where(left, merits, -1).argmax(axis=1)
        named[rows[is_unusual], worst[is_unusual]] = True
        left &= ~named
    return named


def _remarkable(present: Bools) -> Floats:
    return special.chdtri(np.maximum(present.sum(axis=1), 1), UNREMARKABLE)


def attribute(
    deviations: Floats, covariances: Floats, direction: str, conditionally: bool
) -> tuple[Ints, Ints]:
    """For rows (n, p) with a covariance each: the sign of each responsible variable, and each row's leader.

    Notes
    -----
    The variables are named that add most to the squared distance, by the terms `x[k] (inv(S) x)[k]`. These
    are its Shapley values, and a variable that lies where it was expected has none. Those with the largest
    z-scores given the other variables are named instead if they are fewer, and each departs the same way on
    its own: one variable broke ranks. Neither choice depends on the order of the columns.

    Only those are to blame that depart in `direction`, and the leader has their largest z. `conditionally`,
    it has the largest z of the second choice, and if it departs the other way, no variable is to blame.

    References
    ----------
    Mayrhofer and Filzmoser (2023), Multivariate outlier explanations using Shapley values and Mahalanobis
    distances, Econometrics and Statistics.
    """
    z, rows = deviations / np.sqrt(np.einsum("nii->ni", covariances)), np.arange(len(deviations))
    named = candidates = present = ~np.isnan(z)
    if z.shape[1] > 1:
        values = np.nan_to_num(deviations)
        shares = values * np.linalg.solve(restricted(covariances, present), values[..., None])[..., 0]
        by_share, by_others = (
            _set_aside(deviations, covariances, is_conditional) for is_conditional in (False, True)
        )
        is_simpler = (by_others.sum(axis=1) < by_share.sum(axis=1)) & ((shares > 0) | ~by_others).all(axis=1)
        named = candidates = np.where(is_simpler[:, None], by_others, by_share)
        if conditionally:
            candidates = np.where((shares.sum(axis=1) > _remarkable(present))[:, None], by_others, present)
    signs = np.where(z > 0, 1, -1)
    is_wanted = signs != {"both": 0, "high": -1, "low": 1}[direction]
    named = named & is_wanted
    if not conditionally:
        candidates = np.where(named.any(axis=1, keepdims=True), named, candidates)
    leaders = np.where(candidates, np.abs(z), -1).argmax(axis=1)
    named[rows, leaders] |= ~named.any(axis=1)
    return signs * named * is_wanted[rows, leaders, None], leaders
