"""Rows that span a night. Bedtime falls on either side of midnight, so they go by the day of waking."""

from dataclasses import replace

import numpy as np

from tsaet.io.cells.dates import Timestamps, from_numbers, plain_numbers
from tsaet.io.cells.durations import is_sleep_log
from tsaet.io.cells.spellings import Kind, split_fields
from tsaet.io.notes import Notes
from tsaet.io.schema.time_columns import TimeColumns, dated_columns, says_utc
from tsaet.io.table import Table, as_objects, as_text
from tsaet.io.vocabulary import BOOKKEEPING_WORDS, plain, words

_ROWS = 200  # the first, which decide


def by_nights(table: Table, time: TimeColumns) -> tuple[Table, TimeColumns]:
    """If the rows are nights, their time is the column that dates them, and naps add to their sleep."""
    if time.date is None or time.is_numbered or (found := _night_column(table, time.date)) is None:
        return table, time
    lengths = {name for name in table.columns if _is_length(name)} if is_sleep_log(table) else set()
    return replace(table, totals=table.totals | table.durations | lengths), found


def _night_column(table: Table, name: str) -> TimeColumns | None:
    own = _hours_of_day(table.columns[name])
    if not np.nansum(own):
        return None
    # A log of sleep has naps among its nights. Anything else must be nights for the most part.
    least = 0.3 if (is_sleep := is_sleep_log(table)) else 0.6
    others = [
        other
        for other in table.columns
        if other != name and says_utc(other) == says_utc(name) and not BOOKKEEPING_WORDS & set(words(other))
    ]
    for other in (others := dated_columns(table, others)):
        hours = _hours_of_day(table.columns[other])
        for start, end, last in ((own, hours, other), (hours, own, name)):
            length = (end - start) % 24
            if not is_sleep and len(np.unique(length)) == 1:  # one moment on two clocks
                continue
            if np.mean(_is_bedtime(start) & (end > 3) & (end < 14) & (length > 3) & (length < 16)) >= least:
                return TimeColumns(last, is_night=True)
    is_start = bool({"start", "bedtime", "bed", "onset", "from"} & set(words(name)))
    is_nightly = np.mean(_is_bedtime(own)) > 0.6 and np.mean((own > 3) & (own < 9)) < 0.2  # not stages
    if is_sleep and is_start and is_nightly and not others:
        return TimeColumns(name, is_night=True, is_bedtime=True)
    return None


def _is_bedtime(hours: np.ndarray) -> np.ndarray:
    return (hours >= 18) | (hours < 5)


def _is_length(name: str) -> bool:
    said = set(plain(name).split())
    return bool(said & {"minutes", "seconds", "duration", "asleep", "bed"}) and not said & {
        "score",
        "per",
        "to",
    }


def _hours_of_day(cells: np.ndarray) -> np.ndarray:
    """Those of the first rows, or NaN where a cell is not a date."""
    if (cells := cells[:_ROWS]).dtype.kind == "M":
        found = Timestamps.of(cells)
    elif np.isfinite(numbers := plain_numbers(cells)).mean() > 0.5:
        found = from_numbers(numbers, "", Notes())
    else:
        fields = split_fields(as_objects(map(as_text, cells)))
        return np.where(
            (fields.kind >= Kind.DATE) & (fields.kind <= Kind.SHORT), fields.clock / 3.6e9, np.nan
        )
    return np.where(np.isnat(found.date), np.nan, found.clock / np.timedelta64(1, "h"))
