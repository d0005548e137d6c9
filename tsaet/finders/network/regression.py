"""The prediction of one station from its neighbours at the same time.

Notes
-----
Values are compared by their logarithms, unless their errors do not grow with the level (see `scale_of`). Each
station is centred on its median. With `m` for the median of the neighbours, the prediction is a robust ridge
regression on `m`, `m^2`, the station's own daily, weekly and annual cycles, and each neighbour's departure
from `m`. Those departures are clipped, so that a faulty neighbour accuses nobody.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from tsaet.arrays import Bools, Floats
from tsaet.events.sizes import has_true_zero
from tsaet.io.vocabulary import quantity_named
from tsaet.models.mean import TimeAxis, fourier_terms
from tsaet.models.profiles import step_in_days
from tsaet.models.robust import reweighted, robust_std
from tsaet.models.transforms import Power, Transform

FEWEST_ROWS = 20  # in a regression
_OFFSET = 0.15  # of the median, added before the logarithm: in clean air, large ratios are ordinary
_CLIP = 3.0  # standard deviations of a neighbour's departure
_RIDGE = 0.05  # of the variance of a typical departure, for each row
_ROWS_PER_LEVEL, _MOST_LEVELS = 150, 8  # at which the standard deviation of the errors is estimated
_TAIL = 0.93  # the quantile of the errors' sizes that gives it. Set by the benchmarks `madrid` and `network`


class Prediction(NamedTuple):
    """Arrays (n,) on the scale of the comparison, with NaN where under two neighbours have a value."""

    expected: Floats
    standard_deviation: Floats  # of a sound value about that
    disagreement: Floats  # of the neighbours among themselves: their median distance from their median


@dataclass(frozen=True, eq=False)
class NeighbourModel:
    """In its methods, `values` (n, stations) are in the data's units, with the predicted station first."""

    shift: float | None  # of the logarithm, if stations are compared by ratio
    centres: Floats  # (stations,)
    limits: Floats  # (stations - 1,): at which each neighbour's departure is clipped
    frequencies: tuple[float, ...]  # of the cycles, for each row
    coefficients: Floats
    levels: Floats  # of the prediction, between which the `deviations` of the errors are interpolated
    deviations: Floats

    @classmethod
    def fit(cls, name: str, values: Floats, axis: TimeAxis) -> "NeighbourModel | None":
        """Fit the prediction of the variable `name` at one station.

        Parameters
        ----------
        values : (n, stations)
            With the station first, and NaN in the gaps.

        Returns
        -------
        NeighbourModel or None
            None if the station has too few rows in common with two neighbours.

        Notes
        -----
        The coefficients minimise `sum(w (y - X b)^2) + sum(w) b' D b`, with Student's weights `w`. The ridge
        `D` acts on the neighbours' departures alone. The errors are sorted into up to eight bands by their
        prediction, and each band gives a standard deviation.
        """
        is_used = ~np.isnan(values[:, 0]) & ((~np.isnan(values[:, 1:])).sum(axis=1) >= 2) & ~is_flat(values)
        if is_used.sum() < FEWEST_ROWS:
            return None
        transform, nothing = scale_of(name, values), np.zeros(0)
        shift = float(transform.shift[0]) if isinstance(transform, Power) else None
        model = cls(shift, nothing, nothing, _frequencies(axis), nothing, nothing, nothing)
        scaled = model.scaled(values)
        centres = _centres(scaled[is_used])
        others = scaled[is_used, 1:] - centres[1:]
        departures = np.abs(others - row_medians(others)[:, None])
        standard_deviations = np.array([robust_std(np.r_[column[column > 0], 0]) for column in departures.T])
        model = replace(model, centres=centres, limits=_CLIP * standard_deviations)

        design, target = model._design(scaled, axis)[0][is_used], scaled[is_used, 0]
        penalties = 1e-9 * np.square(design).mean(axis=0) + 1e-200
        penalties[-len(standard_deviations) :] += _RIDGE * np.median(standard_deviations) ** 2

        def solve(weights: Floats) -> tuple[Floats, Floats]:
            weighted = design.T * weights
            ridge = np.diag(penalties * weights.sum())
            coefficients = np.linalg.solve(weighted @ design + ridge, weighted @ target)
            return coefficients, target - design @ coefficients

        coefficients, errors = reweighted(solve, target - centres[0] - design[:, 1], steps=4, width=1.2)
        expected, count = target - errors, len(errors)
        errors *= np.sqrt(count / max(count - design.shape[1], count / 4))  # new rows are predicted less well
        bands = np.array_split(np.argsort(expected), np.clip(count // _ROWS_PER_LEVEL, 1, _MOST_LEVELS))
        return replace(
            model,
            coefficients=coefficients,
            levels=np.array([np.median(expected[band]) for band in bands]),
            deviations=np.array([_deviation(errors[band]) for band in bands]),
        )

    @property
    def transform(self) -> Transform:
        return Transform() if self.shift is None else Power(np.zeros(1), np.zeros(1), np.array([self.shift]))

    def scaled(self, values: Floats) -> Floats:
        """On the scale of the comparison."""
        return values if self.shift is None else self.transform.apply(np.maximum(values, 0))

    def predict(self, values: Floats, axis: TimeAxis) -> Prediction:
        design, disagreement = self._design(self.scaled(values), axis)
        expected = design @ self.coefficients
        expected = expected if self.shift is None else np.maximum(expected, 0)
        return Prediction(expected, np.interp(expected, self.levels, self.deviations), disagreement)

    def _design(self, scaled: Floats, axis: TimeAxis) -> tuple[Floats, Floats]:
        """The regressors (n, k), and the disagreement (n,) of the neighbours."""
        own, others = scaled[:, 0] - self.centres[0], scaled[:, 1:] - self.centres[1:]
        counts, median = (~np.isnan(others)).sum(axis=1), row_medians(others)
        disagreement = row_medians(np.abs(others - median[:, None]))
        # Of two neighbours that are far apart, the one nearer to the station is believed.
        leeway = np.where(counts == 2, np.maximum(disagreement - np.median(self.limits), 0), 0)
        median = np.where(counts >= 2, median + np.clip(np.nan_to_num(own - median), -leeway, leeway), np.nan)
        departures = np.nan_to_num(np.clip(others - median[:, None], -self.limits, self.limits))
        # Beyond the usual levels the curve goes on straight.
        curve = np.minimum(np.abs(median), 10 * np.median(self.limits)) ** 2
        cycles = fourier_terms(axis.positions, self.frequencies)
        return np.column_stack([np.ones(len(own)), median, curve, cycles, departures]), disagreement


def scale_of(name: str, values: Floats) -> Transform:
    """On which stations (n, stations) are compared: a logarithm if their errors grow with the level."""
    low, middle = np.nanquantile(values, [0.02, 0.5])
    is_positive = has_true_zero(name) and middle > 0 and low >= -_OFFSET * middle
    if is_positive and (quantity_named(name) or _errors_grow(values)):
        return Power(np.zeros(1), np.zeros(1), np.array([_OFFSET * middle]))
    return Transform()


def _errors_grow(values: Floats) -> bool:
    """From the lowest third of the rows to the highest. The zero of the scale has no say."""
    table = pd.DataFrame(values).dropna(thresh=2)
    levels = (table - table.median()).mean(axis=1)
    # Differences between rows of like level are free of each station's own level.
    errors = table.sub(levels, axis=0).loc[levels.sort_values(kind="stable").index].diff().to_numpy()
    low, _, high = (third[~np.isnan(third)] for third in np.array_split(errors, 3))
    return min(len(low), len(high)) < FEWEST_ROWS or bool(robust_std(high) > 1.4 * robust_std(low))


def is_flat(values: Floats) -> Bools:
    """The rows in which the station and half of its neighbours are at their lowest, as on a dry day.

    They hold no error, and would shrink the variance of the other rows.
    """
    is_lowest = values == np.fmin.reduce(values, axis=0)
    return np.asarray(
        is_lowest[:, 0] & (2 * is_lowest[:, 1:].sum(axis=1) >= (~np.isnan(values[:, 1:])).sum(axis=1))
    )


def row_medians(values: Floats) -> Floats:
    """Over the gaps, and many times as fast as `np.nanmedian`."""
    ordered = np.sort(values, axis=1)
    last = (~np.isnan(ordered)).sum(axis=1, keepdims=True) - 1
    return np.take_along_axis(ordered, np.c_[last // 2, (last + 1) // 2], 1).mean(axis=1)


def _centres(scaled: Floats) -> Floats:
    """Each station's usual distance from the others, by Tukey's median polish, plus their usual level.

    A plain median would be off at a station that measured only in winter.
    """
    centres = np.nan_to_num(row_medians(scaled.T))
    for _ in range(2):
        middle = row_medians(scaled[:, 1:] - centres[1:])
        centres = np.nan_to_num(row_medians((scaled - middle[:, None]).T)) + np.median(middle)
    return centres


def _deviation(errors: Floats) -> float:
    """The standard deviation of a normal variable whose sizes have the same high quantile as these `errors`.

    Real errors have heavy tails, which a central quantile would miss. It is at most 2.5 times their median
    size, so that no long fault hides itself.
    """
    middle, high = np.quantile(np.abs(errors), [0.5, _TAIL])
    return float(max(min(high / special.ndtri((1 + _TAIL) / 2), 2.5 * middle), 1e-9 * high, 1e-100))


def _frequencies(axis: TimeAxis) -> tuple[float, ...]:
    """Of the daily, weekly and annual cycles that the series holds twice."""
    n, day = len(axis.rows), 0 if axis.local is None else 1 / step_in_days(axis.local)
    periods = [(day, 3), (7 * day, 1), (365.25 * day, 2)]
    return tuple(k / rows for rows, most in periods for k in range(1, most + 1) if 2 * k < rows <= n / 2)
