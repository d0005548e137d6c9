"""The step of a series, and the regular grid that holds all its stamps."""

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from tsaet.errors import DataError, counted

MAX_STEPS = 30_000_000
# A grid may be this long however empty it is. A longer one needs a stamp for every SPARSEST steps.
MAX_SPARSE_STEPS = 2_000_000
SPARSEST = 50

_DAY = pd.Timedelta(days=1)
# A step that holds this share of the stamps is the step of the series, and the rest are strays.
_CLEAR_MAJORITY = 0.9


class StampError(DataError):
    """One stamp keeps a series off a regular grid. A caller that knows its row can name it."""

    def __init__(self, problem: str, stamp: pd.Timestamp | None = None, remedy: str = "") -> None:
        super().__init__(f"{problem} {remedy}".strip())
        self.problem = problem
        self.stamp = stamp


class OffGridError(StampError):
    """A stamp falls between the steps of the others."""


def regular_grid(stamps: pd.DatetimeIndex, step: pd.DateOffset | None = None) -> pd.DatetimeIndex:
    """The regular grid that contains `stamps`, which are sorted and unique, in their zone.

    The step is inferred unless given. A `DataError` names the stamp that is off the grid or that
    makes it too long.
    """
    if len(stamps) == 0:
        raise DataError("There are no time stamps.")
    if step is None:
        step = infer_step(stamps)
    check_length(stamps, step)
    if stamps.tz is None or step_length(step) < _DAY or not _keeps_time_of_day(stamps):
        grid = pd.date_range(stamps[0], stamps[-1], freq=step, unit=stamps.unit, name=stamps.name)
    else:
        grid = _local_calendar(stamps, step)
    if len(grid) != len(stamps) or not np.array_equal(grid.asi8, stamps.asi8):
        absent = ~np.isin(stamps.asi8, grid.asi8)
        if absent.any():
            raise _off_grid(stamps[absent][0], describe_step(step))
    return grid


def infer_step(stamps: pd.DatetimeIndex) -> pd.DateOffset:
    """The step of sorted, unique stamps, from which rows may be absent."""
    if len(stamps) < 2:
        return to_offset("D")
    if not _keeps_time_of_day(stamps):
        return _clock_step(stamps)
    days = stamps.tz_localize(None).normalize()
    return _month_step(days, stamps) or _day_step(days, stamps)


def step_length(step: pd.DateOffset) -> pd.Timedelta:
    """The typical length of a step; a month is a twelfth of a year."""
    offsets = pd.offsets
    if isinstance(step, offsets.Day):
        return step.n * _DAY
    if isinstance(step, offsets.Tick):
        return pd.Timedelta(step)
    if isinstance(step, offsets.Week):
        return 7 * step.n * _DAY
    start = pd.Timestamp("2001-01-01") + step
    return round((start + step - start).days / 30.4375) * pd.Timedelta(days=30.4375)


def describe_step(step: pd.DateOffset) -> str:
    """`hour`, `3 days`, `quarter`: what follows the word "every"."""
    length = step_length(step)
    month = 30.4375 * 86400
    seconds = {"year": 12 * month, "quarter": 3 * month, "month": month, "week": 7 * 86400, "day": 86400}
    for name, size in (seconds | {"hour": 3600, "minute": 60, "second": 1}).items():
        count, rest = divmod(length.total_seconds(), size)
        if count and not rest:
            return name if count == 1 else counted(int(count), name)
    return f"{length.total_seconds():g} seconds"


def show_stamp(stamp: pd.Timestamp) -> str:
    """A stamp for a message, without a time of day where it has none."""
    return stamp.date().isoformat() if stamp.time() == stamp.time().min else stamp.isoformat(" ")


def check_length(stamps: pd.DatetimeIndex, step: pd.DateOffset) -> None:
    """Refuse a grid that a mistyped year, or too fine a step, would stretch beyond reason."""
    if len(stamps) < 2:
        return
    seconds = stamps.asi8 / (np.timedelta64(1, "s") / np.timedelta64(1, stamps.unit))
    size = step_length(step).total_seconds()
    span, gaps = seconds[-1] - seconds[0], np.diff(seconds)
    length, widest = int(span / size) + 1, int(gaps.argmax())
    too_long = length > MAX_STEPS or length > max(MAX_SPARSE_STEPS, SPARSEST * len(stamps))
    before, after = widest + 1, len(stamps) - widest - 1
    years = gaps[widest] / (365.25 * 86400)
    is_stray = min(before, after) <= max(1, len(stamps) // 100) and gaps[widest] > 3 * (span - gaps[widest])
    if (is_stray and years > 8 and gaps[widest] > 300 * size) or (too_long and gaps[widest] > span / 2):
        stray, neighbour = (widest, widest + 1) if before < after else (widest + 1, widest)
        raise StampError(
            f"The stamp {show_stamp(stamps[stray])} is far from the rest (the nearest is "
            f"{show_stamp(stamps[neighbour])}) and would stretch the series to {length:,} steps.",
            stamps[stray],
            "Correct its year or remove it.",
        )
    if too_long:
        raise OffGridError(
            f"A step every {describe_step(step)} from {show_stamp(stamps[0])} to {show_stamp(stamps[-1])} "
            f"makes {length:,} steps for {counted(len(stamps), 'stamp')}, which is too many.",
            remedy="Resample to a longer step.",
        )


def _keeps_time_of_day(stamps: pd.DatetimeIndex) -> bool:
    """Whether all stamps show the same time on the local clock, or the first time that their day has."""
    head = stamps[:3].tz_localize(None)
    if not head.normalize().is_unique:
        return False
    wall = stamps.tz_localize(None)
    times = wall - wall.normalize()
    if stamps.tz is None or (times == times[0]).all():
        return bool((times == times[0]).all())
    return bool((_localize(wall.normalize() + times.min(), stamps) == stamps).all())


def _localize(wall: pd.DatetimeIndex, like: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return wall.tz_localize(like.tz, ambiguous=np.ones(len(wall), bool), nonexistent="shift_forward")


def _local_calendar(stamps: pd.DatetimeIndex, step: pd.DateOffset) -> pd.DatetimeIndex:
    """Days or longer steps on the local clock, whose length changes with daylight saving."""
    wall = stamps.tz_localize(None)
    first, last = wall[[0, -1]].normalize() + (wall - wall.normalize()).min()
    zone = {"tz": stamps.tz, "ambiguous": True, "nonexistent": "shift_forward"}
    return pd.date_range(first, last, freq=step, unit=stamps.unit, name=stamps.name, **zone)


def _month_step(days: pd.DatetimeIndex, stamps: pd.DatetimeIndex) -> pd.DateOffset | None:
    """Months, quarters or years, or None where the stamps are closer than that."""
    gaps = np.diff(days.year.to_numpy(np.int64) * 12 + days.month.to_numpy())
    months = int(np.gcd.reduce(gaps))
    offsets, first = pd.offsets, days[0]
    usual_day = int(np.bincount(days.day).argmax())
    anchors = [
        (days.day == 1, offsets.MonthBegin, offsets.QuarterBegin, offsets.YearBegin),
        (days.day == days.days_in_month, offsets.MonthEnd, offsets.QuarterEnd, offsets.YearEnd),
    ]
    for on_anchor, month, quarter, year in anchors:
        if not on_anchor.all():
            continue
        if months % 12 == 0:
            return year(months // 12, month=first.month)
        if months % 3 == 0:
            earliest = (first.month - 1) % 3 + 1
            return quarter(months // 3, startingMonth=12 if earliest == 3 else earliest)
        return month(months)
    if (days.day == usual_day).all() and usual_day <= 28:
        return pd.DateOffset(months=months)
    if len(days) < 6 or np.median(np.diff(days.to_numpy()) / np.timedelta64(1, "D")) < 28.5:
        return None
    for business in (offsets.BMonthEnd, offsets.BMonthBegin):
        if all(business().is_on_offset(day) for day in days):
            return business(months)
    on_anchor = max([*(anchor[0] for anchor in anchors), days.day == min(usual_day, 28)], key=np.sum)
    if np.mean(gaps == np.median(gaps)) < 0.75 or np.gcd.reduce(np.diff(days.asi8)) % _ticks(7, days) == 0:
        return None
    raise _off_grid(stamps[~on_anchor][0], describe_step(offsets.MonthBegin(max(1, int(np.median(gaps))))))


def _day_step(days: pd.DatetimeIndex, stamps: pd.DatetimeIndex) -> pd.DateOffset:
    numbers = days.asi8 // _ticks(1, days)
    gaps = np.diff(numbers)
    common = int(np.gcd.reduce(gaps))
    if common % 7 == 0 and (common == 7 or np.sum(gaps == common) >= 3):
        return pd.offsets.Week(common // 7, weekday=days[0].weekday())
    if np.sum(gaps == common) >= 3:
        return pd.offsets.Day(common)
    on_weekday = numbers % 7 == _mode(numbers % 7)
    if len(days) >= 10 and _CLEAR_MAJORITY <= on_weekday.mean() < 1:
        raise _off_grid(stamps[~on_weekday][0], "week")
    return pd.offsets.Day()


def _clock_step(stamps: pd.DatetimeIndex) -> pd.DateOffset:
    ticks = stamps.asi8
    gaps = np.diff(ticks)
    smallest = gaps.min()
    usual = smallest if 2 * np.sum(gaps == smallest) > len(gaps) else _mode(gaps)
    if (gaps == usual).all():
        return _clock_offset(usual, stamps)
    common = np.gcd.reduce(gaps)
    on_grid = ticks % usual == _mode(ticks % usual)
    # A finer step is real where it is seen often, as when an instrument went from hours to half hours,
    # or where sparse stamps all keep to round times.
    is_seen = np.mean(gaps == common) > (0.1 if on_grid.mean() >= _CLEAR_MAJORITY else 0.05)
    is_round = common % (_ticks(1, stamps) // 96) == 0 and np.median(gaps) < 20 * common
    if on_grid.all() or is_seen or (is_round and on_grid.mean() < _CLEAR_MAJORITY):
        return _clock_offset(common, stamps)
    raise _off_grid(stamps[~on_grid][0], describe_step(_clock_offset(usual, stamps)))


def _clock_offset(ticks: int, stamps: pd.DatetimeIndex) -> pd.DateOffset:
    length = pd.Timedelta(int(ticks), stamps.unit)
    hours, rest = divmod(length, pd.Timedelta(hours=1))
    return to_offset(length) if rest else pd.offsets.Hour(hours)


def _ticks(days: int, stamps: pd.DatetimeIndex) -> int:
    return int(np.timedelta64(days, "D") // np.timedelta64(1, stamps.unit))


def _mode(values: np.ndarray) -> int:
    """The commonest value, and the smallest of those."""
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _off_grid(stamp: pd.Timestamp, every: str) -> OffGridError:
    return OffGridError(
        f"The stamp {show_stamp(stamp)} is off the grid of the others, which come about every {every}.",
        stamp,
        "Correct it, or resample to a regular step.",
    )
