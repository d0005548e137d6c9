"""What has been reported of each series, its silences, and the comparison that gives the alerts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from math import inf
from typing import Literal, NamedTuple

import numpy as np

from tsaet.events.event import Event
from tsaet.monitor.many.history import DecidedRows, Subject
from tsaet.monitor.many.live import LiveEvent, Sighting
from tsaet.monitor.many.settings import Settings
from tsaet.monitor.many.wording import ending, silence

_FAMILIES = {"rows": "change", "neighbours": "change", "unworn": "silent"}  # those that can be one event
_DELIVERIES = 7  # the latest, which show a habit
_LONGEST_HABIT = 14  # days


class Alert(NamedTuple):
    serial: int  # of the event, within its series
    status: str
    sighting: Sighting
    edit: Literal["add", "correct", "remove"] = "add"  # only the first is news


@dataclass(eq=False)
class Ledger:
    id: int | str
    started: int  # an event that was over by this row is history
    lasts: dict[int, int] = field(default_factory=dict)  # by variable, the last row with a value
    waits: dict[int, list[int]] = field(default_factory=dict)  # by variable, the latest waits for a value
    days: int = 0  # with a value, among those that are kept
    whole: int | None = None  # the last row that is known to be over
    fitted: int | None = None
    failure: str = ""  # of its rows in the latest export that had some
    fit_failure: str = ""
    decisions: list[DecidedRows] = field(default_factory=list)
    events: list[LiveEvent] = field(default_factory=list)  # those that are open, or ended lately
    serials: int = 0

    @property
    def last(self) -> int | None:
        return max(self.lasts.values(), default=None)

    def compare(
        self,
        found: list[LiveEvent],
        since: float,
        tells: bool,
        settings: Settings,
        series: Callable[[], Subject],
    ) -> list[Alert]:
        """The differences between the reported events and those that are now `found`, which replace them.

        Parameters
        ----------
        found
            All that were open at some time from the row `since` on. What happened before it stands.
        tells
            Whether to report new events. If not, they wait for a later comparison.
        """
        old = [live for live in self.events if not live.ends_before(since)]
        self.events = [live for live in self.events if live.ends_before(since)]
        found = [live for live in found if not live.ends_before(self.started + 1)]
        matches: dict[LiveEvent, LiveEvent] = {}
        pairs = [(new, known) for new in found for known in old if _may_be_one(new.event, known.event)]
        for new, known in sorted(pairs, key=lambda pair: _distance(pair[0].event, pair[1].event)):
            if new not in matches and known not in matches.values():
                matches[new] = known
        lost = [live for live in old if live.serial and live not in matches.values()]
        alerts = [alert for live in lost for alert in self._taken_back(live, series())]
        shifts = [live for live in (*self.events, *found) if live.is_new_level]
        for new in found:
            if new in matches or not any(_is_part_of(shift, new, settings.four_weeks) for shift in shifts):
                alerts += self._reported(new, matches.get(new), since, tells, settings)
        return alerts

    def _reported(
        self, new: LiveEvent, known: LiveEvent | None, since: float, tells: bool, settings: Settings
    ) -> Iterator[Alert]:
        was_over = False
        if known and known.serial and known.first:
            was_over, new = known.is_over, replace(new, serial=known.serial)
            if not new.first or known.first.row < since or self._decision_on(known):
                new = replace(new, first=known.first)
            else:
                yield Alert(known.serial, "new", new.first, "correct")
        elif tells and new.first:
            self.serials += 1
            yield Alert(self.serials, "new", new.first)
            new = replace(new, serial=self.serials)
        if new.serial and (new.is_over or was_over):
            last = new.latest.changed(reason=ending(new, settings))
            # An end that corrected values undo is taken out of the table. The event is not raised again.
            yield Alert(
                new.serial, "ended", last, "add" if not was_over else "correct" if new.is_over else "remove"
            )
        self.events.append(new)

    def _taken_back(self, known: LiveEvent, series: Subject) -> Iterator[Alert]:
        """For a reported event that is no longer found."""
        event, decision, row = known.event, self._decision_on(known), self.last or 0
        status, reason = "withdrawn", f"Withdrawn, in the light of later or corrected values. {event.reason}"
        seen = series.history.seen if event.variable < 0 else series.history.seen_of(event.variable)
        if event.kind == "silent" and len(later := seen[seen >= event.start]):
            back = int(later[0])
            status, reason = "ended", f"Over. There are values again from {series.settings.clock.show(back)}."
            event = replace(event, stop=max(back, event.start + 1))
            row = max(back, (known.first or known.latest).row)
        elif decision:
            reason = f"Reviewed as {'a break' if decision == 'break' else decision}. {event.reason}"
            is_change = event.finder in ("rows", "neighbours")
            status = "withdrawn" if decision == "invalid" and is_change else "ended"
            row = max(row, known.latest.row)
        if known.serial and not (status == "ended" and known.is_over):
            yield Alert(known.serial, status, Sighting(row, replace(event, reason=reason)))

    def _decision_on(self, known: LiveEvent) -> str:
        k, start = known.span[:2]
        stop = inf if known.event.kind == "silent" else known.event.stop  # a silence would have gone on
        for decision in (
            decision for decision in self.decisions if k in (decision.variable, -1) and decision.start < stop
        ):
            if decision.stop > start or (decision.kind == "break" and not known.is_over):
                return decision.kind
        return ""


def _is_part_of(shift: LiveEvent, new: LiveEvent, four_weeks: int) -> bool:
    """Whether a change goes on in the direction of a recent new level, by under half as much."""
    level, event = shift.event, new.event
    is_alike = (event.finder, event.variable, event.sign) == (level.finder, level.variable, level.sign)
    size = max(sighting.event.size.extent() for sighting in (new.first or new.latest, new.latest))
    return is_alike and 0 <= event.start - level.stop < four_weeks and size < level.size.extent() / 2


def _may_be_one(new: Event, known: Event) -> bool:
    """Whether they are of one family, variable and direction, and overlap or touch."""
    names = (
        event.kind if event.finder in ("screening", "silence") else event.finder for event in (new, known)
    )
    families = {_FAMILIES.get(name, name) for name in names}
    is_alike = len(families) == 1 and (families != {"change"} or new.sign == known.sign)
    return is_alike and new.variable == known.variable and new.start <= known.stop and known.start <= new.stop


def _distance(new: Event, known: Event) -> tuple[bool, int]:
    return new.finder != known.finder, abs(new.start - known.start)


def note_deliveries(ledger: Ledger, series: Subject, now: int) -> None:
    """Note each variable's last row, and how long it had gone without a value at `now`, the update before.

    For a new variable, the gaps between its values stand in for those waits.
    """
    for k in range(series.history.p):
        if not len(seen := series.history.seen_of(k)) or seen[-1] == (last := ledger.lasts.get(k)):
            continue
        waits = (
            (np.diff(seen) - 1).tolist() if last is None else [*ledger.waits.get(k, ()), max(now - last, 0)]
        )
        ledger.lasts[k], ledger.waits[k] = int(seen[-1]), waits[-_DELIVERIES:]


def silences(
    ledger: Ledger, now: int, settings: Settings, series: Callable[[], Subject]
) -> Iterator[LiveEvent]:
    """Those at the row `now`. A series' values are read only if it has one."""

    def limit(k: int) -> int:
        habit = max(ledger.waits.get(k, ()), default=0) if settings.allows_for_habit else 0
        return settings.silent_after + min(habit, _LONGEST_HABIT * settings.day)

    excused = {
        decision.variable
        for decision in ledger.decisions
        if decision.kind != "break" and decision.start <= now < decision.stop
    }
    silent = [k for k, last in ledger.lasts.items() if now - last >= limit(k)]
    groups = [[k] for k in silent if k not in excused]
    if groups and len(silent) == len(ledger.lasts) > 1:
        # A variable that fell silent before the others keeps its own alert.
        reported = {live.span[:2] for live in ledger.events if live.event.kind == "silent"}
        groups = [silent, *([k] for (k,) in groups if (k, ledger.lasts[k] + 1) in reported)]
    for variables in groups:
        last = max(ledger.lasts[k] for k in variables)
        event = silence(series(), variables, last, now)
        evident = max(ledger.lasts[k] + limit(k) for k in variables)
        # Those who had left long before the start are no news.
        is_news = last >= settings.started - settings.revise
        yield LiveEvent(Sighting(now, event), Sighting(evident, event) if is_news else None)
