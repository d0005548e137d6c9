"""The deterministic part of a model, and the axis that it is a function of."""

from dataclasses import dataclass, replace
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
    clock_change: Floats | float = 0.0  # in rows: how far the clocks have been put forward since row 0
    regressors: Floats | None = None  # (rows, k): known causes, such as the weather
    regressor_names: tuple[str, ...] = ()

    @classmethod
    def of(cls, index: "pd.Index") -> "TimeAxis":
        """The axis of consecutive rows."""
        rows = np.arange(len(index))
        if index.dtype.kind != "M":
            return cls(rows)
        local = index.tz_localize(None)
        if index.tz is None or len(index) < 2 or (step := index[1] - index[0]).total_seconds() >= 22 * 3600:
            return cls(rows, local)
        return cls(rows, local, ((local - local[0] - (index - index[0])) / step).to_numpy())

    @property
    def positions(self) -> Floats:
        """Where the rows lie in their cycles, which follow the local clock, as rush hours do."""
        return self.rows + self.clock_change

    def design(self, frequencies: tuple[float, ...]) -> Floats:
        """The Fourier terms, and then the regressors."""
        fourier = fourier_terms(self.positions, frequencies)
        return fourier if self.regressors is None else np.hstack([fourier, self.regressors])


def fourier_terms(positions: Floats | Ints, frequencies: tuple[float, ...]) -> Floats:
    """Fourier regressors, shape (rows, 2 * frequencies): all the cosines, then all the sines."""
    turns = np.outer(positions, frequencies)
    angles = 2 * np.pi * (turns - np.floor(turns))
    return np.hstack([np.cos(angles), np.sin(angles)])


@dataclass(frozen=True, eq=False)
class Mean:
    """The deterministic part of `p` variables: `level + slope * row + axis.design @ amplitudes`.

    Rows count from 0, and frequencies are in cycles per row, at most one half.
    """

    level: Floats  # (p,)
    slope: Floats  # (p,)
    frequencies: tuple[float, ...]
    amplitudes: Floats  # (2 * frequencies + regressors, p)

    @classmethod
    def constant(cls, level: Floats) -> "Mean":
        return cls(level, np.zeros_like(level), (), np.zeros((0, level.size)))

    @property
    def coefficients(self) -> Floats:
        """Those of the regressors, shape (k, p)."""
        return self.amplitudes[2 * len(self.frequencies) :]

    def without_last(self, regressors: int) -> "Mean":
        return replace(self, amplitudes=self.amplitudes[: len(self.amplitudes) - regressors])

    def at(self, axis: TimeAxis) -> Floats:
        """The mean of those rows, shape (rows, p)."""
        cycles = (
            fourier_terms(axis.positions, self.frequencies) @ self.amplitudes[: 2 * len(self.frequencies)]
        )
        mean = self.level + np.outer(self.slope, axis.rows).T  # by columns, which NumPy adds more quickly
        mean += cycles
        mean += self.effects(axis)
        return mean

    def effects(self, axis: TimeAxis) -> Floats:
        """The part of it that is due to the regressors."""
        if axis.regressors is None or not len(self.coefficients):
            return np.zeros((len(axis.rows), len(self.level)), order="F")
        return axis.regressors @ self.coefficients
