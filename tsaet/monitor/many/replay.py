"""The work on one series in an update, which any process can do."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tsaet.monitor.document import encoded
from tsaet.monitor.many.follower import Follower
from tsaet.monitor.many.history import Subject
from tsaet.monitor.many.live import LiveEvent
from tsaet.monitor.many.migrations import stored_follower
from tsaet.monitor.many.wording import as_an_event, worded
from tsaet.screening.online import Spell

_WEEK = 7  # days between the snapshots that are kept


class Replayed(NamedTuple):
    events: list[LiveEvent]  # all that were open at some time in it, and are worth an alert
    snapshots: dict[int, bytes]  # each by the row before which it holds
    fitted: int | None  # the last row that the model was fitted to
    fit_failure: str


@dataclass(frozen=True, eq=False)
class Replay:
    series: Subject
    start: int  # the first row of a day
    snapshot: bytes | None  # from before that row, unless the series is new
    settled: int  # no value before this row can change
    is_last_whole: bool

    @property
    def days(self) -> list[int]:
        """The first row of each day with a value."""
        seen, day = self.series.history.seen, self.series.settings.day
        return np.unique(seen[seen >= self.start] // day * day).tolist()

    def run(self) -> Replayed:
        series = self.series if self.is_last_whole else self.series.without_unfinished()
        follower = stored_follower(self.snapshot) if self.snapshot else Follower()
        if not follower.relations:  # version 1 of the file had another kind
            follower.relate(series, self.start)
        days, snapshots, changes, spells = self.days, {}, list[LiveEvent](), list[Spell]()
        kept = snapshots_to_keep(days, self.settled, series.settings.day)
        for start in days:
            follower.prepare(series, start)
            if start in kept and not (self.snapshot and start == self.start):
                snapshots[start] = encoded(follower)
            changes += follower.judge(series, start)
            spells += [spell for spell in follower.spells if spell.over is not None and spell.over >= start]
        spells += [spell for spell in follower.spells if spell.over is None]
        events = [*(as_an_event(spell, series) for spell in spells), *changes, *follower.events]
        events = [
            replace(live, first=worded(live.first, series, is_new=True), latest=worded(live.latest, series))
            for live in events
            if live.first
        ]
        fitted = follower.fitted.stop - 1 if follower.fitted else None
        return Replayed(events, snapshots, fitted, follower.failure)


def snapshots_to_keep(rows: list[int], settled: int, day: int) -> set[int]:
    """The last before which nothing can change, the first of each later week, and the newest."""
    weekly = {row // (_WEEK * day): row for row in reversed(rows) if row > settled}
    return {*[row for row in rows if row <= settled][-1:], *weekly.values(), *rows[-1:]}
