"""Rows gathered into longer periods, each labelled by its start."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io.cells.dates import DAY
from tsaet.io.notes import Notes
from tsaet.io.regularize.repeats import MERGED_BY
from tsaet.io.regularize.rows import Rows
from tsaet.io.time_step import describe_step, step_length
from tsaet.io.vocabulary import is_direction
from tsaet.messages import listing, option

USUAL_COVERAGE = 0.75
_STEADY_RUN = 14  # equal gaps in a row, which outages do not make
_MONTH = 30.4375  # days


def resampled(
    rows: Rows,
    every: pd.DateOffset,
    ways: dict[str, str],
    least: dict[str, float],
    share_rows: bool,
    notes: Notes,
) -> Rows:
    """One row for each owner and period. `rows` are in order, without repeats.

    Each variable is merged in its one of `ways`, where at least the share `least` of the period has
    values. Variables that `share_rows`, as in a wide table, have the step of those rows, and others each
    their own. Days and longer periods follow the local clock, and come back without a zone.
    """
    is_calendar = step_length(every) >= pd.Timedelta(days=1)
    start, length = _periods(rows, every)
    order = np.lexsort((start, rows.owner))
    starts = rows.take(order).starts(start[order])
    firsts, group = order[starts], np.empty(len(rows), np.intp)
    group[order] = np.cumsum(starts) - 1
    result = rows.take(firsts).at(start[firsts])
    if not is_calendar:
        result.local = start[firsts] + (rows.local - rows.instant)[firsts]
    length, period = np.broadcast_to(length, len(rows))[firsts], describe_step(every)
    slack = 0.01 if _is_monthly(rows) else 1e-9  # nine months of any length are three quarters of a year
    short, partial = np.zeros((2, len(result)), bool)
    for name, values in rows.values.items():
        has = ~np.isnan(values)
        if ways[name] == "mean" and is_direction(name):
            merged = _mean_direction(values[has], group[has])
            notes.add(f"Averaged {name} as an angle in degrees.")
        else:
            merged = pd.Series(values[has]).groupby(group[has]).agg(ways[name])
        column = np.full(len(result), np.nan)
        column[merged.index] = merged
        if least[name] > 0 or (ways[name] == "sum" and step_length(every) > pd.Timedelta(days=1)):
            share = np.bincount(group[has], _days_covered(rows, has, share_rows), len(result)) / length
            share += slack
            is_short = (share < least[name]) & ~np.isnan(column)
            column[is_short] = np.nan
            short |= is_short
            partial |= (share < 1) & ~np.isnan(column) & (ways[name] == "sum")
        result.values[name] = column
    if len(result) < len(rows):
        for place, (way, _) in enumerate(Counter(ways.values()).most_common()):
            what = listing(name for name in ways if ways[name] == way) + " over" if place else "the values of"
            notes.add(f"{MERGED_BY[way].capitalize()} {what} each {period}.")
    noun = "period" if " " in period else period
    notes.count(
        f"Left {{}} without a value, being less than {max(least.values()):.0%} covered. "
        f"To accept less, give {option('coverage')}.",
        short.sum(),
        noun,
    )
    sentence = (
        f"The sums of {{}} lack some of their values. To leave those empty, give {option('coverage', 1)}."
    )
    notes.count(sentence, partial.sum(), noun)
    return result


def _mean_direction(degrees: np.ndarray, groups: np.ndarray) -> pd.Series:
    """That of the mean unit vector, so that 350 and 10 give 0."""
    means = (
        pd.DataFrame({"x": np.cos(np.radians(degrees)), "y": np.sin(np.radians(degrees))})
        .groupby(groups)
        .mean()
    )
    return np.degrees(np.arctan2(means["y"], means["x"])).round(9) % 360


def check_not_finer(rows: Rows, every: pd.DateOffset) -> None:
    """Refuse a step that is shorter than the data's own."""
    gaps = (np.diff(rows.instant) / DAY)[np.diff(rows.owner) == 0]
    wanted = step_length(every) / pd.Timedelta(days=1)
    if wanted < 1 and (rows.local == rows.days).all():
        own = "day"
    elif (
        len(gaps) >= 5
        and gaps.min() > 1.2 * wanted
        and (gaps.min() >= 28 or np.mean(gaps == gaps.min()) > 0.5 > wanted)
    ):
        own = (
            "month or more"
            if gaps.min() >= 28
            else describe_step(pd.offsets.Second(round(gaps.min() * 86400)))
        )
    else:
        return
    raise DataError(
        f"The data come every {own}, so they cannot be split into a step every {describe_step(every)}. "
        f"Give a longer step for {option('every')}."
    )


def _periods(rows: Rows, every: pd.DateOffset) -> tuple[np.ndarray, np.ndarray]:
    """The start of each row's period, and its length in days."""
    length = step_length(every) / pd.Timedelta(days=1)
    if isinstance(every, pd.offsets.MonthBegin | pd.offsets.QuarterBegin | pd.offsets.YearBegin):
        size, months = round(length / _MONTH), rows.local.astype("M8[M]").astype(np.int64)
        january = months.min() // 12 * 12
        first = (january + (months - january) // size * size).astype("M8[M]")
        return first.astype("M8[us]"), (
            (first + np.timedelta64(size, "M")).astype("M8[D]") - first.astype("M8[D]")
        ) / DAY
    earliest = int(rows.local.argmin())
    anchor, timestamps = rows.days[earliest], rows.local
    if isinstance(every, pd.offsets.Week):
        anchor -= pd.Timestamp(anchor).weekday() * DAY
    elif length < 1:
        # Hours run on evenly while the clocks change.
        anchor, timestamps = anchor - (rows.local - rows.instant)[earliest], rows.instant
    step = step_length(every).to_timedelta64().astype("m8[us]")
    return anchor + (timestamps - anchor) // step * step, np.array(length)


def _is_monthly(rows: Rows) -> bool:
    return len(rows) > 1 and bool(np.median(np.diff(rows.instant) / DAY) >= 28)


def _days_covered(rows: Rows, has: np.ndarray, share_rows: bool) -> np.ndarray:
    """The time that each value stands for: up to the next one, and no longer than its series' step."""
    everyone = np.diff(rows.instant)[np.diff(rows.owner) == 0]
    # A lone timestamp with a time of day is taken for an hour's.
    fallback = _own_step(everyone) if len(everyone) else 1.0 if (rows.local == rows.days).all() else 1 / 24
    covered = []
    for first, last in pairwise(np.flatnonzero(np.diff(rows.owner, prepend=-1, append=-1))):
        timestamps = rows.instant[first:last]
        valued = timestamps[has[first:last]]
        gaps = np.diff(timestamps if share_rows else valued)
        is_daily = len(gaps) > 0 and not (gaps % DAY).any()
        step = _own_step(gaps) if len(gaps) >= 5 or is_daily else fallback
        steps = _steps_in_force(timestamps if share_rows else valued, step)
        steps = steps[has[first:last]] if share_rows else steps
        covered.append(np.minimum(np.append(np.diff(valued) / DAY, np.inf)[: len(valued)], steps))
    return np.concatenate(covered)


def _steps_in_force(timestamps: np.ndarray, usual: float) -> np.ndarray:
    """The step at each timestamp, in days: the usual one, or that of a long run of equal gaps around it."""
    gaps = np.diff(timestamps) / DAY
    if len(gaps) < _STEADY_RUN:
        return np.full(len(timestamps), usual)
    run = np.cumsum(np.append(0, gaps[1:] != gaps[:-1]))
    steady = np.where(np.bincount(run)[run] >= _STEADY_RUN, gaps, 0)
    own = np.where(np.append(steady, 0) > 0, np.append(steady, 0), np.append(0, steady))
    return np.where(own > 0, own, usual)


def _own_step(gaps: np.ndarray) -> float:
    """The step of a series in days. For irregular timestamps, the longest gap that is not an outage."""
    distinct, counts = np.unique(gaps, return_counts=True)
    usual = distinct[counts.argmax()]
    low, high = np.quantile(gaps / DAY, [0.25, 0.75])
    if usual and counts.max() >= 0.1 * len(gaps) and np.mean(gaps % usual == np.timedelta64(0, "us")) >= 0.9:
        return float(usual / DAY)
    return float(1.05 * high if high < 1.5 * low else 2 * high)
