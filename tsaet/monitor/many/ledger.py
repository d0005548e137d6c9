"""What has been reported of each series, and the comparison with it that gives the alerts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from math import inf
from typing import Literal, NamedTuple

from tsaet.events.event import Event
from tsaet.monitor.many.history import DecidedRows, Subject
from tsaet.monitor.many.live import LiveEvent, Sighting
from tsaet.monitor.many.settings import Settings
from tsaet.monitor.many.wording import ending

_FAMILIES = {"rows": "change", "neighbours": "change", "unworn": "silent"}  # those that can be one event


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
