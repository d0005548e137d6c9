"""One variable of a station against its neighbours, from the past alone.

Notes
-----
Each neighbour predicts the station by a line, and their median counts, so that one's fault is not passed on.
The trailing medians of the standardised errors are judged as `comparison` judges its running ones. Two more,
of two and four weeks, find lasting offsets.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from tsaet.arrays import Floats
from tsaet.finders.network.regression import row_medians, scale_of
from tsaet.models.robust import robust_regression
from tsaet.models.transforms import Power, Transform

CUT_OF_A_ROW, CUT_OF_A_STRETCH, LARGE = 6.0, 4.3, 1.55
_TAIL, _HEAVIEST, _FEWEST_ROWS, _MOST_ROWS = 0.95, 1.4, 20, 3000
_BEYOND_HABIT = 1.25
_CLEAR = 3.0  # spreads, by which a window must tell half of an offset from none


class Errors(NamedTuple):
    """Arrays (n,) on the scale of the comparison, with NaN where the neighbours cannot tell."""

    predicted: Floats
    errors: Floats
    z: Floats


@dataclass(frozen=True, eq=False)
class Relation:
    """Its fields are plain lists, which a monitor stores."""

    neighbours: list[str]
    shift: float | None  # of the logarithm, if stations are compared by ratio
    lines: list[list[float]]  # the intercept and slope of each neighbour
    levels: list[float]  # of the prediction, between which the errors' `spreads` are interpolated
    spreads: list[float]
    windows: list[int]
    cuts: list[float]  # the spread of the median of `z` in each window
    floors: list[float]  # what that median must exceed in any case
    week: int  # rows

    @classmethod
    def fit(cls, name: str, raw: Floats, neighbours: list[str], day: int) -> "Relation | None":
        """From (n, stations), with the station first. `day` is in rows."""
        transform = scale_of(name, raw)
        shift = float(transform.shift[0]) if isinstance(transform, Power) else None
        found = cls(neighbours, shift, [], [0.0], [1.0], [], [], [], 7 * day)
        found = replace(found, lines=lines_of(found.scaled(raw)).tolist())
        predicted, errors, _ = found.against(raw)
        # Rows in which all agree, as dry days do, would hide the spread.
        if (is_known := np.abs(errors) > 1e-9 * np.abs(predicted)).sum() < 20:
            return None
        levels, spreads = spreads_by_level(errors[is_known], predicted[is_known])
        found = replace(found, levels=levels, spreads=spreads)
        z, windows, cuts = found.against(raw).z[is_known], [1], [1.0]
        floors = [_habit(z, day)]
        for window in sorted({7, 7 * day, 14 * day, 28 * day} | ({day} if day > 14 else set())):
            medians = ndimage.median_filter(z, min(window, len(z)), mode="mirror")
            # A history of few windows understates how far they differ.
            own = min(np.sqrt(np.mean(medians**2) / max(1 - window / len(z), 0.25)), 2 * spread_of(medians))
            cuts.append(float(max(own, cuts[-1] * np.sqrt(windows[-1] / window))))
            windows.append(window)
            floors.append(_habit(medians, day) * (window < day))
        return replace(found, windows=windows, cuts=cuts, floors=floors)

    @cached_property
    def transform(self) -> Transform:
        return Transform() if self.shift is None else Power(np.zeros(1), np.zeros(1), np.array([self.shift]))

    def scaled(self, raw: Floats) -> Floats:
        return self.transform.apply(raw if self.shift is None else np.maximum(raw, 0))

    def against(self, raw: Floats) -> Errors:
        values = self.scaled(raw)
        predicted = median_prediction(values, np.array(self.lines))
        errors = values[:, 0] - predicted
        return Errors(predicted, errors, errors / np.interp(predicted, self.levels, self.spreads))

    def onset(self, errors: Floats, z: Floats, least_fall: float) -> tuple[int, int, int] | None:
        """The sign, the count of values and the window of a departure that the last of these values shows.

        An offset of two weeks or more must be a fall of `least_fall` percent, or its inverse. A shorter one
        that is not large needs up to twice the evidence.
        """
        for window, cut, floor in zip(self.windows, self.cuts, self.floors, strict=True):
            if window > len(z):
                break
            size, error = float(np.median(z[-window:])), abs(float(np.median(errors[-window:])))
            if window == 1:
                needed = CUT_OF_A_ROW
            elif window <= self.week:
                large = np.log(LARGE) * self.shift if self.shift else 1e-300
                needed = CUT_OF_A_STRETCH * cut / np.clip(error / large, 0.5, 1)
            else:
                least = -np.log1p(-least_fall / 100) * self.shift if self.shift else min(self.spreads)
                needed = CUT_OF_A_STRETCH * cut if error > least else np.inf
            if abs(size) > max(needed, floor) and z[-1] / size > 0.5:
                return (1 if size > 0 else -1), _likeliest(z[::-1][: 3 * window - 2] / size), window
        return None

    def course(self, z: Floats, window: int) -> tuple[int, bool]:
        """How many values of a departure upwards belong to it, and whether the rest show it to be over.

        That takes the shortest window that can tell, within its own length or the `window` that found it.
        """
        count = int((z.cumsum() / np.sqrt(np.arange(1, len(z) + 1))).argmax()) + 1
        size = max(float(np.median(z[:count])), 1e-9)
        count = _likeliest(z / size)
        clear = (each for each, cut in zip(self.windows, self.cuts, strict=True) if size / 2 > _CLEAR * cut)
        window = max(min(next(clear, len(z)), max(window, count)), 3 if count > 1 else 2)
        return count, bool(len(z) - count > window / 2 and np.median(z[-window:]) < size / 2)


def _habit(z: Floats, day: int) -> float:
    """Clearly more than the third worst day has shown. Some stations part from the rest on many nights."""
    if day == 1:
        return 0.0
    worst = np.sort(np.maximum.reduceat(np.abs(z), np.arange(0, len(z), day)))
    return _BEYOND_HABIT * float(worst[-3:][0])


def _likeliest(shares: Floats) -> int:
    """How many of the first values are nearer one than zero, by a cumulative sum."""
    return int((np.clip(shares, -0.5, 1.5) - 0.5).cumsum().argmax()) + 1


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


def spread_of(errors: Floats) -> float:
    """The standard deviation from a high quantile, bounded by the median so that no fault hides itself."""
    sizes = np.sort(np.abs(errors[~np.isnan(errors)]))
    if not len(sizes):
        return np.inf
    sizes = sizes[: sizes.searchsorted(9 * sizes[len(sizes) // 2], "right")]
    by_tail, by_median = (sizes[int(q * (len(sizes) - 1))] / special.ndtri((1 + q) / 2) for q in (_TAIL, 0.5))
    return float(max(min(by_tail, _HEAVIEST * by_median), 1e-9))


def spreads_by_level(errors: Floats, levels: Floats) -> tuple[list[float], list[float]]:
    """Ratios vary most in clean air. Gives up to five levels, and the spread of the errors around each."""
    bands = np.array_split(np.argsort(levels), np.clip(len(levels) // 150, 1, 5))
    return [float(np.median(levels[each])) for each in bands], [spread_of(errors[each]) for each in bands]
