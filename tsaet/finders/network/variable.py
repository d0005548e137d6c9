"""One variable of a station, beside the same variable of its neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tsaet.arrays import Floats
from tsaet.events.sizes import has_true_zero
from tsaet.finders.network.comparison import CUT_OF_A_ROW, Comparison, compare, row_medians
from tsaet.io.vocabulary import quantity_named
from tsaet.messages import number
from tsaet.models.mean import TimeAxis, fourier_terms
from tsaet.models.profiles import step_in_days
from tsaet.models.robust import robust_regression, robust_spread
from tsaet.models.transforms import Power, Transform

_OFFSET = 0.05  # of the median: it keeps the logarithm of zero finite
LARGE = 1.55  # a ratio; the accepted uncertainty of a measurement is up to a quarter
_MASS = 0.15  # of the values at one level, such as a detection limit
_FAR_OFF = 2.5  # times
_FEWEST_ROWS, _MOST_ROWS = 20, 3000  # in a regression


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
    low, _, high = (each[~np.isnan(each)] for each in np.array_split(errors, 3))
    return min(len(low), len(high)) < _FEWEST_ROWS or bool(robust_spread(high) > 1.4 * robust_spread(low))


def lines_of(values: Floats) -> Floats:
    """The intercept and slope by which each neighbour predicts the first of the stations (n, stations)."""
    own, lines = values[:, 0], np.full((values.shape[1] - 1, 2), np.nan)
    for k, other in enumerate(values.T[1:]):
        if len(rows := np.flatnonzero(~np.isnan(own + other))) >= _FEWEST_ROWS:
            rows = rows[:: -(-len(rows) // _MOST_ROWS)]
            lines[k] = robust_regression(own[rows], other[rows, None])
    return lines


def median_prediction(values: Floats, lines: Floats) -> Floats:
    """The median of the predictions by each neighbour alone, where two have a value.

    Unlike a joint prediction, it passes on no lasting fault. Between just two, the station's own value
    breaks the tie, so that one neighbour cannot put the blame on it.
    """
    predictions = lines[:, 0] + lines[:, 1] * values[:, 1:]
    counts = (~np.isnan(predictions)).sum(axis=1)
    medians = row_medians(np.c_[predictions, np.where(counts == 2, values[:, 0], np.nan)])
    return np.where(counts >= 2, medians, np.nan)


@dataclass(frozen=True, eq=False)
class Compared:
    name: str
    raw: Floats  # (n, stations), with the station first. It may be alone
    axis: TimeAxis
    breaks: Sequence[int]  # the rows at which it is expected to change level

    @cached_property
    def transform(self) -> Transform:
        return scale_of(self.name, self.raw)

    @property
    def is_ratio(self) -> bool:
        return isinstance(self.transform, Power)

    @cached_property
    def _scaled(self) -> Floats:
        return self.transform.apply(np.maximum(self.raw, 0) if self.is_ratio else self.raw)

    @cached_property
    def steps(self) -> Floats:
        """The station's distance from the others between its breaks, less that after the last."""
        if not self.breaks:
            return np.zeros(len(self.raw))
        others = pd.DataFrame(self._scaled[:, 1:])
        errors = self._scaled[:, 0] - (others - others.median()).median(axis=1)
        levels = errors.groupby(np.searchsorted(self.breaks, errors.index, "right")).transform("median")
        return np.nan_to_num(levels - levels.ffill().iloc[-1])

    @cached_property
    def _values(self) -> Floats:
        return np.c_[self._scaled[:, 0] - self.steps, self._scaled[:, 1:]]

    @cached_property
    def comparison(self) -> Comparison:
        """Rows in which most stations read one level, such as no rain, would hide the spread. They stand
        apart, and the station is judged in those in which all the others read it."""
        raw, values, present = self.raw, self._values, ~np.isnan(self.raw)
        levels, counts = np.unique(raw[present], return_counts=True)
        is_at_mass = (raw == levels[counts.argmax()]) & (counts.max() > _MASS * counts.sum())
        is_flat = 2 * is_at_mass.sum(axis=1) >= present.sum(axis=1)
        if raw.shape[1] == 1 or present[~is_flat].sum(axis=0).min() < 3:
            nothing = np.full(len(raw), np.nan)
            return Comparison(nothing, nothing, nothing, np.zeros(len(raw), bool))
        large = np.log(LARGE) * self.transform.shift[0] if isinstance(self.transform, Power) else 0
        found = compare(np.where(is_flat[:, None], np.nan, values), *_windows_and_cycles(self.axis), large)
        errors = (values[:, 0] - found.predicted)[~np.isnan(found.z)]
        alone = is_flat & (is_at_mass[:, 1:].sum(axis=1) >= np.maximum(present[:, 1:].sum(axis=1), 2))
        if alone.any() and len(errors):
            found.predicted[alone] = np.nanmax(values[alone, 1:], axis=1)
            found.z[alone] = (values[alone, 0] - found.predicted[alone]) / (errors.std() + 1e-100)
            found.evidence[alone] = found.z[alone] / CUT_OF_A_ROW
        predicted = found.predicted + self.steps
        return found._replace(predicted=np.maximum(predicted, 0) if self.is_ratio else predicted)

    @property
    def typical(self) -> Floats:
        return median_prediction(self._values, lines_of(self._values)) + self.steps

    @property
    def warning(self) -> str:
        """A fault that was there from the start is no change, so no event tells of it."""
        table = pd.DataFrame(self.raw).dropna(subset=0)
        others = table.iloc[:, 1:]
        own, theirs = pd.Series({k: table[0][others[k].notna()].median() for k in others}), others.median()
        if self.is_ratio:
            is_off = np.maximum(own, theirs) > _FAR_OFF * np.minimum(own, theirs)
        else:
            is_off = np.abs(own - theirs) > 2 * _FAR_OFF * others.std()
        if 2 * is_off.sum() <= len(is_off):
            return ""
        return (
            f"{self.name} is typically {number(own.median())} over the whole record, and "
            f"{number(theirs.median())} at the neighbours. Check its unit and calibration."
        )


def _windows_and_cycles(axis: TimeAxis) -> tuple[list[int], Floats]:
    """Running medians of seven rows, a day and a week; a station's own daily, weekly and annual cycles."""
    n, day = len(axis.rows), 0 if axis.local is None else 1 / step_in_days(axis.local)
    windows = sorted({7, *(round(each) | 1 for each in (day, 7 * day) if each > 14)})
    periods = [(day, 3), (7 * day, 1), (365.25 * day, 2)]
    frequencies = [k / each for each, most in periods for k in range(1, most + 1) if 2 * k < each <= n / 2]
    return windows, np.c_[np.ones(n), fourier_terms(axis.positions, tuple(frequencies))]
