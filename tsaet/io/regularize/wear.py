"""Days on which a device was hardly worn, and first and last days that its records cover only in part."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io.notes import Notes, quoted
from tsaet.io.regularize.rows import Origins, Rows
from tsaet.io.vocabulary import SECONDS_IN, UNWORN, WORN, time_unit_in, words
from tsaet.messages import listing, option

_HOUR = np.timedelta64(1, "h")
_SECONDS_IN = SECONDS_IN | {"percent of the day": 864}
_SHORT_BY = 2  # hours: a day whose records start so much later than usual, or stop so much sooner, is cut


def without_unworn_days(
    rows: Rows, origins: Origins, least: float, notes: Notes
) -> tuple[Rows, dict[str, int]]:
    """`rows`, which are in order, with gaps for the days worn under `least` hours, and without wear time.

    Also the number of those days, by owner.
    """
    days = pd.factorize(pd.MultiIndex.from_arrays([rows.owner, rows.days]))[0]
    hours = _hours_with_steps(rows, origins, days)
    source = "the clock hours that have any steps"
    for kind in (UNWORN, WORN):
        if kind in rows.values:
            label = next(
                v.label for parsed in origins.parsed if (v := parsed.plan.choice.variables.get(kind))
            )
            totals = pd.Series(rows.values[kind]).groupby(days).sum(min_count=1).to_numpy()
            unit = _unit(label, totals, kind, notes)
            stated = totals * _SECONDS_IN[unit] / 3600
            hours = np.where(np.isnan(stated), hours, stated if kind == WORN else 24 - stated)
            source = f"{quoted(label)}, taken in {unit}"
    if np.isnan(hours).all():
        raise DataError(
            f"{option('min_wear_hours')} needs steps within the day or a column of wear time, and the data "
            "have neither. Leave it out, or make gaps of the days without steps with "
            f"{option('zero_as_missing', True)}."
        )
    rows = replace(
        rows, values={name: column for name, column in rows.values.items() if name not in (WORN, UNWORN)}
    )
    is_unworn, has_value = hours[days] < least - 1e-9, rows.has_value
    if is_unworn[has_value].all():
        raise DataError(
            f"No day was worn for {least:g} hours, judged by {source}: the most is {np.nanmax(hours):.3g}. "
            f"Lower {option('min_wear_hours')}."
        )
    unworn, unknown = (len(np.unique(days[kind & has_value])) for kind in (is_unworn, np.isnan(hours[days])))
    notes.count(f"Made gaps of {{}} worn for under {least:g} hours, judged by {source}.", unworn, "day")
    notes.count("Kept {} whose wear time the data do not tell.", unknown, "day")
    owners = rows.owner[is_lost := is_unworn & has_value][np.unique(days[is_lost], return_index=True)[1]]
    values = {name: np.where(is_unworn, np.nan, column) for name, column in rows.values.items()}
    return replace(rows, values=values), dict(Counter(origins.owners[owner] for owner in owners))


def _unit(label: str, totals: np.ndarray, kind: str, notes: Notes) -> str:
    """That which the name gives, or else the longest in which the totals fit a day."""
    if "%" in label or {"percent", "pct"} & set(words(label)):
        return "percent of the day"
    if stated := time_unit_in(label):
        return stated
    most = np.nanmax(totals, initial=0)
    unit = next((unit for unit, seconds in SECONDS_IN.items() if most * seconds <= 25 * 3600), "milliseconds")
    if kind == UNWORN and unit == "hours" and most:  # someone may take a device off for only minutes a day
        notes.warn(
            f"{quoted(label)} states no unit, and was taken in hours. "
            "If it is minutes, add (min) to its name."
        )
    return unit


def _step_rows(rows: Rows, origins: Origins) -> np.ndarray:
    """The steps of each row, or NaN for someone whose steps come only as daily totals."""
    name = next((name for name in rows.values if name in origins.steps), None)
    steps = rows.values[name] if name else np.full(len(rows), np.nan)
    counted = np.flatnonzero(~np.isnan(steps))
    owners, days = rows.owner[counted], rows.days[counted]
    is_within_day = (np.diff(owners) == 0) & (days[1:] == days[:-1])
    shares = np.bincount(owners[1:], is_within_day, len(origins.owners)) / np.maximum(
        np.bincount(owners, minlength=len(origins.owners)), 1
    )
    return np.where(shares[rows.owner] > 0.5, steps, np.nan)


def _hours_with_steps(rows: Rows, origins: Origins, days: np.ndarray) -> np.ndarray:
    steps = _step_rows(rows, origins)
    active = np.unique((24 * days + (rows.local - rows.days) // _HOUR)[steps > 0])
    hours = np.bincount(active // 24, minlength=days.max() + 1)
    return np.where(np.bincount(days, ~np.isnan(steps)) > 0, hours, np.nan)


def end_days(rows: Rows, origins: Origins, notes: Notes) -> dict[str, dict[str, bool]]:
    """By owner and date, whether the first and last day of steps are whole, where their records tell."""
    is_counted = ~np.isnan(_step_rows(rows, origins)) if origins.steps else np.zeros(0, bool)
    if not is_counted.any():
        return {}
    rows, found = rows.keep(is_counted), {}
    firsts = np.flatnonzero(rows.starts(rows.days))
    clock, dates = (rows.local - rows.days) / _HOUR, rows.days[firsts].astype("M8[D]").astype(str)
    starts, ends = clock[firsts], clock[np.append(firsts[1:], len(rows)) - 1]
    for own in np.split(np.arange(len(firsts)), np.flatnonzero(np.diff(rows.owner[firsts])) + 1):
        found[origins.owners[rows.owner[firsts[own[0]]]]] = {
            str(dates[own[0]]): bool(starts[own[0]] < np.median(starts[own]) + _SHORT_BY),
            str(dates[own[-1]]): bool(ends[own[-1]] > np.median(ends[own]) - _SHORT_BY),
        }
    cut = [date for dates in found.values() for date, is_whole in dates.items() if not is_whole]
    sentence = "The records cover only part of {}. A first or last day like that is never flagged as low."
    if cut and len(found) == 1:
        notes.add(sentence.format(listing(cut)))
    else:
        notes.count(sentence, len(cut), "day")
    return found
