"""A station in the light of its neighbours: its local events, and the scope of its own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats
from tsaet.events.event import Event
from tsaet.events.faults import Faults
from tsaet.events.overlaps import grouped
from tsaet.events.sizes import Track
from tsaet.finders.network.variable import Compared
from tsaet.messages import listing
from tsaet.methods.options import Options
from tsaet.models.mean import TimeAxis
from tsaet.models.transforms import Power
from tsaet.screening.table import Fault

# For each variable, a column for each neighbour, named by its id, on the station's rows.
Neighbours = Mapping[str, pd.DataFrame]

_SHARED = 0.5  # of a departure
_BEFORE = 7  # values at least


@dataclass(frozen=True, eq=False)
class Network:
    shape: tuple[int, int]  # rows and variables
    compared: dict[int, Compared]  # the variables that have neighbours

    @classmethod
    def of(
        cls,
        frame: pd.DataFrame,
        neighbours: Neighbours,
        is_fault: Bools,
        breaks: Sequence[Sequence[int]],
        options: Options,
    ) -> "Network":
        """`is_fault` (n, p) marks the cells that are no measurement. `breaks` has rows for each variable."""
        axis = TimeAxis.of(frame.index)
        compared = {
            k: Compared.of(
                k, name, np.c_[frame[name], neighbours[name]], axis, is_fault[:, k], breaks[k], options
            )
            for k, name in enumerate(frame)
            if name in neighbours
        }
        return cls(frame.shape, {k: variable for k, variable in compared.items() if variable})

    @classmethod
    def predicting(cls, frame: pd.DataFrame, neighbours: Neighbours, is_fault: Bools) -> "Network":
        """With the predictions alone, and no search for periods."""
        axis = TimeAxis.of(frame.index)
        compared = {
            k: Compared.fitted(k, name, np.c_[frame[name], neighbours[name]], axis, is_fault[:, k])
            for k, name in enumerate(frame)
            if name in neighbours
        }
        return cls(frame.shape, {k: variable for k, variable in compared.items() if variable})

    def _stacked(self, column: Callable[[Compared], Floats]) -> Floats:
        cells = np.full(self.shape, np.nan)
        for k, variable in self.compared.items():
            cells[:, k] = column(variable)
        return cells

    @cached_property
    def predicted(self) -> Floats:
        """(n, p), in the data's units."""
        return self._stacked(lambda variable: variable.predicted)

    @cached_property
    def z(self) -> Floats:
        return self._stacked(lambda variable: variable.z)

    @property
    def events(self) -> list[Event]:
        """What the neighbours contradict. Events of several variables at one time are grouped."""
        spikes = [event for variable in self.compared.values() for event in variable.spikes]
        periods = [event for variable in self.compared.values() for event in variable.periods]
        return [*grouped(spikes), *grouped(periods)]

    def without_clean_air(self, faults: Faults) -> Faults:
        """Without the runs at a detection limit that the neighbours bear out."""

        def is_true(fault: Fault) -> bool:
            compared = self.compared.get(fault.variable)
            return fault.kind in ("stuck", "flicker") and bool(
                compared and compared.shares_its_floor(fault.rows)
            )

        return replace(faults, found=[fault for fault in faults.found if not is_true(fault)])

    @property
    def notes(self) -> list[str]:
        counts = {variable.name: variable.raw.shape[1] - 1 for variable in self.compared.values()}
        most = max(counts.values(), default=0)
        return [f"Also judged against up to {most} neighbours, in {listing(counts)}."] if most else []

    @cached_property
    def warning(self) -> str:
        if not self.compared:
            return (
                "No variable has two neighbours that move with it on the same times, so no flag is local or "
                "regional. Check that the stations cover the same dates."
            )
        return " ".join(self.far_off.values())

    @cached_property
    def far_off(self) -> dict[str, str]:
        """A warning for each variable whose whole record is unlike the neighbours'."""
        return {variable.name: text for variable in self.compared.values() if (text := variable.warning)}

    def is_regional(self, k: int, rows: slice, observed: float, usual: float) -> bool:
        return k in self.compared and is_shared(self.compared[k].track, rows, observed, usual)


def is_shared(variable: Track, rows: slice, observed: float, usual: float) -> bool:
    """Whether the neighbours share a departure from the `usual` to the `observed` value in these rows.

    They must predict half of it: both as they are, and after adding the station's recent distance from them.
    """
    predicted, before = variable.calendar[rows], variable.adjusted[: rows.start]
    predicted = predicted[~np.isnan(predicted)]
    before = before[~np.isnan(before)][-max(_BEFORE, min(len(predicted), variable.longest)) :]
    if not len(predicted):
        return False
    levels = np.median(predicted) + np.array([0, np.median(before) if len(before) else 0])
    return bool(_shares(variable, variable.transform.undo(levels), observed, usual).all())


def _shares(variable: Track, predicted: Floats, observed: Floats | float, usual: Floats | float) -> Bools:
    """Whether the neighbours predict half of the departure from `usual`, in ratio or in difference."""
    with np.errstate(all="ignore"):
        by_ratio = np.log(predicted / usual) / np.log(np.divide(observed, usual))
        by_difference = (predicted - usual) / np.subtract(observed, usual)
    return (
        np.where(np.isfinite(by_ratio) & isinstance(variable.transform, Power), by_ratio, by_difference)
        >= _SHARED
    )
