"""The distribution of the standardised rows: Student's, with tails that anomalies cannot fatten."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tsaet.arrays import Floats
from tsaet.detection.attribution import restricted
from tsaet.detection.student import student_quantile

# Real residuals ask for 4 to 8 degrees of freedom, under which a slipped digit would pass. Days are sums
# or means of hours, so their tails are lighter. docs/benchmarks.md shows the trade-off.
LEAST_DOF, LEAST_DOF_WITHIN_DAYS = 26, 15
_GAUSSIAN = 1e6
_PRIOR = np.array([12, 1, 1, 1, 1])  # three to one on Gaussian, so that a short series loses little power
_BEYOND_BULK = 0.0005  # of Gaussian rows
_ROW_SHARE = 0.3  # of the level; the rest is for single cells, where most faults are


class Tail(NamedTuple):
    """In `p` variables, the squared distance over `p * scale` follows F(p, dof)."""

    dof: float = _GAUSSIAN
    scale: float = 1.0

    @classmethod
    def fit(cls, distances: Floats, p: int, dof: float | None, local_dof: float, least: float) -> "Tail":
        """From squared distances under a covariance of `dof` degrees of freedom, of which `local_dof` count.

        Notes
        -----
        The likelihood is that of the bulk alone, truncated, so that the rows beyond it have no say. The
        heaviness `1 / dof` is its posterior mean. The error of the covariance adds to it in quadrature,
        as the bulk has shown part of that already. Together they leave at least `least` degrees of freedom.
        """
        distances = distances[~np.isnan(distances)]
        middle = max(float(np.median(distances)), 1e-12)
        cut = middle * special.chdtri(p, _BEYOND_BULK) / special.chdtri(p, 0.5)
        bulk = distances[distances <= cut]

        def fitted(dof: float) -> tuple[float, float]:
            scales = middle / cls(dof).quantile(p, 0.5) * np.exp(np.linspace(-0.4, 0.4, 41))
            constant = special.betaln(p / 2, dof / 2) + p / 2 * np.log(dof * scales)
            constant += np.log(special.fdtr(p, dof, cut / (p * scales)))
            kernel = (dof + p) / 2 * np.log1p(bulk / (dof * scales[:, None])).sum(axis=1)
            likelihoods = -len(bulk) * constant - kernel
            return likelihoods.max(), float(scales[likelihoods.argmax()])

        tried = np.linspace(1 / _GAUSSIAN, 1 / least, len(_PRIOR))
        likelihoods = np.array([fitted(1 / inverse)[0] for inverse in tried])
        heaviness = np.average(tried, weights=_PRIOR * np.exp(likelihoods - likelihoods.max()))
        own = max(1 / np.hypot(heaviness, 1 / local_dof), least)
        hotelling = max((dof or _GAUSSIAN) + 1 - p, 2)
        return cls(
            float(1 / np.hypot(1 / own, 1 / hotelling)), fitted(own)[1] * (hotelling + p - 1) / hotelling
        )

    def quantile(self, p: ArrayLike, chance: ArrayLike) -> Floats:
        """The squared distance that is exceeded with that chance."""
        return student_quantile(p, chance, self.dof, self.scale)

    def reach(self, z: Floats) -> Floats:
        """The standardised errors of one variable that are as rare as the normal scores `z`."""
        return np.sign(z) * np.sqrt(self.quantile(1, 2 * special.ndtr(-np.abs(z))))

    def p_values(self, deviations: Floats, covariances: Floats) -> Floats:
        """Of rows (n, p), by Bonferroni's bound over a test of the whole row and one of each cell.

        Notes
        -----
        Given the rest of its row, at squared distance `M`, a cell follows Student's distribution with
        `dof + p - 1` degrees of freedom and its variance times `(dof + M) / (dof + p - 1)`.

        References
        ----------
        Ding (2016), On the conditional distribution of the multivariate t distribution, The American
        Statistician 70.
        """
        present = ~np.isnan(deviations)
        p, values = present.sum(axis=1), np.nan_to_num(deviations)
        precision = np.linalg.inv(restricted(covariances, present)) / self.scale
        scores = np.einsum("nij,nj->ni", precision, values)
        distance = np.maximum((scores * values).sum(axis=1), 0)
        whole = special.fdtrc(p, self.dof, distance / np.maximum(p, 1))
        own, dof = (scores**2 / np.einsum("nii->ni", precision)).max(axis=1), self.dof + p - 1
        cell = special.fdtrc(1, dof, own * dof / (self.dof + np.maximum(distance - own, 0)))
        either = np.minimum(whole / _ROW_SHARE, p * cell / (1 - _ROW_SHARE))
        return np.where(p > 1, np.minimum(either, 1), whole)


def as_gaussian(whitened: Floats, p_values: Floats) -> Floats:
    """Rescale the `whitened` rows (n, p) so that any rule for Gaussian rows applies.

    Each keeps its direction. Its squared length becomes the chi-square quantile of its p-value.
    """
    present = ~np.isnan(whitened)
    lengths = np.sqrt(np.nansum(whitened**2, axis=1, keepdims=True))
    directions = np.where(lengths > 0, whitened / np.where(lengths > 0, lengths, 1), whitened + 1)
    directions /= np.sqrt(np.maximum(np.nansum(directions**2, axis=1, keepdims=True), 1e-300))
    return directions * np.sqrt(special.chdtri(present.sum(axis=1), np.maximum(p_values, 1e-300)))[:, None]
