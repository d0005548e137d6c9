"""Which columns of a table hold its time."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io import vocabulary
from tsaet.io.cells.dates import Timestamps, from_numbers, plain_numbers, signed_numbers, times_of_day
from tsaet.io.cells.spellings import Kind, kind_of, month_number, split_fields
from tsaet.io.notes import Notes, quoted
from tsaet.io.options import ReadOptions
from tsaet.io.table import NoSeriesError, Table, as_objects, sample
from tsaet.io.vocabulary import is_time_name, plain, time_part, words
from tsaet.messages import listing, option

_DATED = (Kind.DATE, Kind.YEAR_LAST, Kind.SHORT, Kind.PERIOD)
CLOCK_PARTS = {"hour": 3600, "minute": 60, "second": 1}
_DAY_NUMBER = re.compile(
    r"((study|trial|rel|relative) )?(days?|tag|jour|dia|den)"
    r"( (index|idx|number|num|no|nr|offset|rel|(from|since|after|to|relative|post) .*|(of|in) study))?"
)
DATE_IN_NAME = re.compile(r"(?<!\d)(?:19|20)\d\d-\d\d-\d\d(?!\d)")


@dataclass
class TimeColumns:
    """A column of dates, or columns of their parts; and a time of day, whole or in parts."""

    date: str | None = None
    clock: str | None = None
    parts: dict[str, str] = field(default_factory=dict)
    is_numbered: bool = False  # `date` holds days that are counted from some event
    is_night: bool = False  # each row belongs to the day of waking
    is_bedtime: bool = False  # `date` is when that night began

    @property
    def names(self) -> list[str]:
        return [name for name in (self.date, *self.parts.values(), self.clock) if name is not None]


def find_time_columns(table: Table, options: ReadOptions) -> TimeColumns:
    if named := _named_columns(table, options):
        return _from_names(table, named)
    by = table.column_for("by", options.by)
    free = [name for name in table.columns if name != by]
    parts: dict[str, str] = {}
    for name in free:
        if (part := time_part(name)) and _fits_part(table.columns[name], part):
            parts.setdefault(part, name)
    dated = dated_columns(table, free)
    is_split = "year" in parts and bool({"month", "day of year"} & set(parts))
    if dated and (not is_split or is_time_name(dated[0])):
        _check_not_side_by_side(table, dated)
        return _with_clock(table, TimeColumns(dated[0]), parts, free)
    if not is_split and (by_values := _parts_by_values(table, free)):
        parts |= by_values
    if "year" in parts:
        return _with_clock(table, TimeColumns(parts=_date_parts(parts)), parts, free)
    # Dates without a year are chosen last, only so that reading them can say what is wrong.
    if yearless := [name for name in free if _share(table.columns[name], (Kind.NO_YEAR,)) > 0.5]:
        return TimeColumns(yearless[0])
    if (
        DATE_IN_NAME.search(table.path.name)
        and (found := _with_clock(table, TimeColumns(), parts, free)).names
    ):
        return found
    if {"month", "day"} <= set(parts):
        raise DataError(f"{table.name}: the dates have no year. Add a column named year.")
    for name in free:
        if _DAY_NUMBER.fullmatch(plain(name)) and _holds_day_numbers(table.columns[name]):
            days = signed_numbers(table.columns[name])
            if time_part(name) == "day" and np.nanmin(days) >= 1 and np.nanmax(days) <= 31:
                raise NoSeriesError(
                    f"{table.name}: {quoted(name)} holds numbers, not dates. If they are days of the month, "
                    f"add columns named year and month. If they count days, give {option('time', name)}."
                )
            return _with_clock(table, TimeColumns(name, is_numbered=True), parts, free)
    for name in filter(is_time_name, free):
        if texts := sample(table.columns[name]):
            counted = (
                f" If they count days, give {option('time', name)}."
                if _holds_day_numbers(table.columns[name])
                else ""
            )
            raise NoSeriesError(
                f"{table.name}: {quoted(name)} holds values such as {quoted(texts[0])}, which are not dates. "
                f"Write them like 2021-03-04, or name another column with {option('time')}.{counted}"
            )
    raise NoSeriesError(
        f"{table.name} has no column of dates among {table.column_list()}. Name it with {option('time')}."
    )


def _parts_by_values(table: Table, names: list[str]) -> dict[str, str]:
    """Three adjacent columns of whole numbers that make the dates of consecutive days, in any language."""
    for columns in zip(names, names[1:], names[2:], strict=False):
        if any(table.columns[name].dtype.kind == "M" for name in columns):
            continue
        numbers = [plain_numbers(table.columns[name][:5000]) for name in columns]
        for order in (("year", "month", "day"), ("day", "month", "year"), ("month", "day", "year")):
            parts = pd.DataFrame(dict(zip(order, numbers, strict=True)))
            if parts["year"].between(1900, 2100).all() and parts.isin(range(1, 2101)).all(axis=None):
                steps = pd.to_datetime(parts, errors="coerce").drop_duplicates().diff().dt.days.abs()
                if len(steps) > 1 and (steps[1:] == 1).mean() > 0.5:
                    return dict(zip(order, columns, strict=True))
    return {}


def dated_columns(table: Table, names: Iterable[str]) -> list[str]:
    """Those of `names` that hold dates, the likeliest time of the rows first."""
    return sorted((name for name in names if _holds_dates(table, name)), key=lambda name: _rank(table, name))


def says_utc(name: str) -> bool:
    return bool({"utc", "gmt"} & set(words(name))) and not re.search(r"[+-] ?\d", name)


def _check_not_side_by_side(table: Table, dated: list[str]) -> None:
    """Tables beside each other repeat the name of their time column, each with dates of its own."""
    twins = [name for name in dated if re.sub(r" \(\d+\)$", "", name) == re.sub(r" \(\d+\)$", "", dated[0])]
    if any(sample(table.columns[name]) != sample(table.columns[twins[0]]) for name in twins):
        raise DataError(
            f"{table.name} has tables side by side, with different dates in {listing(map(quoted, twins))}. "
            f"Choose one with {option('time')} and its values with {option('columns')}."
        )


def _named_columns(table: Table, options: ReadOptions) -> list[str]:
    if options.time is None:
        return table.time or []
    names = []
    for wanted in options.time:
        for piece in [wanted] if table.column_for("time", wanted) else wanted.split(","):
            if (name := table.column_for("time", piece)) is None:
                raise NoSeriesError(
                    f"{table.name} has no column {quoted(piece)} for {option('time')}. It has "
                    f"{table.column_list()}."
                )
            names.append(name)
    return names


def _from_names(table: Table, names: list[str]) -> TimeColumns:
    first, *rest = names
    if not rest:
        if _share(table.columns[first], (Kind.CLOCK,)) > 0.5:
            dated = dated_columns(table, (name for name in table.columns if name != first))
            return TimeColumns(dated[0], first) if dated else TimeColumns(first)
        parts = {part: name for name in table.columns if (part := time_part(name))}
        if parts.get("year") == first:
            return _with_clock(table, TimeColumns(parts=_date_parts(parts)), parts, list(table.columns))
        cells = table.columns[first]
        is_year = not np.isnat(from_numbers(_numbers(cells), first, Notes()).date).all()
        is_numbered = _holds_day_numbers(cells) and (not is_year or bool(_DAY_NUMBER.fullmatch(plain(first))))
        found = TimeColumns(first, is_numbered=is_numbered)
        return _with_clock(table, found, parts, list(table.columns)) if _repeats(cells) else found
    if len(names) == 2 and _holds_dates(table, first) and time_part(first) != "year":
        return TimeColumns(first, rest[0])
    known = [time_part(name) for name in names]
    if _holds_dates(table, first) and time_part(first) != "year":
        return TimeColumns(first, parts=dict(zip(CLOCK_PARTS, rest, strict=False)))
    in_order = ["year", "month", "day", "hour", "minute", "second"]
    roles = [str(part) for part in known] if all(known) and "year" in known else in_order
    parts = dict(zip(roles, names, strict=False))
    if "hour" not in parts:
        return _with_clock(table, TimeColumns(parts=parts), {}, list(table.columns))
    return TimeColumns(clock=parts.pop("hour") if "minute" not in parts else None, parts=parts)


def _share(cells: np.ndarray, kinds: tuple[Kind, ...]) -> float:
    texts = sample(cells) if cells.dtype == object else []
    return sum(kind_of(text) in kinds for text in texts) / max(1, len(texts))


def _numbers(cells: np.ndarray) -> np.ndarray:
    return plain_numbers(as_objects(sample(cells))) if cells.dtype.kind != "M" else np.empty(0)


def _holds_dates(table: Table, name: str) -> bool:
    cells = table.columns[name]
    if cells.dtype.kind == "M":
        return not np.isnat(cells).all()
    if _share(cells, _DATED) >= 0.5:
        return True
    if _DAY_NUMBER.fullmatch(plain(name)) and _holds_day_numbers(cells):
        return False
    is_first = name == next(iter(table.columns)) and not vocabulary.variable_named(name)
    said = set(words(name))
    is_named = is_time_name(name) or bool(said & {"date", "timestamp", "datetime", "epoch"})
    if time_part(name) == "year" or not (is_named or is_first) or vocabulary.is_owner_name(name):
        return False
    numbers = _numbers(cells)
    dates = from_numbers(numbers, name, Notes()).date
    if is_named or len(numbers) < 3:
        return is_named and bool(2 * np.sum(~np.isnat(dates)) > len(dates))
    # Without a name to say so, numbers are taken for dates only if they are recent and in order.
    is_recent = (dates > np.datetime64("1990")) & (dates < np.datetime64("2050"))
    return bool(is_recent.mean() > 0.9 and abs(np.nanmean(np.sign(np.diff(numbers)))) == 1)


def _holds_day_numbers(cells: np.ndarray) -> bool:
    """Whole numbers, too small for Excel's serial dates."""
    numbers = signed_numbers(as_objects(sample(cells))) if cells.dtype.kind != "M" else np.empty(0)
    return bool(np.sum((np.abs(numbers) < 10_000) & (numbers % 1 == 0)) > 0.8 * len(numbers))


def _fits_part(cells: np.ndarray, part: str) -> bool:
    if part == "month" and any(map(month_number, sample(cells)[:3])):
        return True
    if part == "hour" and _share(cells, (Kind.CLOCK,)) > 0.5:
        return True
    numbers = _numbers(cells)
    most = {"year": 9999, "quarter": 4, "month": 12, "week": 53, "day of year": 366, "day": 31, "hour": 2400}
    return bool(2 * np.sum((numbers <= most.get(part, 60)) & (numbers % 1 == 0)) > len(numbers))


def _repeats(cells: np.ndarray) -> bool:
    head = cells[:5000]
    return len(pd.unique(head)) < len(head)


def _rank(table: Table, name: str) -> tuple[bool, ...]:
    """Sorts the likeliest column of dates first."""
    said, cells = set(words(name)), table.columns[name]
    texts = sample(cells)
    is_coarse = not any(re.search(r"\d:\d\d(?<!00:00)|[1-9]\d?:00", text) for text in texts) and _repeats(
        cells
    )
    return (
        bool(said & vocabulary.BOOKKEEPING_WORDS),
        all(re.fullmatch(r"\d\d?\.\d\d\.\d\d", text) for text in texts),  # 18.00.00 is a time of day
        bool(said & vocabulary.END_WORDS),
        len(set(texts)) == 1 < len(table),
        not is_time_name(name),
        is_coarse,
        says_utc(name),
    )


def _date_parts(parts: dict[str, str]) -> dict[str, str]:
    choices = [("month", "day"), ("day of year",), ("week",), ("month",), ("quarter",), ()]
    chosen = next(choice for choice in choices if set(choice) <= set(parts))
    return {part: parts[part] for part in ("year", *chosen)}


def _with_clock(table: Table, found: TimeColumns, parts: dict[str, str], free: list[str]) -> TimeColumns:
    """`found` with the columns that give its time of day, if its dates have none."""
    if found.date is not None:
        cells = table.columns[found.date]
        if cells.dtype.kind == "M" or _share(cells, _DATED) < 0.5:
            has_clock = (
                Timestamps.of(cells)
                if cells.dtype.kind == "M"
                else from_numbers(_numbers(cells), "", Notes())
            ).clock
        else:
            has_clock = split_fields(as_objects(sample(cells))).clock
        if has_clock.any():
            return found
    is_utc = says_utc(found.date or "")
    others = [name for name in free if name not in found.names]
    clocks = [name for name in others if _holds_clock(table, name, found)]
    clocks.sort(key=lambda name: (bool(set(words(name)) & vocabulary.END_WORDS), says_utc(name) != is_utc))
    if {"hour", "minute"} <= set(parts) and _share(table.columns[parts["hour"]], (Kind.CLOCK,)) == 0:
        found.parts |= {part: parts[part] for part in CLOCK_PARTS if part in parts}
    elif clocks:
        found.clock = clocks[0]
    return found


def _holds_clock(table: Table, name: str, found: TimeColumns) -> bool:
    cells, is_hour = table.columns[name], time_part(name) == "hour"
    is_unnamed = name == f"column {list(table.columns).index(found.date) + 2}" if found.date else False
    names = list(table.columns)
    is_unnamed |= "day" in found.parts and names[names.index(name) - 1] in found.parts.values()
    is_named = (is_time_name(name) and time_part(name) is None) or words(name) in (("from",), ("od",))
    if not (is_hour or is_unnamed or is_named):
        return False
    texts = sample(cells) if cells.dtype.kind != "M" else []
    if 2 * sum(":" in text and kind_of(text) == Kind.CLOCK for text in texts) > len(texts):
        return True
    # Plain numbers are a time of day only where the dates alone do not tell the rows apart.
    is_needed = is_hour or (not is_unnamed and found.date is not None and _repeats(table.columns[found.date]))
    return is_needed and bool(2 * np.sum(~np.isnat(times_of_day(texts)[0])) > len(texts))
