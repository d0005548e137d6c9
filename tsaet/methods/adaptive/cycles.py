"""The usual level by the clock and the calendar, in whatever shape it has."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import ndimage, special

from tsaet.arrays import Floats
from tsaet.models.mean import TimeAxis
from tsaet.models.profiles import DATES, Profile, Shape, cells_of, profiles_at, shapes_for, step_in_days
from tsaet.models.robust import reweighted, robust_std, running_level, student_deviance

_DATES = {"day of the month": 31, "end of the month": 31, "time of year": DATES}
_DATE_LEVEL = 0.01  # the chance that any date of a cycle is taken for special when none is


def fit_cycles(values: Floats, axis: TimeAxis) -> tuple[Profile, ...]:
    """Find the usual level of each variable by the clock and the calendar.

    Parameters
    ----------
    values : (n, p)
        On the transformed scale, with NaN in the gaps.
    axis
        Rows without times have no cycles.

    Returns
    -------
    tuple of Profile
        The daily, weekly and yearly profiles that the data call for, and then those of special dates.
    """
    if axis.local is None:
        return ()
    shapes, step = shapes_for(axis), step_in_days(axis.local)
    window = round((7 if step <= 1 else 365) / step) | 1
    found = [
        profile
        for k, column in enumerate(values.T)
        for profile in _regular(k, column, shapes, max(window, 13))
    ]
    if step <= 1 and step * len(values) >= 90:
        rest = pd.DataFrame(values - profiles_at(found, axis, values.shape[1]), axis.local)
        days = rest.groupby(axis.local.normalize()).median()
        found += [profile for k in days for profile in _special_dates(k, days[k].dropna())]
    return tuple(found)


def _regular(variable: int, column: Floats, shapes: list[Shape], window: int) -> list[Profile]:
    """Choose the profiles of one variable by forward selection.

    Each shape is fitted to the departures from a running median of `window` rows. The shape with the least
    deviance plus penalty is kept, if that is less than the deviance without it.
    """
    found: list[Profile] = []
    while shapes:
        departures = _detrended(column, window)
        tables = [_robust_table(shape, departures) for shape in shapes]
        costs = [
            _deviance(column - table[shape.cells]) + shape.penalty
            for shape, table in zip(shapes, tables, strict=True)
        ]
        if min(costs) >= _deviance(column):
            break
        shape, table = shapes[np.argmin(costs)], tables[np.argmin(costs)]
        # A running median is steadier once the cycle is out of it.
        for _ in range(2):
            table = table + _robust_table(shape, _detrended(column - table[shape.cells], window))
        table = table - table[shape.cells].mean()
        found.append(Profile(variable, shape.cycle, table, shape.parameters))
        column, shapes = column - table[shape.cells], [other for other in shapes if other is not shape]
    return found


def _detrended(column: Floats, window: int) -> Floats:
    return column - running_level(column, window)


def _robust_table(shape: Shape, departures: Floats) -> Floats:
    seen = ~np.isnan(departures)
    shape, values = replace(shape, cells=shape.cells[seen]), departures[seen]

    def solve(weights: Floats) -> tuple[Floats, Floats]:
        table = shape.fit(values, weights)
        return table, values - table[shape.cells]

    return reweighted(solve, np.zeros(len(values)), 5, width=2)[0]


def _deviance(column: Floats) -> float:
    """The deviance of `column` (n,) as an AR(1) with Student errors.

    Under that model, neither a slow swing nor an anomaly passes for a cycle.

    Notes
    -----
    The coefficient is `(a - b) / (a + b)`, where `a` and `b` are robust variances of `x[t] + x[t - 1]` and
    of `x[t] - x[t - 1]`.
    """
    seen = column[~np.isnan(column)]
    seen = seen - np.median(seen)
    # The correlation from two variances, after Gnanadesikan and Kettenring (1972).
    along, across = (robust_std(seen[1:] + sign * seen[:-1]) ** 2 for sign in (1, -1))
    errors = seen[1:] - (along - across) / (along + across) * seen[:-1]
    return student_deviance(errors - np.median(errors))


def _special_dates(variable: int, days: pd.Series) -> list[Profile]:
    """Dates that stand out the same way nearly every month or year, such as the first, or Christmas.

    Notes
    -----
    Of a date's `m` one-sided p-values, the `k`-th smallest follows Beta(k, m + 1 - k) if the date is
    ordinary. With `k` at three quarters of `m`, no anomaly makes a date special. Two years can agree by
    accident, so they count only where the next date or the one before agrees too.
    """
    if len(days) < 60:
        return []
    departures, found = _detrended(days.to_numpy(), 45), []
    for cycle, count in _DATES.items():
        cells = cells_of(days.index, cycle, count)
        z = pd.Series(departures / robust_std(departures)).groupby(cells)
        sizes = z.size().reindex(range(count), fill_value=0).to_numpy()
        low = z.quantile(0.25, interpolation="lower").reindex(range(count), fill_value=0).to_numpy()
        high = z.quantile(0.75, interpolation="higher").reindex(range(count), fill_value=0).to_numpy()
        k = np.maximum(sizes - (sizes - 1) // 4, 1)
        chance = special.betainc(k, np.maximum(sizes + 1 - k, 1), special.ndtr(-np.maximum(low, -high)))
        is_special = (sizes >= 2) & (chance < _DATE_LEVEL / (2 * count)) & (np.maximum(low, -high) > 1)
        has_neighbour = np.roll(is_special, 1) | np.roll(is_special, -1)
        is_special &= (sizes > 2) | has_neighbour
        if is_special.any():
            # The rest of a holiday needs less evidence, as few dates are tried.
            is_special = ndimage.binary_propagation(
                np.tile(is_special, 3), mask=np.tile((sizes >= 2) & (chance < _DATE_LEVEL), 3)
            )[count : 2 * count]
            level = running_level(np.where(is_special[cells], np.nan, days), 45)
            effects = pd.Series(days.to_numpy() - level).groupby(cells).median().reindex(range(count))
            table = np.where(is_special, effects, 0.0)
            found.append(Profile(variable, cycle, table, int(is_special.sum())))
            days, departures = days - table[cells], departures - table[cells]
    return found
