"""The one form that every fitted model takes, whatever estimated it."""

from dataclasses import dataclass, field

import numpy as np

from tsaet.arrays import Floats, Ints


def wave_terms(rows: Ints, frequencies: tuple[float, ...]) -> Floats:
    """Fourier regressors, shape (rows, 2 * frequencies): all the cosines, then all the sines."""
    angles = 2 * np.pi * np.outer(rows, frequencies)
    return np.hstack([np.cos(angles), np.sin(angles)])


@dataclass(frozen=True, eq=False)
class Mean:
    """The deterministic part of `p` variables: `level + slope * row + wave_terms(row) @ amplitudes`.

    Rows count from 0, and frequencies are in cycles per row, at most one half.
    """

    level: Floats  # (p,)
    slope: Floats  # (p,)
    frequencies: tuple[float, ...]
    amplitudes: Floats  # (2 * frequencies, p)

    @classmethod
    def constant(cls, level: Floats) -> "Mean":
        return cls(level, np.zeros_like(level), (), np.zeros((0, level.size)))

    def at(self, rows: Ints) -> Floats:
        """The mean of those rows, shape (rows, p)."""
        return self.level + np.outer(rows, self.slope) + wave_terms(rows, self.frequencies) @ self.amplitudes


@dataclass(frozen=True, eq=False)
class Process:
    """A linear Gaussian process in `p` variables, in the units of the data.

    Notes
    -----
    With `x[t] = y[t] - mean.at(t)` and `w[t] = sum(differencing[k] * x[t - k])`::

        w[t] = sum(ar[k] @ w[t - 1 - k]) + e[t] + sum(ma[k] * e[t - 1 - k]),   e ~ N(0, covariance)

    Seasonal polynomials are multiplied out. Only one variable can have `ma` or `differencing` terms.
    """

    mean: Mean
    covariance: Floats  # (p, p)
    ar: Floats  # (lags, p, p)
    ma: Floats = field(default_factory=lambda: np.zeros(0))
    differencing: Floats = field(default_factory=lambda: np.ones(1))
