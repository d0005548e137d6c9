"""The main loop: find the events, refit without them, and score each row against all the others."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from tsaet.errors import DataError
from tsaet.methods.base import Residuals, Specification
from tsaet.methods.observations import Observations
from tsaet.methods.one_step import one_step_residuals, plain_fit
from tsaet.methods.refined.clean_fit import CleanFit
from tsaet.methods.refined.interventions import Intervention
from tsaet.methods.refined.scan import Scan
from tsaet.methods.refined.scoring import against_all_others, independent_rows, scored, with_events
from tsaet.methods.seasonality import Seasonality

AnyFit = TypeVar("AnyFit", bound=CleanFit)

MOST_VARIABLES = 100  # memory grows with their square, and time with their cube
_MOST_REFITS = 8  # two or three are usual
LONG = 4000  # rows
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
        base = one_step_residuals(observations, specification, plain, values)
        return scored(values, base, independent_rows(values, base, base.scatter.covariance))

    model, scan, _ = alternate(CleanFit.first(seasonality, specification))
    base = model.residuals
    return replace(
        scored(values, base, against_all_others(values, scan, base.scatter.covariance, model.penalties)),
        innovations=with_events(base.innovations, scan.events),
        notes=seasonality.notes(model.sample) + base.notes,
        period=seasonality.period,
    )


def alternate(model: AnyFit, negligible: float = 0.0) -> tuple[AnyFit, Scan, AnyFit]:
    """Search and refit in turns, until the events repeat or the variance has settled.

    A long series is not searched again after a refit that changes the variance by a `negligible` share.

    Returns
    -------
    model, scan, scanned_under
        The last fit, the last scan, and the fit under which that was made.
    """
    scan, tried = model.scan(), [set[Intervention]()]
    try:
        for _ in range(_MOST_REFITS):
            events = scan.events
            if {estimate.event for estimate in events} in tried:
                if not (scan.faint_shift and model.confirms(scan.faint_shift)):
                    break
                events, model = [*events, scan.faint_shift], replace(model, searched_at=None)
            found = {estimate.event for estimate in events}
            if found in tried or not (cleaner := model.without(events)):
                break
            tried.append(found)
            # Sampling error is what moves the events of a short series after the first refit.
            is_long, change = len(model.values) > LONG, abs(cleaner.variance / model.variance - 1)
            if is_long and change < negligible:
                return cleaner, scan, model
            is_settled = (model.searched_at or is_long) and change < _SETTLED
            model, scan = cleaner, cleaner.scan(scan.events)
            if is_settled:
                break
    except (DataError, np.linalg.LinAlgError):
        pass  # what is left is too short or too regular to be modelled, so the last fit stands
    return model, scan, model
