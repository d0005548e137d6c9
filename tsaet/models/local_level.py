"""A random-walk level, plus an AR(1) term, plus noise, conditioned on a series with gaps.

Notes
-----
Given the values, the level and the AR term have a block tridiagonal precision. Its Cholesky factor gives
what the Kalman smoother and filter do, from a diffuse first level and without a loop over the rows.

References
----------
Chan and Jeliazkov (2009), Efficient simulation and integrated likelihood estimation in state space models,
International Journal of Mathematical Modelling and Numerical Optimisation 1.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from tsaet.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class LocalLevel:
    """Variances are relative to that of the AR term's innovations, which is the `scale`."""

    seen: Bools
    persistence: float
    trend: float  # the variance of the level's steps
    noise: float

    @classmethod
    def of(cls, values: Floats, parameters: Floats) -> "LocalLevel":
        """For the gaps of these values, the AR coefficient, and the logarithms of the two variances."""
        return cls(~np.isnan(values), parameters[0], *np.exp(parameters[1:]))

    def smoothed(self, values: Floats) -> Floats:
        """The mean of the level plus the AR term in each row."""
        return self._states(values).sum(axis=0)

    def score(self, values: Floats) -> Floats:
        """`inv(V) y` for the covariance `V` of the observed values, and zero in the gaps."""
        return np.where(self.seen, values - self.smoothed(values), 0) / self.noise

    def scale(self, values: Floats) -> float:
        """Its estimate `y' inv(V) y / (n - 1)`, as a sum of squares, which rounding hardly touches."""
        level, term = self._states(values)
        squares = (
            ((values - level - term)[self.seen] ** 2).sum() / self.noise
            + (np.diff(level) ** 2).sum() / self.trend
            + ((term[1:] - self.persistence * term[:-1]) ** 2).sum()
            + (1 - self.persistence**2) * term[0] ** 2
        )
        return float(squares / (self.seen.sum() - 1)) + 1e-300

    def log_likelihood(self, values: Floats) -> float:
        """`-(log |V| + (n - 1) (log(2 pi s^2) + 1)) / 2`, for `n` observed values at their best scale `s^2`.

        `|V|` is the determinant of the states' precision given the values, over that of their prior
        precision, times the noise's variance to the power `n`. One value is spent on the diffuse first level.
        """
        n = self.seen.sum()
        prior = (len(values) - 1) * np.log(self.trend) - np.log(1 - self.persistence**2)
        log_determinant = 2 * np.log(self._factor[0]).sum() + prior + n * np.log(self.noise)
        return float(-(log_determinant + (n - 1) * (np.log(2 * np.pi * self.scale(values)) + 1)) / 2)

    @property
    def variances(self) -> Floats:
        """Of a new value in each row, given all the observed ones.

        A row's precision is that from the rows up to it, plus that from the rows from it on, less its own
        block, which both hold. Each of the first two is a diagonal block of a Cholesky factor, squared.
        """
        backward = linalg.cholesky_banded(self._precision(self.seen[::-1]), lower=True)
        own = self._precision(self.seen)
        blocks = _squared_blocks(self._factor) + _squared_blocks(backward)[:, ::-1]
        level, both, term = blocks - [own[0, ::2], own[1, ::2], own[0, 1::2]]
        return (level + term - 2 * both) / (level * term - both**2) + self.noise

    def _precision(self, seen: Bools) -> Floats:
        """In LAPACK's lower band form. Each row's level is followed by its AR term."""
        band, ar = np.zeros((3, len(seen), 2)), self.persistence
        band[0] = 2 / self.trend, 1 + ar**2
        band[0, [0, -1]] = 1 / self.trend, 1
        band[0] += seen[:, None] / self.noise
        band[1, :, 0] = seen / self.noise
        band[2] = -1 / self.trend, -ar
        return band.reshape(3, -1)

    @cached_property
    def _factor(self) -> Floats:
        return linalg.cholesky_banded(self._precision(self.seen), lower=True)

    def _states(self, values: Floats) -> Floats:
        """(2, n): the means of the level and of the AR term."""
        evidence = np.where(self.seen, values, 0).repeat(2) / self.noise
        return linalg.cho_solve_banded((self._factor, True), evidence).reshape(-1, 2).T


def _squared_blocks(factor: Floats) -> Floats:
    """(3, n): the lower triangle of `L L'`, for each 2 by 2 block `L` on the diagonal of a banded factor."""
    first, below, second = factor[0, ::2], factor[1, ::2], factor[0, 1::2]
    return np.array([first**2, first * below, below**2 + second**2])
