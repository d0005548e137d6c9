"""The paper's procedure: fill, fit, and judge the one-step residuals."""

from dataclasses import replace

from tsaet.methods.base import Residuals, Specification
from tsaet.methods.observations import Observations
from tsaet.methods.one_step import one_step_residuals, plain_fit
from tsaet.methods.seasonality import Seasonality


def published_residuals(observations: Observations, specification: Specification) -> Residuals:
    """One-step errors of a model fitted to all the data (Turčičová and Martinková)."""
    values, seasonality = observations.values, Seasonality.of(observations, specification, by_lags=True)
    if plain := plain_fit(observations, specification, seasonality.period):
        return one_step_residuals(observations, specification, plain, values)
    sample = seasonality.first_sample(values)
    residuals = one_step_residuals(observations, specification, specification.model.fit(sample), values)
    return replace(residuals, notes=seasonality.notes(sample) + residuals.notes, period=sample.period)
