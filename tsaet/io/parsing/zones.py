"""The clock behind the timestamps: whether they end their hours, and their zone."""

import re

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io import vocabulary
from tsaet.io.cells.dates import DAY, Timestamps, midnights
from tsaet.io.notes import Notes
from tsaet.io.options import ReadOptions
from tsaet.io.schema.time_columns import TimeColumns
from tsaet.io.table import Table
from tsaet.messages import option

_HOUR = np.timedelta64(1, "h")


def length_if_ending(
    table: Table, time: TimeColumns, timestamps: Timestamps, options: ReadOptions, notes: Notes
) -> np.timedelta64:
    """The length of the period that each timestamp ends, or zero if timestamps start their periods."""
    nothing = np.timedelta64(0, "us")
    if options.hour_ending is False or not timestamps.clock.any():
        return nothing
    said = " ".join(vocabulary.words(" ".join([table.title[-250:], *time.names])))
    titled = re.search(r"(hour|time|period)[ -]ending|hour end\b", f"{table.title.lower()} {said}")
    is_end_column = bool(set(vocabulary.words(time.clock or time.date or "")) & vocabulary.END_WORDS)
    runs_to_24 = (timestamps.clock == DAY).any() and timestamps.clock.all()
    if not (options.hour_ending or table.is_hour_ending or titled or is_end_column or runs_to_24):
        return nothing
    gaps, counts = np.unique(np.diff(np.unique(timestamps.date + timestamps.clock)), return_counts=True)
    length = gaps[counts.argmax()] if len(gaps) else _HOUR
    if length >= DAY and not runs_to_24:
        return nothing
    length = min(length, DAY)
    period = "hour" if length == _HOUR else "day" if length == DAY else "period"
    notes.add(
        f"The stamps mark the end of each {period}, and were moved to its start so that every value falls on "
        "its own day."
    )
    return length


def in_zone(
    table: Table,
    local: np.ndarray,
    offset: np.ndarray,
    series: np.ndarray,
    options: ReadOptions,
    notes: Notes,
    is_daily: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """The timestamps on the clock of `timezone`. Those without an offset are taken to be on it already."""
    if options.timezone is None and not is_daily:
        return local, offset
    is_plain, has_clock = np.isnan(offset), bool((local != midnights(local)).any())
    if options.timezone is None:
        if has_clock and (table.is_utc or not np.any(offset)):
            notes.add(
                "The stamps seem to be in UTC, so the days are too. For local days, give "
                f"{option('timezone')}."
            )
        return local, offset
    if table.is_utc and has_clock:
        notes.add("The stamps of this source are in UTC, and were converted.")
        offset, is_plain = np.nan_to_num(offset), np.zeros(len(offset), bool)
    utc = local - np.nan_to_num(offset).astype("m8[s]")
    if is_plain.any():
        utc[is_plain] = _to_utc(
            table.take(is_plain), local[is_plain], series[is_plain], options, has_clock and not is_daily
        )
    local = pd.DatetimeIndex(utc, tz="UTC").tz_convert(options.timezone).tz_localize(None).to_numpy()
    return local, (local - utc) / np.timedelta64(1, "s")


def _to_utc(
    table: Table, local: np.ndarray, series: np.ndarray, options: ReadOptions, is_strict: bool
) -> np.ndarray:
    # Of an hour that the clock shows twice in autumn, the earlier row is still summer time.
    is_rising = np.sum(local[1:] > local[:-1]) >= np.sum(local[1:] < local[:-1])
    is_summer = ~pd.DataFrame({"series": series, "local": local}).duplicated(
        keep="first" if is_rising else "last"
    )
    wall = pd.DatetimeIndex(local)
    placed = wall.tz_localize(options.timezone, ambiguous=is_summer.to_numpy(), nonexistent="shift_forward")
    is_skipped = placed.tz_localize(None) != wall
    if is_strict and is_skipped.any():
        position = int(is_skipped.argmax())
        standard = f"{placed[position] - pd.Timedelta(days=2):%z}"
        raise DataError(
            f"{table.where(position)}: the clocks of {options.timezone} skipped "
            f"{wall[position]:%Y-%m-%d %H:%M}, so the file does not follow daylight saving. Try "
            f"{option('timezone', f'{standard[:3]}:{standard[3:5]}')}."
        )
    return placed.tz_convert(None).to_numpy()
