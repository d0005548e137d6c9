"""Known events against those that were found."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import nan
from typing import NamedTuple

import numpy as np
from scipy import stats

from tsaet.arrays import Bools, Ints
from tsaet.events.event import Event
from tsaet.events.listing import covered
from tsaet.jobs.evaluate.known import Known
from tsaet.results.result import Result


class Match(NamedTuple):
    event: Event | None  # the earliest that overlaps the known one
    delay: float
    chance: float


class Figures(NamedTuple):
    found: int
    sensitivity: float
    sensitivity_lower: float
    sensitivity_upper: float
    delay: float
    others_per_year: float
    chance: float


@dataclass(frozen=True, eq=False)
class Matching:
    results: Mapping[Hashable, Result]
    events: Mapping[Hashable, Sequence[Event]]
    known: Sequence[Known]  # those that are counted

    @cached_property
    def counted(self) -> dict[Hashable, list[Event]]:
        """An event that lies mostly on unworn days has only found those, and does not count."""
        found = {}
        for key, result in self.results.items():
            is_worn, has_value = result.is_worn, result.series.has_value
            found[key] = [
                event
                for event in self.events[key]
                if event.sign and 2 * is_worn[event.rows].sum() > has_value[event.rows].sum()
            ]
        return found

    def in_events(self, known: Known) -> Bools:
        """The rows of its series that lie in an event which may find it."""
        return covered(self._candidates(known), len(self.results[known.key].index))

    def _candidates(self, known: Known) -> list[Event]:
        return [event for event in self.counted[known.key] if known.variable in (None, event.name)]

    def _overlapping(self, known: Known) -> list[Event]:
        return [
            event
            for event in self._candidates(known)
            if event.start <= known.last and event.stop > known.first
        ]

    @cached_property
    def matches(self) -> dict[Known, Match]:
        """The chance is exact: the same window is tried with its onset at every worn row of the series."""
        found = {}
        for known in self.known:
            shifts = np.flatnonzero(self.results[known.key].is_worn) - known.onset
            hits = count_within(self.in_events(known), known.first + shifts, known.last + shifts)
            earliest = min(self._overlapping(known), key=lambda event: event.start, default=None)
            delay = float(earliest.start - known.onset) if earliest else nan
            found[known] = Match(earliest, delay, float(np.count_nonzero(hits) / max(len(hits), 1)))
        return found

    @cached_property
    def others(self) -> int:
        """The episodes that overlap no known event. The events of one number are one episode."""
        episodes = {(key, event.number) for key, events in self.counted.items() for event in events}
        return len(
            episodes
            - {(known.key, event.number) for known in self.known for event in self._overlapping(known)}
        )

    @cached_property
    def years(self) -> float:
        return float(sum(result.is_worn.sum() / result.rows_a_year for result in self.results.values()))

    @cached_property
    def figures(self) -> Figures:
        """The interval is Wilson's (1927), at 95%. It takes the known events as independent."""
        matches = self.matches.values()
        delays = [match.delay for match in matches if match.event is not None]
        lower, upper = stats.binomtest(len(delays), len(matches)).proportion_ci(method="wilson")
        return Figures(
            found=len(delays),
            sensitivity=len(delays) / len(matches),
            sensitivity_lower=float(lower),
            sensitivity_upper=float(upper),
            delay=float(np.median(delays)) if delays else nan,
            others_per_year=self.others / self.years,
            chance=float(np.mean([match.chance for match in matches])),
        )


def count_within(rows: Bools, starts: Ints | int, ends: Ints | int) -> Ints:
    """How many of `rows` are true in each span, whose ends are included. A span may reach beyond them."""
    totals, n = np.r_[0, rows.cumsum()], len(rows)
    return np.asarray(totals[np.clip(np.add(ends, 1), 0, n)] - totals[np.clip(starts, 0, n)])
