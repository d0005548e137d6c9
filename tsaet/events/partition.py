"""The partition for slow changes: those of over four weeks that the scan does not find.

Notes
-----
The weekly means are cut into levels and lines. Weeks that lie off the usual level together are a candidate.
It is an event if it also stands out from noise that wanders. Its ends are then placed among the rows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from tsaet.arrays import Bools, Floats, Ints
from tsaet.events.event import Event
from tsaet.events.scan import values_until_back
from tsaet.events.sizes import Track
from tsaet.models.mean import TimeAxis, fourier_terms
from tsaet.models.robust import trimmed_std
from tsaet.models.seasons import year_in_rows
from tsaet.models.segments import Partition
from tsaet.models.slow_noise import SlowNoise

_FEWEST_WEEKS, _MOST_WEEKS = 10, 600  # in a longer series a "week" is longer, so that the time stays linear
_PENALTY = 3.0  # for a segment, times the variance and the logarithm of the days
# The fall in deviance, by reference: as of four standard errors, or three against other instruments.
_EVIDENCE = {None: 16.0, "weather": 16.0, "instruments": 9.0}
_FOR_A_SLOPE = 4.0  # more of it
_BRIEF = 2  # weeks
_FIRST_LEVEL = 0.2  # it is the usual one if it holds for this share of the weeks
_SELECTION_INFLATION = 1.3  # of an interval, as the ends were put where the change looks largest (`lasting`)


class Weeks(NamedTuple):
    """Trimmed means, so that a lone spike has no say. A week with few values is left out."""

    firsts: Ints  # rows
    size: int
    means: Floats

    @classmethod
    def of(cls, variable: Track) -> "Weeks | None":
        """None if they are too few, or all alike."""
        values = variable.adjusted
        if len(values) < 2 * variable.longest or np.isnan(values).all():
            return None
        size = max(variable.longest // 4, -(-len(values) // _MOST_WEEKS), 1)
        weeks = np.sort(np.pad(values, (0, -len(values) % size), constant_values=np.nan).reshape(-1, size))
        counts = (~np.isnan(weeks)).sum(axis=1)
        kept = np.flatnonzero(3 * counts >= np.median(counts[counts > 0]))
        ranks, counts = np.arange(size), counts[kept, None]
        is_inner = (ranks >= (counts + 3) // 7) & (ranks < counts - (counts + 3) // 7)
        means = weeks[kept].mean(axis=1, where=is_inner)
        return cls(kept * size, size, means) if len(means) >= _FEWEST_WEEKS and np.ptp(means) else None

    @property
    def middles(self) -> Floats:
        return self.firsts + (self.size - 1) / 2

    def sampled(self, terms: Floats) -> Floats:
        """Slow terms (n, k) in the middle of each week."""
        return terms[np.minimum(self.middles, len(terms) - 1).astype(int)]

    def partition(self, terms: Floats) -> Partition:
        """Cut the weekly means into levels and lines, beside slow `terms` (n, k).

        Notes
        -----
        A segment costs `3 s^2 log(days)`. The long-run variance `s^2` is half the variance of the differences
        of adjacent weeks, few of which span a change.
        """
        variance = trimmed_std(np.diff(self.means)) ** 2 / 2 + 1e-6 * self.means.var()
        penalty = _PENALTY * np.log(7 * len(self.means)) * variance
        return Partition.fit(self.middles, self.means, self.sampled(terms), penalty)


class Candidate(NamedTuple):
    weeks: slice
    course: Floats  # from the usual level in each week of its segments, and zero in the others
    segments: int
    slopes: int

    def evidence_needed(self, for_a_change: float) -> float:
        """Each segment needs as much as a change of its own. With less, segments trace a random walk."""
        return for_a_change * self.segments + _FOR_A_SLOPE * self.slopes


def with_annual_cycle(variable: Track, axis: TimeAxis) -> Track:
    """With that cycle in its calendar, given two years. It is fitted beside any changes of level.

    A faint cycle is left out. It would hardly change a comparison with the four weeks before, and its
    estimate moves with each new row.
    """
    season, is_known = _season(axis)
    if not (is_known and (weeks := Weeks.of(variable))):
        return variable
    cycle = season @ weeks.partition(season).coefficients
    is_faint = cycle.std() < variable.standard_deviation / 2
    return variable if is_faint else replace(variable, calendar=variable.calendar + cycle)


def slow_changes(
    variable: Track,
    axis: TimeAxis,
    least: float | None,
    reference: str | None,
    breaks: Sequence[int] = (),
    periods: Sequence[Event] = (),
) -> Iterator[Event]:
    """Find the slow changes of one variable.

    Parameters
    ----------
    least
        The smallest fall that counts, in percent; a rise must be its inverse. None is a standard deviation.
    reference
        "weather" or "instruments", if those are in the variable's calendar. Without one, a steady trend
        through the whole record is the series' character. So, in under two years, is whatever a season could
        explain. A year or less has no slow changes then, since any of them may come back each year.
    breaks
        The rows at which a new level is expected.
    periods
        Those that the scan has found. Their rows are gaps here, and no change spans a lasting one.
    """
    calendar, is_taken = variable.calendar.copy(), np.zeros(len(variable.raw), bool)
    for period in periods:
        calendar[period.rows], is_taken[period.rows] = np.nan, period.is_lasting
    variable = replace(variable, calendar=calendar)
    is_one_year = len(calendar) < 1.05 * year_in_rows(axis) < np.inf
    if (is_one_year and not reference) or not (weeks := Weeks.of(variable)):
        return
    (season, is_known), trend = _season(axis), np.linspace(-1, 1, len(calendar))
    known = np.c_[season if is_known else season[:, :0], np.less.outer(axis.rows, breaks)]
    choices = [known] if reference else [known, np.c_[known, trend]]
    terms, fit = min(((choice, weeks.partition(choice)) for choice in choices), key=lambda pair: pair[1].cost)
    excuses = terms if reference or is_known else np.c_[known, trend, season]
    search = Search(variable, weeks, fit, terms @ fit.coefficients, least, is_taken)
    for event in search.events(weeks.sampled(excuses), _EVIDENCE[reference]):
        if not any(_is_recovery(event, period, 2 * weeks.size) for period in periods):
            yield event


def _is_recovery(change: Event, period: Event, slack: int) -> bool:
    """Whether it takes up where a period has stopped, half of the way back, and fades away."""
    follows = change.sign == period.sign and 0 <= change.start - period.stop <= slack
    return follows and bool(change.course) and change.course[-1].extent() < change.size.extent() / 1.25


def _season(axis: TimeAxis) -> tuple[Floats, bool]:
    """The Fourier terms (n, k) of the year that the series could show, and whether it has two years."""
    n, year = len(axis.rows), year_in_rows(axis)
    frequencies = tuple(k / year for k in (1, 2) if 8 * k < year < 4 * n / k**2)
    return fourier_terms(axis.rows, frequencies), bool(frequencies) and n > 1.99 * year


@dataclass(frozen=True, eq=False)
class Search:
    """From a partition of the weeks to events."""

    variable: Track
    weeks: Weeks
    fit: Partition
    background: Floats  # (n,): what the slow terms add
    least: float | None
    is_taken: Bools  # (n,): the rows of other lasting changes

    @cached_property
    def bounds(self) -> Floats:
        """The least fall and rise that count. Where a percentage means nothing, a standard deviation does."""
        variable, positive = self.variable, self.variable.raw[self.variable.raw > 0]
        if self.least is None or not (variable.is_ratio and len(positive)):
            return np.array([-1, 1]) * variable.standard_deviation
        factors = (1 - self.least / 100) ** np.array([1, 0, -1])
        low, middle, high = variable.transform.apply(np.median(positive) * factors)
        return np.array([low, high]) - middle

    def _is_off(self, departures: Floats) -> Bools:
        return (departures < self.bounds[0]) | (departures > self.bounds[1])

    @cached_property
    def usual(self) -> float:
        """The first level, as a new device shifts the rest. If it is brief, that which leaves least off."""
        levels, segments = self.fit.levels, self.fit.segments
        candidates = levels[[segment.start for segment in segments]]
        if segments[0].stop > _FIRST_LEVEL * len(levels):
            return float(candidates[0])
        best = candidates[self._is_off(levels - candidates[:, None]).mean(axis=1).argmin()]
        return float(np.median(levels[~self._is_off(levels - best)]))

    @cached_property
    def levels(self) -> Floats:
        """Those of the partition, without the segments of a week or two, which are no slow changes."""
        return ndimage.median_filter(self.fit.levels, 2 * _BRIEF + 1, mode="nearest")

    def _candidates(self) -> Iterator[Candidate]:
        """Runs of weeks that are off by half of the least change, and for a quarter of them by all of it.

        A run is tried as a whole, and cut at its jumps, so that each step of a staircase can keep its date.
        """
        course, weeks = self.levels - self.usual, np.arange(len(self.levels))
        sides, taken = np.sign(course) * self._is_off(2 * course), self.is_taken.cumsum()[self.weeks.firsts]
        is_end = (np.diff(sides) != 0) | (np.diff(taken) > 0)
        runs = {
            pair
            for is_cut in (is_end, is_end | self._is_off(np.diff(course)))
            for pair in pairwise([0, *(np.flatnonzero(is_cut) + 1).tolist(), len(course)])
        }
        segments = [segment for segment in self.fit.segments if segment.stop - segment.start > _BRIEF]
        for start, stop in sorted(runs):
            own = [segment for segment in segments if segment.start < stop and start < segment.stop]
            if own and stop - start >= 4 and self._is_off(course[start:stop]).mean() >= 0.25:
                is_own = (weeks >= min(own[0].start, start)) & (weeks < max(own[-1].stop, stop))
                departures = course * (is_own & (course * sides[start] > 0))
                yield Candidate(
                    slice(start, stop), departures, len(own), sum(segment.is_line for segment in own)
                )

    def events(self, excuses: Floats, evidence: float) -> Iterator[Event]:
        """Choose among the candidates by forward selection. All at once would explain any random walk.

        Parameters
        ----------
        excuses : (weeks, k)
            Regressors that may explain a change instead, such as a trend or the seasons.
        evidence
            The fall in deviance that each segment of a candidate needs, under `SlowNoise`.
        """
        y, design = self.weeks.means - self.fit.levels + self.levels, np.c_[np.ones(len(excuses)), excuses]
        left, found = list(self._candidates()), list[Candidate]()
        while left and len(y) > design.shape[1] + 5:
            deviances = [
                SlowNoise.fit(y, np.c_[design, candidate.course]).deviance
                + candidate.evidence_needed(evidence)
                for candidate in left
            ]
            if SlowNoise.fit(y, design).deviance < min(deviances):
                break
            found.append(best := left[int(np.argmin(deviances))])
            left = [
                candidate
                for candidate in left
                if candidate.weeks.stop <= best.weeks.start or best.weeks.stop <= candidate.weeks.start
            ]
            design = np.c_[design, best.course]
        if found:
            errors = SlowNoise.fit(y, design).regression(y, design)[1][-len(found) :]
            events = (self._event(candidate, error) for candidate, error in zip(found, errors, strict=True))
            yield from (event for event in events if event.length > self.variable.longest)

    def _event(self, candidate: Candidate, relative_error: float) -> Event:
        variable, weeks = self.variable, candidate.weeks
        seen = np.flatnonzero(~np.isnan(variable.adjusted))
        own = seen[(seen >= self._edge(weeks.start, seen)) & (seen < self._edge(weeks.stop, seen))]
        taken = self.is_taken.cumsum()  # an edge may have been placed beyond another lasting change
        own = own[taken[own] == taken[own[len(own) // 2]]]
        rows, course = slice(int(own[0]), int(own[-1]) + 1), candidate.course[weeks]
        typical = float(np.median(course))
        # Each value is paired with its own expectation, which is sharper than two medians. A floor is not.
        is_at_floor = variable.raw[rows] <= variable.floor
        expected = variable.values[rows] - typical * (~is_at_floor | is_at_floor.all())
        course = course[1:-1]  # the weeks at its ends may be only half in it
        is_drift = np.ptp(course) > abs(typical) / 2 and np.abs(np.diff(course)).max() < np.ptp(course) / 2
        kind = "drift" if is_drift else variable.kind_of_change(rows)
        error = _SELECTION_INFLATION * relative_error * abs(typical)
        event = variable.event(kind, rows, expected, error, group=("partition", variable.number, rows.start))
        farthest = course[np.abs(course).argmax()]
        has_turn = abs(farthest) > 1.25 * np.abs(course[[0, -1]]).max()
        turns = [course[0], farthest, course[-1]] if has_turn else [course[0], course[-1]]
        return replace(
            event,
            finder="partition",
            is_lasting=True,
            peak=int(own[(event.sign * (variable.adjusted - self.background)[own]).argmax()]),
            course=tuple(variable.size_at(event.size.expected, departure) for departure in turns)
            if is_drift
            else (),
        )

    def _edge(self, week: int, seen: Ints) -> int:
        """The row at which the level changes, within the weeks before and after the start of this one."""
        firsts, levels = self.weeks.firsts, self.levels
        if week == 0:
            return 0
        if week == len(firsts):
            return int(firsts[-1]) + 2 * self.weeks.size
        rows = seen[(seen >= firsts[week - 1]) & (seen < firsts[week] + self.weeks.size)]
        earlier, later = levels[week - 1], levels[week]
        shares = ((self.variable.adjusted - self.background)[rows] - later) / (earlier - later or np.inf)
        return int(rows[values_until_back(shares.clip(0, 1)) - 1]) + 1
