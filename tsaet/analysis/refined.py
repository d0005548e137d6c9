"""Our refinement: find the events, refit without them, and score each row against all the others."""

from dataclasses import replace

import numpy as np

from tsaet.analysis.evidence import Evidence, Task
from tsaet.analysis.published import one_step_evidence
from tsaet.analysis.scan import Found, Scan, scan
from tsaet.arrays import Floats
from tsaet.detection.attribution import is_remarkable, responsible, whiten_each
from tsaet.detection.interventions import KINDS, Event
from tsaet.detection.search import event_prices
from tsaet.errors import DataError
from tsaet.models.base import Fit, Sample
from tsaet.models.process import Process
from tsaet.models.statespace import forecast_each_row
from tsaet.models.var import VarFit
from tsaet.models.windows import complete

_MOST_ROUNDS = 8
_WORTH_A_NEW_SEARCH = 0.75  # of the innovations' variance when the orders were last chosen


def refined_evidence(task: Task) -> Evidence:
    n, p = task.values.shape
    if plain := task.plain_fit():
        # Independent rows tell nothing about one another, and have no level to shift.
        base = one_step_evidence(task, plain, task.values)
        return _scored(task, base, task.values - base.expected, base.scatter.covariance, np.full(n, "spike"))

    sample = task.first_sample()
    base = one_step_evidence(task, task.model.fit(sample), task.values)
    rows = int((~np.isnan(task.values)).any(axis=1).sum())
    searched_at = np.inf
    history: list[list[Event]] = [[]]
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        prices = event_prices(p, replace(base.setting, n=rows))
        current = scan(task.values, _robust_process(base), prices)
        if not rounds_left:
            break
        found = current.found
        try:
            if current.events in history:
                if not current.faint_shift or not _holds_after_refit(
                    task, base, sample, current.faint_shift, prices
                ):
                    break
                found, searched_at = [*found, current.faint_shift], np.inf
                if sorted(each.event for each in found) in history:
                    break
            history.append(sorted(each.event for each in found))
            cleaned = _without(found, task.values)
            if not _has_noise(cleaned, task.values):
                break
            fit, cleaner, searched_at = _fit_again(task, base, sample, cleaned, searched_at)
            base, sample = one_step_evidence(task, fit, cleaned), cleaner
        except DataError:
            # What is left is too short or too regular to be modelled, so the last fit stands.
            break
    evidence = _explained(task, base, current, prices)
    return replace(evidence, notes=task.season_notes(sample) + evidence.notes, period=sample.period)


def _robust_process(base: Evidence) -> Process:
    return replace(base.fit.process, covariance=base.scatter.covariance)


def _without(found: list[Found], values: Floats) -> Floats:
    """The series at its final level, less the transients, with the rows of the events missing."""
    effects = np.zeros_like(values)
    for each in found:
        if each.event.kind != "spike":
            each.add_to(effects)
    cleaned = values - effects + sum(np.nan_to_num(each.size) for each in found if each.event.kind == "shift")
    cleaned[[each.event.row for each in found]] = np.nan
    return cleaned


def _has_noise(cleaned: Floats, values: Floats) -> bool:
    """Whether each variable has something left to model that is not far below the data's resolution."""
    for left, whole in zip(cleaned.T, values.T, strict=True):
        steps = np.abs(np.diff(whole[~np.isnan(whole)]))
        if (~np.isnan(left)).sum() < 5 or np.diff(left[~np.isnan(left)]).std() < 1e-6 * steps[
            steps > 0
        ].min():
            return False
    return True


def _fit_again(
    task: Task, base: Evidence, sample: Sample, cleaned: Floats, searched_at: float
) -> tuple[Fit, Sample, float]:
    """Estimate the model on cleaner data, and choose its orders anew if they were chosen on much dirtier."""
    filled = complete(cleaned, _robust_process(base)).values
    if np.isfinite(searched_at):
        sample = replace(sample, values=cleaned, filled=filled)
        fit = base.fit.refit(sample)
        if _variance(fit) > _WORTH_A_NEW_SEARCH * searched_at:
            return fit, sample, searched_at
    sample = task.sample(cleaned, filled)
    fit = task.model.fit(sample)
    if isinstance(fit, VarFit):
        fit = fit.refit(sample)
    return fit, sample, _variance(fit)


def _variance(fit: Fit) -> float:
    """The geometric mean of the innovations' variances."""
    return float(np.exp(np.log(np.diag(fit.process.covariance)).mean()))


def _holds_after_refit(task: Task, base: Evidence, sample: Sample, shift: Found, prices: Floats) -> bool:
    """Test a shift by the likelihoods of fits with and without it.

    A model fitted across a shift explains part of it as a wandering level, and so understates it.
    """
    effect = np.zeros_like(task.values)
    shift.add_to(effect)
    levelled = replace(sample, values=sample.values - effect, filled=sample.filled - effect)
    with_shift = forecast_each_row(base.fit.refit(levelled).process, levelled.values)
    as_it_is = forecast_each_row(base.fit.process, sample.values)
    price = prices[KINDS.index("shift"), len(shift.event.variables)]
    return bool(2 * (with_shift.log_likelihood - as_it_is.log_likelihood) > price)


def _explained(task: Task, base: Evidence, current: Scan, prices: Floats) -> Evidence:
    deviations, covariances = current.deletion_residuals()
    kinds = np.full(len(deviations), "spike", dtype=object)
    residuals, taken = base.residuals.copy(), {event.row for event in current.events}
    for each in current.found:
        row = each.event.row
        kinds[row] = each.event.kind
        # The diagnostics must see how far out the events were, though the fit did not.
        if np.isnan(residuals[row]).any() and not np.isnan(each.size).any():
            residuals[row] = each.size
        if each.event.kind == "transient":
            # The rows after it belong to it for as long as what is left would be flagged on its own.
            effects = np.zeros((min(len(deviations) - row, 60), len(task.names)))
            replace(each, event=replace(each.event, row=0)).add_to(effects)
            for later, effect in enumerate(effects[1:], row + 1):
                is_present = ~np.isnan(deviations[later])
                left = np.where(is_present, effect, np.nan)
                distances = [
                    np.nansum(whiten_each(x[None], base.scatter.covariance) ** 2)
                    for x in (left, left + deviations[later])
                ]
                if later in taken or min(distances) <= prices[KINDS.index("spike"), is_present.sum()]:
                    break
                deviations[later] += left
                covariances[later], kinds[later] = base.scatter.covariance, "transient"
    return _scored(task, replace(base, residuals=residuals), deviations, covariances, kinds)


def _scored(
    task: Task, base: Evidence, deviations: Floats, covariances: Floats, kinds: np.ndarray
) -> Evidence:
    whitened = whiten_each(deviations, covariances)
    far = is_remarkable(whitened)
    named = np.zeros(deviations.shape, dtype=bool)
    named[far] = responsible(deviations[far], covariances[far] if covariances.ndim == 3 else covariances)
    return replace(
        base,
        setting=replace(base.setting, n=int((~np.isnan(deviations)).any(axis=1).sum())),
        expected=task.values - deviations,
        z=deviations / np.sqrt(np.einsum("...ii->...i", covariances)),
        whitened=whitened,
        responsible=named,
        kinds=kinds,
    )
