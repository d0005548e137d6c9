"""One-step residuals and their scatter, which every method starts from."""

from dataclasses import replace

import numpy as np

from tsaet.arrays import Bools, Floats
from tsaet.detection.covariance import Scatter
from tsaet.detection.estimation import effective_dof, estimate_scatter, rows_needed
from tsaet.detection.rules import Setting
from tsaet.errors import DataError
from tsaet.messages import counted, option
from tsaet.methods.base import Residuals, Specification
from tsaet.methods.observations import Observations
from tsaet.models.base import Fit
from tsaet.models.mean import TimeAxis
from tsaet.models.plain import NoModel, PlainFit, exact_pattern, no_model
from tsaet.models.statespace.filter import backcasts, kalman_filter
from tsaet.screening.runs import Runs, has_run

_FLAT_RUN = 7  # rows: a week of one value is no chance
_FLAT_SHARE = 0.1  # fewer such rows hardly shrink a robust variance
_MASS = 1 / 3  # of the rows at one value, in whatever order


def plain_fit(observations: Observations, specification: Specification, period: int) -> PlainFit | None:
    """The fit where the data need no model, or cannot have one."""
    values, names, has_model = (
        observations.values,
        observations.names,
        not isinstance(specification.model, NoModel),
    )
    periods = [] if len(names) > 1 else [1, 2, period] if has_model else [1]
    patterns = (
        exact_pattern(values[:, 0], observations.raw[:, 0], names[0], observations.axis, length)
        for length in periods
    )
    pattern = next(filter(None, patterns), None)
    if has_model:
        return pattern
    # Without a model, a constant still needs its explicit rule, unless the user has said what is usual.
    is_left_to_us = isinstance(specification.covariance, str) and isinstance(specification.center, str | None)
    return (
        pattern
        if pattern and pattern.name == "constant" and is_left_to_us
        else no_model(values, observations.axis)
    )


def one_step_residuals(
    observations: Observations,
    specification: Specification,
    fit: Fit,
    values: Floats,
    judged: Floats | None = None,
) -> Residuals:
    """Score each complete row against its prediction from the rows before it.

    Parameters
    ----------
    fit
        The model that predicts.
    values : (n, p)
        On the transformed scale, with NaN in the gaps.
    judged : (n, p), optional
        The same with values in some gaps. Those are scored, but enter no prediction and no covariance.

    Notes
    -----
    The innovation is `e[t] = y[t] - E(y[t] | earlier rows)`. Its centre `m` and covariance `L L'` are
    estimated as the specification asks, and a rule judges `inv(L) (e[t] - m)`.
    """
    expected, innovations, inflation = _predict(fit, values, observations.axis)
    scatter, setting, notes = _scatter(observations, specification, innovations, fit)
    if judged is not None and (rows := np.isnan(values).any(axis=1) & ~np.isnan(judged).any(axis=1)).any():
        if values.shape[1] == 1 and (early := rows & np.isnan(expected[:, 0])).any():
            back = backcasts(fit.process, values, observations.axis)
            expected[early], inflation[early] = back.expected[early], back.inflation[early]
        innovations[rows] = (judged - expected)[rows] / inflation[rows]
        setting = replace(setting, n=int((~np.isnan(innovations[:, 0])).sum()))
    if scale := observations.transform.describe(observations.names):
        ending = f", after {scale}"  # a refit may have kept it from the fit before
        fit = replace(fit, name=fit.name.removesuffix(ending) + ending)
        notes.append(
            f"The model describes the data after {scale}. Its coefficients, residuals and forecasts are on "
            "that scale. Observed and expected values are in the data's units."
        )
    errors = innovations - scatter.center
    return Residuals(
        transform=observations.transform,
        fit=fit,
        scatter=scatter,
        setting=setting,
        modelled=values,
        expected=expected + scatter.center,
        innovations=innovations,
        standard_deviations=inflation * np.sqrt(np.diag(scatter.covariance)),
        z=errors / np.sqrt(np.diag(scatter.covariance)),
        whitened=scatter.whiten(innovations),
        errors=errors,
        covariances=np.broadcast_to(scatter.covariance, (len(errors), *scatter.covariance.shape)),
        notes=[*fit.notes, *notes],
    )


def _predict(fit: Fit, values: Floats, axis: TimeAxis) -> tuple[Floats, Floats, Floats]:
    if isinstance(fit, PlainFit):
        expected = fit.process.mean.at(axis)
        innovations = np.where(np.isnan(values).any(axis=1, keepdims=True), np.nan, values - expected)
        return expected, innovations, np.ones_like(values)
    forecasts = kalman_filter(fit.process, values, axis)
    expected, innovations = forecasts.expected, forecasts.innovations
    expected[: fit.warm_up] = innovations[: fit.warm_up] = np.nan
    return expected, innovations, forecasts.inflation


def _scatter(
    observations: Observations, specification: Specification, innovations: Floats, fit: Fit
) -> tuple[Scatter, Setting, list[str]]:
    """The centre and covariance, from the complete rows that hold information about them."""
    names, covariance, center = observations.names, specification.covariance, specification.center
    usable = ~np.isnan(innovations).any(axis=1)
    scored, notes = int(usable.sum()), []
    if isinstance(fit, PlainFit) and fit.spread and isinstance(covariance, str):
        covariance, center = fit.spread**2, None
    if isinstance(covariance, str):
        lively = usable & ~_flat_rows(observations.values)
        if scored > lively.sum() >= 3 * rows_needed(len(names)):
            notes.append(
                f"{counted(int((usable & ~lively).sum()), 'row')} in long runs of one value, or at a "
                "very common one (an unworn device, a stuck sensor, dry days?), are scored, but left out of "
                "the spread, which they shrink."
            )
            usable = lively
    elif scored < rows_needed(len(names)):
        raise DataError(
            f"Only {counted(scored, 'complete row')} can be scored, and at least "
            f"{rows_needed(len(names))} are needed. Use a longer series or fewer {option('columns')}."
        )
    rows = innovations if usable.all() else innovations[usable]
    scatter, scatter_notes = estimate_scatter(rows, covariance, center, names)
    spent = 2 * fit.lag_terms * len(names) + len(fit.process.mean.amplitudes)
    dof = effective_dof(int(usable.sum()) - spent) if isinstance(covariance, str) else None
    return (
        scatter,
        Setting(scored, specification.alpha, specification.delta, dof, rate=specification.rate),
        notes + scatter_notes,
    )


def _flat_rows(values: Floats) -> Bools:
    """Rows at a value where a variable spends much of its time, in long runs or on and off."""
    flat = np.zeros(len(values), dtype=bool)
    for column in values.T:
        is_seen = ~np.isnan(column)
        seen = column[is_seen]
        ordered = np.sort(seen)
        if len(seen) * _MASS > _FLAT_RUN and not has_run(np.diff(ordered) == 0, _FLAT_RUN - 1):
            continue  # no value is common enough for either test
        lengths = Runs.of(seen).lengths
        is_long = lengths >= _FLAT_RUN
        if lengths[is_long].sum() / len(seen) >= _FLAT_SHARE:
            flat[is_seen] |= np.repeat(is_long, lengths)
        _, counts, levels = Runs.of(ordered)
        if counts.max() >= _MASS * len(seen):
            flat |= column == levels[counts.argmax()]
    return flat
