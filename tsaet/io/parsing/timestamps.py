"""The timestamps that the time columns of a table make together."""

import numpy as np
import pandas as pd

from tsaet.io.cells.dates import (
    NAT,
    Timestamps,
    calendar_dates,
    from_day_numbers,
    plain_numbers,
    read_dates,
    times_of_day,
)
from tsaet.io.cells.spellings import full_year, iso_week_start, month_number
from tsaet.io.notes import Notes, quoted
from tsaet.io.options import ReadOptions
from tsaet.io.schema.time_columns import CLOCK_PARTS, DATE_IN_NAME, TimeColumns, says_utc
from tsaet.io.table import Table, as_objects, as_text, distinct_texts
from tsaet.messages import option


def read_timestamps(
    table: Table, found: TimeColumns, options: ReadOptions, notes: Notes, is_daily: bool
) -> Timestamps:
    clock, offset = _time_of_day(table, found)
    if found.date is not None and found.is_numbered:
        notes.add(f"Read {quoted(found.date)} as numbers of days, so the rows have no dates.")
        timestamps = from_day_numbers(table.columns[found.date])
    elif found.date is not None:
        known = None if clock is None else np.where(np.isnat(clock), np.timedelta64(0, "us"), clock)
        timestamps = read_dates(table, found.date, options, notes, known, is_daily)
        if timestamps.order in ("dmy", "mdy") and options.date_order is None:
            _mend_mixed_order(table, found.date, timestamps, notes)
        if clock is not None:
            _repeat_dates_down(table.columns[found.date], timestamps, clock, notes)
    elif "year" in found.parts:
        timestamps = Timestamps.of(_date_from_parts(table, found.parts))
    else:
        notes.add("Took the date from the name of each file.")
        year, month, day = map(int, DATE_IN_NAME.findall(table.path.name)[-1].split("-"))
        timestamps = Timestamps.of(
            calendar_dates(*(np.full(len(table), part) for part in (year, month, day)))
        )
    if clock is not None:
        timestamps.date = np.where(np.isnat(clock), clock + timestamps.date, timestamps.date)
        timestamps.clock = clock
        timestamps.offset = np.where(np.isnan(offset), timestamps.offset, offset)
    if table.averaging is not None and table.offset is not None:
        is_hour = (table.texts(table.averaging) == "hour").to_numpy()
        timestamps.offset = np.where(np.isnan(timestamps.offset) & is_hour, table.offset, timestamps.offset)
    if any(map(says_utc, found.names)):
        timestamps.offset = np.nan_to_num(timestamps.offset) if timestamps.clock.any() else timestamps.offset
    return timestamps


def _mend_mixed_order(table: Table, name: str, timestamps: Timestamps, notes: Notes) -> None:
    """A spreadsheet swaps day and month wherever it can, which spreads a month over the year."""
    dates = pd.DatetimeIndex(pd.unique(timestamps.date)).dropna()
    can_swap = (dates.day <= 12) & (dates.day != dates.month)
    if can_swap.sum() < 3 or (dates.day > 12).sum() < 2:
        return
    swapped = np.where(
        can_swap,
        calendar_dates(*(part.to_numpy(np.int64) for part in (dates.year, dates.day, dates.month))),
        dates,
    )
    steps, before = (
        np.diff(np.unique(days)) / np.timedelta64(1, "D") for days in (swapped, dates.to_numpy())
    )
    if len(steps) == len(before) and np.mean(steps == 1) > 0.9 and 2 * steps.sum() < before.sum():
        timestamps.date = pd.Series(swapped, dates).reindex(timestamps.date).to_numpy(timestamps.date.dtype)
        notes.warn(
            f"{table.name}: the dates in {quoted(name)} are consecutive only if those with a day up to 12 "
            "have day and month the other way round, as after saving in a spreadsheet. They were read so. "
            f"To read all alike, give {option('date_order', timestamps.order)}."
        )


def _time_of_day(table: Table, found: TimeColumns) -> tuple[np.ndarray | None, np.ndarray]:
    if found.clock is not None:
        codes, texts = distinct_texts(table.columns[found.clock])
        clock, offset = times_of_day(texts)
        return clock[codes], offset[codes]
    if "hour" not in found.parts:
        return None, np.empty(0)
    seconds = np.zeros(len(table))
    for part, size in CLOCK_PARTS.items():
        numbers = plain_numbers(table.columns[found.parts[part]]) if part in found.parts else np.zeros(1)
        seconds += size * np.where((numbers >= 0) & (numbers < 60), numbers, np.nan)
    clock = np.round(np.where(seconds <= 86400, seconds, np.nan) * 1e6).astype("m8[us]")
    return clock, np.full(len(table), np.nan)


def _date_from_parts(table: Table, parts: dict[str, str]) -> np.ndarray:
    def whole(part: str) -> np.ndarray:
        if part not in parts:
            return np.ones(len(table), np.int64)
        codes, texts = distinct_texts(table.columns[parts[part]])
        numbers = plain_numbers(as_objects(texts))
        named = [month_number(text) or -1 if part == "month" else -1 for text in texts]
        return np.where((numbers < 10_000) & (numbers == np.floor(numbers)), numbers, named).astype(np.int64)[
            codes
        ]

    year = whole("year")
    year = np.where(year >= 0, full_year(year), 0)
    month = 3 * whole("quarter") - 2 if "quarter" in parts else whole("month")
    dates = calendar_dates(year, month, whole("day"))
    if "day of year" in parts:
        later = dates + (whole("day of year") - 1).astype("m8[D]")
        return np.where(later.astype("M8[Y]") == dates.astype("M8[Y]"), later, NAT)
    if "week" in parts:
        week = whole("week")
        return np.where(np.isnat(dates) | (week < 1) | (week > 53), NAT, iso_week_start(year, week))
    return dates


def _repeat_dates_down(cells: np.ndarray, timestamps: Timestamps, clock: np.ndarray, notes: Notes) -> None:
    """Where only the first row of each day shows its date, give it to the others."""
    is_bare = np.isnat(timestamps.date) & ~np.isnat(clock)
    if 2 * is_bare.sum() >= len(cells) and not any(map(as_text, pd.unique(cells[is_bare]))):
        timestamps.date = np.where(is_bare, pd.Series(timestamps.date).ffill().to_numpy(), timestamps.date)
        notes.count("Gave {} without a date that of the row above.", is_bare.sum(), "row")
