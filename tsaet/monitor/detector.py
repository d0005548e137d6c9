"""One step of the monitor: forecast a row, judge it, and decide what to learn from it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tsaet.arrays import Bools, Floats, Ints
from tsaet.covariates.online import Uncertainty
from tsaet.detection.attribution import attribute
from tsaet.detection.covariance import huber_constants
from tsaet.detection.estimation import effective_dof
from tsaet.detection.rules import RULES, Setting
from tsaet.events.event import Event
from tsaet.methods.adaptive.local_covariance import RunningSums
from tsaet.methods.adaptive.tail import Tail, as_gaussian
from tsaet.methods.table import METHODS
from tsaet.models.statespace.online import OnlineFilter, StateEstimate
from tsaet.monitor.stretches import Watch

# An adapting covariance rests on about this many rows, and never falls below this share of the first.
_MEMORY, _MEMORY_PER_VARIABLE = 250, 50
_LEAST_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class Change:
    """A departure that may turn out to last."""

    old: Floats  # the state as forecast before it began
    new: StateEstimate  # with the departure taken for a new level
    rows: int  # that have confirmed it
    variable: int  # that leads it
    departure: float  # of that variable from the old forecast, on average


@dataclass(frozen=True, eq=False)
class Progress:
    """The part of the state that an update changes."""

    estimate: StateEstimate
    setting: Setting
    covariance: Floats  # of one-step errors
    change: Change | None = None
    sums: RunningSums | None = None  # this and the next under a learned null model
    watch: Watch | None = None


class Verdict(NamedTuple):
    expected: Floats
    z: Floats
    score: float
    threshold: float
    signs: Ints | None = None  # of the variables to blame, if the row is flagged on its own
    leader: int = 0  # of a row beyond the threshold, in either direction
    shift: Change | None = None  # one that is accepted in this row
    standard_deviations: Floats | None = None
    p_value: float = np.nan
    stretches: tuple[Event, ...] = ()  # those that are first seen here, or end here
    spikes: tuple[Event, ...] = ()  # the cells to blame, if they are large enough


@dataclass(frozen=True, eq=False)
class OnlineDetector:
    """What stays fixed. Rows are deviations from the model's mean, in the units of the filter."""

    kalman: OnlineFilter
    covariance: Floats  # of the one-step errors in training
    method: str
    rule: str
    adapt: bool
    accept_after: int
    direction: str
    tail: Tail | None = None
    min_change: float = 0.0  # in percent

    def is_large(self, event: Event) -> bool:
        """An event whose size cannot be a percentage always is."""
        return not abs(event.size.change) < self.min_change

    def threshold(self, setting: Setting) -> float:
        """The cut-off for a row that has every variable."""
        return RULES[self.rule].threshold(len(self.covariance), setting)

    def step(
        self, progress: Progress, row: Floats, usual: Floats, uncertainty: Uncertainty | None = None
    ) -> tuple[Progress, Verdict]:
        """Judge one row against its one-step forecast, and move on.

        Parameters
        ----------
        row : (p,)
            With NaN where a variable is missing.
        usual : (p, p)
            The covariance of a forecast error that is made from a complete past.
        uncertainty
            The ways to take the row's covariates, if they are missing or unusual. If its mean stays uncertain
            under the likeliest one, nothing is learned from the row.

        Notes
        -----
        The error is whitened by its covariance, which gaps before it enlarge. The rule's threshold is that
        for the rows scored so far. A row beyond it is withheld from the filter, so it has no echo.
        """
        kalman, estimate, change = self.kalman, progress.estimate, progress.change
        seen, expected = ~np.isnan(row), kalman.design @ estimate.state
        if uncertainty is not None:
            shift, added, _ = uncertainty.likeliest(row - expected, kalman.error_covariance(estimate, usual))
            if added is None:
                after, verdict = self.step(progress, row - shift, usual)
            else:
                judged, verdict = self.step(replace(progress, change=None), row - shift, usual + added)
                after = replace(self.step(progress, row * np.nan, usual)[0], setting=judged.setting)
            return after, verdict._replace(expected=expected + shift)
        if not seen.any():
            if change:
                change = replace(change, old=kalman.ahead(change.old), new=kalman.predict(change.new))
            verdict = Verdict(expected, row, np.nan, self.threshold(progress.setting))
            return replace(progress, estimate=kalman.predict(estimate), change=change), verdict

        setting = replace(progress.setting, n=progress.setting.n + 1)
        error, covariance = row - expected, kalman.error_covariance(estimate, usual)
        verdict = self._verdict(row, expected, covariance, setting)
        is_beyond = verdict.score > verdict.threshold
        if is_beyond:
            signs, leaders = attribute(
                error[None], covariance[None], self.direction, METHODS[self.method].leads_conditionally
            )
            verdict = verdict._replace(signs=signs[0] if signs.any() else None, leader=int(leaders[0]))
            estimate = kalman.predict(estimate)
        else:
            estimate = kalman.update(estimate, row, seen)

        if change is not None:
            change, is_lasting = self._follow(change, row, seen, verdict, usual, setting)
            if change is not None and is_lasting:
                verdict = verdict._replace(shift=change)
                estimate, change = change.new, None
        elif is_beyond:
            old, new = kalman.ahead(progress.estimate.state), kalman.jump(progress.estimate, row, seen)
            change = Change(old, new, 1, verdict.leader, float(error[verdict.leader]))

        progress = replace(progress, estimate=estimate, setting=setting, change=change)
        return self._adapted(progress, error, covariance) if self.adapt and seen.all() else progress, verdict

    def _verdict(self, row: Floats, expected: Floats, covariance: Floats, setting: Setting) -> Verdict:
        """On the variables that `row` has, under the `covariance` of its forecast error."""
        error, seen, p_value = row - expected, ~np.isnan(row), np.nan
        root = np.linalg.cholesky(covariance[seen][:, seen])
        whitened: Floats = np.linalg.solve(root, error[seen])[None]
        if self.tail:
            p_value = self.tail.p_values(error[None], covariance[None])[0]
            whitened = as_gaussian(whitened, np.array([p_value]))
        rule, deviations = RULES[self.rule], np.sqrt(covariance.diagonal())
        score, threshold = float(rule.score(whitened, setting)[0]), rule.threshold(whitened.shape[1], setting)
        return Verdict(
            expected, error / deviations, score, threshold, standard_deviations=deviations, p_value=p_value
        )

    def _follow(
        self, change: Change, row: Floats, seen: Bools, verdict: Verdict, usual: Floats, setting: Setting
    ) -> tuple[Change | None, bool]:
        """The change after one more row, or None if it is over, and whether it has now proved to last.

        A moderate shift is beyond the threshold only now and then, so a row also confirms a change by
        staying more than half as far from the old forecast as the rows before it.
        """
        kalman, is_beyond = self.kalman, verdict.score > verdict.threshold
        variable = verdict.leader if is_beyond else change.variable
        departure = float(row[variable] - kalman.design[variable] @ change.old)
        has_faded = not is_beyond and departure * change.departure <= change.departure**2 / 2
        # Once the forecast has followed the departure, the way back is flagged too.
        is_back = is_beyond and abs(departure) < abs(row[variable] - verdict.expected[variable]) / 2
        if has_faded or is_back:
            return None, False

        covariance = kalman.error_covariance(change.new, usual)
        at_new_level = self._verdict(row, kalman.design @ change.new.state, covariance, setting)
        fits = at_new_level.score <= at_new_level.threshold
        new = (kalman.update if fits else kalman.jump)(change.new, row, seen)
        if not seen[variable]:
            return replace(change, old=kalman.ahead(change.old), new=new), False
        rows = change.rows + 1
        if variable == change.variable:
            departure = change.departure + (departure - change.departure) / rows
        return Change(
            kalman.ahead(change.old), new, rows, variable, departure
        ), fits and rows >= self.accept_after

    def _adapted(self, progress: Progress, error: Floats, error_covariance: Floats) -> Progress:
        """One step of Huber's estimate, in which a wild row counts no more than a borderline one.

        Notes
        -----
        `S` becomes `S + (min(1, r / M) e e' / c - S) / m`, for the error `e` at the squared distance `M`. `r`
        and `c` are those of `huber_constants`, and `m` is the number of rows so far, up to the memory.
        """
        p, setting, covariance = len(error), progress.setting, progress.covariance
        cut, consistency = huber_constants(p)
        whitened = np.linalg.solve(np.linalg.cholesky(error_covariance), error)
        shrunk = (
            np.linalg.cholesky(covariance) @ whitened * np.sqrt(cut / max(float(whitened @ whitened), cut))
        )
        target = np.outer(shrunk, shrunk) / consistency + _LEAST_SHARE * self.covariance
        memory = max(_MEMORY, _MEMORY_PER_VARIABLE * p)
        # Weights that fade over `memory` rows are worth twice as many equal ones.
        most = effective_dof(2 * memory)
        dof = most if setting.dof is None else min(setting.dof + effective_dof(1), most)
        covariance = covariance + (target - covariance) / min(setting.n, memory)
        return replace(progress, setting=replace(setting, dof=dof), covariance=covariance)
