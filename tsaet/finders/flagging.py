"""The events of a judged series: single rows, periods, and what the neighbours contradict."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsaet.arrays import Bools, Floats, Ints
from tsaet.events.event import Event
from tsaet.events.excursions import LONGEST
from tsaet.events.overlaps import grouped
from tsaet.events.partition import slow_changes
from tsaet.events.sizes import Track
from tsaet.finders.network.station import Network
from tsaet.finders.steps import changes_from
from tsaet.io.vocabulary import is_weather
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
        undecided, is_fault = series.masked("valid", "invalid"), judgement.faults.gaps
        network = Network.of(undecided, series.neighbours, is_fault, judgement.breaks, judgement.options)
        return cls(replace(judgement, faults=network.without_clean_air(judgement.faults)), network)

    @cached_property
    def events(self) -> list[Event]:
        """Each is listed once: a lasting change stands for the model's steps in its first 90 days.

        A step back, there or at its end, is no anomaly.
        """
        singles, lasting = list(map(self.scoped, filter(self.is_large, self._single_rows()))), []
        for change in self._lasting_changes:
            rows = int(LONGEST * self.judgement.variables[change.variable].longest)
            steps = [event for event in singles if _is_step_in(event, change, rows) and not change.flagged]
            singles = [event for event in singles if event not in steps and not _ends(event, change)]
            lasting.append(replace(change, parts=tuple(step for step in steps if step.sign == change.sign)))
        return [*(event for event in self.periods if not event.is_lasting), *singles, *lasting]

    @cached_property
    def periods(self) -> list[Event]:
        """The events that flag rows which need not be beyond the threshold on their own."""
        stretches = [
            event for event in self._stretches if self.is_local[event.rows, event.variable].mean() < 0.5
        ]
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
        """(n, p). It is that against the neighbours in local cells, and in those that only they can judge."""
        z = self.judgement.padded(self.judgement.residuals.z)
        if not self.network:
            return z
        return np.where(self.is_local | (np.isnan(z) & ~self.judgement.faults.gaps), self.network.z, z)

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
        local = [event for event in self._local_events if event.is_lasting]
        is_local = np.zeros(self.judgement.frame.shape, bool)
        for change in local:
            is_local[change.rows, change.variable] = True
        own = [
            change
            for change in filter(self.is_wanted, self._own_changes())
            if is_local[change.rows, change.variable].mean() < 0.5
            and not any(_ends(change, other) for other in local)
        ]
        return [*local, *grouped(map(self.scoped, own))]

    def _own_changes(self) -> Iterator[Event]:
        judgement, axis = self.judgement, TimeAxis.of(self.judgement.frame.index)
        if not judgement.method.finds_periods or judgement.options.model == "none":
            return
        least, reference = judgement.options.least_fall, None
        if judgement.causes and judgement.series.has_covariates:
            reference = (
                "weather" if all(map(is_weather, judgement.causes.encoding.covariates)) else "instruments"
            )
        yield from (event for event in self._scanned if event.is_lasting)
        for k, variable in enumerate(judgement.variables):
            periods = [event for event in self._scanned if event.variable == k]
            yield from slow_changes(variable, axis, least, reference, judgement.breaks[k], periods)

    @cached_property
    def _local_events(self) -> list[Event]:
        return list(filter(self.is_wanted, self.network.events)) if self.network else []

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
        expected, standard_deviations, errors = map(
            judgement.padded, (residuals.expected, residuals.standard_deviations, residuals.errors)
        )
        p_values = judgement.p_values(np.asarray(signs.any(axis=1)))
        found = row_events(judgement.variables, signs, kinds, expected, standard_deviations, p_values)
        events = [event for event in found if event.kind != "shift" or not extends_steps]
        for k, variable in enumerate(judgement.variables if extends_steps else []):
            if steps := [event for event in found if event.kind == "shift" and event.variable == k]:
                changes = changes_from(steps, variable, errors[:, k], judgement.options.least_fall)
                events += [event for event in changes if wanted[event.start, k]]
        excess = rows.score / rows.threshold
        return [replace(event, strength=float(excess[event.flagged].max())) for event in events]


def _is_step_in(event: Event, change: Event, rows: int) -> bool:
    """Whether it is a step of the model in the first `rows` of a lasting change."""
    is_step = event.variable == change.variable and event.mark == "shift"
    return is_step and 0 <= event.start - change.start < min(change.length, rows)


def _ends(event: Event, change: Event) -> bool:
    """Whether it is the step back from a lasting change. That is no anomaly."""
    is_back = event.variable == change.variable and event.sign != change.sign
    is_step = event.mark == "shift" or event.is_lasting
    return is_back and is_step and abs(event.start - change.stop) <= _SLACK


def row_events(
    variables: Sequence[Track],
    signs: Ints,
    kinds: np.ndarray,
    expected: Floats,
    errors: Floats,
    p_values: Floats,
) -> list[Event]:
    """`signs` (n, p) is 1 or -1 in the cells that are to blame, and `errors` are their standard errors."""
    found = []
    for run in _runs(signs, kinds):
        for k in np.flatnonzero(signs[run].any(axis=0)).tolist():
            first, last = (run.start + np.flatnonzero(signs[run, k])[[0, -1]]).tolist()
            rows, kind = slice(first, last + 1), str(kinds[first])
            labels = {"group": ("rows", run.start), "flagged": range(first, last + 1), "mark": kind}
            labels["finder"] = "steps" if kind == "shift" else "rows"
            p_value = float(p_values[rows].min())
            found.append(
                variables[k].event(kind, rows, expected[rows, k], errors[rows, k], **labels, p_value=p_value)
            )
    return found


def _runs(signs: Ints, kinds: np.ndarray) -> Iterator[slice]:
    """Consecutive rows of one kind, in which some variable goes on departing and none starts again."""
    start = stop = 0
    for row in np.flatnonzero(signs.any(axis=1)).tolist():
        goes_on = signs[row] * signs[row - 1] > 0
        is_next = row == stop > start and kinds[row] == kinds[start] != "shift" and goes_on.any()
        if not is_next or signs[start:stop, (signs[row] != 0) & ~goes_on].any():
            if stop > start:
                yield slice(start, stop)
            start = row
        stop = row + 1
    if stop > start:
        yield slice(start, stop)
