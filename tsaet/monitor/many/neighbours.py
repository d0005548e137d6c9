"""A station against its neighbours, from the past alone: its local events, and the scope of its own.

Notes
-----
The errors of the `NeighbourModel` are standardised. A local event begins when their median over the latest
`w` values, which span `h` hours, passes `max(6 / sqrt(w), 10 f / h^(1/3))`. The first term is for independent
errors. The second is for real hours, whose errors have heavy tails and a long memory.

`f = log(1.5) / |log(observed / predicted)|` asks more of a modest departure, as sound instruments differ too.
It is at most 2, and at least 1, or 0.6 from a day on. The constants were set on the verdicts of Madrid's
agency for 2016 (see `benchmarks/instruments.py`).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsaet.arrays import Bools, Floats, Ints
from tsaet.events.event import Event
from tsaet.events.scan import values_until_back
from tsaet.events.sizes import SHORTEST
from tsaet.finders.network.choice import best_neighbours
from tsaet.finders.network.regression import FEWEST_ROWS, NeighbourModel
from tsaet.finders.network.station import is_shared
from tsaet.finders.network.variable import Compared
from tsaet.methods.options import CLEARLY_OFF
from tsaet.monitor.many.history import Subject
from tsaet.monitor.many.live import LiveEvent, Sighting, Span, sighted
from tsaet.monitor.many.settings import Settings

_CUT_OF_A_VALUE, _CUT_OF_AN_HOUR, _LEAST_FACTOR = 6.0, 10.0, 0.6


@dataclass(frozen=True, eq=False)
class Relation:
    neighbours: list[str]
    model: NeighbourModel

    @classmethod
    def fit(cls, series: Subject, k: int, start: int, stop: int, left_out: list[Span]) -> "Relation | None":
        """With the stations that went best with this one in those rows."""
        name, keys = series.settings.names[k], sorted(series.neighbours)
        raw = series.beside_neighbours(k, keys, start, stop, left_out)
        if not (has_values := np.isfinite(raw).sum(axis=0) > 0)[0]:
            return None
        raw, keys = raw[:, has_values], np.compress(has_values[1:], keys).tolist()
        if not len(best := best_neighbours(name, raw, FEWEST_ROWS)[0]):
            return None
        model = NeighbourModel.fit(name, raw[:, [0, *best]], series.settings.axis(start, stop))
        return cls([keys[at - 1] for at in best], model) if model else None

    def compared(self, series: Subject, k: int, start: int, stop: int, gaps: list[Span]) -> Compared:
        settings, raw = series.settings, series.beside_neighbours(k, self.neighbours, start, stop, gaps)
        return Compared(k, settings.names[k], raw, settings.axis(start, stop), self.model, np.zeros(len(raw)))


@dataclass(frozen=True, eq=False)
class NeighbourResiduals:
    """One variable in the rows from `start` on."""

    settings: Settings
    start: int
    compared: Compared

    @cached_property
    def z(self) -> Floats:
        """Where the neighbours disagree among themselves by more than the usual error, that counts."""
        compared = self.compared
        return compared.track.adjusted / np.maximum(
            compared.standard_deviation, compared.prediction.disagreement
        )

    def scope(self, event: Event) -> str | None:
        """Of an event against the station's own past: regional, or unknown. None if it is worth no alert.

        What the neighbours do not share is left to `local_event`. What they share is true, and is worth an
        alert only if they suggest a more extreme value than in all the earlier rows.
        """
        track, rows = self.compared.track, slice(max(event.start - self.start, 0), event.stop - self.start)
        if np.isnan(suggested := event.sign * track.calendar)[rows].all():
            return ""
        is_record = np.nanmax(suggested[rows]) > np.fmax.reduce(suggested[: rows.start], initial=-np.inf)
        return "regional" if is_record and is_shared(track, rows, *event.size[:2]) else None

    def local_event(
        self, known: LiveEvent | None, sign: int, new: int, is_earlier: Bools
    ) -> LiveEvent | None:
        """The event of that sign as it stands at the end: the `known` one, or one that begins from `new` on.

        `is_earlier` marks the rows of the events that are over.
        """
        options, seen = self.settings.options, np.flatnonzero(~np.isnan(self.z) & ~is_earlier)
        if not len(seen) or seen[-1] < new - self.start:
            return known
        if not known and (onset := self._onset(seen, sign, new - self.start)):
            event = self._event(*onset, is_earlier)
            known = sighted(None, Sighting(event.stop - 1, event), options)
        if not known:
            return None
        own = seen[seen >= known.event.start - self.start]
        count, is_over = self._course(
            sign * self.z[own], int(own.searchsorted(known.event.stop - self.start))
        )
        event = replace(self._event(own[0], own[count - 1], is_earlier), start=known.event.start)
        if not is_over and event.length > self.compared.track.longest:
            event = replace(event, kind="shift")
        return replace(sighted(known, Sighting(self.start + int(seen[-1]), event), options), is_over=is_over)

    def _onset(self, seen: Ints, sign: int, new: int) -> tuple[int, int] | None:
        """The first row of a departure, and the earliest row from `new` on that shows it."""
        day, onsets = self.settings.day, []
        both = sign * np.array([self.z[seen], self.compared.track.adjusted[seen]])
        count = int((seen >= new).sum())
        for window in sorted({1, 7, day, 7 * day, 28 * day}):
            if window > len(seen):
                break
            latest = sliding_window_view(both[:, -(window + count - 1) :], window, axis=1)
            sizes, errors = np.median(latest, axis=2)
            is_out = (sizes > self._cut(window, errors)) & (latest[0, :, -1] > sizes / 2)
            for at in np.flatnonzero(is_out)[:1]:
                last = len(seen) - len(sizes) + at
                length = values_until_back(_shares(both[0, last::-1][: 3 * window - 2], sizes[at]))
                onsets.append((int(seen[last]), int(seen[last + 1 - length])))
        return min(onsets)[::-1] if onsets else None

    def _cut(self, window: int, errors: Floats) -> Floats:
        """For medians of so many values, whose errors have these medians. See the notes of the module."""
        settings, factors = self.settings, np.ones(len(errors))
        hours = window * 24 * (settings.clock.days or 1)
        if shift := self.compared.model.shift:
            logarithms = np.maximum(errors / shift, 1e-9)
            factors = np.clip(np.log(CLEARLY_OFF) / logarithms, _LEAST_FACTOR if hours >= 24 else 1, 2)
            if window > 7 * settings.day:  # a lasting change must have the size that `validate` asks of one
                factors[logarithms < -np.log1p(-settings.options.least_fall / 100)] = np.inf
        return np.maximum(_CUT_OF_A_VALUE / np.sqrt(window), factors * _CUT_OF_AN_HOUR / np.cbrt(hours))

    def _course(self, z: Floats, known: int) -> tuple[int, bool]:
        """How many values belong to a departure upwards, and whether the rest show that it is over.

        That takes usual values for a quarter of its length: from a day, or three values, up to a week.
        """
        day, shares = self.settings.day, _shares(z, float(np.median(z[: max(known, 1)])))
        count = values_until_back(shares)
        patience = np.clip(count / 4, max(day, SHORTEST), 7 * day)
        return count, bool((0.5 - shares[count:]).sum() > patience / 2)

    def _event(self, first: int, last: int, is_earlier: Bools) -> Event:
        rows, track = slice(int(first), int(last) + 1), self.compared.track
        is_period = np.count_nonzero(~np.isnan(self.z[rows])) >= SHORTEST
        is_usual = ~is_earlier & (np.arange(len(self.z)) < first)
        errors = track.standard_error(rows, is_usual) if is_period else self.compared.standard_deviation[rows]
        kind, labels = "stretch" if is_period else "spike", {"finder": "neighbours", "scope": "local"}
        return track.event(kind, rows, track.calendar[rows], errors, group=None, **labels).moved(self.start)


def _shares(z: Floats, size: float) -> Floats:
    """Each value as a share of a departure. One of half the cut of a single value belongs to any."""
    return np.clip(z / np.clip(size, 1e-9, _CUT_OF_A_VALUE), -0.5, 1.5)
