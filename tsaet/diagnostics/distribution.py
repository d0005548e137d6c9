"""The distribution that a method assumed of its residuals."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from tsaet.arrays import Bools, Floats, Ints

NORMAL_DOF = (
    100  # from which Student's distribution counts as normal: it is 4% wider at four standard deviations
)
_INFINITE = 1e7  # degrees of freedom that give the normal distribution to six digits
_MOST_STEPS = 50


@dataclass(frozen=True)
class Distribution:
    """Student's distribution, in one variable or several, with its centre and scale left open."""

    dof: float = _INFINITE

    @classmethod
    def of(cls, dof: float | None) -> "Distribution":
        return cls() if dof is None or dof >= NORMAL_DOF else cls(dof)

    @classmethod
    def fit(cls, columns: list[Floats]) -> "Distribution":
        """With the median of the degrees of freedom that the columns have by maximum likelihood."""
        dofs = [max(stats.t.fit(column)[0], 1) for column in columns]
        return cls.of(float(np.median(dofs)) if dofs else None)

    @property
    def is_normal(self) -> bool:
        return self.dof >= NORMAL_DOF

    def __str__(self) -> str:
        dof = f"{self.dof:.{int(self.dof < 10)}f}"
        return "the normal distribution" if self.is_normal else f"Student's t with {dof} degrees of freedom"

    def centred(self, rows: Floats, is_fitted: Bools | bool = True) -> tuple[Floats, Floats]:
        """Rows (n, p) less their centre, and their squared distances, by maximum likelihood.

        Only the rows that `is_fitted` marks count towards the centre and the scatter.

        Notes
        -----
        The centre and the scatter are averages with the weights `1 / (dof + distance)`, which are equal
        for normal values. Dividing the scatter by the weights' sum is a faster EM with the same limit.
        """
        weights = np.where(is_fitted, np.ones(len(rows)), 0)
        for _ in range(_MOST_STEPS):
            centred = rows - weights @ rows / weights.sum()
            precision = np.linalg.pinv((centred.T * weights) @ centred / weights.sum(), 1e-10, hermitian=True)
            distances = np.maximum(np.sum(centred @ precision * centred, axis=1), 0)
            weights, before = np.where(is_fitted, self.dof / (self.dof + distances), 0), weights
            if self.is_normal or np.abs(weights - before).max() < 1e-4:
                break
        return centred, distances

    def normal_scores(self, values: Floats) -> Floats:
        """The normal values that are as rare as these, which have centre 0 and scale 1."""
        if self.is_normal:
            return values
        return -np.sign(values) * special.ndtri(np.maximum(special.stdtr(self.dof, -np.abs(values)), 1e-300))

    def distance_tail(self, distances: Floats, p: int | Ints) -> Floats:
        """The chance of a larger squared distance: over `p`, it follows F(p, dof)."""
        return special.fdtrc(p, self.dof, distances / p)
