"""The paper's procedure: fill, fit, and judge the one-step residuals."""

from dataclasses import replace

import numpy as np

from tsaet.analysis.evidence import Evidence, Task
from tsaet.arrays import Floats
from tsaet.detection.attribution import responsible_where_far
from tsaet.models.base import Fit
from tsaet.models.plain import PlainFit
from tsaet.models.statespace import forecast_each_row


def published_evidence(task: Task) -> Evidence:
    if plain := task.plain_fit():
        return one_step_evidence(task, plain, task.values)
    sample = task.first_sample()
    evidence = one_step_evidence(task, task.model.fit(sample), task.values)
    return replace(evidence, notes=task.season_notes(sample) + evidence.notes, period=sample.period)


def one_step_evidence(task: Task, fit: Fit, values: Floats) -> Evidence:
    """Score each complete row of `values` against its prediction from the rows before it."""
    expected, residuals = _predict(fit, values)
    scatter, setting, notes = task.scatter_of(residuals, fit)
    whitened = scatter.whiten(residuals)
    return Evidence(
        fit=fit,
        scatter=scatter,
        setting=setting,
        modelled=values,
        expected=expected + scatter.center,
        residuals=residuals,
        z=(residuals - scatter.center) / np.sqrt(np.diag(scatter.covariance)),
        whitened=whitened,
        responsible=responsible_where_far(residuals - scatter.center, scatter.covariance, whitened),
        notes=[*fit.notes, *notes],
    )


def _predict(fit: Fit, values: Floats) -> tuple[Floats, Floats]:
    if isinstance(fit, PlainFit):
        expected = fit.process.mean.at(np.arange(len(values)))
        return expected, np.where(np.isnan(values).any(axis=1, keepdims=True), np.nan, values - expected)
    forecasts = forecast_each_row(fit.process, values)
    expected, residuals = forecasts.expected, forecasts.innovations
    expected[: fit.warm_up] = residuals[: fit.warm_up] = np.nan
    return expected, residuals
