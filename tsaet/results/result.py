"""`Result`: all that was found in one series, as plain data."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats
from tsaet.events.event import Event
from tsaet.events.listing import covered
from tsaet.events.overlaps import Marks, marks_of
from tsaet.events.periods import rows_a_year
from tsaet.methods.base import Method
from tsaet.methods.options import Options
from tsaet.methods.table import METHODS
from tsaet.models.mean import TimeAxis
from tsaet.timeseries import TimeSeries


class Rows(NamedTuple):
    """Arrays (n,), and from `expected` on (n, p). Values are in the data's units."""

    score: Floats  # a period lends its rows its own evidence
    threshold: Floats
    flags: Bools
    p_value: Floats
    is_observed: Bools  # it has the values that the method needs
    is_echo: Bools  # its flag may only follow from an earlier spike
    expected: Floats  # in local and faulty cells, by the neighbours
    z: Floats
    lower: Floats  # between these, one variable alone would pass
    upper: Floats
    suggested: Floats  # by the neighbours. Outside a network it has no columns


class Extreme(NamedTuple):
    """A row that is far out in the data's units, though not flagged."""

    variable: int
    usual: float
    direction: str
    scope: str


@dataclass(frozen=True, eq=False)
class Result:
    """It is complete when it is made, and holds no fitted model. Every table and page is a view of it."""

    series: TimeSeries
    options: Options
    rows: Rows
    events: list[Event]
    extremes: dict[int, Extreme]  # by row
    model: str
    threshold: float  # for a row that has every variable
    expected_false_alarms: float
    neighbours: dict[str, list[str]] | None  # in a network: the ids for each variable, the best first
    compared_by_ratio: list[str]  # the variables that are, with the neighbours; the others by difference
    allows_for: list[str]  # the covariates in the model
    covariate_notes: dict[tuple[int, int], str]  # by row and variable: what they add to a graded cell
    notes: list[str]  # with the warnings
    warnings: list[str]
    concerns: list[str]  # a few words for each warning about the flags
    far_off: dict[str, str]  # by variable: a warning if its whole record is unlike the neighbours'

    @property
    def index(self) -> pd.Index:
        return self.series.index

    @cached_property
    def names(self) -> list[str]:
        return self.series.names

    @cached_property
    def observed(self) -> Floats:
        return self.series.values.to_numpy()

    @property
    def method(self) -> Method:
        return METHODS[self.options.method]

    @property
    def is_network(self) -> bool:
        return self.neighbours is not None

    @property
    def has_kinds(self) -> bool:
        return self.method.models_events or self.is_network

    @cached_property
    def rows_a_year(self) -> float:
        return rows_a_year(TimeAxis.of(self.index), self.names)

    @cached_property
    def is_worn(self) -> Bools:
        """The rows with a value, less the days on which a device was not worn."""
        unworn = (event for event in self.events if event.kind == "unworn" and event.sign)
        return self.series.has_value & ~covered(unworn, len(self.index))

    @cached_property
    def listed_as(self) -> dict[Event, Event]:
        """For each event that flags rows, the listed one: itself, or a lasting change around it."""
        return {part: event for event in self.events for part in event.parts or [event] if part.flagged}

    @cached_property
    def marks(self) -> Marks:
        return marks_of(self.listed_as, self.rows.z)

    @cached_property
    def leaders(self) -> dict[int, Event | Extreme]:
        """What gives each flagged or extreme row its grade, in time order."""
        leaders = {row: events[0] for row, events in self.marks.items()} | self.extremes
        return dict(sorted(leaders.items()))

    @cached_property
    def in_periods(self) -> Bools:
        """The rows that are flagged by another test than the rule's."""
        rows = np.zeros(len(self.index), bool)
        for row, events in self.marks.items():
            rows[row] = any(event.finder in ("scan", "neighbours") for event in events)
        return rows
