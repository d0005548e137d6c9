"""The rows that lie farthest out in the data's own units, which a transform would hide."""

import numpy as np

from tsaet.arrays import Bools, Floats
from tsaet.detection.attribution import whiten_each
from tsaet.detection.covariance import CollapseError, hotelling_quantile, huber_scatter
from tsaet.detection.rules import Setting
from tsaet.methods.base import Extremes

# Together at most one row in fifty-five: few enough to read through.
SURPRISE_SHARE, LEVEL_SHARE = 0.0145, 0.0035


def find_extremes(raw: Floats, expected: Floats, usual: Floats, is_free: Bools, setting: Setting) -> Extremes:
    """Find the rows that are farthest from what was expected, or from the usual level.

    The first finds the night of fireworks, and the second the middle of a long smog, which the days around
    it predict. Either must be beyond the calibrated rule's cut-off, so Gaussian data have none.

    Parameters
    ----------
    raw, expected, usual : (n, p)
        In the data's units: the values, their predictions, and the level of the weeks around.
    is_free : (n,)
        The rows that may be chosen, as they are not flagged.
    """
    leaders, rows = np.full(len(raw), -1), np.arange(len(raw))
    for centre, share in ((usual, LEVEL_SHARE), (expected, SURPRISE_SHARE)):
        covariance = raw_covariance(raw - centre)
        distances, leading = outward_distances(raw, centre, usual, covariance)
        ranked = rows[is_free][np.argsort(-distances[is_free], kind="stable")]
        chosen = ranked[: int(np.ceil(share * (~np.isnan(raw)).any(axis=1).sum()))]
        chosen = chosen[distances[chosen] > least_extreme(raw.shape[1], setting)]
        leaders[chosen] = leading[chosen]
    return Extremes(leaders, usual)


def least_extreme(p: int, setting: Setting) -> float:
    return hotelling_quantile(p, setting.alpha / setting.n, None)


def raw_covariance(errors: Floats) -> Floats:
    complete = errors[~np.isnan(errors).any(axis=1)]
    try:
        return huber_scatter(complete, np.zeros(errors.shape[1])).covariance
    except (CollapseError, np.linalg.LinAlgError):
        return np.diag((complete**2).mean(axis=0) + 1e-300)


def outward_distances(
    raw: Floats, centre: Floats, usual: Floats, covariance: Floats
) -> tuple[Floats, np.ndarray]:
    """Each row's squared Mahalanobis distance from `centre`, and its leading variable.

    The distance is zero for a return towards the `usual` level, as on a clear day in a smog. The arrays
    are (n, p), `covariance` is (p, p), and both results are (n,).
    """
    errors, rows = raw - centre, np.arange(len(raw))
    distances = np.nansum(whiten_each(errors, covariance) ** 2, axis=1)
    leading = np.nan_to_num(errors**2 / np.diag(covariance)).argmax(axis=1)
    is_outward = (np.abs(raw - usual) > np.abs(centre - usual))[rows, leading]
    return distances * is_outward, leading
