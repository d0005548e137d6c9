"""The main loop: find the events, refit without them, and score each row against all the others."""

from dataclasses import replace

import numpy as np

from tsaet.errors import DataError
from tsaet.methods.base import Residuals, Specification
from tsaet.methods.observations import Observations
from tsaet.methods.one_step import one_step_residuals, plain_fit
from tsaet.methods.refined.clean_fit import CleanFit
from tsaet.methods.refined.interventions import Event
from tsaet.methods.refined.scan import Scan
from tsaet.methods.refined.scoring import against_all_others, independent_rows
from tsaet.methods.seasonality import Seasonality

_MOST_REFITS = 8  # two or three are usual
_SETTLED = 0.05  # a refit that changes the variance by less only moves borderline events in and out


def refined_residuals(observations: Observations, specification: Specification) -> Residuals:
    """Deletion residuals, under a model fitted to the data less their events.

    References
    ----------
    The alternation of search and fit is that of Chen and Liu (1993), Joint estimation of model parameters
    and outlier effects in time series, Journal of the American Statistical Association 88.
    """
    values, seasonality = observations.values, Seasonality.of(observations, specification, by_lags=False)
    if plain := plain_fit(observations, specification, seasonality.period):
        return independent_rows(values, one_step_residuals(observations, specification, plain, values))

    model, scan = _alternate(CleanFit.first(seasonality, specification))
    residuals = against_all_others(values, model.residuals, scan, model.penalties)
    return replace(
        residuals, notes=seasonality.notes(model.sample) + residuals.notes, period=seasonality.period
    )


def _alternate(model: CleanFit) -> tuple[CleanFit, Scan]:
    """Search and refit in turns, until the events repeat or the variance has settled."""
    scan, tried = model.scan(), [set[Event]()]
    try:
        for _ in range(_MOST_REFITS):
            events = scan.events
            if {each.event for each in events} in tried:
                if not (scan.faint_shift and model.confirms(scan.faint_shift)):
                    break
                events, model = [*events, scan.faint_shift], replace(model, searched_at=None)
            found = {each.event for each in events}
            if found in tried or not (cleaner := model.without(events)):
                break
            tried.append(found)
            is_settled = model.searched_at and abs(cleaner.variance / model.variance - 1) < _SETTLED
            model, scan = cleaner, cleaner.scan()
            if is_settled:
                break
    except (DataError, np.linalg.LinAlgError):
        pass  # what is left is too short or too regular to be modelled, so the last fit stands
    return model, scan
