"""The `covariance=` and `center=` options, turned into a scatter."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from tsaet.arrays import Floats
from tsaet.detection.covariance import (
    ESTIMATORS,
    CollapseError,
    Scatter,
    huber_constants,
    sample_scatter,
    some_of,
)
from tsaet.errors import DataError, OptionError
from tsaet.messages import check_choice, counted, listing, option

COLLAPSE_NOTE = (
    "Most residuals are identical, so their robust spread is zero. The ordinary covariance is used instead."
)


def rows_needed(p: int) -> int:
    """The fewest rows on which every rule is defined."""
    return max(5, p + 3)


def effective_dof(rows: int) -> float:
    """The degrees of freedom of a robust covariance from `rows` rows. Trimming costs about a quarter."""
    return 0.75 * rows


def estimate_scatter(
    rows: Floats,
    covariance: str | ArrayLike,
    center: str | ArrayLike | None,
    names: Sequence[str],
) -> tuple[Scatter, list[str]]:
    """The scatter of complete `rows` as the options ask for it, and notes on any change of plan."""
    n, p = rows.shape
    middle = known_center(center, p)
    if not isinstance(covariance, str):
        matrix = known_covariance(covariance, p)
        return Scatter(_center_under(matrix, rows) if middle is None else middle, matrix), []

    check_choice("covariance", covariance, ESTIMATORS)
    if n < rows_needed(p):
        raise DataError(
            f"A covariance of {counted(p, 'variable')} needs at least {rows_needed(p)} complete rows that "
            f"can be scored, and there are {n}. Use a longer series or fewer {option('columns')}."
        )
    if p > 1 or not np.any(rows != (rows[0] if middle is None else middle)):
        check_full_rank(rows, names, " in the scored rows")
    try:
        return ESTIMATORS[covariance](rows, middle), []
    except CollapseError:
        plain = sample_scatter(rows, middle)
        # The hair on the diagonal keeps the matrix definite when one wild row dwarfs the others.
        return Scatter(plain.center, plain.covariance * (1 + 1e-12 * np.eye(p))), [COLLAPSE_NOTE]


def known_center(center: str | ArrayLike | None, p: int) -> Floats | None:
    """The centre as a vector, or None if it is to be estimated."""
    if isinstance(center, str):
        check_choice("center", center, ("zero", "estimate"))
        return None if center == "estimate" else np.zeros(p)
    vector = _numbers("center", 0.0 if center is None else center)
    if vector.shape not in {(), (p,)}:
        raise DataError(
            f"{option('center')} needs one number for each of the {p} variables, not {vector.size}."
        )
    return np.broadcast_to(vector, p).copy()


def known_covariance(covariance: ArrayLike, p: int) -> Floats:
    matrix = np.atleast_2d(_numbers("covariance", covariance))
    name = option("covariance")
    if matrix.shape != (p, p):
        raise DataError(
            f"{name} must be {p} by {p} for {counted(p, 'variable')}, not of shape {matrix.shape}."
        )
    scale = np.sqrt(np.abs(np.diag(matrix)))
    if scale.all():
        correlation = matrix / np.outer(scale, scale)
        if np.allclose(correlation, correlation.T) and np.linalg.eigvalsh(correlation)[0] > 1e-14:
            return matrix
    raise DataError(
        f'{name} must be symmetric and positive definite. Correct it, or estimate it with "huber".'
    )


def _numbers(name: str, value: ArrayLike) -> Floats:
    try:
        numbers = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise OptionError(f"{option(name)} must be a name or numbers, not {value!r}.") from None
    if not np.isfinite(numbers).all():
        raise OptionError(f"{option(name)} must hold finite numbers only.")
    return numbers


def _center_under(covariance: Floats, rows: Floats) -> Floats:
    """Huber's centre when the covariance is known."""
    cut = huber_constants(rows.shape[1])[0]
    center = np.median(rows, axis=0)
    for _ in range(30):
        weights = np.sqrt(cut / np.maximum(Scatter(center, covariance).distances(rows), cut))
        center = weights @ rows / weights.sum()
    return center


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
