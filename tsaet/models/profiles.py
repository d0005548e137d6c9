"""Tables of values by the local clock and calendar, and the shapes that such a table may take."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from tsaet.arrays import Floats, Ints
from tsaet.models.mean import TimeAxis, fourier_terms

DATES = 12 * 31  # cells of a year, with room for every date
_LEAST_ROWS = 4  # for each number that is estimated: of fewer, an anomaly cannot be outvoted


def _day(times: pd.DatetimeIndex) -> Floats:
    moments = times.to_numpy()
    return (moments - moments.astype("datetime64[D]")) / np.timedelta64(1, "D")


# How far through each cycle a time lies, from 0 to 1.
CYCLES: dict[str, Callable[[pd.DatetimeIndex], Floats]] = {
    "time of day": _day,
    "day of the week": lambda times: (times.day_of_week.to_numpy() + _day(times)) / 7,
    "day of the month": lambda times: (times.day.to_numpy() - 1) / 31,
    "end of the month": lambda times: (times.days_in_month.to_numpy() - times.day.to_numpy()) / 31,
    "time of year": lambda times: (31 * times.month.to_numpy() + times.day.to_numpy() - 32) / DATES,
}


def cells_of(times: pd.DatetimeIndex, cycle: str, count: int) -> Ints:
    """The cell of each time, if the cycle is cut into `count` equal ones."""
    return (CYCLES[cycle](times) * count + 1e-6).astype(int) % count


@dataclass(frozen=True, eq=False)
class Profile:
    """A value of one variable for each cell of a cycle."""

    variable: int
    cycle: str
    table: Floats
    parameters: int = 1  # that were estimated for it


def profiles_at(profiles: Iterable[Profile], axis: TimeAxis, p: int) -> Floats:
    """Their sum in each row, shape (rows, p)."""
    total = np.zeros((len(axis.rows), p), order="F")
    for profile in profiles:
        total[:, profile.variable] += profile.table[cells_of(axis.local, profile.cycle, len(profile.table))]
    return total


@dataclass(frozen=True, eq=False)
class Shape:
    """A family of profiles: one value for each group of cells, or else a few Fourier terms."""

    cycle: str
    cells: Ints  # of the rows
    groups: Ints  # of the cells
    harmonics: int = 0

    @cached_property
    def parameters(self) -> int:
        return 2 * self.harmonics or len(np.unique(self._labels)) - 1

    @property
    def penalty(self) -> float:
        """Of deviance. It is a little more than Akaike's, so that chance adds no shape."""
        return 2.5 * self.parameters + 6

    @cached_property
    def _labels(self) -> Ints:
        return self.cells if self.harmonics else self.groups[self.cells]

    @cached_property
    def _basis(self) -> Floats:
        frequencies = tuple(np.arange(1, self.harmonics + 1) / len(self.groups))
        return np.c_[np.ones(len(self.groups)), fourier_terms(np.arange(len(self.groups)), frequencies)]

    def fit(self, values: Floats, weights: Floats) -> Floats:
        """Fit the table of this shape to `values` (n,), by least squares with these `weights` (n,).

        It has a value for each cell. A gap needs a weight of zero, and any finite value.
        """
        count = len(self.groups)
        sums, totals = (np.bincount(self._labels, w, count) for w in (weights * values, weights))
        if self.harmonics:
            basis = self._basis
            ridge = (1e-12 * totals.sum() + 1e-300) * np.eye(basis.shape[1])  # most cells may have no value
            return basis @ np.linalg.solve(basis.T * totals @ basis + ridge, basis.T @ sums)
        return (sums / np.where(totals > 0, totals, 1))[self.groups]


def step_in_days(times: pd.DatetimeIndex) -> float:
    """The usual one, by the local clock."""
    return float(np.median(np.diff(times[:100].tz_localize(None).to_numpy()) / np.timedelta64(1, "D")))


def shapes_for(axis: TimeAxis, *, smooth_year: bool = False) -> list[Shape]:
    """The shapes of the daily, weekly and yearly cycle that the series is fine and long enough to show."""
    if (times := axis.local) is None:
        return []
    step, shapes = step_in_days(times), []
    days = step * len(times)

    def add(cycle: str, groupings: list[Ints], harmonics: Iterable[int] = ()) -> None:
        count = len(groupings[0])
        cells = cells_of(times, cycle, count)
        for groups in groupings:
            sizes = np.bincount(groups[cells])
            if np.quantile(sizes[sizes > 0], 0.1) >= _LEAST_ROWS and (sizes > 0).sum() > 1:
                shapes.append(Shape(cycle, cells, groups))
        shapes.extend(Shape(cycle, cells, groupings[0], k) for k in harmonics if 2 * k + 1 < count)

    slots = min(round(1 / step), 24 * 60) if step < 1 else 1
    if slots > 1 and days >= 2:
        slot = np.arange(slots)
        add("time of day", [slot, *([slot * 24 // slots] if slots > 24 else [])], (1, 2, 4, 8))
    if step <= 1 and days >= 14:
        day, slot = np.divmod(np.arange(7 * slots), slots)
        by_slot = [slot + slots * (day >= 5), slot + slots * day] if slots > 1 else []
        add("day of the week", [day, (day >= 5).astype(int), *by_slot])
    if step > 27:
        add("time of year", [np.arange(12)], (1, 2) if days >= 720 else ())
    elif smooth_year and days >= 720:
        add("time of year", [np.zeros(DATES, int)], (1, 2))
    return shapes


def finest_shape(axis: TimeAxis, most_parameters: int) -> Shape | None:
    """The grouping of the clock that has the most parameters, up to that number."""
    shapes = [
        shape for shape in shapes_for(axis) if not shape.harmonics and shape.parameters <= most_parameters
    ]
    return max(shapes, key=lambda shape: shape.parameters, default=None)


def telling_shape(indicator: Floats, seen: Floats, axis: TimeAxis) -> Shape | None:
    """The grouping of the clock that best tells when the `indicator` (n,) is one, or None if none does.

    Each group has its own share of ones. The groupings are ranked by their binomial deviance plus their
    penalty. `seen` (n,) is one in the rows with a value, and zero in the gaps.
    """

    def deviance(shares: Floats) -> float:
        return float(
            -2 * seen @ (special.xlogy(indicator, shares) + special.xlog1py(seen - indicator, -shares))
        )

    costs: dict[Shape | None, float] = {None: deviance(np.full(len(seen), indicator.sum() / seen.sum()))}
    for shape in shapes_for(axis):
        if not shape.harmonics:
            costs[shape] = deviance(shape.fit(indicator, seen)[shape.cells]) + shape.penalty
    return min(costs, key=costs.__getitem__)
