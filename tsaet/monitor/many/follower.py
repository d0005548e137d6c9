"""One series, a day at a time: its screening, its neighbours and its model."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from tsaet.errors import DataError
from tsaet.events.event import Event
from tsaet.monitor.many.changes import Changes
from tsaet.monitor.many.fitting import Fitted
from tsaet.monitor.many.history import Subject
from tsaet.monitor.many.live import LiveEvent, Span
from tsaet.monitor.many.neighbours import NeighbourResiduals, Relation
from tsaet.screening.online import LatestRows, Spell
from tsaet.screening.readings import Readings

_AFTER_A_BREAK = 7  # days in which a new level is learned, and not judged
_SCREENED = 2000  # rows at most, which tell well enough what is ordinary


@dataclass(eq=False)
class Follower:
    previous: int | None = None  # the first row of the last day that had a value
    fitted: Fitted | None = None
    failure: str = ""  # of the last fit
    relations: dict[int, Relation] = field(default_factory=dict)  # by variable
    spells: tuple[Spell, ...] = ()
    events: list[LiveEvent] = field(default_factory=list)  # the changes that are open
    earlier: list[Span] = field(
        default_factory=list
    )  # of the events that are over, and are not to be learned
    breaks: list[tuple[int, int]] = field(default_factory=list)  # that the model knows: a variable and a row

    def prepare(self, series: Subject, start: int) -> None:
        """Fit the models, if that is due on the day from the row `start`. Only earlier rows have a say."""
        settings, previous = series.settings, self.previous
        if previous == start:
            return
        self.previous, learned = start, start - _AFTER_A_BREAK * settings.day
        self.earlier = [span for span in self.earlier if span[2] > start - settings.revise - settings.history]
        breaks = [(k, row) for k, row in self._new_breaks(series) if row <= learned]
        for k, row in breaks:
            self._forget((k, row - 10 * settings.history, row), self.events)
            self.relations.pop(k, None)
        self.breaks += breaks
        stop, days = start - settings.revise, ((previous or 0) // settings.day, start // settings.day)
        if not self.fitted or breaks:
            self._fit(series, start, start)
        elif stop > self.fitted.stop and self.fitted.is_due(series.key, *days):
            self._fit(series, stop, start)

    def judge(self, series: Subject, start: int) -> list[LiveEvent]:
        """The day from the row `start`. Gives the changes that end in it."""
        stop = min(start + series.settings.day, series.history.stop)
        self._apply_decisions(series)
        learning = [(k, row, stop) for k, row in self._new_breaks(series) if row < stop]
        for span in learning:
            self._forget(span, self.events)
        if np.isnan(series.recorded(start, stop)).all():  # its only value is unfinished
            return []
        self._screen(series, start, stop)
        gaps = learning + [(spell.variable, spell.start, spell.stop) for spell in self.spells if spell.is_gap]
        residuals = {k: self._compare(series, k, start, stop, gaps) for k in self.relations}
        if self.fitted and not np.isnan(series.recorded(start, stop)[:, self.fitted.variables]).all():
            self._forecast(series, stop, gaps, residuals)
        ended = [live for live in self.events if live.is_over]
        self.events = [live for live in self.events if not live.is_over]
        # A new level is what the next model must learn.
        self.earlier += [live.span for live in ended if _is_left_out(live) and live.event.kind != "shift"]
        return ended

    def _new_breaks(self, series: Subject) -> list[tuple[int, int]]:
        return [
            decision[:2]
            for decision in series.decisions
            if decision.kind == "break" and decision[:2] not in self.breaks
        ]

    def _left_out(self, start: int) -> list[Span]:
        """The rows before `start` from which no model may learn."""
        changes = [(*live.span[:2], start) for live in self.events if _is_left_out(live)]
        faults = [
            (spell.variable, spell.start, start) for spell in self.spells if spell.is_gap and not spell.over
        ]
        return self.earlier + changes + faults

    def _fit(self, series: Subject, stop: int, start: int) -> None:
        """To the rows before `stop`. If that fails, the old model stays."""
        try:
            fitted, self.failure = Fitted.of(series, stop, self._left_out(start)), ""
            if fitted and self.fitted:
                fitted = fitted.taking_over(self.fitted, series, start, self._left_out(start))
        except DataError as error:
            fitted, self.failure = None, str(error)
        if fitted:
            self.fitted = fitted
            self.relate(series, start)

    def relate(self, series: Subject, start: int) -> None:
        """Fit the neighbours to the rows of the model. An offset keeps the relation from before it."""
        if not (self.fitted and series.neighbours):
            return
        stop = self.fitted.stop
        is_off = {live.event.variable for live in self.events if live.event.finder == "neighbours"}
        for k in sorted(set(self.fitted.variables) - (is_off & set(self.relations))):
            since = max([stop - series.settings.history, *(row for own, row in self.breaks if own == k)])
            if relation := Relation.fit(series, k, since, stop, self._left_out(start)):
                self.relations[k] = relation

    def _apply_decisions(self, series: Subject) -> None:
        """An event whose latest value is decided is closed."""
        for k, start, stop in series.decided:
            rows = range(start, stop)
            self._forget((k, start, stop), [live for live in self.events if live.event.stop - 1 in rows])
            self.spells = tuple(
                spell
                for spell in self.spells
                if spell.over or spell.variable != k or spell.stop - 1 not in rows
            )

    def _screen(self, series: Subject, start: int, stop: int) -> None:
        settings, known = series.settings, {spell[:3] for spell in self.spells}
        first = min(start, stop - min(settings.history, _SCREENED))
        readings = Readings(series.undecided(first, stop), settings.quantities, settings.clock.days)
        latest = LatestRows(readings, first, settings.names, settings.clock.noun)
        self.spells = tuple(
            spell
            for spell in latest.spells(self.spells, start, _spoiled(series, start, stop))
            if spell[:3] in known or not self._is_clean_air(spell, series, first, stop)
        )
        for spell in (spell for spell in self.spells if spell.is_gap):
            span = spell.variable, spell.start, spell.stop
            if spell[:3] not in known:  # what was raised on its first values was the fault
                self._forget(
                    span, [live for live in self.events if (live.first or live.latest).row >= span[1]]
                )
            if spell.over is not None and spell.over >= start:
                self.earlier.append(span)

    def _is_clean_air(self, spell: Spell, series: Subject, start: int, stop: int) -> bool:
        """Whether it is a run at the detection limit that the neighbours bear out."""
        if spell.kind not in ("stuck", "flicker") or not (relation := self.relations.get(spell.variable)):
            return False
        compared = relation.compared(series, spell.variable, start, stop, [])
        return compared.shares_its_floor(slice(spell.start - start, spell.stop - start))

    def _forget(self, span: Span, events: list[LiveEvent]) -> None:
        """Make gaps of some judged values, and drop those `events` that are of their variable."""
        k, start, stop = span
        dropped = [live for live in events if live.event.variable == k]
        self.events = [live for live in self.events if live not in dropped]
        if (fitted := self.fitted) and k in fitted.variables and (watch := fitted.state.progress.watch):
            keeps_open = all(live.event.finder != "rows" for live in dropped)
            rows = start - fitted.origin, stop - fitted.origin
            self.fitted = fitted.with_watch(watch.without(fitted.variables.index(k), *rows, keeps_open))

    def _taken(self, k: int, finder: str) -> dict[int, LiveEvent]:
        """Those events by their sign, taken out of the list."""
        taken = [live for live in self.events if (live.event.variable, live.event.finder) == (k, finder)]
        self.events = [live for live in self.events if live not in taken]
        return {(live.first or live.latest).event.sign: live for live in taken}

    def _compare(
        self, series: Subject, k: int, start: int, stop: int, gaps: list[Span]
    ) -> NeighbourResiduals:
        settings, known = series.settings, self._taken(k, "neighbours")
        first = min([start, *(live.event.start for live in known.values())]) - 2 * settings.four_weeks
        first = max(first, stop - settings.history)
        compared = self.relations[k].compared(series, k, first, stop, gaps)
        residuals = NeighbourResiduals(settings, first, compared)
        is_earlier = series.cells(self.earlier, first, stop)[:, k]
        for sign in (-1, 1):
            if event := residuals.local_event(known.get(sign), sign, start, is_earlier):
                self.events.append(event)
        return residuals

    def _forecast(
        self, series: Subject, stop: int, gaps: list[Span], residuals: dict[int, NeighbourResiduals]
    ) -> None:
        assert self.fitted
        start = self.fitted.next_row
        fitted, verdicts = self.fitted.advanced(series, stop, gaps)
        self.fitted, watch, setup = fitted, fitted.state.progress.watch, fitted.state.setup

        def own(place: int, *events: Event | None) -> list[Event]:
            """Those of one variable of the model, with the rows and the variable of the series."""
            found = (event.moved(fitted.origin) for event in events if event and event.variable == place)
            return [replace(event, variable=fitted.variables[place]) for event in found]

        for place, k in enumerate(fitted.variables):
            scope = residuals[k].scope if k in residuals else lambda event: ""
            changes = Changes(series, scope, self._taken(k, "rows"), [])
            for row, verdict in enumerate(verdicts, start):
                if np.isnan(verdict.z[place]):
                    continue
                for spike in own(place, *verdict.spikes):
                    changes.on_a_spike(spike, row)
                for stretch in own(place, *verdict.stretches):
                    changes.on_a_stretch(stretch, row)
                # Where stretches are watched, a change becomes one of those first.
                is_new_level = not watch and verdict.shift and verdict.shift.variable == place
                changes.after_a_row(verdict, place, row, bool(is_new_level))
            if watch and place in watch.open:
                track = watch.variables(setup.names, setup.transform)[place]
                for stretch in own(place, watch.so_far(track)):
                    changes.on_a_stretch(stretch, fitted.next_row - 1)
            else:  # as when the level before it has left the memory
                for sign in [sign for sign, live in changes.open.items() if live.event.kind == "stretch"]:
                    changes.end(sign, fitted.next_row - 1)
            self.events += [*changes.ended, *changes.open.values()]


def _spoiled(series: Subject, start: int, stop: int) -> Iterator[Spell]:
    """Faults that `read` found in the finer values behind these rows."""
    for (row, k, kind), _ in groupby(series.history.spoiled):
        if start <= row < stop and not np.isnan(series.undecided(row, row + 1)[0, k]):
            reason = f"{series.settings.names[k]} has a fault ({kind}) in the file's own values."
            yield Spell(k, kind, row, row + 1, row, reason)


def _is_left_out(change: LiveEvent) -> bool:
    return change.first is not None or change.event.finder == "neighbours"
