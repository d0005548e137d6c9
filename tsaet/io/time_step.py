"""The step of a series, and the regular grid that holds all its timestamps."""

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from tsaet.errors import DataError
from tsaet.messages import counted, listing

MAX_STEPS = 30_000_000
# A grid may be this long however empty it is. A longer one needs a timestamp for every SPARSEST steps.
MAX_SPARSE_STEPS = 100_000
SPARSEST = 50

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_DAY = pd.Timedelta(days=1)
# A step that holds this share of the timestamps is the step of the series, and the rest are strays.
_CLEAR_MAJORITY = 0.9


class TimestampError(DataError):
    """One timestamp keeps a series off a regular grid. A caller that knows its row can name it."""

    def __init__(self, problem: str, timestamp: pd.Timestamp | None = None, remedy: str = "") -> None:
        super().__init__(f"{problem} {remedy}".strip())
        self.problem = problem
        self.timestamp = timestamp


class OffGridError(TimestampError):
    """A timestamp falls between the steps of the others."""


def regular_grid(timestamps: pd.DatetimeIndex, step: pd.DateOffset | None = None) -> pd.DatetimeIndex:
    """The regular grid that contains `timestamps`, which are sorted and unique, in their zone.

    The step is inferred unless given. A `DataError` names the timestamp that is off the grid or that
    makes it too long.
    """
    if len(timestamps) == 0:
        raise DataError("There are no timestamps.")
    if step is None:
        step = infer_step(timestamps)
    check_length(timestamps, step)
    if timestamps.tz is None or step_length(step) < _DAY or not _keeps_time_of_day(timestamps):
        grid = pd.date_range(
            timestamps[0], timestamps[-1], freq=step, unit=timestamps.unit, name=timestamps.name
        )
    else:
        grid = _local_calendar(timestamps, step)
    if len(grid) != len(timestamps) or not np.array_equal(grid.asi8, timestamps.asi8):
        absent = ~np.isin(timestamps.asi8, grid.asi8)
        if absent.any():
            raise _off_grid(timestamps[absent][0], describe_step(step))
    return grid


def infer_step(timestamps: pd.DatetimeIndex) -> pd.DateOffset:
    """The step of sorted, unique timestamps, from which rows may be absent."""
    # Consecutive days are the common case, and the tests below would take most of the time to read a cohort.
    is_daily = timestamps.tz is None and (np.diff(timestamps.asi8) == _ticks(1, timestamps)).all()
    if is_daily or len(timestamps) < 2:
        return to_offset("D")
    if not _keeps_time_of_day(timestamps):
        return _clock_step(timestamps)
    days = timestamps.tz_localize(None).normalize()
    return _month_step(days, timestamps) or _day_step(days, timestamps)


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


def show_timestamp(timestamp: pd.Timestamp) -> str:
    """A timestamp for a message, without a time of day where it has none."""
    return (
        timestamp.date().isoformat() if timestamp.time() == timestamp.time().min else timestamp.isoformat(" ")
    )


def check_length(timestamps: pd.DatetimeIndex, step: pd.DateOffset) -> None:
    """Refuse a grid that a mistyped year, or too fine a step, would stretch beyond reason."""
    if len(timestamps) < 2:
        return
    seconds = timestamps.asi8 / (np.timedelta64(1, "s") / np.timedelta64(1, timestamps.unit))
    size = step_length(step).total_seconds()
    span, gaps = seconds[-1] - seconds[0], np.diff(seconds)
    length, widest = int(span / size) + 1, int(gaps.argmax())
    too_long = length > MAX_STEPS or length > max(MAX_SPARSE_STEPS, SPARSEST * len(timestamps))
    before, after = widest + 1, len(timestamps) - widest - 1
    years = gaps[widest] / (365.25 * 86400)
    is_stray = min(before, after) <= max(1, len(timestamps) // 100) and gaps[widest] > 3 * (
        span - gaps[widest]
    )
    if (is_stray and years > 8 and gaps[widest] > 300 * size) or (too_long and gaps[widest] > span / 2):
        stray, neighbour = (widest, widest + 1) if before < after else (widest + 1, widest)
        raise TimestampError(
            f"The timestamp {show_timestamp(timestamps[stray])} is far from the rest (the nearest is "
            f"{show_timestamp(timestamps[neighbour])}) and would stretch the series to {length:,} steps.",
            timestamps[stray],
            "Correct its year or remove it.",
        )
    if too_long:
        raise OffGridError(
            f"A step every {describe_step(step)} from {show_timestamp(timestamps[0])} "
            f"to {show_timestamp(timestamps[-1])} makes {length:,} steps "
            f"for {counted(len(timestamps), 'timestamp')}, which is too many.",
            remedy="Resample to a longer step.",
        )


def _keeps_time_of_day(timestamps: pd.DatetimeIndex) -> bool:
    """Whether all timestamps show the same time on the local clock, or the first time that their day has."""
    head = timestamps[:3].tz_localize(None)
    if not head.normalize().is_unique:
        return False
    wall = timestamps.tz_localize(None)
    times = wall - wall.normalize()
    if timestamps.tz is None or (times == times[0]).all():
        return bool((times == times[0]).all())
    return bool((_localize(wall.normalize() + times.min(), timestamps) == timestamps).all())


def _localize(wall: pd.DatetimeIndex, like: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return wall.tz_localize(like.tz, ambiguous=np.ones(len(wall), bool), nonexistent="shift_forward")


def _local_calendar(timestamps: pd.DatetimeIndex, step: pd.DateOffset) -> pd.DatetimeIndex:
    """Days or longer steps on the local clock, whose length changes with daylight saving."""
    wall = timestamps.tz_localize(None)
    first, last = wall[[0, -1]].normalize() + (wall - wall.normalize()).min()
    zone = {"tz": timestamps.tz, "ambiguous": True, "nonexistent": "shift_forward"}
    return pd.date_range(first, last, freq=step, unit=timestamps.unit, name=timestamps.name, **zone)


def _month_step(days: pd.DatetimeIndex, timestamps: pd.DatetimeIndex) -> pd.DateOffset | None:
    """Months, quarters or years, or None where the timestamps are closer than that."""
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
    raise _off_grid(
        timestamps[~on_anchor][0], describe_step(offsets.MonthBegin(max(1, int(np.median(gaps)))))
    )


def _day_step(days: pd.DatetimeIndex, timestamps: pd.DatetimeIndex) -> pd.DateOffset:
    numbers = days.asi8 // _ticks(1, days)
    gaps = np.diff(numbers)
    common = int(np.gcd.reduce(gaps))
    if common % 7 == 0 and (common == 7 or np.sum(gaps == common) >= 3):
        return pd.offsets.Week(common // 7, weekday=days[0].weekday())
    if np.sum(gaps == common) >= 3:
        return pd.offsets.Day(common)
    on_weekday = numbers % 7 == _mode(numbers % 7)
    if len(days) >= 10 and _CLEAR_MAJORITY <= on_weekday.mean() < 1:
        raise _off_grid(timestamps[~on_weekday][0], "week")
    return pd.offsets.Day()


def _clock_step(timestamps: pd.DatetimeIndex) -> pd.DateOffset:
    ticks = timestamps.asi8
    gaps = np.diff(ticks)
    smallest = gaps.min()
    usual = smallest if 2 * np.sum(gaps == smallest) > len(gaps) else _mode(gaps)
    if (gaps == usual).all():
        return _clock_offset(usual, timestamps)
    common = np.gcd.reduce(gaps)
    on_grid = ticks % usual == _mode(ticks % usual)
    # A finer step is real where it is seen often, as when an instrument went from hours to half hours,
    # or where sparse timestamps all keep to round times.
    is_seen = np.mean(gaps == common) > (0.1 if on_grid.mean() >= _CLEAR_MAJORITY else 0.05)
    is_round = common % (_ticks(1, timestamps) // 96) == 0 and np.median(gaps) < 20 * common
    if on_grid.all() or is_seen or (is_round and on_grid.mean() < _CLEAR_MAJORITY):
        return _clock_offset(common, timestamps)
    raise _off_grid(timestamps[~on_grid][0], describe_step(_clock_offset(usual, timestamps)))


def _clock_offset(ticks: int, timestamps: pd.DatetimeIndex) -> pd.DateOffset:
    length = pd.Timedelta(int(ticks), timestamps.unit)
    hours, rest = divmod(length, pd.Timedelta(hours=1))
    return to_offset(length) if rest else pd.offsets.Hour(hours)


def _ticks(days: int, timestamps: pd.DatetimeIndex) -> int:
    return int(np.timedelta64(days, "D") // np.timedelta64(1, timestamps.unit))


def _mode(values: np.ndarray) -> int:
    """The commonest value, and the smallest of those."""
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _off_grid(timestamp: pd.Timestamp, every: str) -> OffGridError:
    return OffGridError(
        f"The timestamp {show_timestamp(timestamp)} is off the grid of the others, "
        f"which come about every {every}.",
        timestamp,
        "Correct it, or resample to a regular step.",
    )


def days_off(index: pd.Index, has_value: np.ndarray) -> tuple[np.ndarray, str]:
    """The rows on weekdays that never have a value, as in business-day data, and those days in words."""
    if not isinstance(index, pd.DatetimeIndex) or has_value.all() or index[-1] - index[0] < 21 * _DAY:
        return np.zeros(len(index), bool), ""
    weekdays = index.day_of_week.to_numpy()
    never = np.flatnonzero(np.bincount(weekdays, has_value, minlength=7) == 0)
    # Among very sparse values a day of the week can be absent by chance.
    is_off = np.isin(weekdays, never) & (has_value.sum() > 0.5 * np.isin(weekdays, never, invert=True).sum())
    return is_off, listing(f"{_WEEKDAYS[day]}s" for day in np.unique(weekdays[is_off]))
