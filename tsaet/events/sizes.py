"""The size of an event, in numbers that a person can check against the data."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from tsaet.arrays import Bools, Floats
from tsaet.events.event import Event, Size
from tsaet.io.vocabulary import quantity_named
from tsaet.models.mean import TimeAxis
from tsaet.models.profiles import step_in_days
from tsaet.models.robust import robust_std, running_level, trimmed_std
from tsaet.models.transforms import Transform
from tsaet.models.wandering import Noise

_LONGEST_DAYS, _LONGEST_ROWS = 28, 12  # the latter for steps longer than a day
SHORTEST = 3  # values in a period
REACH = 6  # times four weeks: the values on each side of a period that its noise is fitted to
INTERVAL = 1.96  # standard errors
_CLEARLY = 2.5  # standard errors of a mean, which are two of a median
_OF_A_MEDIAN = 1.2  # its standard error over that of a mean: 1.25 for independent values, and less otherwise


def four_weeks(axis: TimeAxis) -> int:
    """The rows of the longest stretch that is flagged. An open change that outlasts them is a shift."""
    step = 1 if axis.local is None else step_in_days(axis.local)
    return round(_LONGEST_DAYS / step) if step <= 1 else _LONGEST_ROWS


def has_true_zero(name: str) -> bool:
    """As far as the name of a variable tells."""
    return quantity_named(name) not in ("temperature", "direction")


class Level(NamedTuple):
    """A period against the rows around it, on the transformed scale and less the calendar."""

    usual: float
    change: float
    standard_deviation: float  # of the values around it
    own_deviation: float  # the same, or that of its own values if they vary more


@dataclass(frozen=True, eq=False)
class Track:
    """One variable as a finder sees it. Arrays are (n,), with NaN in the gaps."""

    number: int
    name: str
    recorded: Floats | None  # in the data's units, unless those follow from the values
    values: Floats  # transformed
    calendar: Floats  # what the cycles and covariates add to those
    transform: Transform
    longest: int  # see `four_weeks`

    @cached_property
    def raw(self) -> Floats:
        return self.transform.undo(self.values) if self.recorded is None else self.recorded

    @cached_property
    def adjusted(self) -> Floats:
        return self.values - self.calendar

    @cached_property
    def floor(self) -> float:
        """Nobody expects a negative count or concentration, whatever a linear model says."""
        return -np.inf if (self.raw < 0).any() else 0.0

    @cached_property
    def is_ratio(self) -> bool:
        """Whether a percentage means something. Noise may take a few true readings below zero."""
        return has_true_zero(self.name) and (self.raw < 0).sum() <= 0.02 * (~np.isnan(self.raw)).sum()

    @cached_property
    def standard_deviation(self) -> float:
        """Of the adjusted values about the level of the four weeks around each."""
        return float(robust_std(_seen(self.adjusted - running_level(self.adjusted, self.longest | 1))))

    def level(self, rows: slice, is_usual: Bools) -> Level | None:
        """The medians of a period and of the usual values in the eight weeks on each side, if it has some."""
        around = slice(max(rows.start - 2 * self.longest, 0), rows.stop + 2 * self.longest)
        others = np.where(is_usual[around], self.adjusted[around], np.nan)
        others[rows.start - around.start : rows.stop - around.start] = np.nan
        own, others = _seen(self.adjusted[rows]), _seen(others)
        if len(others) < SHORTEST or not len(own):
            return None
        usual, middle = float(np.median(others)), float(np.median(own))
        deviation = float(trimmed_std(others - usual))
        return Level(usual, middle - usual, deviation, max(deviation, float(trimmed_std(own - middle))))

    def standard_error(self, rows: slice, is_usual: Bools) -> float:
        """The standard error of the change that `level` gives for these rows.

        Notes
        -----
        `Noise` is fitted to the usual rows around the period, and to its own with the change taken out. The
        change is about `w'y`, where `w` takes the mean of the period less the mean of the eight weeks on each
        side. Its standard error is `1.2 s sqrt(v)`: `s` is the standard deviation of the innovations, `v` the
        variance of `w'y` for innovations of variance one, and 1.2 allows for medians in place of means.
        """
        first = max(rows.start - REACH * self.longest, 0)
        places = first + np.flatnonzero(~np.isnan(self.adjusted[first : rows.stop + REACH * self.longest]))
        places = places[is_usual[places] | ((places >= rows.start) & (places < rows.stop))]
        distances = np.maximum(rows.start - places, places + 1 - rows.stop)
        is_own, is_around = distances <= 0, (distances > 0) & (distances <= 2 * self.longest)
        if not is_around.any():
            return np.nan
        values = self.adjusted[places]
        values = values - is_own * (np.median(values[is_own]) - np.median(values[is_around]))
        values -= np.median(values)
        values = np.clip(values, -(far := 6 * robust_std(values)), far)  # a gross error moves no median
        noise = Noise.fit(values, self.longest)
        errors, count = noise.innovations(values), is_own.sum()
        variance = max(trimmed_std(errors[side]) for side in (is_own, ~is_own)) ** 2
        weights = is_own / count - is_around / is_around.sum()
        return _OF_A_MEDIAN * float(np.sqrt(variance * noise.contrast_variance(weights)))

    def kind_of_change(self, rows: slice) -> str:
        is_open = np.isnan(self.raw[rows.stop :]).all()
        return "shift" if is_open and rows.stop - rows.start > self.longest else "stretch"

    def event(self, kind: str, rows: slice, expected: Floats, errors: Floats | float, **others: Any) -> Event:
        """Size an event. Its direction and its peak follow from the same numbers, so they cannot disagree.

        Parameters
        ----------
        expected : (rows,)
            What these rows would have been without it, on the transformed scale.
        errors : (rows,) or float
            The standard errors of their departures from that.
        **others
            Further fields of the `Event`.

        Notes
        -----
        The change is `100 (median(observed) / median(expected) - 1)`, in the data's units. The ends of its
        interval are the same for the values moved by 1.96 standard errors on the transformed scale.
        """
        raw, values, margins = self.raw[rows], self.values[rows], INTERVAL * np.asarray(errors)
        usual, lower, upper = self.transform.undo(np.array([expected, values - margins, values + margins]))
        # Rows at a floor that is expected of them, such as nights without a step, tell nothing of a size.
        counts = np.abs(raw - np.maximum(usual, self.floor)) > 0
        if counts.any():
            usual, lower = np.maximum(usual, self.floor), np.maximum(lower, self.floor)
        else:
            counts = ~np.isnan(raw + usual)
        seen, due, low, high = (median(column[counts].tolist()) for column in (raw, usual, lower, upper))
        sign = 1 if (seen - due or np.nansum(values - expected)) > 0 else -1
        size = Size(seen, due)
        if self.is_ratio and due > 0 <= seen:
            ends = seen, min(low, seen), max(high, seen)
            size = Size(seen, due, *(100 * (end / due - 1) for end in ends))
        is_out = counts & (sign * (raw - usual) >= 0)
        peak = rows.start + int(np.where(is_out, np.nan_to_num(sign * (values - expected)), -np.inf).argmax())
        count = int((~np.isnan(raw)).sum())
        return Event(kind, self.number, rows.start, rows.stop, sign, peak, size, count=count, **others)

    def against_usual(self, kind: str, rows: slice, is_usual: Bools) -> Event:
        """Any rows that have a value. Without usual values around them, nothing is expected."""
        if level := self.level(rows, is_usual):
            expected, error = level.usual + self.calendar[rows], self.standard_error(rows, is_usual)
            return self.event(kind, rows, expected, error, group=None)
        size = Size(float(np.nanmedian(self.raw[rows])), np.nan)
        return Event(kind, self.number, rows.start, rows.stop, 1, rows.start, size, None)

    def size_at(self, expected: float, departure: float) -> Size:
        """Of a value that is so far, on the transformed scale, from one that is `expected`."""
        moved = max(
            self.transform.undo(self.transform.apply(np.array([expected])) + departure)[0], self.floor
        )
        return Size(
            moved, expected, 100 * (moved / expected - 1) if self.is_ratio and expected > 0 else np.nan
        )

    def period(self, rows: slice, level: Level, error: float, **others: Any) -> Event:
        """A change of level, against the weeks around it."""
        return self.event(self.kind_of_change(rows), rows, level.usual + self.calendar[rows], error, **others)

    def change_during(self, rows: slice, is_usual: Bools) -> tuple[Event, bool] | None:
        """For a variable that only describes an event: its change, and whether that is clearly no chance."""
        if not (level := self.level(rows, is_usual)):
            return None
        event = self.period(rows, level, 0, group=None)
        error = level.standard_deviation / np.sqrt(min(event.count, self.longest))
        return event, abs(level.change) > _CLEARLY * error


def variables_of(
    names: Sequence[str],
    raw: Floats | None,
    values: Floats,
    calendar: Floats,
    transform: Transform,
    longest: int,
) -> list[Track]:
    """From arrays (n, p)."""
    return [
        Track(
            k, name, raw if raw is None else raw[:, k], values[:, k], calendar[:, k], transform.of(k), longest
        )
        for k, name in enumerate(names)
    ]


def _seen(values: Floats) -> Floats:
    return values[~np.isnan(values)]
