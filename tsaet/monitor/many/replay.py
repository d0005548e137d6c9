"""The work on one series in an update, which any process can do."""

import warnings
from dataclasses import dataclass, field

import numpy as np

from tsaet.jobs.panel import Failure
from tsaet.monitor.many.accounts import Followed
from tsaet.monitor.many.follower import Follower
from tsaet.monitor.many.subject import Subject

_WEEK = 7  # days between the snapshots that are kept


@dataclass(frozen=True, eq=False)
class Replayed:
    events: list[Followed] = field(default_factory=list)  # all that were open at some time in it
    snapshots: dict[int, bytes] = field(default_factory=dict)  # each by the row before which it holds
    fitted: int | None = None  # the last row that the model was fitted to
    fit_failure: str = ""
    failure: str = ""  # of the whole


@dataclass(frozen=True, eq=False)
class Replay:
    series: Subject
    start: int  # the first row of a day
    snapshot: bytes | None  # from before that row, unless the series is new
    is_last_whole: bool

    @property
    def days(self) -> list[int]:
        """The first row of each day with a value."""
        seen, day = self.series.history.seen, self.series.settings.day
        return np.unique(seen[seen >= self.start] // day * day).tolist()

    def __call__(self) -> Replayed:
        try:
            with warnings.catch_warnings(action="ignore"):
                return self._replayed()
        except Exception as error:
            return Replayed(failure=Failure.of(error).reason)

    def _replayed(self) -> Replayed:
        series, days, ended, snapshots = self.series, self.days, list[Followed](), {}
        follower = Follower.restored(self.snapshot) if self.snapshot else Follower()
        kept = snapshots_to_keep(
            days, int(series.history.seen[-1]) - series.settings.revise, series.settings.day
        )
        for start in days:
            follower.prepare(series, start)
            if start in kept and not (self.snapshot and start == self.start):
                snapshots[start] = follower.stored()
            today = follower.judge(series, start)
            if start == days[-1] and (unfinished := self._unfinished([*today, *follower.events])):
                follower = Follower.restored(snapshots.get(start) or self.snapshot or b"")
                today = follower.judge(series.without_last(unfinished), start)
            ended += today
        fitted = follower.fitted.stop - 1 if follower.fitted else None
        return Replayed([*ended, *follower.events], snapshots, fitted, follower.failure)

    def _unfinished(self, events: list[Followed]) -> list[int]:
        """The counts of steps whose last value may yet grow, and by being low begins or ends an event."""
        last, quantities = self.series.history.seen[-1], self.series.settings.quantities
        return [
            each.variable
            for each in ([] if self.is_last_whole else events)
            if quantities[each.variable] == "steps"
            and (each.over == last if each.sign > 0 else each.first and each.first.time == last)
        ]


def snapshots_to_keep(rows: list[int], settled: int, day: int) -> set[int]:
    """The last before which nothing can change, the first of each later week, and the newest."""
    weekly = {row // (_WEEK * day): row for row in reversed(rows) if row > settled}
    return {*[row for row in rows if row <= settled][-1:], *weekly.values(), *rows[-1:]}
