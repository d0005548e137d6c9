"""Estimates of the centre and covariance of rows that may hold anomalies."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from tsaet.arrays import Floats
from tsaet.detection.student import student_quantile

HUBER_TAIL = 0.05  # the share of Gaussian rows that lose weight, as in the paper
_TOLERANCE = 1e-9
_MOST_ITERATIONS = 500
_CORE_SHARE = 0.75  # withstands a quarter of anomalies, and is far more efficient than a half
_WIDENING = (0.85, 0.9, 0.95, 0.975, 0.99, 0.999)


class CollapseError(ArithmeticError):
    """So many rows coincide that a robust estimate of their variance is zero."""


@dataclass(frozen=True, eq=False)
class Scatter:
    """A centre, shape (p,), and a positive definite covariance, shape (p, p)."""

    center: Floats
    covariance: Floats

    def whiten(self, rows: Floats) -> Floats:
        """`inv(L) (x - center)` for each row `x`, where `L` is the lower Cholesky factor."""
        return _whitened(rows - self.center, self.covariance)

    def distances(self, rows: Floats) -> Floats:
        """The squared Mahalanobis distance of each row."""
        return squared_length(self.whiten(rows))


def _whitened(deviations: Floats, covariance: Floats) -> Floats:
    inverse = linalg.lapack.dtrtri(np.linalg.cholesky(covariance), lower=True)[0]
    return (inverse @ deviations.T).T


def squared_length(rows: Floats) -> Floats:
    return np.einsum("ij,ij->i", rows, rows)


def sample_scatter(rows: Floats, center: Floats | None) -> Scatter:
    """The ordinary covariance about `center`, or about the mean if that is None."""
    count = len(rows) - (center is None)
    center = rows.mean(axis=0) if center is None else center
    deviations = rows - center
    return Scatter(center, deviations.T @ deviations / count)


def huber_constants(p: int, tail: float = HUBER_TAIL) -> tuple[float, float]:
    """The cut `r` of Huber's weights, and the factor `c` that makes the estimate consistent.

    Notes
    -----
    Gaussian rows of `p` variables have a squared distance `M` beyond `r` with the chance `tail`. Then
    `c = E min(M, r) / p = P(chi2(p + 2) < r) + tail r / p`.
    """
    cut = float(special.chdtri(p, tail))
    return cut, float(special.chdtr(p + 2, cut) + tail * cut / p)


def huber_scatter(rows: Floats, center: Floats | None) -> Scatter:
    """Huber's M-estimate of the covariance, which the paper uses.

    Parameters
    ----------
    rows : (n, p)
        Without gaps.
    center : (p,) or None
        If None, it is estimated too.

    Raises
    ------
    CollapseError
        If so many rows coincide that the estimate shrinks to zero.

    Notes
    -----
    It is the fixed point of `S = mean(w x x') / c`, where `x` is a row less the centre, `M` is its squared
    distance under `S`, and `w = min(1, r / M)`. `huber_constants` gives `r` and `c`. An estimated centre is
    the mean weighted by `sqrt(w)`.

    References
    ----------
    Maronna (1976), Robust M-estimators of multivariate location and scatter, Annals of Statistics 4.
    """
    rows = np.asfortranarray(rows)  # NumPy is several times quicker along the long side
    n, p = rows.shape
    cut, consistency = huber_constants(p)
    start = _coordinatewise_scatter(rows, center)
    scatter, middle, deviations = start, start.center, rows - start.center
    for _ in range(_MOST_ITERATIONS):
        whitened = _whitened(deviations, scatter.covariance)
        roots = np.sqrt(cut / np.maximum(squared_length(whitened), cut))
        if center is None:
            middle = roots @ rows / roots.sum()
            deviations = rows - middle
        shrunk = np.multiply(deviations, roots[:, None], out=whitened)  # a new array would cost as much again
        previous, scatter = scatter, Scatter(middle, shrunk.T @ shrunk / (n * consistency))
        _check_not_collapsed(scatter, start)
        if _relative_change(previous, scatter) < _TOLERANCE:
            return scatter
    raise CollapseError


def reweighted_scatter(rows: Floats, center: Floats | None, huber: Scatter | None = None) -> Scatter:
    """A covariance that a cluster of like anomalies cannot inflate.

    Parameters
    ----------
    rows, center
        As for `huber_scatter`.
    huber
        Huber's estimate of these rows, if it is known already.

    Notes
    -----
    From Huber's estimate, the covariance of the closest 75% of the rows is taken. The kept region then
    widens step by step until it would hold 99.9% of Gaussian rows. Each step divides by the consistency
    factor `P(chi2(p + 2) < q) / P(chi2(p) < q)` of its cut `q`.
    """
    n, p = rows.shape
    start = scatter = huber or huber_scatter(rows, center)

    def within(distances: Floats, cut: float, share: float) -> Scatter:
        kept = rows[distances <= cut]
        if len(kept) <= p + 1:
            raise CollapseError
        plain = sample_scatter(kept, center)
        _check_not_collapsed(plain, start)
        consistency = special.chdtr(p + 2, special.chdtri(p, 1 - share)) / share
        return Scatter(plain.center, plain.covariance / consistency)

    # Anomalies that Huber's estimate let into the core leave it on a second and third look.
    for _ in range(3):
        distances = scatter.distances(rows)
        scatter = within(distances, float(np.quantile(distances, _CORE_SHARE)), _CORE_SHARE)
    for share in _WIDENING:
        # A covariance from few rows understates how far the other rows can honestly lie.
        cut = hotelling_quantile(p, 1 - share, n * share / 2)
        for _ in range(2):
            scatter = within(scatter.distances(rows), cut, special.chdtr(p, cut))
    return scatter


def hotelling_quantile(p: int, tail: float, dof: float | None) -> float:
    """The squared distance that a new Gaussian row exceeds with probability `tail` (Hotelling's T^2).

    `dof` is the degrees of freedom of the covariance: None for a known one.

    Notes
    -----
    The row follows Student's distribution with `v = dof + 1 - p` degrees of freedom and the squared scale
    `dof / v`.
    """
    if dof is None:
        return float(special.chdtri(p, tail))
    dof = max(dof, p + 1)
    return float(student_quantile(p, tail, dof + 1 - p, dof / (dof + 1 - p)))


ESTIMATORS: dict[str, Callable[[Floats, Floats | None], Scatter]] = {
    "huber": huber_scatter,
    "sample": sample_scatter,
    "reweighted": reweighted_scatter,
}


def _coordinatewise_scatter(rows: Floats, center: Floats | None) -> Scatter:
    """A start that one wild row cannot make singular."""
    center = np.median(some_of(rows), axis=0) if center is None else center
    squares = (rows - center) ** 2
    typical = np.quantile(some_of(squares), 0.8, axis=0)
    variances = np.where(typical > 0, typical, squares.mean(axis=0))
    if not variances.all():
        raise CollapseError
    return Scatter(center, np.diag(variances))


def some_of(rows: Floats) -> Floats:
    """A few thousand rows, evenly spread, for what needs no precision."""
    return rows[:: len(rows) // 2000 + 1]


def _check_not_collapsed(scatter: Scatter, reference: Scatter) -> None:
    scale = np.sqrt(np.diag(reference.covariance))
    eigenvalues = np.linalg.eigvalsh(scatter.covariance / np.outer(scale, scale))
    if eigenvalues[0] < 1e-13 * max(1.0, eigenvalues[-1]):
        raise CollapseError


def _relative_change(before: Scatter, after: Scatter) -> float:
    """Measured in standard deviations, so that units do not matter."""
    scale = np.sqrt(np.diag(after.covariance))
    in_covariance = np.abs(after.covariance - before.covariance) / np.outer(scale, scale)
    return float(max(in_covariance.max(), (np.abs(after.center - before.center) / scale).max()))
