"""The recent values of one series, what new ones change in them, and all that its judging may look at."""

import json
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats, Ints
from tsaet.events.sizes import Track
from tsaet.models.transforms import Transform
from tsaet.monitor.many.live import Span
from tsaet.monitor.many.settings import Settings
from tsaet.screening.table import FAULTS

_SAME_VALUE = 1e-9  # writing and parsing a file may move the last digits
Spoiled = tuple[int, int, str]  # a row, a variable, and the fault in the finer values behind it


class Arrival(NamedTuple):
    """The rows of one series in an export. A gap says nothing: `read` leaves one for each absent row."""

    rows: Ints  # rising
    columns: list[str]
    values: Floats
    seen: Ints  # the rows in which a variable that is judged has a value
    spoiled: list[Spoiled]
    is_first_cut: bool  # whether the export begins in the middle of its first day


class DecidedRows(NamedTuple):
    variable: int
    start: int
    stop: int
    kind: str


class Merged(NamedTuple):
    history: "History"
    changed: int | None  # the first row that differs
    too_old: Ints  # the rows that differ, but are settled


@dataclass(frozen=True, eq=False)
class History:
    first: int
    columns: list[str]  # the `p` variables that are judged, then any that describe or explain them
    p: int
    values: Floats
    spoiled: tuple[Spoiled, ...] = ()

    @classmethod
    def empty(cls, names: list[str]) -> "History":
        return cls(0, names, len(names), np.zeros((0, len(names))))

    @property
    def stop(self) -> int:
        return self.first + len(self.values)

    @cached_property
    def seen(self) -> Ints:
        """The rows in which a variable that is judged has a value."""
        return self.first + np.flatnonzero(~np.isnan(self.values[:, : self.p]).all(axis=1))

    def seen_of(self, k: int) -> Ints:
        return self.first + np.flatnonzero(~np.isnan(self.values[:, k]))

    def between(self, start: int, stop: int) -> Floats:
        """A copy of any rows, with gaps where none are stored."""
        part = np.full((max(stop - start, 0), len(self.columns)), np.nan)
        if (low := max(start, self.first)) < (high := min(stop, self.stop)):
            part[low - start : high - start] = self.values[low - self.first : high - self.first]
        return part

    def since(self, start: int) -> "History":
        if start <= self.first:
            return self
        spoiled = tuple(fault for fault in self.spoiled if fault[0] >= start)
        return replace(self, first=start, values=self.values[start - self.first :], spoiled=spoiled)

    def until(self, stop: int) -> "History":
        spoiled = tuple(fault for fault in self.spoiled if fault[0] < stop)
        return replace(self, values=self.values[: max(stop - self.first, 0)], spoiled=spoiled)

    def without_padding(self, settings: Settings) -> "History":
        """Up to the last value. An export may give zeros for the days that a person's device has not sent."""
        own = self.values[:, : self.p]
        is_sent = ~np.isnan(own) & ~((own == 0) & settings.is_of_a_person)
        return self.until(self.first + int(np.flatnonzero(is_sent.any(axis=1)).max(initial=-1)) + 1)

    def merged(self, arrival: Arrival, settled: int | None) -> Merged:
        """With the values of `arrival` from the row `settled` on."""
        rows, columns = arrival.rows, list(dict.fromkeys([*self.columns, *arrival.columns]))
        first = int(rows[0]) if not len(self.values) else self.first
        first = first if settled is None else min(first, max(settled, int(rows[0])))
        stop = max(int(rows[-1]) + 1, self.stop if len(self.values) else first)
        values = np.full((stop - first, len(columns)), np.nan)
        values[:, : len(self.columns)] = self.between(first, stop)

        rows, new = rows[rows >= first], arrival.values[rows >= first]
        cells = np.ix_(rows - first, np.array([columns.index(name) for name in arrival.columns]))
        old = values[cells]
        differs: Bools = ~np.isnan(new) & ~(np.abs(new - old) <= _SAME_VALUE * np.abs(old))
        if arrival.is_first_cut:
            differs &= np.isnan(old) | (new > old) | (rows > arrival.rows[0])[:, None]
        is_open = np.ones(len(rows), bool) if settled is None else rows >= settled
        values[cells] = np.where(differs & is_open[:, None], new, old)

        changed = set(rows[differs.any(axis=1) & is_open].tolist())
        spoiled = {fault for fault in self.spoiled if fault[0] not in changed}
        spoiled |= {fault for fault in arrival.spoiled if settled is None or fault[0] >= settled}
        changed |= {row for row, *_ in spoiled - set(self.spoiled)}
        history = History(first, columns, self.p, values, tuple(sorted(spoiled)))
        return Merged(history, min(changed, default=None), rows[differs.any(axis=1) & ~is_open])

    def stored(self) -> bytes:
        head = json.dumps([self.first, self.columns, self.p, self.spoiled])
        return head.encode() + b"\n" + self.values.astype("<f8").tobytes()

    @classmethod
    def restored(cls, stored: bytes) -> "History":
        head, _, cells = stored.partition(b"\n")
        first, columns, p, spoiled = json.loads(head)
        values = np.frombuffer(cells, "<f8").reshape(-1, len(columns))
        return cls(first, columns, p, values, tuple(map(tuple, spoiled)))


@dataclass(frozen=True, eq=False)
class Subject:
    key: str
    settings: Settings
    history: History  # without its padding
    decisions: list[DecidedRows]
    neighbours: dict[str, History] = field(default_factory=dict)  # the other stations, without invalid values

    @cached_property
    def decided(self) -> list[Span]:
        return [decision[:3] for decision in self.decisions if decision.kind != "break"]

    def cells(self, spans: list[Span], start: int, stop: int) -> Bools:
        cells = np.zeros((max(stop - start, 0), self.history.p), bool)
        for k, low, high in spans:
            cells[max(low - start, 0) : max(high - start, 0), k] = True
        return cells

    def recorded(self, start: int, stop: int) -> Floats:
        return self.history.between(start, stop)[:, : self.history.p]

    def undecided(self, start: int, stop: int) -> Floats:
        return np.where(self.cells(self.decided, start, stop), np.nan, self.recorded(start, stop))

    def usable(self, start: int, stop: int, spans: list[Span]) -> Floats:
        """With gaps in the `spans`, in what is decided or spoiled, and for a day without a step."""
        values, settings = self.recorded(start, stop), self.settings
        spoiled = [(k, row, row + 1) for row, k, kind in self.history.spoiled if FAULTS[kind].is_gap]
        is_unworn = (values == 0) & [
            quantity == "steps" and settings.day == 1 for quantity in settings.quantities
        ]
        return np.where(is_unworn | self.cells(spans + spoiled + self.decided, start, stop), np.nan, values)

    def track(self, column: int, start: int, stop: int) -> Track:
        """One column in the data's units, to be sized."""
        is_judged = column < self.history.p
        values = (self.usable(start, stop, []) if is_judged else self.history.between(start, stop))[:, column]
        name, longest = self.history.columns[column], self.settings.four_weeks
        return Track(column, name, values, values, np.zeros_like(values), Transform(), longest)

    def covariates(self, start: int, stop: int) -> pd.DataFrame:
        labels, settings = self.settings.clock.labels(np.arange(start, stop)), self.settings
        table = pd.DataFrame(self.history.between(start, stop), labels, self.history.columns)
        return table.drop(columns=settings.names + settings.described, errors="ignore")

    def beside_neighbours(self, k: int, keys: list[str], start: int, stop: int, gaps: list[Span]) -> Floats:
        """(rows, stations): one variable at this station, and then at those neighbours."""
        others = (self.neighbours[key].between(start, stop)[:, k] for key in keys)
        return np.transpose([self.usable(start, stop, gaps)[:, k], *others])

    def as_a_neighbour(self) -> History:
        """Without the values that are decided to be invalid."""
        history, invalid = (
            self.history,
            [decision[:3] for decision in self.decisions if decision.kind == "invalid"],
        )
        own = np.where(
            self.cells(invalid, history.first, history.stop), np.nan, history.values[:, : history.p]
        )
        return History(history.first, self.settings.names, history.p, own)

    def without_unfinished(self) -> "Subject":
        """The last count of steps may yet grow. So it is judged only if it has reached the recent median."""
        values = self.history.values.copy()
        for k in (k for k, quantity in enumerate(self.settings.quantities) if quantity == "steps"):
            recent = values[-self.settings.four_weeks :, k]
            if not values[-1, k] >= np.median(recent[recent > 0] if (recent > 0).any() else 0):
                values[-1, k] = np.nan
        return replace(self, history=replace(self.history, values=values))
