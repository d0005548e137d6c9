"""A person's list of periods, such as decisions or a diary, as a spreadsheet saves it."""

from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, replace
from datetime import timedelta, timezone
from typing import Any

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io.cells.dates import read_dates, signed_numbers
from tsaet.io.formats.lists import lists_in
from tsaet.io.notes import Notes, quoted
from tsaet.io.options import DATE_ORDERS, ReadOptions
from tsaet.io.table import Table, as_objects, as_text
from tsaet.io.vocabulary import find_name, is_owner_name

_TIMES = ("start", "end", "peak")  # a peak helps to tell the day from the month
_REST_OF_THE_DAY = pd.Timedelta(days=1, microseconds=-1)


@dataclass(frozen=True)
class Period:
    """Both ends are included. They are timestamps, or numbers where the rows of the data are numbered."""

    start: Any
    end: Any
    cells: dict[str, str]  # the other columns, by their names in lower case
    where: str  # such as "events.csv, line 12"

    @classmethod
    def of_rows(cls, index: pd.Index, start: Any, end: Any, are_means: bool) -> "Period":
        """Of the rows with these labels. Days, and rows that `are_means`, last until the next row."""
        if index.dtype.kind != "M" or len(index) < 2:
            return cls(start, end, {}, "")
        are_days = (
            index[1] - index[0] > pd.Timedelta(hours=22)
            and start == start.normalize()
            and end == end.normalize()
        )
        if are_means:
            row = int(index.searchsorted(end, "right"))
            following = index[row] if row < len(index) else _after_the_last(index)
            end = (
                following.tz_localize(None) - pd.Timedelta(days=1)
                if are_days
                else following - pd.Timedelta(seconds=1)
            )
        if are_days:
            start, end = start.tz_localize(None), end.tz_localize(None) + _REST_OF_THE_DAY
        return cls(start, end, {}, "")

    @property
    def ends_with_its_day(self) -> bool:
        return bool(self.end - self.end.normalize() == _REST_OF_THE_DAY)

    @property
    def is_whole_days(self) -> bool:
        return self.start == self.start.normalize() and self.ends_with_its_day

    @property
    def written(self) -> tuple[Any, Any]:
        """Its ends as a list has them. A date stands for its whole day."""
        if not isinstance(self.start, pd.Timestamp):
            return tuple(int(end) if isinstance(end, float) else end for end in (self.start, self.end))  # type: ignore[return-value]
        start = self.start.date() if self.is_whole_days and not self.start.tz else self.start
        return start, self.end.date() if self.ends_with_its_day else self.end

    @property
    def clock_start(self) -> Any:
        return self.start.tz_localize(None) if isinstance(self.start, pd.Timestamp) else self.start

    def rows(self, index: pd.Index) -> slice:
        """The rows of a regular index that it touches. A row lasts until the next."""
        if index.dtype.kind != "M":
            return slice(int((index < self.start).sum()), int((index <= self.end).sum()))
        first, last = (_rows_begun(index, end) for end in (self.start, self.end))
        is_after = first == len(index) and not is_before(self.start, _after_the_last(index))
        return slice(first if is_after else max(first - 1, 0), last)

    def labels(self, index: pd.Index) -> tuple[Any, Any]:
        """Its ends on the clock of `index`. The end of a day becomes the start of that day's last row."""
        if index.dtype.kind != "M":
            return int(self.start), int(self.end)
        end = self.end
        if self.ends_with_its_day:
            # Beside a start with a time of day, a midnight would no longer stand for its day.
            longest = pd.Timedelta(days=1) if self.is_whole_days else pd.Timedelta(hours=1)
            end -= _REST_OF_THE_DAY % pd.Timedelta(min([longest, *np.diff(index[:2].tz_localize(None))]))
        return _on_the_clock(self.start, index), _on_the_clock(end, index)

    def overlaps(self, other: "Period") -> bool:
        return not (is_before(self.end, other.start) or is_before(other.end, self.start))

    def within(self, other: "Period") -> "Period":
        start = other.start if is_before(self.start, other.start) else self.start
        return replace(self, start=start, end=other.end if is_before(other.end, self.end) else self.end)


def id_column(names: Iterable[str], by: str | None) -> str:
    """The column of a list that holds the ids, if any."""
    return find_name(by, names) or next(filter(is_owner_name, names), "")


def id_named(text: str, ids: Collection[Hashable]) -> Hashable | None:
    """A spreadsheet may have changed an id's case, or dropped its leading zeros."""
    for form in (str, str.casefold, lambda digits: digits.lstrip("0")):
        if len(found := [key for key in ids if form(as_text(key)) == form(text)]) == 1:
            return found[0]
    return None


def is_before(first: Any, second: Any) -> bool:
    """Times are compared on the local clock, unless both have a zone."""
    if isinstance(first, pd.Timestamp) and (first.tz is None or second.tz is None):
        first, second = first.tz_localize(None), second.tz_localize(None)
    return bool(first < second)


def _on_the_clock(time: pd.Timestamp, index: pd.DatetimeIndex) -> pd.Timestamp:
    """Of an hour that the clock shows twice, a time without a zone means the first."""
    if time.tz and index.tz:
        return time.tz_convert(index.tz)
    return time.tz_localize(None).tz_localize(index.tz, ambiguous=True, nonexistent="shift_forward")


def _rows_begun(index: pd.DatetimeIndex, time: pd.Timestamp) -> int:
    return int(index.searchsorted(_on_the_clock(time, index).as_unit(index.unit), "right"))


def _after_the_last(index: pd.DatetimeIndex) -> pd.Timestamp:
    return index[-1] + (index.freq or (index[-1] - index[max(len(index) - 2, 0)]))


def read_periods(source: Any, index: pd.Index) -> list[Period]:
    """The rows of a file or a table, as `periods_or_errors` reads them."""
    periods = []
    for period in periods_or_errors(next(lists_in(source, "start")), index):
        if isinstance(period, DataError):
            raise period
        periods.append(period)
    return periods


def periods_or_errors(
    table: Table, index: pd.Index, date_order: str | None = None
) -> list[Period | DataError]:
    """For each row. `index` has the first two times of the data, and then at least their first and last.

    An end without a time of day includes that day, and a period without an end is its start alone.
    """
    if not len(table):
        return []
    texts = np.array([table.columns.get(name, [""] * len(table)) for name in _TIMES], object).T
    texts[:, 1] = np.where(texts[:, 1] == "", texts[:, 0], texts[:, 1])
    is_dated, found = index.dtype.kind == "M", list[Period | DataError]()
    times = (
        _timestamps(texts, table, index, date_order)
        if is_dated
        else signed_numbers(texts.ravel()).reshape(-1, 3)
    )
    is_time = _ends_are_times(texts, times, table, index) if is_dated else np.ones(len(table), bool)
    for row, (start, end, _) in enumerate(times):
        if len(unread := np.flatnonzero(pd.isna([start, end]))):
            like = "a date, such as 2021-12-24" if is_dated else "a number, as the data's rows have no dates"
            text = f"the {_TIMES[unread[0]]} is {quoted(texts[row, unread[0]])}"
            found.append(DataError(f"{table.where(row)}: {text}. Give {like}."))
            continue
        if not is_time[row] and end == end.normalize():
            end += _REST_OF_THE_DAY
        if is_before(end, start):
            found.append(DataError(f"{table.where(row)}: the end is before the start. Correct one of them."))
        else:
            others = {name: cells[row] for name, cells in table.columns.items() if name not in _TIMES}
            found.append(Period(start, end, others, table.where(row)))
    return found


def _ends_are_times(
    texts: np.ndarray, times: np.ndarray, table: Table, index: pd.DatetimeIndex
) -> np.ndarray:
    """Whether an end at midnight means that moment, and not its whole day.

    It does if it is written with a time of day. Lists without the column `values` may be from tsaet 0.4.0,
    which needs two more rules for its rows, those with a peak. It wrote the days of a daily run as midnights.
    And it left a midnight in a workbook's list of hours to look like a date.
    """
    is_time = np.array([":" in text for text in texts[:, 1]])
    if "values" in table.columns:
        return is_time
    is_daily = bool((index[1:2] - index[0] > pd.Timedelta(hours=22)).all())
    may_hide_times = table.row_word != "line" and any(":" in text for text in texts.ravel())
    for row, (start, end, peak) in enumerate(times):
        if not pd.isna([start, end, peak]).any():
            is_time[row] |= may_hide_times and not (is_before(peak, start) or is_before(end, peak))
            is_time[row] &= not (is_daily and start == start.normalize())
    return is_time


def _timestamps(
    texts: np.ndarray, table: Table, index: pd.DatetimeIndex, date_order: str | None
) -> np.ndarray:
    """The texts (n, 3), in `date_order` if they can be read so, or else in the order that fits them best."""
    cells = Table({"dates": texts.ravel()}, np.repeat(table.rows, 3), table.path, table.row_word)
    wall, readings = index.tz_localize(None), {}
    first, last = wall.min().normalize().to_datetime64(), wall.max().to_datetime64()
    for order in DATE_ORDERS:
        found = read_dates(cells, "dates", ReadOptions(date_order=order), Notes(), None, False)
        days = found.date.reshape(-1, 3)
        is_outside = (days[:, 1] < first) | (days[:, 0] > last)
        is_dotted = all(
            text.count(".") > 1 for text in texts[:, 0] if text[:1].isdigit() and not text[:4].isdigit()
        )
        misfits = (
            np.isnat(days).sum(),
            order != date_order,
            (days[:, 1] < days[:, 0]).sum(),
            is_dotted and order != "dmy",
        )
        readings[order] = (*misfits, is_outside.all()), found
    best = min(misfits for misfits, _ in readings.values())
    found, *others = (reading for misfits, reading in readings.values() if misfits == best)
    for other in others:
        for at in np.flatnonzero((found.date != other.date) & ~np.isnat(found.date)).tolist():
            raise DataError(
                f"{cells.where(at)}: {quoted(texts.flat[at])} may be {found.date[at].astype('M8[D]')} or "
                f"{other.date[at].astype('M8[D]')}. Write the dates with the year first, as those are."
            )
    times = [
        time if np.isnan(offset) else time.tz_localize(timezone(timedelta(seconds=offset)))
        for time, offset in zip(pd.DatetimeIndex(found.date + found.clock), found.offset, strict=True)
    ]
    return as_objects(times).reshape(-1, 3)
