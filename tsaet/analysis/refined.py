"""Our refinement: find the events, refit without them, and score each row against all the others."""

from dataclasses import dataclass, replace

import numpy as np

from tsaet.analysis.evidence import Evidence, Task, within_reach, without_gross_errors
from tsaet.analysis.published import one_step_evidence
from tsaet.analysis.scan import Found, Scan, scan
from tsaet.arrays import Floats
from tsaet.detection.attribution import responsible_where_far, whiten_each
from tsaet.detection.estimation import rows_needed
from tsaet.detection.search import event_prices
from tsaet.errors import DataError
from tsaet.models.base import Sample
from tsaet.models.completion import complete
from tsaet.models.imputation import interpolate
from tsaet.models.process import Process
from tsaet.models.statespace import forecast_each_row
from tsaet.models.var import VarFit

_MOST_REFITS = 8
_SETTLED = 0.05  # a refit that changes the variance by less only moves borderline events in and out
_WORTH_A_NEW_SEARCH = 0.75  # of the innovations' variance when the orders were last chosen


def refined_evidence(task: Task) -> Evidence:
    if plain := task.plain_fit():
        # Independent rows tell nothing about one another, and have no level to shift.
        base = one_step_evidence(task, plain, task.values)
        kinds = np.full(len(task.values), "spike")
        return _scored(task, base, task.values - base.expected, base.scatter.covariance, kinds)

    whole, task = task, replace(task, values=within_reach(task.values))
    start = replace(task, values=without_gross_errors(task.values))
    sample = start.first_sample()
    stage = _Stage(task, sample, one_step_evidence(task, task.model.fit(sample), start.values))
    current = stage.scan()
    tried = {_events([])}
    for _ in range(_MOST_REFITS):
        try:
            found = current.found
            if _events(found) in tried and current.faint_shift and stage.bears_out(current.faint_shift):
                found, stage = [*found, current.faint_shift], replace(stage, searched_at=np.inf)
            if _events(found) in tried or not (cleaner := stage.without(found)):
                break
            tried.add(_events(found))
            is_settled = (
                np.isfinite(stage.searched_at)
                and abs(_variance(cleaner.process) / _variance(stage.process) - 1) < _SETTLED
            )
            stage, current = cleaner, cleaner.scan()
            if is_settled:
                break
        except (DataError, np.linalg.LinAlgError):
            break  # what is left is too short or too regular to be modelled, so the last fit stands
    evidence = _explained(replace(stage, task=whole), current)
    return replace(evidence, notes=task.season_notes(stage.sample) + evidence.notes, period=task.period)


@dataclass(frozen=True, eq=False)
class _Stage:
    """A model, and the cleaned data that it was fitted to."""

    task: Task
    sample: Sample
    base: Evidence
    searched_at: float = np.inf  # the innovations' variance when the orders were chosen on cleaned data

    @property
    def process(self) -> Process:
        """With the robust covariance, which events that are still hidden cannot inflate."""
        return replace(self.base.fit.process, covariance=self.base.scatter.covariance)

    @property
    def prices(self) -> Floats:
        rows = int((~np.isnan(self.task.values)).any(axis=1).sum())
        return event_prices(len(self.task.names), replace(self.base.setting, n=rows))

    def scan(self) -> Scan:
        return scan(self.task.values, self.process, self.prices)

    def without(self, found: list[Found]) -> "_Stage | None":
        """The fit to the data less these events, or None if nothing is left to fit.

        The orders are chosen anew if they came from much dirtier data.
        """
        task, is_var = self.task, isinstance(self.base.fit, VarFit)
        mended = task.values - _effects(found, task.values)
        cleaned = mended.copy()
        cleaned[[each.event.row for each in found]] = np.nan
        if not _has_noise(cleaned, task.values):
            return None
        if np.isfinite(self.searched_at):
            sample = replace(self.sample, values=cleaned, filled=np.apply_along_axis(interpolate, 0, mended))
            fit = self.base.fit.refit(sample)
            if _variance(fit.process) > _WORTH_A_NEW_SEARCH * self.searched_at:
                return _Stage(task, sample, one_step_evidence(task, fit, cleaned), self.searched_at)
        filled = complete(cleaned, self.process).values if is_var else task.filled(mended)
        sample = task.sample(cleaned, filled)
        fit = task.model.fit(sample)
        if is_var:
            fit = fit.refit(sample)  # least squares took the fills for data
        return _Stage(task, sample, one_step_evidence(task, fit, cleaned), _variance(fit.process))

    def bears_out(self, shift: Found) -> bool:
        """Test a shift by the likelihoods of fits with and without it.

        A model fitted across a shift explains part of it as a wandering level, and so understates it.
        """
        sample, fit = self.sample, self.base.fit
        effect = _effects([shift], sample.values)
        levelled = replace(sample, values=sample.values - effect, filled=sample.filled - effect)
        with_shift = forecast_each_row(fit.refit(levelled).process, levelled.values).log_likelihood
        as_it_is = forecast_each_row(fit.process, sample.values).log_likelihood
        return bool(2 * (with_shift - as_it_is) > self.prices[len(shift.event.variables)])


def _events(found: list[Found]) -> frozenset[object]:
    return frozenset(each.event for each in found)


def _variance(process: Process) -> float:
    """The geometric mean of the innovations' variances."""
    return float(np.exp(np.log(np.diag(process.covariance)).mean()))


def _effects(found: list[Found], values: Floats) -> Floats:
    """What the events add to each row, with the shifts measured from the final level."""
    effects, steps = np.zeros((2, *values.shape))
    for each in found:
        if each.event.kind == "shift":
            steps[each.event.row] = np.nan_to_num(each.size)
        else:
            tail = each.fading(len(values))
            effects[each.event.row :][: len(tail)] += tail
    return effects + steps.cumsum(axis=0) - steps.sum(axis=0)


def _has_noise(cleaned: Floats, values: Floats) -> bool:
    """Whether each variable has something left to model that is not far below the data's resolution."""
    for left, whole in zip(cleaned.T, values.T, strict=True):
        left, steps = left[~np.isnan(left)], np.abs(np.diff(whole[~np.isnan(whole)]))
        if len(left) < rows_needed(1) or np.diff(left).std() < 1e-6 * steps[steps > 0].min():
            return False
    return True


def _explained(stage: _Stage, current: Scan) -> Evidence:
    base = stage.base
    deviations, covariances = current.deletion_residuals()
    kinds, residuals = np.full(len(deviations), "spike", dtype=object), base.residuals.copy()
    event_rows = {each.event.row for each in current.found}
    clipped_off = stage.task.values - within_reach(stage.task.values)
    for each in current.found:
        row = each.event.row
        kinds[row] = each.event.kind
        deviations[row] += clipped_off[row]
        # The diagnostics must see how far out the events were, though the fit did not.
        if np.isnan(residuals[row]).any() and not np.isnan(each.size).any():
            residuals[row] = each.size
        if each.event.kind != "transient":
            continue
        # Later rows belong to a transient for as long as what is left of it would be flagged on its own.
        for later, effect in enumerate(each.fading(len(deviations))[1:], row + 1):
            is_present = ~np.isnan(deviations[later])
            fitted, actual = np.where(is_present, effect, np.nan), effect + deviations[later]
            distances = np.nansum(
                whiten_each(np.array([fitted, actual]), base.scatter.covariance) ** 2, axis=1
            )
            if later in event_rows or distances.min() <= stage.prices[is_present.sum()]:
                break
            deviations[later], covariances[later], kinds[later] = actual, base.scatter.covariance, "transient"
    return _scored(stage.task, replace(base, residuals=residuals), deviations, covariances, kinds)


def _scored(
    task: Task, base: Evidence, deviations: Floats, covariances: Floats, kinds: np.ndarray
) -> Evidence:
    whitened = whiten_each(deviations, covariances)
    return replace(
        base,
        setting=replace(base.setting, n=int((~np.isnan(deviations)).any(axis=1).sum())),
        expected=task.values - deviations,
        z=deviations / np.sqrt(np.einsum("...ii->...i", covariances)),
        whitened=whitened,
        responsible=responsible_where_far(deviations, covariances, whitened),
        kinds=kinds,
    )
