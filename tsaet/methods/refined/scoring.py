"""Each row against all the others, with the events named."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tsaet.arrays import Floats
from tsaet.detection.attribution import whiten_each
from tsaet.methods.base import Residuals
from tsaet.methods.observations import within_reach
from tsaet.methods.refined.scan import Estimate, Scan, event_effects


class Deviations(NamedTuple):
    """Each row less what is expected of it (n, p), with its covariance, and what it is if flagged."""

    values: Floats
    covariances: Floats  # (n, p, p)
    kinds: np.ndarray


def independent_rows(values: Floats, base: Residuals, covariances: Floats) -> Deviations:
    """Such rows tell nothing about one another, and have no level to shift."""
    n, p = values.shape
    return Deviations(
        values - base.expected, np.broadcast_to(covariances, (n, p, p)), np.full(n, "spike", object)
    )


def against_all_others(values: Floats, scan: Scan, usual: Floats, penalties: Floats) -> Deviations:
    """The deletion residuals of a scan, in which the row of an event holds its size.

    Parameters
    ----------
    values : (n, p)
    usual : (p, p) or (n, p, p)
        The covariance of the innovations. The later rows of a transient are judged under it.
    penalties : (p + 1,)
        The squared distances from which a row of so many variables is flagged.
    """
    deviations, covariances = scan.deletion_residuals()
    kinds, usual = np.full(len(values), "spike", dtype=object), np.broadcast_to(usual, covariances.shape)
    event_kinds = {estimate.event.row: estimate.event.kind for estimate in scan.events}
    clipped_off = values - within_reach(values)
    for row, kind in event_kinds.items():
        kinds[row] = kind
        deviations[row] += clipped_off[row]

    transients = [estimate for estimate in scan.events if estimate.event.kind == "transient"]
    fading = event_effects(transients, values)
    for transient in transients:
        fading[transient.event.row] -= np.nan_to_num(transient.size)
    fading[np.isnan(deviations)] = np.nan
    fitted, actual, left = (
        np.nansum(whiten_each(rows, usual) ** 2, axis=1) for rows in (fading, fading + deviations, deviations)
    )
    cuts = penalties[(~np.isnan(deviations)).sum(axis=1)]
    # A row that is back at the usual level sooner than a transient's shape allows is ordinary.
    is_whole = (actual < np.minimum(left, cuts)) & (fitted > 1) & (kinds != "shift")
    for transient in transients:
        # Later rows belong to a transient for as long as what is left of it would be flagged on its own.
        for later in range(transient.event.row + 1, len(values)):
            if later in event_kinds or min(fitted[later], actual[later]) <= cuts[later]:
                break
            is_whole[later], kinds[later] = True, "transient"
    deviations[is_whole], covariances[is_whole] = (fading + deviations)[is_whole], usual[is_whole]
    return Deviations(deviations, covariances, kinds)


def with_events(innovations: Floats, events: list[Estimate]) -> Floats:
    """The diagnostics must see how far out the events were, though the fit did not."""
    innovations = innovations.copy()
    for estimate in events:
        if np.isnan(innovations[estimate.event.row]).any() and not np.isnan(estimate.size).any():
            innovations[estimate.event.row] = estimate.size
    return innovations


def scored(values: Floats, base: Residuals, deviations: Deviations) -> Residuals:
    """`base` with these deviations in place of the one-step errors."""
    errors, covariances, kinds = deviations
    whitened, standard_deviations = (
        whiten_each(errors, covariances),
        np.sqrt(np.einsum("tii->ti", covariances)),
    )
    return replace(
        base,
        setting=replace(base.setting, n=int((~np.isnan(errors)).any(axis=1).sum())),
        expected=values - errors,
        standard_deviations=standard_deviations,
        z=errors / standard_deviations,
        whitened=whitened,
        errors=errors,
        covariances=covariances,
        kinds=kinds,
    )
