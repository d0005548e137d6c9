"""Periods that are too smooth or too rough to be measurements, by their second differences."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from tsaet.arrays import Floats
from tsaet.messages import counted, number, rough_number
from tsaet.screening.readings import Finding, Readings, resolution, runs_of
from tsaet.screening.runs import SHORTEST, Runs, has_run

_LINE_CHANCE = 1e-10  # of so long a straight run anywhere in the series
_WINDOW = 15  # values, over which roughness is a median. No burst is shorter
_ROUGH, _BURST = 2, 4  # times the series' 80th percentile; times the rows on either side


def interpolated(readings: Readings) -> Iterator[Finding]:
    """Runs on a sloping straight line that are too long for the noise at their level.

    The line may be rounded as the data are, or more finely. Its two ends are measurements.
    """
    for k, column in enumerate(readings.values.T):
        seen = np.flatnonzero(~np.isnan(column))
        if not (unit := resolution(values := column[seen])):
            continue
        bends = np.abs(np.diff(column, 2, prepend=np.nan, append=np.nan)[seen])  # NaN beside a gap
        is_filled = np.zeros(len(column), bool)
        for rounding in (1.001 * unit, 0.1001 * unit):
            is_straight = bends <= rounding
            if is_straight.mean() > 0.5:  # the measurements are as straight as that
                continue
            if not has_run(is_straight, SHORTEST - 1):
                continue
            runs = Runs.of(values, ~is_straight)  # each starts at a bend, and stops before the next
            ends = values[runs.firsts + runs.lengths - 1]
            is_tested = (runs.lengths >= SHORTEST) & (np.abs(ends - runs.levels) > 3 * rounding)
            for run in runs.too_long(_LINE_CHANCE, is_tested, spares_limits=False):
                inner = seen[runs.span(run)][1:]
                is_filled[inner] |= _is_a_slope(column[inner], rounding)
        for rows in runs_of(is_filled):
            line = f"from {number(column[rows.start - 1])} to {number(column[rows.stop])}"
            length = counted(rows.stop - rows.start, "{noun}")
            yield Finding(k, rows, f"follows a straight line {line} for {length}, as when a gap is filled")


def _is_a_slope(values: Floats, rounding: float) -> bool:
    """Small bends can add up to a curve. A few measurements at the ends may belong to the run by chance."""
    rows, inner = np.arange(len(values)), slice(len(values) // 10, len(values) - len(values) // 10)
    line = np.polyval(np.polyfit(rows[inner], values[inner], 1), rows[inner])
    return bool(np.abs(values[inner] - line).max() <= 0.75 * rounding and np.ptp(line) > 3 * rounding)


def noisy(readings: Readings) -> Iterator[Finding]:
    """Bursts in which the values zigzag far more than just before, just after, and in most of the series.

    Notes
    -----
    Roughness is the median of `|x[t-1] - 2 x[t] + x[t+1]|`, which a smooth peak or a lone spike hardly
    moves. It may grow in proportion to the level, as it does in a smog.
    """
    for k, (column, quantity) in enumerate(zip(readings.values.T, readings.quantities, strict=True)):
        seen = np.flatnonzero(~np.isnan(column))
        if quantity in ("steps", "rain", "direction") or len(seen) < 6 * _WINDOW:
            continue
        # A series that crosses its detection limit zigzags if the values below it are written as zero.
        values = column[seen]
        values = np.maximum(values, values[values > values.min()].min(initial=values.max()))
        bends = np.pad(np.abs(np.diff(values, 2)), 1, "edge")
        roughness, unit = ndimage.median_filter(bends, _WINDOW), resolution(values)
        if not (usual := np.quantile(roughness, 0.8)):
            continue
        is_rough = roughness > _ROUGH * max(usual, unit)
        # A lull shorter than two windows does not end a burst.
        for lull in runs_of(~is_rough):
            is_rough[lull] = lull.start > 0 and lull.stop < min(lull.start + 2 * _WINDOW, len(seen))
        for span in (run for run in runs_of(is_rough) if run.stop - run.start >= _WINDOW):
            if (ratio := _burst_ratio(values, bends, span, unit)) >= _BURST:
                rows = slice(int(seen[span.start]), int(seen[span.stop - 1]) + 1)
                length = counted(span.stop - span.start, "{noun}")
                yield Finding(k, rows, f"is {rough_number(ratio)} times as noisy as around, for {length}")


def _burst_ratio(values: Floats, bends: Floats, span: slice, unit: float) -> float:
    """The roughness in `span` over that on its rougher side, by their upper quartiles.

    It is zero if the values turn too seldom for noise, or only ripple on a much larger movement.
    """
    changes, own = np.diff(values[span]), np.quantile(bends[span], 0.75)
    turns = np.diff(np.sign(changes[changes != 0])) != 0  # white noise turns at two rows in three
    reach = 4 * _WINDOW
    sides = slice(max(span.start - reach, 0), span.start), slice(span.stop, span.stop + reach)
    movement = np.ptp(np.quantile(values[sides[0].start : sides[1].stop], [0.25, 0.75]))
    if 2 * turns.sum() < len(turns) or own < movement:
        return 0.0
    known = [side for side in sides if len(values[side])]
    level = np.max([unit, *(np.abs(values[side]).mean() for side in known)])
    around = np.max([unit, *(np.quantile(bends[side], 0.75) for side in known)])
    return float(own / around / max(np.abs(values[span]).mean() / level, 1))
