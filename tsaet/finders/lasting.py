"""Changes of over four weeks, in what a calendar, covariates or neighbours leave unexplained.

The weekly means are cut into levels and lines. A part that lies far enough from the usual level is an event
if it also stands out from noise that wanders. Its ends are then placed among the rows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tsaet.arrays import Bools, Floats, Ints
from tsaet.events.event import Event
from tsaet.events.sizes import Track
from tsaet.finders.partition import Partition, Segment
from tsaet.finders.slow_noise import SlowNoise
from tsaet.models.mean import TimeAxis, fourier_terms
from tsaet.models.robust import robust_spread, trimmed_spread
from tsaet.models.seasons import year_in_rows
from tsaet.screening.readings import runs_of

_FEWEST_WEEKS, _MOST_WEEKS = 10, 600  # in a longer series a "week" is longer, so that the time stays linear
_PENALTY = 3.0  # times the variance and the logarithm of the days
# The fall in deviance, by reference: as of four standard errors, or three where neighbours share the weather.
_EVIDENCE = {None: 16.0, "covariates": 16.0, "neighbours": 9.0}
_FOR_A_SLOPE = 4.0  # more of it
_CHOSEN = 1.3  # widens an interval, since the edges were put where the change looks largest
_BY_EDGES = 1.25  # the most that sharp edges may enlarge a change
_FIRST_LEVEL = 5  # it is the usual one if it holds for over a fifth of the weeks


class Weeks(NamedTuple):
    """Trimmed means, so that a lone spike has no say. A week with few values is left out."""

    firsts: Ints  # rows
    size: int
    means: Floats

    @classmethod
    def of(cls, values: Floats, size: int) -> "Weeks":
        weeks = np.sort(np.pad(values, (0, -len(values) % size), constant_values=np.nan).reshape(-1, size))
        counts = (~np.isnan(weeks)).sum(axis=1)
        kept = np.flatnonzero(3 * counts >= np.median(counts[counts > 0]))
        ranks, counts = np.arange(size), counts[kept, None]
        is_inner = (ranks >= (counts + 3) // 7) & (ranks < counts - (counts + 3) // 7)
        return cls(kept * size, size, weeks[kept].mean(axis=1, where=is_inner))

    @property
    def middles(self) -> Floats:
        return self.firsts + (self.size - 1) / 2


class Departure(NamedTuple):
    segment: Segment
    course: Floats  # from the usual level in each week, and zero outside the segment


def lasting_changes(
    variable: Track,
    axis: TimeAxis,
    least: float | None,
    reference: str | None,
    breaks: Sequence[int] = (),
    pieces: Sequence[Event] = (),
) -> list[Event]:
    """Those of one variable.

    Parameters
    ----------
    least
        The smallest fall that counts, in percent; a rise must be its inverse. None is a standard deviation.
    reference
        "covariates" or "neighbours", if those are in the variable's calendar.
    breaks
        The rows at which a new level is expected.
    pieces
        Flagged periods. A change takes in those that reach a little beyond it.
    """
    n = len(variable.raw)
    if n < 2 * variable.longest or np.isnan(variable.adjusted).all():
        return []
    weeks = Weeks.of(variable.adjusted, max(variable.longest // 4, -(-n // _MOST_WEEKS), 1))
    x, y = weeks.middles, weeks.means
    if len(y) < _FEWEST_WEEKS or not np.ptp(y):
        return []
    expected = np.less.outer(axis.rows, breaks)
    choices = [np.c_[each, expected] for each in _backgrounds(axis, bool(reference))]
    weekly = [each[np.minimum(x, n - 1).astype(int)] for each in choices]
    # The difference of adjacent weeks gives the long-run variance, and few of them span a change.
    rests = [y, *(y - each @ np.linalg.lstsq(each, y - y.mean())[0] for each in weekly)]
    variance = trimmed_spread(np.diff(rests)).min() ** 2 / 2 + 1e-6 * y.var()
    fits = [Partition.fit(x, y, each, _PENALTY * np.log(7 * len(y)) * variance) for each in weekly]
    best = int(np.argmin([each.cost for each in fits]))
    search = Search(variable, weeks, fits[best], weekly[best], choices[best], least, pieces)
    # A season that is only a guess may excuse a change from a reference, but must not make one.
    is_guessed = reference and best > 0
    return [
        each
        for each in search.events(_EVIDENCE[reference])
        if each.stop - each.start > variable.longest
        and search.is_material(each)
        and (not is_guessed or search.is_plain(each))
    ]


def _backgrounds(axis: TimeAxis, has_reference: bool) -> list[Floats]:
    """The choices of slow terms (n, k) that are no event.

    In under two years the season is only a guess, which the data must prefer. A trend through the whole
    record is the character of a series on its own, but a drift of one that has a reference.
    """
    n, year = len(axis.rows), year_in_rows(axis)
    season = fourier_terms(axis.rows, tuple(k / year for k in (1, 2) if 8 * k < year < 4 * n / k**2))
    choices = [season[:, :0], season] if n < 2 * year and season.size else [season]
    return choices if has_reference else [*choices, np.c_[choices[0], np.linspace(-1, 1, n)]]


@dataclass(frozen=True, eq=False)
class Search:
    """From a partition of the weeks to events."""

    variable: Track
    weeks: Weeks
    fit: Partition
    weekly_terms: Floats
    terms: Floats  # the same in each row
    least: float | None
    pieces: Sequence[Event]

    @cached_property
    def adjusted(self) -> Floats:
        return self.variable.adjusted - self.terms @ self.fit.coefficients

    @cached_property
    def bounds(self) -> Floats:
        """The least fall and rise that count. Where a percentage means nothing, a standard deviation does."""
        variable, seen = self.variable, ~np.isnan(self.adjusted)
        positive = variable.raw[seen & (variable.raw > 0)]
        if self.least is None or not (variable.is_ratio and len(positive)):
            levels = np.interp(np.flatnonzero(seen), self.weeks.middles, self.fit.levels)
            return np.array([-1, 1]) * robust_spread(self.adjusted[seen] - levels)
        typical, share = np.median(positive), self.least / 100
        low, middle, high = variable.transform.apply(typical * (1 - share) ** np.array([1, 0, -1]))
        return np.array([low, high]) - middle

    def _is_off(self, departures: Floats) -> Bools:
        return (departures < self.bounds[0]) | (departures > self.bounds[1])

    @cached_property
    def usual(self) -> float:
        """The first level, as a new device shifts the rest. If it is brief, that which leaves least off."""
        levels, segments = self.fit.levels, self.fit.segments
        candidates = levels[[each.start for each in segments]]
        costs = self._is_off(levels - candidates[:, None]).mean(axis=1)
        costs[0] *= _FIRST_LEVEL * segments[0].stop < len(levels)
        chosen = segments[costs.argmin()]
        if chosen.is_line and self._is_off(np.ptp(levels[chosen.start : chosen.stop], keepdims=True)):
            return float(levels[chosen.start])
        return float(np.median(levels[~self._is_off(levels - levels[chosen.start])]))

    def _candidates(self) -> Iterator[Departure]:
        """Each segment that is off, as far as it stays on one side, and each run of those as a whole."""
        x, course = self.weeks.middles, self.fit.levels - self.usual
        segments, sides = [], np.zeros(len(x))
        for start, stop, is_line in self.fit.segments:
            for sign in (-1, 1):
                own = start + np.flatnonzero(sign * course[start:stop] >= 0)
                if len(own) and self._is_off(sign * np.quantile(sign * course[own], [0.75])):
                    segments.append(Segment(int(own[0]), int(own[-1]) + 1, is_line and len(own) > 1))
                    sides[own] = sign
        for run in (*runs_of(sides < 0), *runs_of(sides > 0)):
            if not any(each[:2] == (run.start, run.stop) for each in segments):
                segments += [Segment(run.start, run.stop, is_line) for is_line in (False, True)]
        for segment in segments:
            design = segment.design(x)
            yield Departure(segment, design @ np.linalg.lstsq(design, course)[0])

    def _design(self, courses: list[Floats]) -> Floats:
        return np.column_stack([np.ones(len(self.weekly_terms)), self.weekly_terms, *courses])

    def _selected(self, evidence: float) -> list[Departure]:
        """Forward selection. Taken all at once, the segments would explain even a random walk."""
        y, left, found = self.weeks.means, list(self._candidates()), list[Departure]()
        while left and len(y) > self.terms.shape[1] + len(found) + 5:
            courses = [each.course for each in found]
            deviances = [
                SlowNoise.fit(y, self._design([*courses, course])).deviance + _FOR_A_SLOPE * segment.is_line
                for segment, course in left
            ]
            if SlowNoise.fit(y, self._design(courses)).deviance - min(deviances) < evidence:
                break
            found.append(best := left[np.argmin(deviances)])
            apart = [each for each in left if not (each.course * best.course).any()]
            left = [*apart, *self._within(best, left)]
        return found

    def _within(self, outer: Departure, others: list[Departure]) -> Iterator[Departure]:
        """The parts of a change that go further still, as a lockdown does after a lasting fall."""
        for segment, course in others:
            own, further = slice(*segment[:2]), (course - outer.course) * (course != 0)
            is_inside = outer.segment.start <= segment.start and segment.stop <= outer.segment.stop
            is_short = 2 * (segment.stop - segment.start) < outer.segment.stop - outer.segment.start
            typical = np.median(further[own], keepdims=True)
            if is_inside and is_short and typical * outer.course[own].sum() > 0 and self._is_off(typical):
                yield Departure(segment, further)

    def events(self, evidence: float) -> Iterator[Event]:
        """Sized by generalised least squares, which leans on the edges as far as the noise wanders.

        That restores what a fitted season took of it. But a deep first fall must not size a whole period.
        """
        if not (courses := list(map(self._in_rows, self._selected(evidence)))):
            return
        is_gap, y = np.isnan(self.adjusted), self.weeks.means
        weekly = [Weeks.of(np.where(is_gap, np.nan, each), self.weeks.size).means for each in courses]
        noise = SlowNoise.fit(y, design := self._design(weekly))
        factors, errors = (each[-len(courses) :] for each in noise.regression(y, design))
        for course, factor, error in zip(courses, factors.clip(max=_BY_EDGES), errors, strict=True):
            if len(own := np.flatnonzero(course * ~is_gap)) > 1 and factor > 0:
                # A drift that grows counts by its last quarter, and any other change by its median.
                typical, late = np.median(course[own]), course[own[3 * len(own) // 4]]
                if self._is_off(factor * np.array([typical, late])).any():
                    yield self._event(own, factor * course[own], _CHOSEN * error * abs(typical))

    def is_material(self, event: Event) -> bool:
        """Near a detection limit a percentage is a trifle, so half the least must also hold of the mean."""
        if self.least is None or not self.variable.is_ratio:
            return True
        largest = max(abs(each.observed - each.expected) for each in (event.size, *event.course))
        return bool(largest > self.least / 200 * np.nanmean(self.variable.raw))

    def is_plain(self, event: Event) -> bool:
        """Whether it is also off from the other weeks as they are, without any slow terms."""
        weeks = self.weeks
        is_own = (weeks.middles >= event.start) & (weeks.middles < event.stop)
        others = weeks.means[~is_own] if (~is_own).sum() > 3 else weeks.means[:3]
        far = (
            np.quantile(event.sign * (weeks.means[is_own] - np.median(others)), [0.75]) if is_own.any() else 0
        )
        return bool(far > 0 and self._is_off(event.sign * np.atleast_1d(far)))

    def _in_rows(self, departure: Departure) -> Floats:
        """Its course in each row, with its ends placed among them."""
        (first, last, _), course = departure
        start, stop, week = self._edge(first, -2, 0), self._edge(last, -1, 1), self.weeks.size
        for each in (each for each in self.pieces if each.sign * course.sum() > 0):
            start = each.start if each.start < start < min(each.stop, each.start + week + 1) else start
            stop = each.stop if max(each.start, each.stop - week - 1) < stop < each.stop else stop
        found = np.zeros(len(self.adjusted))
        found[start:stop] = np.interp(range(start, stop), self.weeks.middles[first:last], course[first:last])
        # One that fades is over once it is under half of the least that counts.
        return found * np.logical_or.accumulate(self._is_off(2 * found)[::-1])[::-1]

    def _event(self, own: Ints, course: Floats, error: float) -> Event:
        variable, rows, typical = self.variable, slice(int(own[0]), int(own[-1]) + 1), np.median(course)
        # Each value is paired with its own expectation, which is sharper than two medians. A floor is not.
        is_at_floor = variable.raw[rows] <= variable.floor
        expected = variable.values[rows] - typical * (~is_at_floor | is_at_floor.all())
        is_drift = abs(course[-1] - course[0]) > abs(typical) / 2
        kind = "drift" if is_drift else variable.kind_of_change(rows)
        event = variable.event(
            kind, rows, expected, error, group=("lasting", variable.number, rows.start), finder="partition"
        )
        ends = (variable.size_at(event.size.expected, each) for each in course[[0, -1]])
        peak = int(own[(event.sign * self.adjusted[own]).argmax()])
        return replace(event, peak=peak, course=tuple(ends) * bool(is_drift))

    def _edge(self, week: int, before: int, after: int) -> int:
        """The row at which the levels change around the start of a week, by least absolute errors.

        The week outside an event may be half in it, so its level is taken from one further out.
        """
        firsts, levels = self.weeks.firsts, self.fit.levels
        if week in (0, len(firsts)):
            return week and len(self.adjusted)
        values = self.adjusted[firsts[week - 1] : firsts[week] + self.weeks.size]
        earlier, later = levels[np.clip([week + before, week + after], 0, len(levels) - 1)]
        losses = np.nancumsum(np.abs(values - earlier) - np.abs(values - later))
        return int(firsts[week - 1] + np.r_[0, losses].argmin())
