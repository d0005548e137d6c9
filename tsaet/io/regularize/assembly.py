"""Parsed tables to series: checked, merged, resampled and put on their grids."""

import datetime as dt
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io.carried import stored
from tsaet.io.cells.dates import DAY
from tsaet.io.notes import Notes, quoted
from tsaet.io.options import ReadOptions
from tsaet.io.parsing.values import ParsedTable
from tsaet.io.regularize.faults import fine_faults
from tsaet.io.regularize.frame import as_frame, without_empty_ends
from tsaet.io.regularize.owners import check_ids, check_repeats
from tsaet.io.regularize.plausibility import check_not_running_totals, warn_if_empty, warn_of_twins
from tsaet.io.regularize.repeats import counted_once, without_coarser_means, without_repeats
from tsaet.io.regularize.resampling import USUAL_COVERAGE, check_not_finer, resampled
from tsaet.io.regularize.rows import Origins, Rows
from tsaet.io.regularize.wear import end_days, without_unworn_days
from tsaet.io.table import NoValuesError
from tsaet.io.time_step import show_timestamp, step_length
from tsaet.io.vocabulary import UNWORN, WORN, quantity_named
from tsaet.messages import listing, option

_ONE_DAY = pd.offsets.Day()


def regular_series(
    parsed: list[ParsedTable], options: ReadOptions, notes: Notes
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The frame that `read` returns, and what its `attrs` say of units, wear and faults."""
    origins = Origins(parsed)
    if origins.is_numbered:
        _check_needs_no_dates(origins, options)
    rows = _within_period(origins.rows(), options, notes)
    rows = _with_values(rows, origins, options, notes).in_order()
    check_ids(rows, origins, options, notes)
    rows = without_coarser_means(rows, origins, notes)
    check_repeats(rows, origins, options)
    units = {
        name: unit
        for name, unit in origins.units(notes).items()
        if name in rows.values and name not in (WORN, UNWORN)
    }
    rows = without_repeats(counted_once(rows, origins, notes), origins, options, notes)
    rows, empty_ends = without_empty_ends(rows, origins, notes)
    check_not_running_totals(rows, origins, options, notes)
    warn_of_twins(origins, notes)
    facts: dict[str, Any] = {"units": units}
    if empty_ends and not origins.is_numbered:
        facts["empty_ends"] = empty_ends
    if origins.covariates:
        facts["covariates"] = [name for name in origins.covariates if name in rows.values]
    if (
        options.every in (None, _ONE_DAY)
        and not origins.is_numbered
        and (ends := end_days(rows, origins, notes))
    ):
        facts["end_days"] = ends
    if options.min_wear_hours:
        rows, facts["short_days"] = without_unworn_days(rows, origins, options.min_wear_hours, notes)
        facts["min_wear_hours"] = options.min_wear_hours
    if options.zero_as_missing:
        rows = _zeros_as_missing(
            rows,
            [name for name in rows.values if name not in {*origins.totals, *origins.covariates}],
            "value",
            notes,
        )

    every, fine = options.every, rows
    if every is not None:
        check_not_finer(rows, every)
    is_calendar = step_length(every) >= pd.Timedelta(days=1) if every else bool(origins.totals)
    if is_calendar:
        rows = _by_calendar(rows, origins, options, notes)
    elif every is not None:
        rows = _resampled(rows, every, origins, options, notes)
        rows = _zeros_as_missing(rows, origins.totals, "value", notes) if options.zero_as_missing else rows
    elif _is_once_a_day(rows, origins):
        notes.add(
            "There is one row a day at varying times, so only the dates were kept." + _zone_hint(origins)
        )
        rows, is_calendar = rows.at(rows.days).in_order(), True

    warn_if_empty(rows, notes)
    if is_calendar:
        # A day of steps is a date wherever it was walked, unless the user has named a zone.
        zone = origins.named_zone if origins.totals else origins.zone
        rows = rows if zone is None else replace(rows, instant=_midnights(rows.local, zone))
    else:
        zone = _clock_zone(origins, notes)
        if origins.zone is None and zone is not None:
            facts["offset_changes"] = True
    if origins.is_numbered and (rows.local != rows.days).any():
        raise DataError(f"Numbered days cannot keep their hours. Add {option('every', '1D')}.")
    frame = as_frame(rows, origins, every, zone, options.by, notes)
    if every is not None and len(rows) < len(fine):
        facts["is_resampled"] = True
        faults = fine_faults(fine, frame, origins, facts["units"], is_calendar, notes)
        facts |= {"faults": stored(faults)} if faults else {}
    return frame, facts


def _check_needs_no_dates(origins: Origins, options: ReadOptions) -> None:
    numbered = next(parsed.table.name for parsed in origins.parsed if parsed.plan.time.is_numbered)
    if dated := [parsed.table.name for parsed in origins.parsed if not parsed.plan.time.is_numbered]:
        raise DataError(f"{numbered} numbers its days, and {dated[0]} has dates. Read them separately.")
    names = ["start", "end", "timezone", *(["every"] if options.every != _ONE_DAY else [])]
    if given := [option(name) for name in names if getattr(options, name) is not None]:
        raise DataError(f"{numbered} numbers its days, and has no dates. Leave out {listing(given)}.")


def _within_period(rows: Rows, options: ReadOptions, notes: Notes) -> Rows:
    if options.start is None and options.end is None:
        return rows
    is_inside = np.ones(len(rows), bool)
    if options.start is not None:
        is_inside &= rows.local >= options.start.to_datetime64().astype("M8[us]")
    if options.end is not None:
        is_inside &= rows.local <= options.end.to_datetime64().astype("M8[us]")
    if not is_inside.any():
        first, last = (
            show_timestamp(pd.Timestamp(timestamp)) for timestamp in (rows.local.min(), rows.local.max())
        )
        raise DataError(f"The data run from {first} to {last}. Widen {option('start')} and {option('end')}.")
    notes.count("Left out {} outside the period asked for.", np.sum(~is_inside), "row")
    return rows.keep(is_inside)


def _with_values(rows: Rows, origins: Origins, options: ReadOptions, notes: Notes) -> Rows:
    """`rows` without the empty columns that were not asked for, and in the order asked for."""
    empty = [name for name, values in rows.values.items() if np.isnan(values).all()]
    if len(empty) == len(rows.values):
        files = listing(dict.fromkeys(parsed.table.name for parsed in origins.parsed), most=3)
        raise NoValuesError(
            f"Every value of {listing(map(quoted, empty))} in {files} is missing. Export another period, or "
            f"choose others with {option('columns')}."
        )
    if empty:
        notes.add(f"There are no values of {listing(map(quoted, empty))}.")
    if options.columns is None:
        empty = [name for name in empty if name not in origins.covariates]
        return replace(
            rows, values={name: values for name, values in rows.values.items() if name not in empty}
        )
    asked = [name.strip() for names in options.columns for name in [names, *names.split(",")]]
    names = sorted(rows.values, key=lambda name: asked.index(name) if name in asked else len(asked))
    return replace(rows, values={name: rows.values[name] for name in names})


def _resampled(
    rows: Rows, every: pd.DateOffset, origins: Origins, options: ReadOptions, notes: Notes
) -> Rows:
    ways = {
        name: "sum" if name in origins.totals or quantity_named(name) == "rain" else "mean"
        for name in rows.values
    }
    ways |= {name: options.aggregate for name in ways if options.aggregate and name not in origins.covariates}
    # Devices write no rows while their wearer rests, so absent rows say nothing against a day of steps.
    usual = {name: 0 if name in origins.totals else USUAL_COVERAGE for name in rows.values}
    least = usual if options.coverage is None else dict.fromkeys(rows.values, options.coverage)
    return resampled(rows, every, ways, least, origins.share_rows, notes)


def _by_calendar(rows: Rows, origins: Origins, options: ReadOptions, notes: Notes) -> Rows:
    """Days or longer periods. Steps go by way of days, so that unworn days can be told."""
    every = options.every or _ONE_DAY
    if not origins.totals:
        return _resampled(rows, every, origins, options, notes)
    is_longer = step_length(every) > pd.Timedelta(days=1)
    to_days = replace(options, aggregate=None, coverage=None) if is_longer else options
    rows = _resampled(rows, _ONE_DAY, origins, to_days, notes)
    if options.zero_as_missing:
        rows = _zeros_as_missing(rows, origins.totals, "day", notes)
    else:
        zeros = sum(np.sum(values == 0) for name, values in rows.values.items() if name in origins.steps)
        notes.count(
            "Kept {} of zero steps, which usually mean that the device was not worn. To treat them as "
            f"missing, add {option('zero_as_missing', True)}.",
            zeros,
            "day",
        )
    return _resampled(rows, every, origins, options, notes) if is_longer else rows


def _zeros_as_missing(rows: Rows, names: list[str] | set[str], noun: str, notes: Notes) -> Rows:
    values = dict(rows.values)
    for name in (name for name in rows.values if name in names):
        is_zero = values[name] == 0
        notes.count(f"Took {{}} of zero in {quoted(name)} as missing.", is_zero.sum(), noun)
        values[name] = np.where(is_zero, np.nan, values[name])
    return replace(rows, values=values)


def _is_once_a_day(rows: Rows, origins: Origins) -> bool:
    """Whether these are daily values whose times of day, or whose offsets, would only spoil the grid."""
    head = rows.take(np.arange(min(len(rows), 1000)))
    if len(rows) < 3 or not all(part.starts(part.days).all() for part in (head, rows)):
        return False
    clock = rows.local - rows.days
    is_steady = (clock == clock[0]).all() and (origins.zone is not None or not origins.has_offsets)
    is_every_24_hours = origins.named_zone is not None and not (np.diff(rows.instant) % DAY).any()
    return not (is_steady or is_every_24_hours)


def _zone_hint(origins: Origins) -> str:
    is_utc = origins.named_zone is None and origins.zone == dt.UTC
    return f" They are dates in UTC; for local ones, give {option('timezone')}." if is_utc else ""


def _midnights(days: np.ndarray, zone: dt.tzinfo) -> np.ndarray:
    placed = pd.DatetimeIndex(days).tz_localize(
        zone, ambiguous=np.ones(len(days), bool), nonexistent="shift_forward"
    )
    return placed.tz_convert(None).to_numpy()


def _clock_zone(origins: Origins, notes: Notes) -> dt.tzinfo | None:
    if origins.zone is not None or not origins.has_offsets:
        return origins.zone
    if origins.has_plain:
        is_plain = np.concatenate([np.isnan(parsed.offset) for parsed in origins.parsed])
        raise DataError(
            f"{origins.where(int(is_plain.argmax()))}: the timestamp has no offset from UTC, while others "
            f"have one. Name its zone with {option('timezone')}."
        )
    notes.add(
        f"The offset from UTC changes, so times are shown in UTC. For local times, give {option('timezone')}."
    )
    return dt.UTC
