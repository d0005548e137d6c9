"""One series, a day at a time: its screening, its model, its neighbours, and the events that are open."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from tsaet.errors import DataError
from tsaet.finders.network.online import Relation
from tsaet.monitor.many.accounts import NEIGHBOURS, PAST, Followed
from tsaet.monitor.many.changes import Changes
from tsaet.monitor.many.faults import as_followed, screened
from tsaet.monitor.many.fitting import Fitted
from tsaet.monitor.many.neighbours import Beside, relation_of
from tsaet.monitor.many.subject import Span, Subject
from tsaet.screening.online import Spell
from tsaet.screening.table import FAULTS

_AFTER_A_BREAK = 7  # days in which a new level is learned, and not judged


@dataclass(eq=False)
class Follower:
    previous: int | None = None  # the first row of the last day that had a value
    fitted: Fitted | None = None
    failure: str = ""  # of the last fit
    relations: dict[int, Relation] = field(default_factory=dict)  # by variable
    spells: tuple[Spell, ...] = ()
    events: list[Followed] = field(default_factory=list)  # those that are open
    earlier: list[tuple[str, Span]] = field(default_factory=list)  # those that are over, with their source
    breaks: list[tuple[int, int]] = field(default_factory=list)  # that the model knows: a variable and a row

    def prepare(self, series: Subject, start: int) -> None:
        """Fit the model, if that is due on the day from the row `start`. Only earlier rows have a say."""
        settings, previous = series.settings, self.previous
        if previous == start:
            return
        self.previous, learned = start, start - _AFTER_A_BREAK * settings.day
        self.earlier = [
            each for each in self.earlier if each[1][2] > start - settings.revise - settings.history
        ]
        breaks = [(k, row) for k, row in self._new_breaks(series) if row <= learned]
        for k, row in breaks:
            self._forget((k, row - 10 * settings.history, row), _is_a_change)
        self.breaks += breaks
        if not self.fitted or breaks:
            self._fit(series, start, start)
            return
        stop, days = start - settings.revise, ((previous or 0) // settings.day, start // settings.day)
        if stop > self.fitted.stop and self.fitted.is_due(series.key, *days):
            self._fit(series, stop, start)

    def judge(self, series: Subject, start: int) -> list[Followed]:
        """The day from the row `start`. Gives the events that end in it."""
        stop = min(start + series.settings.day, int(series.history.seen[-1]) + 1)
        learning = [(k, row, stop) for k, row in self._new_breaks(series) if row < stop]
        for span in series.decided:
            self._forget(span, _ends_within)
        for span in learning:
            self._forget(span, _is_a_change)
        self._screen(series, start, stop)
        gaps = self._faulty + learning
        local = [span for source, span in self.earlier if source == NEIGHBOURS]
        besides = {k: Beside(series, k, each, stop, gaps, local) for k, each in self.relations.items()}
        for each in besides.values():
            self._compare(each, start)
        if self.fitted and not np.isnan(series.recorded(start, stop)[:, self.fitted.variables]).all():
            self._forecast(series, stop, gaps, besides)
        ended = [each for each in self.events if each.over is not None]
        self.events = [each for each in self.events if each.over is None]
        # A new level is what the next model must learn.
        self.earlier += [
            (each.source, each.span) for each in ended if _is_left_out(each) and each.latest.kind != "shift"
        ]
        return ended

    @property
    def _faulty(self) -> list[Span]:
        return [(each.variable, each.start, each.stop) for each in self.spells if each.is_gap]

    def _new_breaks(self, series: Subject) -> list[tuple[int, int]]:
        return [each[:2] for each in series.decisions if each.kind == "break" and each[:2] not in self.breaks]

    def _fit(self, series: Subject, stop: int, start: int) -> None:
        """To the rows before `stop`. If that fails, the old model stays."""
        left_out = [span for _, span in self.earlier]
        left_out += [(each.variable, each.latest.start, start) for each in self.events if _is_left_out(each)]
        try:
            fitted, self.failure = Fitted.of(series, stop, left_out), ""
            if fitted and self.fitted:
                fitted = fitted.taking_over(self.fitted, series, start, left_out)
        except DataError as error:
            fitted, self.failure = None, str(error)
        if fitted is None:
            return
        self.fitted, first = fitted, stop - series.settings.history
        # An offset is measured against the relation from before it.
        is_off = {each.variable for each in self.events if each.source == NEIGHBOURS}
        for k in sorted(set(fitted.variables) - is_off) if series.neighbours else ():
            since = max([first, *(row for variable, row in self.breaks if variable == k)])
            if relation := relation_of(series, k, since, stop, left_out):
                self.relations[k] = relation
            elif since > first:
                self.relations.pop(k, None)

    def _screen(self, series: Subject, start: int, stop: int) -> None:
        self.spells = screened(self.spells, series, start, stop)
        for spell in (each for each in self.spells if each.over is None or each.over >= start):
            alike = (each for each in self.events if (each.variable, each.source) == spell[:2])
            if known := next((each for each in alike if each.latest.start == spell.start), None):
                self.events.remove(known)
            elif spell.is_gap:  # what was raised on its first values was the fault
                span = spell.variable, spell.start, spell.stop
                self._forget(span, _was_raised_within)
            self.events.append(as_followed(spell, known, series, stop - 1))

    def _forget(self, span: Span, is_dropped: Callable[[Followed, Span], bool]) -> None:
        """Make gaps of some values that were judged, and drop the open events that rest on them."""
        k, start, stop = span
        dropped = [
            each
            for each in self.events
            if each.variable == k and each.over is None and is_dropped(each, span)
        ]
        self.events = [each for each in self.events if each not in dropped]
        kinds = {(k, each.source) for each in dropped}
        self.spells = tuple(each for each in self.spells if each.over is not None or each[:2] not in kinds)
        if (fitted := self.fitted) and k in fitted.variables and (watch := fitted.state.progress.watch):
            keeps_open = (k, PAST) not in kinds
            rows = start - fitted.origin, stop - fitted.origin
            self.fitted = fitted.with_watch(watch.without(fitted.variables.index(k), *rows, keeps_open))

    def _taken(self, k: int, source: str) -> list[Followed]:
        """Those events, taken out of the list."""
        taken = [each for each in self.events if (each.variable, each.source) == (k, source)]
        self.events = [each for each in self.events if each not in taken]
        return taken

    def _compare(self, beside: Beside, start: int) -> None:
        known = next(iter(self._taken(beside.k, NEIGHBOURS)), None)
        found = beside.followed(known, start)
        # A flag that the neighbours did not explain has grown into this event.
        for own in self._taken(beside.k, PAST):
            if not known and found and own.latest.scope == "local" and own.sign == found[0].sign:
                found[0] = replace(found[0], first=own.first or found[0].first)
            else:
                self.events.append(own)
        self.events += found

    def _forecast(self, series: Subject, stop: int, gaps: list[Span], besides: dict[int, Beside]) -> None:
        assert self.fitted
        start = self.fitted.next_row
        self.fitted, run = self.fitted.advanced(series, stop, gaps)
        for place, k in enumerate(self.fitted.variables):
            local = [each for each in self.events if (each.variable, each.source) == (k, NEIGHBOURS)]
            changes = Changes(series, self.fitted, place, besides.get(k), local, self._taken(k, PAST))
            changes.follow(run, start)
            self.events += changes.events

    def stored(self) -> bytes:
        own = {
            "relations": [[k, asdict(each)] for k, each in self.relations.items()],
            "events": [each.stored() for each in self.events],
            "fitted": None,
        }
        return f"{json.dumps(vars(self) | own)}\n{self.fitted.stored() if self.fitted else ''}".encode()

    @classmethod
    def restored(cls, stored: bytes) -> "Follower":
        head, _, model = stored.decode().partition("\n")
        fields = json.loads(head)
        return cls(
            previous=fields["previous"],
            fitted=Fitted.restored(model) if model else None,
            failure=fields["failure"],
            relations={k: Relation(**each) for k, each in fields["relations"]},
            spells=tuple(Spell(*each) for each in fields["spells"]),
            events=list(map(Followed.restored, fields["events"])),
            earlier=[(source, tuple(span)) for source, span in fields["earlier"]],
            breaks=list(map(tuple, fields["breaks"])),
        )


def _is_a_change(event: Followed, span: Span) -> bool:
    return not event.is_fault


def _ends_within(event: Followed, span: Span) -> bool:
    return span[1] <= event.latest.end < span[2]


def _was_raised_within(event: Followed, span: Span) -> bool:
    return not event.is_fault and (event.first or event.latest).time >= span[1]


def _is_left_out(event: Followed) -> bool:
    """Whether no model may learn from it. A fault that is only suspect keeps its values."""
    return (
        FAULTS[event.source].is_replaced
        if event.is_fault
        else event.first is not None or event.source == NEIGHBOURS
    )
