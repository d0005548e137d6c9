"""A station's local events, and the scope of its own."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsaet.arrays import Bools, Floats
from tsaet.events.event import Event
from tsaet.events.sizes import Track
from tsaet.finders.network.choice import best_neighbours
from tsaet.finders.network.online import Errors, Relation
from tsaet.finders.network.station import UNEXPLAINED, is_shared
from tsaet.monitor.many.accounts import NEIGHBOURS, Account, Followed, account_of, begun
from tsaet.monitor.many.subject import Span, Subject, cells_of


def relation_of(series: Subject, k: int, start: int, stop: int, left_out: list[Span]) -> Relation | None:
    """With the stations that went best with this one in those rows."""
    # Brief events stay, as they show how far the station often strays.
    left_out = [each for each in left_out if each[2] - each[1] >= series.settings.day]
    name, keys = series.settings.names[k], sorted(series.neighbours)
    raw = np.c_[series.usable(start, stop, left_out)[:, k], series.others(k, keys, start, stop)]
    has_values = ~np.isnan(raw).all(axis=0)
    if not has_values[0]:
        return None
    raw, keys = raw[:, has_values], np.compress(has_values[1:], keys).tolist()
    if not len(best := best_neighbours(name, raw, fewest=20)[0]):
        return None
    return Relation.fit(name, raw[:, [0, *best]], [keys[at - 1] for at in best], series.settings.day)


@dataclass(frozen=True, eq=False)
class Beside:
    """One variable beside its neighbours, in the rows before `stop`."""

    series: Subject
    k: int
    relation: Relation
    stop: int
    gaps: list[Span]
    earlier: list[Span]  # the events that are over

    @cached_property
    def start(self) -> int:
        return self.stop - self.series.settings.history

    @cached_property
    def _raw(self) -> Floats:
        series, rows = self.series, (self.start, self.stop)
        own = series.usable(*rows, self.gaps)[:, self.k]
        return np.c_[own, series.others(self.k, self.relation.neighbours, *rows)]

    @cached_property
    def _errors(self) -> Errors:
        return self.relation.against(self._raw)

    @cached_property
    def _is_usual(self) -> Bools:
        is_earlier = cells_of(self.earlier, self.start, self.stop, self.series.history.p)[:, self.k]
        return ~np.isnan(self._errors.z) & ~is_earlier

    def _track(self, row: int) -> Track:
        """Up to a row. Its calendar is what the neighbours predict."""
        settings, relation, rows = self.series.settings, self.relation, slice(row + 1 - self.start)
        raw, predicted = self._raw[rows, 0], self._errors.predicted[rows]
        name = settings.names[self.k]
        return Track(
            self.k, name, raw, relation.scaled(raw), predicted, relation.transform, settings.four_weeks
        )

    def scoped(self, event: Event, row: int) -> Event:
        """An event against the station's own past, as it is known at `row`."""
        rows, track = slice(max(event.start - self.start, 0), event.stop - self.start), self._track(row)
        if is_shared(track, rows, *event.size[:2]):
            return replace(event, scope="regional")
        is_unexplained = (
            event.kind == "spike" and event.sign * self._errors.z[event.peak - self.start] > UNEXPLAINED
        )
        return replace(event, scope="local") if is_unexplained else event

    def followed(self, current: Followed | None, new: int) -> list[Followed]:
        """The open event and any more, through the rows from `new` on. Only the last can still be open."""
        found, (_, errors, z), is_usual = list[Followed](), self._errors, self._is_usual.copy()
        least, places = self.series.settings.options.least_fall, np.flatnonzero(~np.isnan(z))
        for at in places[places >= new - self.start].tolist():
            row = self.start + at
            if current is None:
                seen = np.flatnonzero(is_usual[: at + 1])
                if onset := self.relation.onset(errors[seen], z[seen], least):
                    sign, count, window = onset
                    account = self._account(self.start + int(seen[-count]), row, row)
                    current = replace(begun(self.k, NEIGHBOURS, account, self.series), tally=sign * window)
                continue
            own = places[(places >= current.latest.start - self.start) & (places <= at)]
            count, is_over = self.relation.course(np.sign(current.tally) * z[own], int(abs(current.tally)))
            if is_over or at == places[-1]:
                account = self._account(current.latest.start, self.start + int(own[count - 1]), row)
                current = current.now(
                    account._replace(kind="stretch") if is_over and count > 2 else account, self.series
                )
            if is_over:
                is_usual[own[:count]] = False
                found, current = [*found, replace(current, over=row)], None
        return [*found, current] if current else found

    def _account(self, start: int, end: int, row: int) -> Account:
        track, rows = self._track(row), slice(max(start - self.start, 0), end + 1 - self.start)
        if np.count_nonzero(~np.isnan(track.adjusted[rows])) > 2:
            kind = "shift" if end - start >= track.longest else "stretch"
            errors: Floats | float = track.standard_error(rows, self._is_usual[: len(track.raw)])
        else:
            kind, errors = (
                "spike",
                np.interp(track.calendar[rows], self.relation.levels, self.relation.spreads),
            )
        event = track.event(
            kind, rows, track.calendar[rows], errors, group=None, mark=NEIGHBOURS, scope="local"
        )
        return account_of(replace(event.moved(self.start), start=start), row, self.series)
