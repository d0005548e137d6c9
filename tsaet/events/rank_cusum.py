"""The evidence that a stretch has begun, from ranks, so that false alarms are distribution-free.

Notes
-----
Each value becomes the normal score `z` of its rank among those before it, of which the recent weigh more
(McDonald 1990, A CUSUM procedure based on sequential ranks, Naval Research Logistics 37). Page's statistic
is the largest sum `S` of `z - k` over the latest values. With `b = 2 k (S + 1.166 sqrt(v)) / v`, a clean
series reaches it once in `v (exp(b) - b - 1) / (2 k^2)` rows (Siegmund 1985, Sequential Analysis). `v` is the
long-run variance of the scores.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from tsaet.arrays import Floats
from tsaet.events.scan import Onset
from tsaet.events.sizes import SHORTEST

_FEWEST = 21  # values before the one that is judged
_MEMORY, _REFERENCE = 56, 112  # values: over which a weight falls to 1 / e, and that count at all
_WEEK = 7
_ALLOWANCE = 0.7  # k: half of what a halving does to most people's steps, in standard deviations
_CORRELATION, _PRIOR = 0.15, 30  # of one day with the next in real steps; the values that this is worth
# A stretch is too short for the whole long-run variance of an AR(1). From simulations at 0 to 0.7.
_DAMPING = 0.8


def latest_by_ranks(
    column: Floats, longest: int, level: float, since: int, signs: Sequence[int]
) -> Onset | None:
    """Find a period that ends with the last row, or give None.

    Parameters
    ----------
    column : (n,)
        Values less what their calendar explains, with NaN in the gaps.
    longest
        The most values that a period may have.
    level
        The false periods to allow for each row, in both directions together.
    since
        The first row at which a period may start.
    signs
        The directions to search: 1 for a rise, and -1 for a fall.
    """
    if len(rows := np.flatnonzero(~np.isnan(column))) <= _FEWEST:
        return None
    z = sequential_scores(column[rows])
    count = min(longest, len(z), int((rows >= since).sum()))
    sums = (np.outer(signs, z[::-1][:count]) - _ALLOWANCE).cumsum(axis=1)[:, SHORTEST - 1 :]
    if sums.max(initial=0) <= 0:
        return None
    side, more = map(int, np.unravel_index(sums.argmax(), sums.shape))
    variance, count = _long_run_variance(z[:-_WEEK]), SHORTEST + more
    b = min(2 * _ALLOWANCE * (sums.max() + 1.166 * np.sqrt(variance)) / variance, 500)
    p_value = 2 * 2 * _ALLOWANCE**2 / (variance * (np.expm1(b) - b))  # twice, for either sign
    if p_value >= level:
        return None
    # Ranks hardly tell a deep fall from the poor days before it, so the values place its start.
    departures = signs[side] * (column[rows[: -count - 1 : -1]] - np.median(column[rows[:-count]][-_MEMORY:]))
    gains = (departures.cumsum() / np.sqrt(np.arange(1, count + 1)))[SHORTEST - 1 :]
    first = int(rows[-SHORTEST - gains.argmax()])
    return Onset(first, signs[side], p_value)


def sequential_scores(values: Floats) -> Floats:
    """The normal scores of the latest `values` that have a week before them.

    Notes
    -----
    The score is the normal quantile of the weighted share of the earlier values that are lower. A value of
    `j` rows before has the weight `exp(-j / 56)`. A tie counts half, and so does the value itself.
    """
    count = min(len(values) - _WEEK, _REFERENCE)
    earlier = sliding_window_view(np.r_[np.full(_REFERENCE, np.nan), values[:-1]], _REFERENCE)[-count:]
    weights, own = np.exp(np.arange(1 - _REFERENCE, 1) / _MEMORY), values[-count:, None]
    is_known = ~np.isnan(earlier)
    total, below = is_known @ weights, ((earlier < own) @ weights + (earlier <= own) @ weights) / 2
    itself = total / is_known.sum(axis=1)
    return special.ndtri((below + itself / 2) / (total + itself))


def _long_run_variance(z: Floats) -> float:
    z = z - z.mean()
    correlation = np.average([z[1:] @ z[:-1] / (z @ z + 1e-300), _CORRELATION], weights=[len(z), _PRIOR])
    return float(((1 + correlation) / (1 - correlation)) ** _DAMPING)
