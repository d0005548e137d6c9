"""One variable of a station against its neighbours: what they predict, and the events in the residuals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import special

from tsaet.arrays import Bools, Floats
from tsaet.detection.rules import Setting
from tsaet.events.event import Event, Size
from tsaet.events.listing import covered
from tsaet.events.partition import slow_changes
from tsaet.events.periods import find_periods
from tsaet.events.sizes import Track, four_weeks
from tsaet.finders.network.regression import NeighbourModel, Prediction, is_flat
from tsaet.messages import number
from tsaet.methods.options import CLEARLY_OFF, Options
from tsaet.models.mean import TimeAxis
from tsaet.models.robust import running_level
from tsaet.screening.readings import resolution

LEAST_Z = 3.0  # of a local row. In real networks, about one value in a hundred is so far out
_FALSE_DISCOVERIES = 0.01  # the share of local rows that may be chance, if the errors are Gaussian
_ROWS_PER_DOF = 8  # of Student's distribution, which allows for the error of the standard deviations
_CLEAR_Z = 2.0
_FAR_OFF = 2.5  # times


@dataclass(frozen=True, eq=False)
class Compared:
    """Make one with `Compared.of`. Arrays are (n,), and NaN where the neighbours cannot tell."""

    number: int
    name: str
    raw: Floats  # (n, stations), with the station first
    axis: TimeAxis
    model: NeighbourModel
    steps: Floats  # the station's distance from the others between its breaks, less that after the last
    periods: Sequence[Event] = ()
    least_factor: float = 1.0  # by which a value must be off to count, if stations are compared by ratio

    @classmethod
    def of(
        cls,
        number: int,
        name: str,
        raw: Floats,
        axis: TimeAxis,
        is_fault: Bools,
        breaks: Sequence[int],
        options: Options,
    ) -> "Compared | None":
        """Fit the prediction and find the periods. None if the neighbours cannot tell anything.

        The prediction is then fitted again without the lasting changes. So it stays at the level before them,
        even if they cover most of the record.
        """
        if not (first := cls.fitted(number, name, raw, axis, is_fault, breaks)):
            return None
        periods = first._find_periods(is_fault, breaks, options)
        is_changed = covered((event for event in periods if event.is_lasting), len(raw))
        again = (
            cls.fitted(number, name, raw, axis, is_fault | is_changed, breaks) if is_changed.any() else None
        )
        final = replace(again or first, least_factor=1 / (1 - options.least_fall / 100))
        sized = (final._against_the_prediction(event, options) for event in periods)
        return replace(final, periods=[event for event in sized if event])

    @classmethod
    def fitted(
        cls,
        number: int,
        name: str,
        raw: Floats,
        axis: TimeAxis,
        is_left_out: Bools,
        breaks: Sequence[int] = (),
    ) -> "Compared | None":
        """Without its periods."""
        sound, steps = np.c_[np.where(is_left_out, np.nan, raw[:, 0]), raw[:, 1:]], np.zeros(len(raw))
        model = NeighbourModel.fit(name, sound, axis)
        if model and breaks:
            errors = pd.Series(model.scaled(sound[:, 0]) - model.predict(sound, axis).expected)
            levels = errors.groupby(np.searchsorted(breaks, errors.index, "right")).transform("median")
            steps = np.nan_to_num(levels - levels.ffill().iloc[-1])
            sound[:, 0] = model.transform.undo(model.scaled(sound[:, 0]) - steps)
            model = NeighbourModel.fit(name, sound, axis)
        return cls(number, name, raw, axis, model, steps) if model else None

    @property
    def is_ratio(self) -> bool:
        return self.model.shift is not None

    @cached_property
    def prediction(self) -> Prediction:
        return self.model.predict(self.raw, self.axis)

    @cached_property
    def track(self) -> Track:
        """Its calendar is what the neighbours predict."""
        own, expected = self.raw[:, 0], self.prediction.expected + self.steps
        return Track(
            self.number,
            self.name,
            own,
            self.model.scaled(own),
            expected,
            self.model.transform,
            four_weeks(self.axis),
        )

    @cached_property
    def predicted(self) -> Floats:
        """In the data's units."""
        return self.model.transform.undo(self.track.calendar)

    @cached_property
    def _last_digit(self) -> float:
        """One unit of it."""
        own = self.raw[:, 0]
        return resolution(own[~np.isnan(own)])

    @cached_property
    def standard_deviation(self) -> Floats:
        """Of a sound value about the prediction. Half a unit of the last digit is added, for rounding."""
        rounding = self.model.scaled(self.predicted + self._last_digit / 2) - self.track.calendar
        return np.hypot(self.prediction.standard_deviation, rounding)

    @cached_property
    def z(self) -> Floats:
        return self.track.adjusted / self.standard_deviation

    @cached_property
    def sudden_z(self) -> Floats:
        """The same, less the offset of the weeks around: a lasting change, and any further modest one."""
        residuals = self.track.adjusted.copy()
        for event in self.periods:
            residuals[event.rows] -= np.nanmedian(residuals[event.rows])
        offsets = running_level(residuals, max(self.track.longest // 2, 56) | 1)
        most = np.log(CLEARLY_OFF) * (self.model.shift or np.inf)
        return (residuals - offsets.clip(-most, most)) / self.standard_deviation

    @cached_property
    def spikes(self) -> list[Event]:
        """Runs of rows that are each far from the prediction, and are flagged by no period.

        Notes
        -----
        A row must reach `LEAST_Z` and `least_factor`. It must also pass a test of the false discovery rate
        (Benjamini and Hochberg's), under Gaussian errors with the median size of these. Real stations have
        such heavy tails that this changes little. It keeps well-behaved data free of the three flags in a
        thousand that chance would give.
        """
        seen = np.flatnonzero(~np.isnan(self.z) & ~is_flat(self.raw))
        sudden, z = self.sudden_z[seen], self.z[seen]
        sizes = np.sort(np.abs(sudden))[::-1]
        gaussian_z = special.ndtri(0.75) * sizes / max(np.median(sizes), 0.5)
        p_values = 2 * special.stdtr(len(sizes) / _ROWS_PER_DOF, -gaussian_z)
        passing = sizes[p_values <= _FALSE_DISCOVERIES * np.arange(1, len(sizes) + 1) / len(sizes)]
        cut = max(passing.min(initial=np.inf), LEAST_Z)
        is_far = (np.abs(sudden) >= cut) & (z * np.sign(sudden) > 2 * LEAST_Z / 3)
        is_far &= np.abs(self.track.adjusted[seen]) > np.log(self.least_factor) * (self.model.shift or 0)
        for event in self.periods:
            is_far[seen.searchsorted(event.flagged.start) : seen.searchsorted(event.flagged.stop)] = False
        signs = np.zeros(len(self.raw))
        signs[seen] = np.sign(z) * is_far
        return list(self.runs(signs, np.abs(self.sudden_z) / cut))

    def runs(self, signs: Floats, strengths: Floats) -> Iterator[Event]:
        """An event for each run of consecutive rows with one sign that is not zero."""
        edges = np.flatnonzero(np.diff(signs, prepend=0, append=0)).tolist()
        for start, stop in pairwise(edges):
            if signs[start]:
                rows = slice(start, stop)
                expected, errors = self.track.calendar[rows], self.standard_deviation[rows]
                event = self.track.event("spike", rows, expected, errors, group=("local", self.number, start))
                strength = max(float(strengths[rows].max()), 1.001)
                yield replace(
                    event,
                    flagged=range(start, stop),
                    mark="spike",
                    strength=strength,
                    scope="local",
                    finder="neighbours",
                )

    def _find_periods(self, is_fault: Bools, breaks: Sequence[int], options: Options) -> list[Event]:
        """By the scan and the partition. A lasting change of faulty values is that fault, and no more."""
        track = replace(self.track, calendar=np.where(is_flat(self.raw), np.nan, self.track.calendar))
        setting = Setting(int((~np.isnan(track.adjusted)).sum()), options.alpha, None)
        found = [period.event for period in find_periods(track, setting, "both")]
        track = replace(track, calendar=np.where(is_fault, np.nan, track.calendar))
        # The first fit has taken up a part of each change, so smaller ones are sought than will be listed.
        least = 0.75 * options.least_fall if self.is_ratio else None
        found += slow_changes(track, self.axis, least, "instruments", breaks, found)
        return [event for event in found if not (event.is_lasting and is_fault[event.rows].mean() > 0.5)]

    def _against_the_prediction(self, event: Event, options: Options) -> Event | None:
        """A period sized as the chart shows it, or None if that leaves too little of it.

        A modest offset is only listed, as a question. A period flags its rows where it is off by a clear
        factor, and only if most of them are further out than sound values get: in clean air, 7 against 14
        is no evidence of a fault.
        """
        residuals = self.track.adjusted[event.rows]
        typical = np.median(self.raw[event.rows, 0][~np.isnan(residuals)], keepdims=True)
        # Each value is paired with its own prediction. The weather would blur a ratio of two medians.
        predicted = self.model.transform.undo(self.model.scaled(typical) - np.nanmedian(residuals))
        observed, expected = float(typical[0]), float(predicted[0])
        before = event.size

        def rebased(size: Size) -> Size:
            factor = (
                observed / expected / (1 + before.change / 100)
                if expected > 0 and before.change > -100
                else 1
            )
            changes = (100 * ((1 + change / 100) * factor - 1) for change in size[2:])
            return Size(observed + size.observed - before.observed, expected, *changes)

        event = replace(event, size=rebased(before), course=tuple(map(rebased, event.course)))
        least = max(abs(before.observed - before.expected) / 2, 1.01 * self._last_digit)
        if (
            event.sign * (observed - expected) <= least
            or event.size.change_lower <= 0 <= event.size.change_upper
        ):
            return None
        event = replace(event, scope="local", finder="neighbours", group=("local", self.number, event.start))
        event = replace(event, p_value=np.nan)  # the scan's was against the weeks before
        if self.is_ratio and not event.rows_off_by(self.least_factor):
            return None
        flagged = event.rows_off_by(options.clear_factor(event.sign) if self.is_ratio else 1)
        z = event.sign * self.z[flagged]
        if options.min_change is None and not 2 * (z > _CLEAR_Z).sum() > (~np.isnan(z)).sum():
            flagged = range(0)
        return replace(
            event, flagged=flagged, mark="stretch" if flagged else "", strength=max(event.strength, 1.001)
        )

    def shares_its_floor(self, rows: slice) -> bool:
        """Whether these rows are at the station's lowest value while the neighbours predict little more.

        Clean air holds an analyser at its detection limit, and that is no stuck sensor.
        """
        own, z = self.raw[rows, 0], self.z[rows][~np.isnan(self.z[rows])]
        is_lowest = np.nanmin(own) <= np.nanquantile(self.raw[:, 0], 0.002)
        return bool(is_lowest and len(z) and np.median(z) > -LEAST_Z)

    @property
    def warning(self) -> str:
        """A fault that was there from the start is no change, so no event tells of it."""
        table = pd.DataFrame(self.raw).dropna(subset=0)
        others = table.iloc[:, 1:]
        own, theirs = pd.Series({k: table[0][others[k].notna()].median() for k in others}), others.median()
        if self.is_ratio:
            is_off = np.maximum(own, theirs) > _FAR_OFF * np.minimum(own, theirs)
        else:
            is_off = np.abs(own - theirs) > 2 * _FAR_OFF * others.std()
        if 2 * is_off.sum() <= len(is_off):
            return ""
        return (
            f"{self.name} is typically {number(own.median())} over the whole record, and "
            f"{number(theirs.median())} at the neighbours. Check its unit and calibration."
        )
