"""Columns that would make a covariance singular."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from tsaet.arrays import Floats
from tsaet.detection.covariance import some_of
from tsaet.errors import DataError
from tsaet.messages import listing, option


def check_full_rank(rows: Floats, names: Sequence[str], subject: str = "") -> None:
    """Refuse columns whose covariance is singular, and name them. `subject` says what the rows are."""
    # If some of the rows have full rank, so have all.
    if _dependence(some_of(rows), names, subject) and (fault := _dependence(rows, names, subject)):
        raise DataError(f"{fault} with {option('columns')}.")


def _dependence(rows: Floats, names: Sequence[str], subject: str) -> str | None:
    if constant := [name for name, width in zip(names, np.ptp(rows, axis=0), strict=True) if width == 0]:
        verb, pronoun = ("is", "it") if len(constant) == 1 else ("are", "them")
        fault = f"{listing(constant)} {verb} constant{subject}"
        return f"{fault}, so the covariance is singular. Leave {pronoun} out"
    deviations = rows - np.median(rows, axis=0)
    typical = np.quantile(np.abs(deviations), 0.8, axis=0)
    deviations /= np.where(typical > 0, typical, np.abs(deviations).max(axis=0))
    # Without this, one wild row would make all columns look alike. A linear relation survives it.
    design = np.column_stack([np.ones(len(rows)), deviations])
    design /= np.abs(design).max(axis=1, keepdims=True)
    design /= np.linalg.norm(design, axis=0)
    triangle = np.asarray(np.linalg.qr(design, mode="r"))
    for column in np.flatnonzero(np.abs(np.diag(triangle)) < 1e-6)[:1]:
        weights = linalg.solve_triangular(triangle[:column, :column], triangle[:column, column])[1:]
        others = [name for name, weight in zip(names, weights, strict=False) if abs(weight) > 1e-4]
        return (
            f"{names[column - 1]} can be computed from {listing(others) or 'the others'}{subject} "
            "(as a copy, a multiple or a sum), so their covariance is singular. Leave one out"
        )
    return None
