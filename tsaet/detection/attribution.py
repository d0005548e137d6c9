"""Rows that may lack some variables: whitening them, and naming the variables that make them unusual."""

import numpy as np
from scipy import special

from tsaet.arrays import Bools, Floats, Ints

UNREMARKABLE = 0.001  # the tail probability beyond which what is left of a row still needs explaining


def restricted(matrices: Floats, present: Bools) -> Floats:
    """Matrices (..., p, p) with the identity in place of each absent variable's row and column."""
    return np.where(present[..., :, None] & present[..., None, :], matrices, np.eye(present.shape[-1]))


def whiten_each(deviations: Floats, covariances: Floats) -> Floats:
    """Whiten rows (n, p) on the variables that each has, by one covariance or one a row. NaN stays NaN."""
    present = ~np.isnan(deviations)
    factors = np.linalg.cholesky(restricted(covariances, present))
    return np.where(present, np.linalg.solve(factors, np.nan_to_num(deviations)[..., None])[..., 0], np.nan)


def responsible(deviations: Floats, covariances: Floats) -> Bools:
    """Which variables make each row (n, p) unusual, under one covariance or one a row.

    Notes
    -----
    The conditional z-score of a variable measures it against its prediction from the others in its row.
    The variable with the largest is named and set aside, until the rest of the row is unremarkable.
    Unlike a whitened component, this does not depend on the order of the columns.
    """
    left = ~np.isnan(deviations)
    values, rows = np.nan_to_num(deviations), np.arange(len(deviations))
    named = np.zeros_like(left)
    is_unusual = left.any(axis=1)
    while is_unusual.any():
        precision = np.linalg.inv(restricted(covariances, left))
        pulls = np.einsum("nij,nj->ni", precision, values * left)
        if named.any():
            cut = special.chdtri(np.maximum(left.sum(axis=1), 1), UNREMARKABLE)
            is_unusual &= (pulls * values).sum(axis=1) > cut
        worst = np.where(left, pulls**2 / np.einsum("nii->ni", precision), -1).argmax(axis=1)
        named[rows[is_unusual], worst[is_unusual]] = True
        left &= ~named
    return named


def leading_variable(z: Floats, named: Bools) -> Ints:
    """In each row, the position of the largest z among the named variables, or among all if none is."""
    is_candidate = (named | ~named.any(axis=1, keepdims=True)) & ~np.isnan(z)
    return np.where(is_candidate, np.abs(z), -1).argmax(axis=1)


def is_remarkable(whitened: Floats) -> Bools:
    """The rows far enough out for the question of who is responsible to arise."""
    cuts = special.chdtri(np.arange(whitened.shape[1] + 1).clip(1), UNREMARKABLE)
    return np.nansum(whitened**2, axis=1) > cuts[(~np.isnan(whitened)).sum(axis=1)]


def responsible_where_far(deviations: Floats, covariances: Floats, whitened: Floats) -> Bools:
    """`responsible` in the remarkable rows. Nothing is to blame in the others."""
    far, named = is_remarkable(whitened), np.zeros(deviations.shape, dtype=bool)
    named[far] = responsible(deviations[far], covariances[far] if covariances.ndim == 3 else covariances)
    return named
