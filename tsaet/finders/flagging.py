"""The events that flag rows: single rows, steps, stretches, and what the neighbours contradict."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsaet.arrays import Bools, Floats
from tsaet.events.event import Event
from tsaet.events.rows import row_events
from tsaet.finders.network.station import Network
from tsaet.finders.steps import changes_from
from tsaet.methods.judgement import Judgement


@dataclass(frozen=True, eq=False)
class Flagging:
    judgement: Judgement
    network: Network | None

    @classmethod
    def of(cls, judgement: Judgement) -> "Flagging":
        series = judgement.series
        if series.neighbours is None:
            return cls(judgement, None)
        undecided = series.masked("valid", "invalid")
        return cls(judgement, Network.of(undecided, series.neighbours, judgement.breaks))

    @cached_property
    def events(self) -> list[Event]:
        """What the neighbours contradict is a local event, and no other."""
        return [*self.periods, *map(self.scoped, filter(self.is_large, self._single_rows()))]

    @cached_property
    def periods(self) -> list[Event]:
        """The events that flag rows which need not be beyond the threshold on their own."""
        stretches = [each for each in self._stretches if self.is_local[each.rows, each.variable].mean() < 0.5]
        return [*self._local_events, *map(self.scoped, stretches)]

    @cached_property
    def is_local(self) -> Bools:
        return self._cells_of(self._local_events)

    @cached_property
    def flags(self) -> Bools:
        if self.judgement.options.min_change:
            return np.asarray(self._cells_of(self.events).any(axis=1))
        return self.judgement.rows.flags | self._cells_of(self.periods).any(axis=1)

    @cached_property
    def z(self) -> Floats:
        """(n, p). In local cells it is that against the neighbours."""
        z = self.judgement.padded(self.judgement.residuals.z)
        return np.where(self.is_local, self.network.z, z) if self.network else z

    def is_large(self, event: Event) -> bool:
        return not abs(event.size.change) < (self.judgement.options.min_change or 0)

    def is_wanted(self, event: Event) -> bool:
        return event.goes(self.judgement.options.direction) and self.is_large(event)

    def scope(self, variable: int, rows: slice, observed: float, usual: float) -> str:
        return (
            "regional" if self.network and self.network.is_regional(variable, rows, observed, usual) else ""
        )

    def scoped(self, event: Event) -> Event:
        scope = self.scope(event.variable, event.rows, event.size.observed, event.size.expected)
        return replace(event, scope=scope) if scope else event

    @cached_property
    def _stretches(self) -> list[Event]:
        wanted = filter(self.is_wanted, self.judgement.residuals.stretches)
        return [replace(event.moved(self.judgement.span.start), finder="scan") for event in wanted]

    @cached_property
    def _local_events(self) -> list[Event]:
        if not self.network:
            return []
        is_flagged = (self.judgement.rows.signs != 0) | self._cells_of(self._stretches)
        return list(filter(self.is_wanted, self.network.local_events(is_flagged, self.judgement.expected)))

    def _cells_of(self, events: Iterable[Event]) -> Bools:
        """(n, p): the cells that these flag. A period flags no gap, fault or decided value that it spans."""
        own = self.judgement.padded(self.judgement.residuals.z)
        cells = np.zeros(own.shape, bool)
        for event in events:
            z = self.network.z if self.network and event.scope == "local" else own
            at = slice(event.flagged.start, event.flagged.stop), event.variable
            cells[at] |= ~np.isnan(z[at])
        return cells

    def _single_rows(self) -> list[Event]:
        judgement, residuals, rows = self.judgement, self.judgement.residuals, self.judgement.rows
        if not (signs := rows.signs * ~self.is_local).any():
            return []
        kinds, wanted = np.array(["spike"], object).repeat(len(signs)), signs.copy()
        if residuals.kinds is not None:
            kinds[judgement.span] = residuals.kinds
            if (is_step := kinds == "shift").any():  # one that is not wanted still ends the change before it
                signs[is_step] = (
                    judgement.tested(judgement.options.rule, "both").signs[is_step] | wanted[is_step]
                )
        expected, spreads, errors = map(
            judgement.padded, (residuals.expected, residuals.spreads, residuals.errors)
        )
        p_values = judgement.p_values(np.asarray(signs.any(axis=1)))
        found = row_events(judgement.variables, signs, kinds, expected, spreads, p_values)
        events = [event for event in found if event.kind != "shift"]
        for k, variable in enumerate(judgement.variables):
            if steps := [event for event in found if event.kind == "shift" and event.variable == k]:
                changes = changes_from(steps, variable, errors[:, k], judgement.options.least_fall)
                events += [event for event in changes if wanted[event.start, k]]
        excess = rows.score / rows.threshold
        return [replace(event, strength=float(excess[event.flagged].max())) for event in events]
