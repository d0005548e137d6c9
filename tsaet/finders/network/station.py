"""A station in the light of its neighbours: its local events, and the scope of its own."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats, Ints
from tsaet.events.event import Event
from tsaet.events.overlaps import grouped
from tsaet.events.sizes import Track, four_weeks
from tsaet.finders.network.variable import Compared
from tsaet.messages import listing
from tsaet.models.mean import TimeAxis
from tsaet.models.transforms import Power

# For each variable, a column for each neighbour, named by its id, on the station's rows.
Neighbours = Mapping[str, pd.DataFrame]

_SHARED = 0.5  # of a departure
UNEXPLAINED = 3.0  # standard deviations
_BEFORE = 7  # values at least


@dataclass(frozen=True, eq=False)
class Network:
    compared: list[Compared]

    @classmethod
    def of(cls, frame: pd.DataFrame, neighbours: Neighbours, breaks: Sequence[Sequence[int]]) -> "Network":
        axis, nobody = TimeAxis.of(frame.index), np.empty((len(frame), 0))
        return cls(
            [
                Compared(name, np.c_[frame[name], neighbours.get(name, nobody)], axis, own)
                for name, own in zip(frame, breaks, strict=True)
            ]
        )

    def track(self, k: int, raw: Floats, calendar: Floats) -> Track:
        name, transform, axis = self.compared[k].name, self.compared[k].transform, self.compared[k].axis
        return Track(k, name, raw, transform.apply(raw), calendar, transform, four_weeks(axis))

    @cached_property
    def variables(self) -> list[Track]:
        """Their calendar is what the neighbours predict, and NaN where those cannot tell."""
        return [
            self.track(k, each.raw[:, 0], each.comparison.predicted) for k, each in enumerate(self.compared)
        ]

    @cached_property
    def predicted(self) -> Floats:
        """(n, p), in the data's units."""
        return np.transpose([each.transform.undo(each.calendar) for each in self.variables])

    @cached_property
    def z(self) -> Floats:
        return np.transpose([each.comparison.z for each in self.compared])

    @property
    def notes(self) -> list[str]:
        counts = {each.name: each.raw.shape[1] - 1 for each in self.compared if each.raw.shape[1] > 1}
        most = max(counts.values(), default=0)
        return [f"Also judged against up to {most} neighbours, in {listing(counts)}."] * bool(most)

    @cached_property
    def warning(self) -> str:
        if not self.notes:
            return (
                "No variable has two neighbours that move with it on the same times, so no flag is local or "
                "regional. Check that the stations cover the same dates."
            )
        return " ".join(self.far_off.values())

    @cached_property
    def far_off(self) -> dict[str, str]:
        """A warning for each variable whose whole record is unlike the neighbours'."""
        return {each.name: text for each in self.compared if (text := each.warning)}

    def local_events(self, is_flagged: Bools, usual: Floats) -> list[Event]:
        """Runs of cells beyond the cut, or flagged against `usual` and unexplained by the neighbours."""
        return grouped(
            event
            for k, each in enumerate(self.variables)
            for event in self._local(each, is_flagged[:, k], usual[:, k])
        )

    def _local(self, variable: Track, is_flagged: Bools, usual: Floats) -> Iterator[Event]:
        k, raw = variable.number, variable.raw
        _, z, evidence, is_lasting = self.compared[k].comparison
        evidence = np.nan_to_num(evidence)
        is_own = (
            is_flagged
            & ~_shares(variable, self.predicted[:, k], raw, usual)
            & (z * np.sign(raw - usual) > UNEXPLAINED)
        )
        signs = np.where(np.abs(evidence) > 1, np.sign(evidence), np.where(is_own, np.sign(z), 0))
        seen = np.flatnonzero(~np.isnan(raw))
        for run in _runs(seen, signs[seen]):
            rows = slice(int(run[0]), int(run[-1]) + 1)
            if is_lasting[rows].any():
                kind, mark = variable.kind_of_change(rows), "stretch"
                errors: Floats | float = variable.standard_error(rows, signs == 0)
            else:
                kind, mark, errors = "spike", "spike", np.abs(variable.adjusted[rows] / z[rows])
            yield variable.event(
                kind,
                rows,
                variable.calendar[rows],
                errors,
                group=("local", k, rows.start),
                flagged=range(rows.start, rows.stop),
                mark=mark,
                strength=float(np.abs(evidence[rows]).max()),
                scope="local",
                finder="neighbours",
            )

    def is_regional(self, k: int, rows: slice, observed: float, usual: float) -> bool:
        return is_shared(self.variables[k], rows, observed, usual)


def is_shared(variable: Track, rows: slice, observed: float, usual: float) -> bool:
    """Whether the neighbours predict half of a departure, also from where the station stood before it."""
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


def _runs(rows: Ints, signs: Floats) -> list[Ints]:
    """Of one sign that is not zero."""
    edges = np.flatnonzero(np.diff(signs)) + 1
    return [run for run, sign in zip(np.split(rows, edges), signs[np.r_[0, edges]], strict=True) if sign]
