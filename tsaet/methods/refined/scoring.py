"""Each row against all the others, with the events named."""

from dataclasses import replace

import numpy as np

from tsaet.arrays import Floats
from tsaet.detection.attribution import responsible_where_far, whiten_each
from tsaet.methods.base import Residuals
from tsaet.methods.observations import within_reach
from tsaet.methods.refined.scan import Scan


def independent_rows(values: Floats, base: Residuals) -> Residuals:
    """Such rows tell nothing about one another, and have no level to shift."""
    kinds = np.full(len(values), "spike")
    return _scored(values, base, values - base.expected, base.scatter.covariance, kinds)


def against_all_others(values: Floats, base: Residuals, scan: Scan, penalties: Floats) -> Residuals:
    """`base` with deletion residuals in place of one-step ones. The row of an event holds its size."""
    deviations, covariances = scan.deletion_residuals()
    kinds, innovations = np.full(len(values), "spike", dtype=object), base.innovations.copy()
    event_rows = {each.event.row for each in scan.events}
    clipped_off, usual = values - within_reach(values), base.scatter.covariance
    for each in scan.events:
        row = each.event.row
        kinds[row] = each.event.kind
        deviations[row] += clipped_off[row]
        # The diagnostics must see how far out the events were, though the fit did not.
        if np.isnan(innovations[row]).any() and not np.isnan(each.size).any():
            innovations[row] = each.size
        if each.event.kind != "transient":
            continue
        # Later rows belong to a transient for as long as what is left of it would be flagged on its own.
        for later, effect in enumerate(each.fading(len(values))[1:], row + 1):
            is_present = ~np.isnan(deviations[later])
            fitted, actual = np.where(is_present, effect, np.nan), effect + deviations[later]
            distances = np.nansum(whiten_each(np.array([fitted, actual]), usual) ** 2, axis=1)
            if later in event_rows or distances.min() <= penalties[is_present.sum()]:
                break
            deviations[later], covariances[later], kinds[later] = actual, usual, "transient"
    return _scored(values, replace(base, innovations=innovations), deviations, covariances, kinds)


def _scored(
    values: Floats, base: Residuals, deviations: Floats, covariances: Floats, kinds: np.ndarray
) -> Residuals:
    whitened = whiten_each(deviations, covariances)
    return replace(
        base,
        setting=replace(base.setting, n=int((~np.isnan(deviations)).any(axis=1).sum())),
        expected=values - deviations,
        z=deviations / np.sqrt(np.einsum("...ii->...i", covariances)),
        whitened=whitened,
        responsible=responsible_where_far(deviations, covariances, whitened),
        kinds=kinds,
    )
