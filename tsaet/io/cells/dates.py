"""A column of cells to timestamps: the order of day and month, and dates written as numbers."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io.cells.spellings import Fields, Kind, full_year, split_fields
from tsaet.io.notes import Notes, quoted
from tsaet.io.options import ReadOptions
from tsaet.io.table import AmbiguityError, Table, as_objects, as_text, distinct_texts
from tsaet.messages import option

DAY = np.timedelta64(1, "D")
NAT = np.datetime64("NaT", "us")

_MICROSECONDS_A_DAY = 86_400_000_000
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_EXCEL_EPOCH = np.datetime64("1899-12-30", "us")
_EPOCH_UNITS = {"seconds": 1, "milliseconds": 10**3, "microseconds": 10**6, "nanoseconds": 10**9}
_PLAIN_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:[eE]\+?\d\d?)?", re.ASCII)


@dataclass
class Timestamps:
    """A date and a time of day for each row, as the clock showed them. The date is NaT if there is none."""

    date: np.ndarray  # datetime64[us], at midnight
    clock: np.ndarray  # timedelta64[us], up to and including 24:00
    offset: np.ndarray  # seconds east of UTC, or NaN
    order: str | None = None  # of day and month, where the cells left that open

    @classmethod
    def of(cls, moments: np.ndarray, offset: float | np.ndarray = np.nan) -> "Timestamps":
        moments = moments.astype("M8[us]", copy=False)
        date = midnights(moments)
        clock = moments - date
        clock[np.isnat(moments)] = 0
        return cls(date, clock, np.full(len(moments), offset))


def midnights(moments: np.ndarray) -> np.ndarray:
    """The start of each moment's day. Whole numbers are several times faster at this than dates."""
    ticks = moments.view(np.int64) // _MICROSECONDS_A_DAY * _MICROSECONDS_A_DAY
    return np.where(np.isnat(moments), NAT, ticks.view("M8[us]"))


def calendar_dates(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """The dates, with NaT where there is no such day."""
    is_valid = (year >= 1000) & (year <= 9998) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    if not is_valid.any():
        return np.full(len(year), NAT)
    months = (year - 1970) * 12 + month - 1
    first, last = int(months[is_valid].min()), int(months[is_valid].max())
    # Looking up the start of each month is much faster than converting every row.
    starts = np.arange(first, last + 2).astype("M8[M]").astype("M8[us]")
    position = np.where(is_valid, months - first, 0).astype(np.intp)
    dates = starts[position] + (np.where(is_valid, day, 1).astype(np.int64) - 1) * DAY
    return np.where(is_valid & (dates < starts[position + 1]), dates, NAT)


def as_strings(cells: np.ndarray) -> np.ndarray:
    is_text = cells.dtype == object and pd.api.types.infer_dtype(cells, skipna=False) == "string"
    return cells if is_text else as_objects(map(as_text, cells))


def plain_numbers(cells: np.ndarray) -> np.ndarray:
    """Cells that are numbers without signs or marks of thousands, as floats. Others are NaN."""
    if cells.dtype.kind == "f":
        return cells
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = map(as_text, distinct)
    return np.array([float(t.replace(",", ".")) if _PLAIN_NUMBER.fullmatch(t) else np.nan for t in texts])[
        codes
    ]


def signed_numbers(cells: np.ndarray) -> np.ndarray:
    """As `plain_numbers`, but a sign may come first."""
    if cells.dtype.kind == "f":
        return cells
    codes, texts = distinct_texts(cells)
    signs = np.array([-1 if text.startswith(("-", "−")) else 1 for text in texts])
    return (signs * plain_numbers(as_objects(re.sub("^[-−+]", "", text) for text in texts)))[codes]


def from_day_numbers(cells: np.ndarray) -> Timestamps:
    """Day 0 stands as 1 January 1970 until the series is on its grid."""
    days = signed_numbers(cells)
    is_day = (np.abs(days) < 50_000) & (days == np.floor(days))
    return Timestamps.of(np.where(is_day, days, np.nan).astype("m8[D]") + np.datetime64("1970-01-01"))


def read_dates(
    table: Table, name: str, options: ReadOptions, notes: Notes, clock: np.ndarray | None, is_daily: bool
) -> Timestamps:
    """The timestamps of one column. `clock` is a time of day from another, and `is_daily` what is likely."""
    cells = table.columns[name]
    if cells.dtype.kind == "M":
        if name not in table.zones:
            return Timestamps.of(cells)
        local = pd.DatetimeIndex(cells, tz="UTC").tz_convert(table.zones[name]).tz_localize(None).to_numpy()
        return Timestamps.of(local, (local - cells) / np.timedelta64(1, "s"))
    if cells.dtype.kind == "f":
        return from_numbers(cells, name, notes)
    fields = split_fields(as_strings(cells))
    _settle_periods(fields, name, notes)
    is_dated = (fields.kind >= Kind.DATE) & (fields.kind <= Kind.SHORT)
    if np.sum(fields.kind == Kind.NO_YEAR) > is_dated.sum():
        row = int(np.argmax(fields.kind == Kind.NO_YEAR))
        raise DataError(
            f"{table.where(row)}: the dates have no year ({quoted(cells[row])}). Export a period whose dates "
            "include it, or add the year to each date."
        )
    if not is_dated.any():
        return from_numbers(plain_numbers(cells), name, notes)
    own_clock = fields.clock.astype("m8[us]")
    order, dates = _settle_order(
        table, name, fields, own_clock if clock is None else clock, options, notes, is_daily
    )
    timestamps = Timestamps(dates, own_clock, fields.offset, order)
    # A workbook shows a date as its serial number where a cell has lost its format.
    others = np.flatnonzero(~is_dated)
    serials = plain_numbers(cells[others])
    is_serial = (serials > 20_000) & (serials < 60_000) & (table.row_word == "row")
    if is_serial.any():
        found = from_numbers(serials[is_serial], name, notes)
        timestamps.date[others[is_serial]], timestamps.clock[others[is_serial]] = found.date, found.clock
    return timestamps


def _settle_periods(fields: Fields, name: str, notes: Notes) -> None:
    """Months and the like are dates in a column of their own kind. Among days they are totals or damage."""
    yearless = fields.kind == Kind.NO_YEAR
    months = np.unique(12 * fields.day[yearless] + fields.month[yearless])
    if len(months) >= 3 and fields.month[yearless].all() and np.mean(np.diff(months) == 1) > 0.8:
        notes.add(
            f"Read the dates in {quoted(name)} as a month and a year, because the months follow each other."
        )
        fields.year[yearless], fields.day[yearless] = full_year(fields.day[yearless]), 1
        fields.kind[yearless] = Kind.PERIOD
    is_period = fields.kind == Kind.PERIOD
    days = np.sum((fields.kind >= Kind.DATE) & (fields.kind <= Kind.SHORT))
    fields.kind[is_period] = Kind.DATE if is_period.sum() > days else Kind.NOTHING


def from_numbers(numbers: np.ndarray, name: str, notes: Notes) -> Timestamps:
    """Years, packed dates such as 20210304, Excel's serial days, or time since 1970, by their size."""
    known = numbers[np.isfinite(numbers)]
    typical = float(np.sort(known)[len(known) // 2]) if len(known) else 0.0
    if (packed := _packed_dates(numbers, typical)) is not None:
        return packed
    if 10_000 <= typical < 80_000:
        notes.add(f"Read the numbers in {quoted(name)} as Excel's serial dates.")
        seconds = np.where((numbers > 366) & (numbers < 2e6), np.round(numbers * 86400), np.nan)
        return Timestamps.of(_EXCEL_EPOCH + seconds.astype("m8[s]"))
    for unit, per_second in _EPOCH_UNITS.items():
        if 1e8 <= typical / per_second < 5e9:
            notes.add(f"Read the numbers in {quoted(name)} as {unit} since 1970.")
            milliseconds = np.where(np.abs(numbers) < 2e11 * per_second, numbers, np.nan) / per_second * 1000
            timestamps = Timestamps.of(np.round(milliseconds).astype("m8[ms]") + np.datetime64("1970-01-01"))
            # Midnights in UTC stand for plain dates.
            timestamps.offset[:] = 0 if timestamps.clock.any() else np.nan
            return timestamps
    return Timestamps.of(np.full(len(numbers), NAT))


def times_of_day(texts: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Times of day and their offsets from `14:30`, `14.30.00`, hours, `1430`, or fractions of a day."""
    numbers = plain_numbers(as_objects(texts))
    known = numbers[np.isfinite(numbers)]
    is_dotted = all(re.fullmatch(r"\d\d?\.[0-5]\d", text) for text in texts if text[:1].isdigit())
    if 2 * len(known) > len(texts) - 1 and len(known) and not is_dotted:
        if (known % 1).any():
            seconds = numbers * (86400 if known.max() <= 1 else 3600)
        elif np.median(known) <= 24:
            seconds = numbers * 3600
        else:
            seconds = np.where(numbers % 100 < 60, numbers // 100 * 3600 + numbers % 100 * 60, np.nan)
        clock = np.where(seconds <= 86400, np.round(seconds), np.nan).astype("m8[s]").astype("m8[us]")
        return clock, np.full(len(texts), np.nan)
    fields = split_fields(as_objects(re.sub(r"^(\d\d?)\.(\d\d)\.", r"\1:\2:", text) for text in texts))
    return np.where(
        fields.kind == Kind.CLOCK, fields.clock.astype("m8[us]"), np.timedelta64("NaT", "us")
    ), fields.offset


def _packed_dates(numbers: np.ndarray, typical: float) -> Timestamps | None:
    length = len(f"{typical:.0f}")
    if length not in (4, 6, 8, 10, 12, 14) or not 1500 <= typical // 10 ** (length - 4) <= 2200:
        return None
    if length >= 10 and typical < 1.95 * 10 ** (length - 1):
        return None
    is_whole = (numbers > 0) & (numbers < 10.0**length) & (numbers == np.floor(numbers))
    # Fill up to the second: the first month, its first day, midnight.
    padding = {4: 101_000_000, 6: 1_000_000}.get(length, 0)
    full = np.where(is_whole, numbers, 0).astype(np.int64) * 10 ** (14 - length) + padding
    month, day, hour, minute, second = (full // 10**power % 100 for power in (8, 6, 4, 2, 0))
    seconds = 3600 * hour + 60 * minute + second
    dates = np.where((minute < 60) & (seconds <= 86400), calendar_dates(full // 10**10, month, day), NAT)
    if np.sum(~np.isnat(dates)) < 0.8 * np.isfinite(numbers).sum():
        return None
    return Timestamps(dates, (10**6 * seconds).astype("m8[us]"), np.full(len(dates), np.nan))


def _in_order(fields: Fields, order: str) -> np.ndarray:
    year, month, day = fields.year, fields.month, fields.day
    is_short = fields.kind == Kind.SHORT
    is_open = is_short | (fields.kind == Kind.YEAR_LAST)
    if order == "mdy":
        month, day = np.where(is_open, day, month), np.where(is_open, month, day)
    elif order == "ymd":
        year, day = np.where(is_open, day, year), np.where(is_open, year, day)
    year = np.where(is_short, full_year(year), year) if is_short.any() else year
    return calendar_dates(np.where(is_open | (fields.kind == Kind.DATE), year, 0), month, day)


def _settle_order(
    table: Table,
    name: str,
    fields: Fields,
    clock: np.ndarray,
    options: ReadOptions,
    notes: Notes,
    is_daily: bool,
) -> tuple[str | None, np.ndarray]:
    is_open = (fields.kind == Kind.YEAR_LAST) | (fields.kind == Kind.SHORT)
    if not is_open.any():
        return None, _in_order(fields, "dmy")
    if options.date_order:
        return options.date_order, _in_order(fields, options.date_order)
    _check_not_half_converted(table, name, fields, is_open)
    possible = _possible_readings(fields, is_open)
    row = int(np.argmax(is_open))
    example = as_text(table.columns[name][row])
    first, *others = possible
    if all(np.array_equal(possible[first], possible[other], equal_nan=True) for other in others):
        order, reason = first, "no other order fits them"
    elif table.date_order in possible:
        order, reason = table.date_order, "this source writes them so"
    elif (regular := _most_regular(possible, clock, is_daily)) is not None:
        order, reason = regular, "that puts them on a regular grid"
    elif "dmy" in possible and re.match(r"\d+\. ?\d+\.", example):
        order, reason = "dmy", "dates with points are written so"
    else:
        row = int(np.argmax(is_open & (possible[first] != possible[others[0]])))
        raise AmbiguityError(
            f"{table.where(row)}: {quoted(table.columns[name][row])} may be "
            f"{' or '.join(str(dates[row].astype('M8[D]')) for dates in possible.values())}, and the other "
            "dates do not tell. Name the order: "
            f"{' or '.join(option('date_order', choice) for choice in possible)}.",
            "date_order",
        )
    notes.add(f"Read the dates in {quoted(name)} {_ORDER_NAMES[order]}, because {reason}.")
    return order, possible[order]


def _spacing(dates: np.ndarray, clock: np.ndarray) -> tuple[float, float]:
    """The usual gap in days, and the share of a grid of that step that the timestamps fill."""
    moments = dates + clock
    gaps = np.diff(np.unique(moments[~np.isnat(moments)])) / DAY
    if len(gaps) == 0:
        return 0, 1
    usual = float(np.quantile(gaps, 0.25, method="lower"))
    return usual, usual / float(gaps.mean())


def _possible_readings(fields: Fields, is_open: np.ndarray) -> dict[str, np.ndarray]:
    """The dates under each order that fails on the fewest cells."""
    parsed = {order: _in_order(fields, order) for order in ("dmy", "mdy")}
    failures = {order: np.sum(np.isnat(dates) & is_open) for order, dates in parsed.items()}
    fewest = min(failures.values())
    possible = {order: dates for order, dates in parsed.items() if failures[order] == fewest}
    if (fields.kind == Kind.YEAR_LAST).any():
        return possible

    # With two digits for the year, the days of a month can pass for years. The shorter span is right.
    def span(dates: np.ndarray) -> float:
        known = dates[~np.isnat(dates)]
        return np.ptp(known) / DAY if len(known) else np.inf

    year_first = _in_order(fields, "ymd")
    failed = np.sum(np.isnat(year_first) & is_open)
    is_shorter = span(year_first) + 300 < min(map(span, possible.values()))
    is_better = (is_shorter and failed <= fewest + 1) or (failed == 0 and 2 * fewest > is_open.sum() > 2)
    return {"ymd": year_first} if is_better else possible


def _check_not_half_converted(table: Table, name: str, fields: Fields, is_open: np.ndarray) -> None:
    """Under the wrong locale a spreadsheet swaps day and month where it can, and leaves the rest as text."""
    converted = fields.kind == Kind.DATE
    if min(converted.sum(), is_open.sum()) < 5 or fields.day[converted].max() > 12:
        return
    months = np.minimum(fields.day, fields.month)[is_open]
    is_swapped = len(set(fields.month[converted]) - set(months)) > len(
        set(fields.day[converted]) - set(months)
    )
    if is_swapped and np.maximum(fields.day, fields.month)[is_open].min() > 12:
        row = int(np.argmax(converted & (fields.day != fields.month)))
        raise DataError(
            f"{table.where(row)}: a spreadsheet seems to have swapped day and month in some dates, such as "
            f"{quoted(table.columns[name][row])}, and left the others as text. Read the original file."
        )


def _most_regular(possible: dict[str, np.ndarray], clock: np.ndarray, is_daily: bool) -> str | None:
    spacing = {order: _spacing(dates, clock) for order, dates in possible.items()}
    best, second = sorted(spacing, key=lambda order: -spacing[order][1])[:2]
    days = {order: np.unique(dates[~np.isnat(dates)]) for order, dates in possible.items()}
    if spacing[best][1] >= 0.6 and spacing[best][1] > 2 * spacing[second][1]:
        is_enough = len(days[best]) >= 4 or spacing[best][0] < 1
        return best if is_enough else None
    # Days in a row are also one day of successive months. Steps come daily, unless that day is the first.
    daily, monthly = sorted((best, second), key=lambda order: spacing[order][0])
    is_first = (days[monthly] == days[monthly].astype("M8[M]")).all()
    is_run = spacing[daily][0] == 1 and spacing[monthly][0] >= 28 and len(days[daily]) >= 7
    return daily if is_daily and is_run and not is_first else None
