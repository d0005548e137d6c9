"""Optimal partitioning of a series into levels and lines, beside regressors that hold throughout."""

from functools import cache
from typing import NamedTuple

import numpy as np

from tsaet.arrays import Floats
from tsaet.models.robust import robust_regression

SLOPE = 0.6  # of the penalty for a segment
_REGRESSOR = 0.35  # of it too. Less than a slope, so that a trend is not taken for one long line
_SHORTEST_LINE = 6  # values
_ROUNDS = 3


class Segment(NamedTuple):
    start: int
    stop: int
    is_line: bool

    def design(self, x: Floats) -> Floats:
        """(n, 1 or 2): its level and any slope, and zeros outside it."""
        columns, own = np.zeros((len(x), 1 + self.is_line)), x[self.start : self.stop]
        columns[self.start : self.stop] = np.vander((own - own[0]) / (np.ptp(own) or 1), 1 + self.is_line)
        return columns


class Partition(NamedTuple):
    segments: list[Segment]
    levels: Floats  # (n,): the fit of the segments
    coefficients: Floats  # of the regressors
    cost: float

    @classmethod
    def fit(cls, x: Floats, y: Floats, regressors: Floats, penalty: float) -> "Partition":
        """Fit `y = segments(x) + regressors b`, by the segments and the regression in turn.

        Either may take up the other, so each goes first once, and the cheaper result is kept.

        Parameters
        ----------
        x, y : (n,)
        regressors : (n, k)
        penalty
            What a segment adds to the sum of squared errors. A slope and a regressor each add a part of it.
        """

        @cache  # the two starts often lead to the same coefficients
        def segments_beside(*coefficients: float) -> list[Segment]:
            return partition(x, y - regressors @ np.array(coefficients), penalty)

        k, found = regressors.shape[1], []
        for coefficients in (np.zeros(k), robust_regression(y, regressors)[1:])[: 1 + bool(k)]:
            before = None
            for _ in range(_ROUNDS):
                if (segments := segments_beside(*coefficients)) == before:
                    break
                before, design = (
                    segments,
                    np.hstack([regressors, *(segment.design(x) for segment in segments)]),
                )
                solution = np.linalg.lstsq(design, y)[0]
                coefficients, errors = solution[:k], y - design @ solution
                spent = _REGRESSOR * k + sum(1 + SLOPE * segment.is_line for segment in segments)
                levels = design[:, k:] @ solution[k:]
                found.append(cls(segments, levels, coefficients, errors @ errors + penalty * spent))
        return min(found, key=lambda fit: fit.cost)


def partition(x: Floats, y: Floats, penalty: float) -> list[Segment]:
    """The segments with the least sum of squared errors and penalties.

    Notes
    -----
    `F(t) = min over s < t of F(s) + C(s, t) + penalty` (Jackson et al. 2005), where `C` is the cost of the
    mean of `y[s:t]`, or of its regression on `x` if that is worth a further penalty.
    """
    x, y, n = x - x.mean(), y - y.mean(), len(y)
    sums = np.cumsum(np.pad([np.ones(n), x, y, x * x, x * y], ((0, 0), (1, 0))), axis=1)
    count, sx, sy, sxx, sxy = sums[:, :, None] - sums[:, None, :]  # [t, s]
    with np.errstate(all="ignore"):
        by_line = (sxy - sx * sy / count) ** 2 / (sxx - sx**2 / count) - SLOPE * penalty
        is_line = (count >= _SHORTEST_LINE) & (by_line > 0)
        costs = penalty - sy**2 / count - np.where(is_line, by_line, 0)
    totals, starts = np.zeros(n + 1), np.zeros(n + 1, int)
    for t in range(1, n + 1):
        starts[t] = (choices := totals[:t] + costs[t, :t]).argmin()
        totals[t] = choices[starts[t]]
    found = []
    while n:
        found.append(Segment(start := int(starts[n]), n, bool(is_line[n, start])))
        n = start
    return found[::-1]
