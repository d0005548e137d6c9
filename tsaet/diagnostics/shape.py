"""The shape and the spread of residuals."""

import numpy as np
import pandas as pd
from scipy import stats

from tsaet.arrays import Floats, Ints

STRETCH_ROWS = 30
MOST_STRETCHES = 12
_GROUP_ROWS = 8


def normality_test(values: Floats) -> tuple[float, float]:
    """The sum of two squared z-statistics, for skew and for the tails, and its chi-square p-value.

    Notes
    -----
    The first is D'Agostino's. The second is Bonett and Seier's form of Geary's ratio:
    sqrt(n + 2) (w - 3) / 3.54, with w = 13.29 log(sd / mean absolute deviation). It sees heavy tails
    better than the kurtosis does once the farthest values have been taken out as anomalies.
    """
    w = 13.29 * np.log(values.std() / np.abs(values - values.mean()).mean())
    tails = np.sqrt(len(values) + 2) * (w - 3) / 3.54
    # SciPy's z is 1, not 0, for a sample that is exactly symmetric.
    skew = stats.skewtest(values).statistic if np.sum((values - values.mean()) ** 3) else 0
    statistic = float(skew**2 + tails**2)
    return statistic, float(stats.chi2.sf(statistic, 2))


def squared_distances(values: Floats, covariance: Floats) -> tuple[Floats, Ints]:
    """Each row's squared Mahalanobis distance on the variables that it has, and how many those are."""
    present = np.isfinite(values)
    # Beside a variance of zero any departure is huge.
    least = np.finfo(float).eps * np.abs(values).max(axis=0, where=present, initial=0)
    scale = np.maximum(np.sqrt(np.diag(covariance)), least)
    scale[scale == 0] = 1
    correlation = covariance / scale / scale[:, None]
    np.fill_diagonal(correlation, 1 + 1e-10)

    distances = np.full(len(values), np.nan)
    patterns = pd.DataFrame(np.packbits(present, axis=1))
    for rows in patterns.groupby([column for _, column in patterns.items()]).indices.values():
        has = present[rows[0]]
        if has.any():
            scaled = values[np.ix_(rows, has)] / scale[has]
            solved = np.linalg.solve(correlation[np.ix_(has, has)], scaled.T)
            distances[rows] = np.sum(scaled * solved.T, axis=1)
    return distances, present.sum(axis=1)


def stretches(n: int) -> list[Ints]:
    """The positions of `n` values, cut into 2 to 12 consecutive stretches of about 30 or more."""
    return np.array_split(np.arange(n), np.clip(n // STRETCH_ROWS, 2, MOST_STRETCHES))


def groupings(index: pd.Index, levels: Floats | None) -> dict[str, list[Ints]]:
    """Positions of the rows in groups whose spread may differ, by what a group is called."""
    found = {"stretches": stretches(len(index))}
    labels = {}
    if isinstance(index, pd.DatetimeIndex):
        labels = {"days of the week": index.day_of_week.to_numpy(), "hours of the day": index.hour.to_numpy()}
    if levels is not None:
        labels["levels"] = np.quantile(levels, [0.25, 0.5, 0.75]).searchsorted(levels)
    for name, label in labels.items():
        groups: list[Ints] = [np.flatnonzero(label == group) for group in np.unique(label)]
        if len(groups := [rows for rows in groups if len(rows) >= _GROUP_ROWS]) > 1:
            found[name] = groups
    return found


def deviations_within(values: Floats, groups: list[Ints]) -> list[Floats]:
    """How far each value lies from the median of its group: the basis of the Brown-Forsythe test."""
    return [np.abs(values[rows] - np.median(values[rows])) for rows in groups]
