"""The scale on which the covariates have their effects."""

import numpy as np

from tsaet.arrays import Floats
from tsaet.covariates.regression import Pilot, Response
from tsaet.models.censoring import Censoring
from tsaet.models.mean import TimeAxis
from tsaet.models.power import log_slopes
from tsaet.models.transforms import Power, Transform


def straightened(transform: Transform, raw: Floats, regressors: Floats, axis: TimeAxis) -> Transform:
    """A learned transform, less the powers that only a skewed effect had called for. Else `transform` itself.

    Notes
    -----
    A variable loses its power if the regression is likelier without it. The deviance on the transformed scale
    is compared after adding `-2 sum log f'(y)` (Box and Cox 1964).
    """
    if not isinstance(transform, Power):
        return transform
    transformed, power, everywhere = transform.apply(raw), transform.power.copy(), np.ones(len(raw), bool)
    logs = log_slopes(raw, power, transform.origin, transform.shift)
    for k in np.flatnonzero(power != 1):
        if Censoring.of(raw[:, k]).floor is None:  # ties have no density to compare
            plain, curved = (
                Pilot.fit(Response.of(values[:, k], axis, everywhere), regressors)
                for values in (raw, transformed)
            )
            if plain.deviance < curved.deviance - 2 * logs[curved.response.rows, k].sum():
                power[k] = 1
    if (is_kept := power == transform.power).all():
        return transform
    return Power(power, np.where(is_kept, transform.origin, 0), np.where(is_kept, transform.shift, 1))
