"""Stretches as they unfold. The scan of `detect` finds the start of one, and a CUSUM its end.

At a yearly rate of false alarms, days are judged by their ranks instead of the scan. Real people's steps are
too far from any one distribution for the scan to keep such a rate from the past alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tsaet.arrays import Floats, Ints
from tsaet.detection.rules import Setting
from tsaet.events.event import Event
from tsaet.events.periods import SIGNS, evidence, period_level
from tsaet.events.rank_cusum import latest_by_ranks
from tsaet.events.scan import Scan, latest_period, softened_z
from tsaet.events.sizes import REACH, SHORTEST, Level, Track, variables_of
from tsaet.models.transforms import Transform
from tsaet.models.wandering import Noise

_OVER = 4  # the log likelihood ratio for the usual level, about fifty to one
_MOST_OF_A_ROW = 3  # of that, so that one ordinary row ends no stretch
_CLEAR = 2  # standard errors
_DAYS, _FEWEST_IN_A_TAIL = 28, 5  # the longest stretch of daily rows; values
_USUAL_NOISE = Noise(0.3, 0.98)  # for the first scan, after a history too short to tell


class Open(NamedTuple):
    """A stretch that has begun."""

    start: int
    sign: int


@dataclass(frozen=True, eq=False)
class Watch:
    """The latest rows that had a value. To the scan, those of a stretch that is over are gaps."""

    rows: Ints
    values: Floats  # (rows, p), transformed
    calendar: Floats  # (rows, p): what the cycles and covariates add
    noises: tuple[Noise, ...]
    longest: int
    since: tuple[int, ...]  # for each variable, the first row at which another stretch may start
    open: dict[int, Open]  # by variable

    @classmethod
    def after(
        cls, rows: Ints, values: Floats, calendar: Floats, longest: int, found: Sequence[Event]
    ) -> "Watch":
        """From a history, and its stretches by position. One that reaches its end goes on."""
        values, since, opened = values.copy(), [0] * values.shape[1], {}
        for stretch in found:
            if np.isnan(values[stretch.stop :, stretch.variable]).all():
                opened[stretch.variable] = Open(int(rows[stretch.start]), stretch.sign)
            else:
                values[stretch.rows, stretch.variable], since[stretch.variable] = (
                    np.nan,
                    int(rows[stretch.stop]),
                )
        kept = np.flatnonzero(~np.isnan(values).all(axis=1))[-(REACH + 1) * longest :]
        scans = (Scan.of(column, longest) for column in (values - calendar).T)
        noises = tuple(scan.noise if scan else _USUAL_NOISE for scan in scans)
        return cls(rows[kept], values[kept], calendar[kept], noises, longest, tuple(since), opened)

    def extended(self, row: int, values: Floats, calendar: Floats) -> "Watch":
        kept = slice(1 - (REACH + 1) * self.longest, None)
        return replace(
            self,
            rows=np.append(self.rows[kept], row),
            values=np.vstack([self.values[kept], values]),
            calendar=np.vstack([self.calendar[kept], calendar]),
        )

    def variables(self, names: Sequence[str], transform: Transform) -> list[Track]:
        return variables_of(names, None, self.values, self.calendar, transform, self.longest)

    def level(self, variable: Track, start: int) -> Level | None:
        """The rows from `start` on, against those before."""
        first = int(self.rows.searchsorted(start))
        return variable.level(slice(first, len(self.rows)), np.arange(len(self.rows)) < first)

    def is_rare(self, variable: Track, sign: int, level: float) -> bool:
        """Whether the newest value is as rare as `level` also by an exponential tail of the earlier ones.

        Notes
        -----
        If the farthest `m` of `n` innovations lie `b` beyond the next, `u`, on average, then one beyond `x`
        has the chance `m / n exp((u - x) / b)`. A series with many very low days so raises no alert for one.
        """
        seen = variable.adjusted[~np.isnan(variable.adjusted)]
        *earlier, newest = sign * self.noises[variable.number].innovations(seen)
        if len(earlier) < 2 * _FEWEST_IN_A_TAIL:
            return True
        edge, *tail = np.sort(earlier)[-1 - max(len(earlier) // 10, _FEWEST_IN_A_TAIL) :]
        return bool(newest - edge > (np.mean(tail) - edge) * np.log(len(tail) / len(earlier) / level))

    def step(
        self,
        variable: Track,
        setting: Setting,
        direction: str,
        lasted: int,
        is_large: Callable[[Event], bool],
    ) -> tuple["Watch", Event | None]:
        """Judge the newest row. A change that the flags show to have `lasted` so many rows needs no scan.

        An event is marked "stretch", and at its end "recovery" or "shift". It begins only if it `is_large`.
        """
        k = variable.number
        if np.isnan(variable.values[-1]):
            return self, None
        if k in self.open:
            watch, event = self._followed(variable, self._goes_by_ranks(setting))
        elif (
            event := self._lasting(variable, lasted) if lasted else self._found(variable, setting, direction)
        ) and is_large(event):
            watch = replace(self, open=self.open | {k: Open(int(self.rows[event.start]), event.sign)})
        else:
            return self, None
        return watch, event and self._numbered(event)

    def so_far(self, variable: Track) -> Event | None:
        """An open stretch, up to its latest value."""
        start = self.open[variable.number].start
        if not (level := self.level(variable, start)):
            return None
        first, last = int(self.rows.searchsorted(start)), np.flatnonzero(~np.isnan(variable.values))[-1]
        # One that was found on its first deep day took in the days before, to be long enough.
        shares = (variable.adjusted[first : first + SHORTEST] - level.usual) / (level.change or np.inf)
        rows = slice(first + int((shares > 0.5).argmax()), int(last) + 1)
        error = variable.standard_error(rows, np.arange(len(self.rows)) < first)
        return self._numbered(variable.period(rows, level, error, group=None, mark="stretch"))

    def without(self, k: int, start: int, stop: int, keeps_open: bool) -> "Watch":
        """With gaps in place of some values of a variable, which proved to be no measurements."""
        values = self.values.copy()
        values[(self.rows >= start) & (self.rows < stop), k] = np.nan
        return replace(self, values=values) if keeps_open else self._ended(k, values, self.since[k])

    def _numbered(self, event: Event) -> Event:
        """From positions among the rows that are kept to the numbers of those rows."""
        start, last, peak = self.rows[[event.start, event.stop - 1, event.peak]].tolist()
        return replace(event, start=start, stop=last + 1, peak=peak, finder="rows")

    def _goes_by_ranks(self, setting: Setting) -> bool:
        return setting.rate is not None and self.longest <= _DAYS

    def _found(self, variable: Track, setting: Setting, direction: str) -> Event | None:
        k, n, p = variable.number, len(self.rows), len(self.noises)
        since = int(self.rows.searchsorted(max(self.since[k], self.rows[-1] + 1 - self.longest)))
        column, rate = variable.adjusted, period_level(setting) / p
        if self._goes_by_ranks(setting):
            onset = latest_by_ranks(column, self.longest, rate, since, SIGNS[direction])
        else:
            onset = latest_period(column, self.longest, rate, self.noises[k], since)
        if not onset or not (level := self.level(variable, int(self.rows[onset.start]))):
            return None
        # It begins with a value that shows the change, and so must the row of an alert.
        off = onset.start + np.flatnonzero(onset.sign * (column[onset.start :] - level.usual) > 0)
        if len(off) < SHORTEST or off[-1] < n - 1:
            return None
        rows = slice(int(off[0]), n)
        error = variable.standard_error(rows, np.arange(n) < onset.start)
        event = variable.period(rows, level, error, group=("stretch", k, rows.start), mark="stretch")
        event = replace(event, **evidence(p * onset.p_value, setting))
        return event if event.sign == onset.sign and onset.sign * level.change > error else None

    def _lasting(self, variable: Track, count: int) -> Event | None:
        first = int(np.flatnonzero(~np.isnan(variable.values))[-count:][0])
        rows, is_usual = slice(first, len(self.rows)), np.arange(len(self.rows)) < first
        level, group = variable.level(rows, is_usual), ("stretch", variable.number, first)
        error = variable.standard_error(rows, is_usual)
        if not level or abs(level.change) < _CLEAR * error:  # as when the forecast was off, and not the level
            return None
        return variable.period(rows, level, error, group=group, mark="stretch", strength=1.01)

    def _followed(self, variable: Track, keeps_values: bool) -> tuple["Watch", Event | None]:
        """Judge whether an open stretch is over, or has become the new level.

        Notes
        -----
        Its values are standardised as `z` about the usual level. Its likeliest last value is the `k`-th that
        maximises `sum(z[:k]) / sqrt(k)`, and `d` is the mean up to there. Page's CUSUM adds the log
        likelihood ratio `d (d / 2 - z)` of the usual level over the later values. The stretch is over once
        that passes 4, or after four days whose median is under `d / 4`.

        A stretch that outlasts the longest is the new level. Ranks need the values of one that is over
        (`keeps_values`), or each alert would make the next more likely.
        """
        k, (start, sign) = variable.number, self.open[variable.number]
        first = int(self.rows.searchsorted(start))
        if not (level := self.level(variable, start)):  # its usual level has left the memory
            return self._ended(k, self.values, int(self.rows[-1])), None
        seen = first + np.flatnonzero(~np.isnan(variable.values[first:]))
        z = sign * softened_z((variable.adjusted[seen] - level.usual) / level.standard_deviation)
        counts = np.arange(1, len(z) + 1)
        last = int((z.cumsum() / np.sqrt(counts)).argmax())
        size = z[: last + 1].mean()
        back = np.minimum(size * (size / 2 - z[last + 1 :]), _MOST_OF_A_ROW).sum()
        age = self.rows[-1] - start
        # The CUSUM is slow to end a small stretch, which would then take in the next fall.
        is_usual_again = (
            len(z[last + 1 :]) >= max(self.longest / 7, 4) and np.median(z[last + 1 :]) < size / 4
        )
        is_over = back > _OVER or is_usual_again or (back > 0 and age >= 2 * self.longest)
        if not is_over and (back > 0 or age < self.longest):
            return self, None
        rows = slice(first, int(seen[last if is_over else -1]) + 1)
        mark, is_usual = "recovery" if is_over else "shift", np.arange(len(self.rows)) < first
        event = variable.period(
            rows, level, variable.standard_error(rows, is_usual), group=("stretch", k, start), mark=mark
        )
        values = self.values.copy()
        if not is_over:  # the earlier rows move to the new level
            values[:first, k] += level.change
        elif not keeps_values:
            values[rows, k] = np.nan
        watch = self._ended(k, values, int(self.rows[rows.stop - 1]) + 1)
        return watch, replace(event, kind="stretch" if is_over else "shift")

    def _ended(self, k: int, values: Floats, since: int) -> "Watch":
        return replace(
            self,
            values=values,
            since=(*self.since[:k], since, *self.since[k + 1 :]),
            open={j: stretch for j, stretch in self.open.items() if j != k},
        )
