"""The model of one series: when it is fitted, and how a new one takes over."""

import zlib
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tsaet.arrays import Floats
from tsaet.covariates.joining import aligned
from tsaet.covariates.online import new_regressors
from tsaet.events.decisions import Decision, Review
from tsaet.io.grid import on_grid
from tsaet.io.metadata import Metadata
from tsaet.io.periods import Period
from tsaet.methods.judgement import judge
from tsaet.models.profiles import profiles_at
from tsaet.monitor.detector import Verdict
from tsaet.monitor.many.history import Subject
from tsaet.monitor.many.live import Span
from tsaet.monitor.many.settings import DAYS_TO_ENROL
from tsaet.monitor.memory import Memory
from tsaet.monitor.run import run
from tsaet.monitor.short_history import SHORT, cautious, simplified
from tsaet.monitor.state import State, state_after
from tsaet.monitor.stretches import Open, Watch
from tsaet.timeseries import TimeSeries

ACCEPT_AFTER = 7  # rows
_PERIODS = {56: 14, SHORT: 28, np.inf: 56}  # days between fits, while the last one had fewer days than this


@dataclass(frozen=True, eq=False)
class Fitted:
    state: State
    variables: list[int]  # of the series, that had enough values
    origin: int  # the row that the state calls zero
    stop: int  # it was fitted to the rows before this one
    days: int  # with a value, among those

    @classmethod
    def of(cls, series: Subject, stop: int, left_out: list[Span]) -> "Fitted | None":
        """None while no variable has enough days with a value."""
        settings, start = series.settings, max(stop - series.settings.history, series.history.first)
        values = series.usable(start, stop, left_out)
        has_value = pd.DataFrame(~np.isnan(values), start + np.arange(len(values)))
        days = has_value.groupby(has_value.index // settings.day).any().sum()
        if not (variables := np.flatnonzero(days >= DAYS_TO_ENROL).tolist()):
            return None
        clock, names = settings.clock, [settings.names[k] for k in variables]
        frame = on_grid(pd.DataFrame(values[:, variables], clock.labels(np.arange(start, stop)), names))[0]
        options = settings.options
        if len(frame.dropna(how="all")) < SHORT:
            options = simplified(options, len(names))
        covariates = aligned(series.covariates(start, stop) if options.covariates else None, frame.index)[0]
        history = TimeSeries(
            frame, covariates, frame[[]], Metadata(units=settings.units), _breaks(series, stop)
        )
        judgement, widening, _ = cautious(judge(history, options))
        state, origin = state_after(judgement, widening, False, ACCEPT_AFTER), start + judgement.span.start
        state = replace(state, setup=replace(state.setup, clock=clock.from_row(origin)))
        return cls(_remembering(state, values[:0, variables]), variables, origin, stop, int(days.max()))

    def is_due(self, key: str, before: int, now: int) -> bool:
        """Whether a new fit falls between two days. Each id has days of its own, which spreads the work."""
        period = next(days for fewer, days in _PERIODS.items() if self.days < fewer)
        turn = zlib.crc32(key.encode())
        return (before + turn) // period != (now + turn) // period

    @property
    def next_row(self) -> int:
        return self.origin + self.state.memory.stop

    def advanced(self, series: Subject, stop: int, gaps: list[Span]) -> tuple["Fitted", list[Verdict]]:
        """Through the rows before `stop`. The verdicts start at `next_row`."""
        start, encoding, covariates = self.next_row, self.state.setup.encoding, None
        before = series.recorded(start - series.settings.four_weeks, start)[:, self.variables]
        values = series.recorded(start, stop)[:, self.variables]
        is_gap = np.isnan(series.usable(start, stop, gaps)[:, self.variables])
        if encoding and encoding.covariates:
            covariates = aligned(given := series.covariates(start, stop), given.index, encoding.columns)[0]
        judged = run(_remembering(self.state, before), values, is_gap, covariates)
        return replace(self, state=_remembering(judged.state, values[:0])), judged.verdicts

    def with_watch(self, watch: Watch | None) -> "Fitted":
        return replace(self, state=replace(self.state, progress=replace(self.state.progress, watch=watch)))

    def taking_over(self, old: "Fitted", series: Subject, stop: int, gaps: list[Span]) -> "Fitted":
        """Brought up to the row `stop` without any alert, and watching the stretches that `old` watched."""
        own, theirs = self.state.progress.watch, old.state.progress.watch
        fitted = self.with_watch(None).advanced(series, stop, gaps)[0]
        if not (own and theirs and len(theirs.rows)):
            return fitted.with_watch(own)
        moved, transform = old.origin - self.origin, self.state.setup.transform
        places = {
            k: old.variables.index(variable)
            for k, variable in enumerate(self.variables)
            if variable in old.variables
        }
        raw = np.full((len(theirs.rows), len(self.variables)), np.nan)
        raw[:, list(places)] = old.state.setup.transform.undo(theirs.values)[:, list(places.values())]
        rows, opened = theirs.rows + moved, {k: theirs.open.get(j) for k, j in places.items()}
        watch = replace(
            own,
            rows=rows,
            values=transform.apply(np.where(transform.refuses(raw), np.nan, raw)),
            calendar=self._calendar(series, int(rows[0]), int(rows[-1]) + 1)[rows - rows[0]],
            since=tuple(theirs.since[places[k]] + moved if k in places else 0 for k in range(raw.shape[1])),
            open={k: Open(stretch.start + moved, stretch.sign) for k, stretch in opened.items() if stretch},
        )
        return fitted.with_watch(watch)

    def _calendar(self, series: Subject, start: int, stop: int) -> Floats:
        """What the cycles and covariates add in any of the state's rows."""
        setup, rows = self.state.setup, np.arange(start, stop)
        axis = setup.clock.axis(rows, setup.clock.labels(rows))
        if encoding := setup.encoding:
            given = series.covariates(self.origin + start - encoding.memory, self.origin + stop)
            table = pd.DataFrame(
                encoding.cells(aligned(given, given.index)[0]), given.index, encoding.columns
            )
            coefficients = setup.mean.coefficients / setup.scale
            regressors = new_regressors(encoding, table, coefficients, np.zeros(len(rows), bool))[0]
            axis = replace(axis, regressors=regressors)
        assert setup.null
        return profiles_at(setup.null.cycles, axis, len(self.variables)) + setup.mean.effects(axis)


def _remembering(state: State, recent: Floats) -> State:
    """With those as its latest values. A stored state needs none, as the history has them."""
    p = recent.shape[1]
    return replace(state, memory=Memory(state.memory.stop, recent, np.zeros(p, int), np.zeros(p)))


def _breaks(series: Subject, stop: int) -> Review:
    settings, found = series.settings, []
    for decision in (
        decision for decision in series.decisions if decision.kind == "break" and decision.start < stop
    ):
        label = settings.clock.labels(np.array([decision.start]))[0]
        found.append(Decision("break", None, settings.names[decision.variable], Period(label, label, {}, "")))
    return Review("", tuple(found))
