"""The deterministic part of a model, and the axis that it is a function of."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tsaet.arrays import Floats, Ints

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """Rows by their numbers and, if they have times, by the local clock."""

    rows: Ints
    local: "pd.DatetimeIndex | None" = None

    @classmethod
    def of(cls, index: "pd.Index", first: int = 0) -> "TimeAxis":
        """The axis of consecutive rows, of which the first has the number `first`."""
        local = index.tz_localize(None) if index.dtype.kind == "M" else None
        return cls(np.arange(first, first + len(index)), local)


def fourier_terms(rows: Ints, frequencies: tuple[float, ...]) -> Floats:
    """Fourier regressors, shape (rows, 2 * frequencies): all the cosines, then all the sines."""
    angles = 2 * np.pi * np.outer(rows, frequencies)
    return np.hstack([np.cos(angles), np.sin(angles)])


@dataclass(frozen=True, eq=False)
class Mean:
    """The deterministic part of `p` variables: `level + slope * row + fourier_terms(row) @ amplitudes`.

    Rows count from 0, and frequencies are in cycles per row, at most one half.
    """

    level: Floats  # (p,)
    slope: Floats  # (p,)
    frequencies: tuple[float, ...]
    amplitudes: Floats  # (2 * frequencies, p)

    @classmethod
    def constant(cls, level: Floats) -> "Mean":
        return cls(level, np.zeros_like(level), (), np.zeros((0, level.size)))

    def at(self, axis: TimeAxis) -> Floats:
        """The mean of those rows, shape (rows, p)."""
        rows = axis.rows
        return (
            self.level + np.outer(rows, self.slope) + fourier_terms(rows, self.frequencies) @ self.amplitudes
        )
