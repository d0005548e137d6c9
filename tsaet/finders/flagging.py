"""The events of a judged series: single rows, periods, and what the neighbours contradict."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsaet.arrays import Bools, Floats
from tsaet.events.event import Event
from tsaet.events.overlaps import grouped
from tsaet.events.partition import slow_changes
from tsaet.events.rows import row_events
from tsaet.finders.network.station import Network
from tsaet.finders.steps import changes_from
from tsaet.methods.judgement import Judgement
from tsaet.models.mean import TimeAxis

_SLACK = 2  # rows between a step of the model and the end of a lasting change that it belongs to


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
        """Each is listed once: a lasting change stands for the steps at its ends."""
        flagging = [*self.periods, *map(self.scoped, filter(self.is_large, self._single_rows()))]
        lasting = []
        for change in self._lasting_changes:
            parts = tuple(event for event in flagging if _is_part(event, change))
            flagging = [event for event in flagging if event not in parts and not _ends(event, change)]
            lasting.append(replace(change, parts=parts))
        return [*flagging, *lasting]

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
        flagging = (part for event in self.events for part in event.parts or [event])
        return np.asarray(self._cells_of(flagging).any(axis=1))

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
    def _scanned(self) -> list[Event]:
        return [event.moved(self.judgement.span.start) for event in self.judgement.residuals.periods]

    @cached_property
    def _stretches(self) -> list[Event]:
        return grouped(event for event in self._scanned if not event.is_lasting and self.is_wanted(event))

    @cached_property
    def _lasting_changes(self) -> list[Event]:
        """A change against the series' own past is left out if it is half in local ones, or ends one."""
        local = grouped(filter(self.is_wanted, self._local_changes()))
        is_local = np.zeros(self.judgement.frame.shape, bool)
        for change in local:
            is_local[change.rows, change.variable] = True
        own = [
            change
            for change in filter(self.is_wanted, self._own_changes())
            if is_local[change.rows, change.variable].mean() < 0.5
            and not any(_ends(change, each) for each in local)
        ]
        return [*local, *grouped(map(self.scoped, own))]

    def _own_changes(self) -> Iterator[Event]:
        judgement, axis = self.judgement, TimeAxis.of(self.judgement.frame.index)
        if not judgement.method.finds_periods or judgement.options.model == "none":
            return
        reference = "covariates" if judgement.causes and judgement.series.has_covariates else None
        yield from (event for event in self._scanned if event.is_lasting)
        for k, variable in enumerate(judgement.variables):
            periods = [event for event in self._scanned if event.variable == k]
            yield from slow_changes(
                variable, axis, judgement.options.least_fall, reference, judgement.breaks[k], periods
            )

    def _local_changes(self) -> Iterator[Event]:
        judgement, network = self.judgement, self.network
        for k, each in enumerate(network.compared if network else []):
            assert network
            variable = network.track(
                k, np.where(judgement.faults.gaps[:, k], np.nan, each.raw[:, 0]), each.typical
            )
            least = judgement.options.least_fall if each.is_ratio else None
            for change in slow_changes(variable, each.axis, least, "neighbours", judgement.breaks[k]):
                yield replace(change, scope="local", group=(change.group,))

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
        extends_steps = not judgement.method.finds_periods
        if residuals.kinds is not None:
            kinds[judgement.span] = residuals.kinds
            # A step that is not wanted still ends the change before it.
            if extends_steps and (is_step := kinds == "shift").any():
                signs[is_step] = (
                    judgement.tested(judgement.options.rule, "both").signs[is_step] | wanted[is_step]
                )
        expected, spreads, errors = map(
            judgement.padded, (residuals.expected, residuals.spreads, residuals.errors)
        )
        p_values = judgement.p_values(np.asarray(signs.any(axis=1)))
        found = row_events(judgement.variables, signs, kinds, expected, spreads, p_values)
        events = [event for event in found if event.kind != "shift" or not extends_steps]
        for k, variable in enumerate(judgement.variables if extends_steps else []):
            if steps := [event for event in found if event.kind == "shift" and event.variable == k]:
                changes = changes_from(steps, variable, errors[:, k], judgement.options.least_fall)
                events += [event for event in changes if wanted[event.start, k]]
        excess = rows.score / rows.threshold
        return [replace(event, strength=float(excess[event.flagged].max())) for event in events]


def _is_part(event: Event, change: Event) -> bool:
    """Whether it is the step that begins a lasting change, or a local period within a local change."""
    if event.variable != change.variable or event.sign != change.sign:
        return False
    if event.scope == change.scope == "local":
        return change.start - _SLACK <= event.start and event.stop <= change.stop + _SLACK and event.is_period
    return event.mark == "shift" and 0 <= event.start - change.start <= _SLACK


def _ends(event: Event, change: Event) -> bool:
    """Whether it is the step back from a lasting change. That is no anomaly."""
    is_back = event.variable == change.variable and event.sign != change.sign
    is_step = event.mark == "shift" or event.is_lasting
    return is_back and is_step and abs(event.start - change.stop) <= _SLACK
