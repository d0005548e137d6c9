"""The paper's procedure: fill, fit, and judge the one-step residuals."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from tsaet.arrays import Bools, Floats
from tsaet.errors import DataError
from tsaet.messages import listing, timestamp_format
from tsaet.methods.base import Residuals, Specification
from tsaet.methods.observations import Observations
from tsaet.methods.one_step import one_step_residuals, plain_fit
from tsaet.methods.seasonality import Seasonality
from tsaet.models.robust import robust_std
from tsaet.models.statespace.filter import backcasts

_INFLATED = 1.15  # a standard deviation that is so much larger hides many anomalies near the threshold
_GROSS_Z = 5.0  # standard deviations


def published_residuals(observations: Observations, specification: Specification) -> Residuals:
    """One-step errors of a model fitted to all the data (Turčičová and Martinková).

    Two kinds of value are judged but otherwise kept out, since they would spoil the verdicts on other rows:
    one that ruins the fit, and a spike among the rows that differencing uses up.
    """
    values, seasonality = observations.values, Seasonality.of(observations, specification, by_lags=True)
    if plain := plain_fit(observations, specification, seasonality.period):
        return one_step_residuals(observations, specification, plain, values)

    def fitted(is_withheld: Bools) -> Residuals:
        kept = np.where(is_withheld, np.nan, values)
        sample = seasonality.first_sample(kept)
        found = one_step_residuals(observations, specification, specification.model.fit(sample), kept, values)
        notes = seasonality.notes(sample) + found.notes + _on_withheld(observations, is_withheld)
        return replace(found, notes=notes, period=sample.period)

    residuals = fitted(is_withheld := np.zeros(values.shape, bool))
    with suppress(DataError):  # too little may be left
        if (is_gross := seasonality.gross_errors(values)).any():
            cleaner = fitted(is_gross)
            if (_standard_deviations(residuals) > _INFLATED * _standard_deviations(cleaner)).any():
                residuals, is_withheld = cleaner, is_gross
        if (is_early := _spike_in_warm_up(residuals, observations)).any():
            residuals = fitted(is_withheld | is_early)
    return residuals


def _standard_deviations(residuals: Residuals) -> Floats:
    return robust_std(residuals.innovations[~np.isnan(residuals.innovations).any(axis=1)].T)


def _spike_in_warm_up(residuals: Residuals, observations: Observations) -> Bools:
    """The unscored value, if any, that later rows cannot account for though they account for one another."""
    process, values, z = residuals.fit.process, residuals.modelled, residuals.z[:, 0]
    found, lost = np.zeros(values.shape, bool), len(process.differencing) - 1
    if lost and (np.abs(z[~np.isnan(z)][: 2 * lost]) > _GROSS_Z / 2).any():
        errors = np.abs(backcasts(process, values, observations.axis).innovations[: 4 * lost, 0])
        errors = np.nan_to_num(errors) / np.sqrt(residuals.scatter.covariance[0, 0])
        row = int(errors.argmax())
        # A spike in a scored row echoes backwards into the warm-up.
        echoed = errors[
            [row + lag for lag in np.flatnonzero(process.differencing)[1:] if row + lag < len(errors)]
        ]
        found[row] = np.isnan(z[row]) and errors[row] > max(_GROSS_Z, 2 * echoed.max(initial=0))
    return found


def _on_withheld(observations: Observations, is_withheld: Bools) -> list[str]:
    names, index = observations.names, observations.index
    cells = [f"{names[k]} at {timestamp_format(index)(index[row])}" for row, k in np.argwhere(is_withheld)]
    note = "Judged, but kept out of the fit and the forecasts, which would otherwise be spoiled: "
    return [f"{note}{listing(cells, most=5)}."] if cells else []
