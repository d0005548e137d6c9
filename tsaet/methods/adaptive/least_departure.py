"""The least departure that counts in data that are recorded much faster than they move.

Such a series predicts its next value almost exactly, so a ripple that is hard to see on a plot lies many
standard errors out. It is significant, but not unusual for the series.
"""

import numpy as np

from tsaet.arrays import Bools, Floats
from tsaet.models.mean import TimeAxis
from tsaet.models.profiles import step_in_days

_DAYS = 0.25
_MOST_ROWS = 36  # over which a random walk's median change is four steps' standard deviations


def with_least_departures(
    covariances: Floats, adjusted: Floats, axis: TimeAxis, cut: Floats
) -> tuple[Floats, Bools]:
    """Raise the variances until an ordinary change passes the cut-off.

    Parameters
    ----------
    covariances : (n, p, p)
        Of the errors that the rows are judged by.
    adjusted : (n, p)
        The values less their cycles and covariates.
    cut
        The squared distance from which one variable is flagged.

    Returns
    -------
    covariances : (n, p, p)
        With each variance at least `d^2 / cut`, where `d` is the variable's ordinary change in six hours.
    is_smooth : (p,)
        The variables whose variance is raised in most rows.
    """
    lacking = np.fmax(_ordinary_changes(adjusted, axis) ** 2 / cut - np.einsum("tii->ti", covariances), 0)
    return covariances + lacking[:, :, None] * np.eye(lacking.shape[1]), (lacking > 0).mean(axis=0) > 0.5


def _ordinary_changes(adjusted: Floats, axis: TimeAxis) -> Floats:
    """(p,): the ordinary change in six hours, of values (n, p) less their cycles and covariates.

    That is the median absolute deviation of the changes. It is zero for rows of six hours or more.
    """
    least = np.zeros(adjusted.shape[1])
    lag = 0 if axis.local is None else min(round(_DAYS / step_in_days(axis.local)), _MOST_ROWS)
    for k, column in enumerate(adjusted.T if lag > 1 else ()):
        changes = column[lag:] - column[:-lag]
        if len(changes := changes[~np.isnan(changes)]):
            least[k] = np.median(np.abs(changes - np.median(changes)))
    return least
