"""One station against its neighbours at the same time.

Notes
-----
The stations' values are taken as jointly normal. Each is predicted by its conditional mean given the others
that are present, which is a ridge regression for every pattern of gaps. A neighbour that fits worst of all,
in a row or over several, is set aside there, so that its fault is not passed on.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from tsaet.arrays import Bools, Floats
from tsaet.detection.attribution import restricted

# In spreads. Real stations drift apart so often that Gaussian cut-offs would flag one day in twenty.
CUT_OF_A_ROW, CUT_OF_A_STRETCH = 6.0, 4.3
_SUSPECT = 0.7  # of a cut: enough to set a value aside
_ROUNDS = 3  # and so the most faulty stations at one time
_RIDGE = 0.15  # of the typical variance about the consensus
_TAIL = 0.95  # the quantile that gives a spread
_HEAVIEST = 1.4


class Comparison(NamedTuple):
    """Arrays (n,) of the first station. They are NaN where under two neighbours have a value."""

    predicted: Floats
    z: Floats
    evidence: Floats  # the strongest of the row alone and of the running medians, over its cut; with a sign
    is_lasting: Bools  # whether a running median is beyond its cut


def compare(values: Floats, windows: list[int], cycles: Floats, large: float) -> Comparison:
    """`values` (n, stations) has NaN in the gaps. A station may differ from the rest by `cycles` (n, k).

    A stretch whose error is not `large` needs up to twice the evidence, as sound instruments differ too.
    """
    present = ~np.isnan(values)
    can_tell = present.sum(axis=1, keepdims=True) - present >= 2
    consensus = _consensus(values)
    apart = np.where(can_tell[:, :1], values - consensus, np.nan)
    spreads = np.array([spread_of(each[each != 0]) for each in apart.T])
    is_aside = np.abs(apart) > CUT_OF_A_ROW * spreads
    filled = np.where(present & ~is_aside, values, consensus)
    extra: Floats = np.zeros((values.shape[1],) * 2)
    ridge = _RIDGE * np.median(spreads) ** 2
    has_rows = present.sum(axis=1) >= 2
    for round_ in range(_ROUNDS + 1):
        for _ in range(2):  # steps of EM
            mean = filled[has_rows].mean(axis=0)
            covariance = np.cov(filled[has_rows].T) + extra
            predicted, variances, extra = _conditional(
                values - mean, covariance, ridge, present & ~is_aside, has_rows
            )
            predicted += mean
            filled = np.where(present & ~is_aside, values, predicted)
        judged = [0] if round_ == _ROUNDS else range(values.shape[1])
        found = [
            _judged(
                values[:, k],
                np.where(can_tell[:, k], predicted[:, k], np.nan),
                variances[:, k],
                windows,
                cycles,
                large,
            )
            for k in judged
        ]
        if round_ < _ROUNDS:
            evidence = np.nan_to_num(np.abs([each.evidence for each in found])).T
            is_aside &= (evidence > _SUSPECT) & bool(round_)
            rest = np.where(is_aside, 0, evidence)
            has_spare = (present & ~is_aside).sum(axis=1, keepdims=True) > 2
            is_aside |= (rest > _SUSPECT) & (rest == rest.max(axis=1, keepdims=True)) & has_spare
    return found[0]


def _consensus(values: Floats) -> Floats:
    """Tukey's median polish: the median of the row, plus each station's usual distance from it."""
    rows, offsets = ~np.isnan(values).all(axis=1), np.nanmedian(values, axis=0)
    middle = np.zeros((len(values), 1))
    for _ in range(3):
        middle[rows, 0] = row_medians(values[rows] - offsets)
        offsets = np.nanmedian(values - middle, axis=0)
    return middle + offsets


def row_medians(values: Floats) -> Floats:
    """Over the gaps, and many times as fast as `np.nanmedian`."""
    ordered = np.sort(values, axis=1)
    last = (~np.isnan(ordered)).sum(axis=1, keepdims=True) - 1
    return np.take_along_axis(ordered, np.c_[last // 2, (last + 1) // 2], 1).mean(axis=1)


def _conditional(
    deviations: Floats, covariance: Floats, ridge: float, is_used: Bools, counts: Bools
) -> tuple[Floats, Floats, Floats]:
    """Each cell's mean and variance given the other cells in use, and the mean covariance of the unused."""
    p = len(covariance)
    _, firsts, pattern = np.unique(is_used @ 2 ** np.arange(p), return_index=True, return_inverse=True)
    used, wider = is_used[firsts], covariance + (ridge + 1e-9 * np.trace(covariance)) * np.eye(p)
    precision = np.linalg.inv(restricted(wider, used)) * (used[:, :, None] & used[:, None, :])
    left = wider - wider @ precision @ wider
    own = np.where(used, np.einsum("kii->ki", precision), 1)
    weights = np.where(used[..., None], np.eye(p) - precision / own[..., None], wider @ precision)
    means = np.einsum("tij,tj->ti", weights[pattern], np.where(is_used, deviations, 0))
    variances = np.where(used, 1 / own, np.einsum("kii->ki", left))
    shares = np.bincount(pattern, counts) / counts.sum()
    return means, variances[pattern], np.tensordot(shares, left, 1)


def _judged(
    values: Floats, predicted: Floats, variances: Floats, windows: list[int], cycles: Floats, large: float
) -> Comparison:
    z, evidence, is_lasting = (
        np.full(len(values), np.nan),
        np.full(len(values), np.nan),
        np.zeros(len(values), bool),
    )
    rows = np.flatnonzero(~np.isnan(values - predicted))
    if len(rows) < 20:
        return Comparison(predicted, z, evidence, is_lasting)
    errors, design = (values - predicted)[rows], np.asfortranarray(cycles[rows])
    weights = np.ones(len(rows))
    for _ in range(4):
        weighted = design.T * weights
        usual = np.linalg.lstsq(weighted @ design, weighted @ errors)[0]
        rest = errors - design @ usual
        weights = 1 / (1 + np.square(rest / (2 * spread_of(rest))) ** 2)
    errors, rest = rest, rest / np.sqrt(variances[rows])
    rest /= np.interp(predicted[rows], *spreads_by_level(rest, predicted[rows]))
    z[rows] = rest / spread_of(rest)
    strongest: Floats = np.zeros(len(rows))
    for window in (each for each in windows if 6 * each <= len(rows)):
        medians = ndimage.median_filter(z[rows], window, mode="mirror")
        # Also against the months around, which is sharper at a station that wanders.
        slow = ndimage.median_filter(z[rows], min(13 * window, len(rows)), mode="mirror")
        weight = np.clip(
            np.abs(ndimage.median_filter(errors, window, mode="mirror")) / (large or 1e-300), 0.5, 1
        )
        for each, counts in ((medians, True), (medians - slow, np.abs(medians) > np.abs(slow))):
            each = weight * counts * each / (CUT_OF_A_STRETCH * max(spread_of(each), 1.25 / np.sqrt(window)))
            strongest = np.where(np.abs(each) > np.abs(strongest), each, strongest)
    strongest = _with_true_ends(strongest, z[rows])
    is_lasting[rows] = np.abs(strongest) > 1
    is_single = (np.abs(z[rows]) / CUT_OF_A_ROW > np.abs(strongest)) & ~is_lasting[rows]
    evidence[rows] = np.where(is_single, z[rows] / CUT_OF_A_ROW, strongest)
    return Comparison(predicted + cycles @ usual, z, evidence, is_lasting)


def _with_true_ends(evidence: Floats, z: Floats) -> Floats:
    """A median blurs the ends of a stretch. Each moves to where rows are under half as far off as within."""
    found, signs = np.clip(evidence, -1, 1), np.sign(evidence) * (np.abs(evidence) > 1)
    for run in np.split(np.arange(len(z)), np.flatnonzero(np.diff(signs)) + 1):
        if sign := signs[run[0]]:
            middle, reach = run[len(run) // 2], len(run) + 5
            size = np.median(sign * z[run]).clip(1e-9)
            after, before = (
                np.clip(sign * each[:reach] / size, 0, 1) - 0.55 for each in (z[middle:], z[middle::-1])
            )
            span = slice(middle - before.cumsum().argmax(), middle + after.cumsum().argmax() + 1)
            found[span] = sign * np.abs(evidence[run]).max()
    return found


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
