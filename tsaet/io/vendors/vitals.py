"""Resting heart rate and sleep, which each maker spells, dates and measures in its own way."""

import re
from dataclasses import replace

import numpy as np

from tsaet.io.cells.dates import plain_numbers
from tsaet.io.cells.durations import is_sleep_log
from tsaet.io.cells.numbers import holds_numbers, read_numbers
from tsaet.io.notes import quoted
from tsaet.io.options import ReadOptions
from tsaet.io.table import Table
from tsaet.io.vocabulary import (
    SECONDS_IN,
    STEPS,
    find_name,
    is_code_name,
    is_resting_pulse,
    is_time_name,
    quantity_named,
    time_unit_in,
    variable_named,
    words,
)
from tsaet.messages import listing

HEART_RATE, SLEEP = "resting_heart_rate", "sleep"

# The columns that add up to each measure. The first that fits is taken.
_SOURCES = {
    HEART_RATE: [
        "value resting heart rate",  # Fitbit's web interface
        "lowest resting heart rate",  # Oura, whose app leads with this figure
        "lowest heart rate",
        "average resting heart rate",
    ],
    SLEEP: [
        "minutes asleep",  # Fitbit
        "total minutes asleep",  # Fitbit through Fitabase
        "asleep duration",  # Whoop
        "time asleep",  # Sleep Cycle
        "sleep time seconds",  # Garmin
        "deep sleep seconds+light sleep seconds+rem sleep seconds",
        "deep sleep seconds+light sleep seconds",
        "total sleep duration",  # Oura
        "total sleep time",
        "total sleep",
        "sleep duration",
        "hours asleep",
        "asleep",
    ],
}
_GARMINS_DAY = "current day resting heart rate"  # beside it, `restingHeartRate` is the average of a week
_IN_FITBIT_FILES = ["value value", "beats per minute"]  # only the file's name says what these are
# A night belongs to the day on which it ends.
_DATES = (
    "date of sleep",
    "calendar date",
    "sleep day",
    "summary date",
    "day",
    "date",
    "end time",
    "date time",
)


def measure_named(name: str) -> str | None:
    if is_resting_pulse(name):
        return HEART_RATE
    return SLEEP if re.fullmatch(r"sleep( minutes)?|minutes asleep", " ".join(words(name))) else None


def with_vitals(table: Table, wanted: list[str], options: ReadOptions) -> Table:
    """The table with a column for each wanted measure that it holds: beats a minute, or minutes asleep."""
    names = table.by_plain_name
    for asked in wanted:
        if (measure := measure_named(asked)) is None or asked in table.columns:
            continue
        sources = (source.split("+") for source in _sources(table, asked, measure))
        if not (
            columns := next(
                ([names[one] for one in parts] for parts in sources if set(parts) <= set(names)), []
            )
        ):
            continue
        values = np.nansum(
            [read_numbers(table, column, options, table.notes, False) for column in columns], axis=0
        )
        how = ""
        if measure == SLEEP:
            unit = "minutes" if columns[0] in table.durations else _unit_of_sleep(columns[0], values)
            values, how = values * SECONDS_IN[unit] / 60, " in minutes"
            if unit != "minutes":
                table.notes.add(f"Took {quoted(columns[0])} to be in {unit}.")
        table.notes.add(f"Took {asked}{how} from {listing(map(quoted, columns))}. A zero is a gap.")
        date = next((names[name] for name in _DATES if name in names), None)
        table = replace(
            table,
            columns=table.columns | {asked: np.where(values > 0, values, np.nan)},
            time=table.time or ([date] if date else None),
            date_order=table.date_order or ("mdy" if "value value" in names else None),
            totals=table.totals | {asked} if measure == SLEEP else table.totals,
        )
    return table


def _sources(table: Table, asked: str, measure: str) -> list[str]:
    """None where a column bears the name, or a synonym, and is read as any other."""
    if measure == SLEEP:
        is_of_nights = "sleep" in table.path.name.lower() or any(
            "bedtime" in words(name) for name in table.columns
        )
        return (
            []
            if find_name(asked, table.columns)
            else _SOURCES[SLEEP] + (["duration"] if is_of_nights else [])
        )
    if any(map(is_resting_pulse, table.columns)):
        return [_GARMINS_DAY]
    return [_GARMINS_DAY, *_IN_FITBIT_FILES * (HEART_RATE in table.path.name), *_SOURCES[HEART_RATE]]


def _unit_of_sleep(name: str, values: np.ndarray) -> str:
    """That which the name gives, or else the longest in which the usual night fits a day."""
    usual = np.median(values[values > 0]) if (values > 0).any() else 0
    fitting = (unit for unit, seconds in SECONDS_IN.items() if usual * seconds <= 86400)
    return time_unit_in(name) or next(fitting, "milliseconds")


def without_placeholders(table: Table) -> Table:
    """A device that was not worn may write a row of zeros, which no pulse and no night gives."""
    if not (is_sleep_log(table) or "heart rate" in map(quantity_named, table.columns)):
        return table
    numbers = {
        name: plain_numbers(cells)
        for name, cells in table.columns.items()
        if not (is_time_name(name) or is_code_name(name) or variable_named(name) == STEPS)
        and holds_numbers(cells)
    }
    if len(numbers) < 2:
        return table
    every = np.array(list(numbers.values()))
    is_zero, is_empty = every == 0, ~(every > 0).any(axis=0)

    def is_seldom_low(name: str) -> bool:
        """Counts and stages are zero on real nights too, so they prove nothing."""
        real = numbers[name][~is_empty & ~np.isnan(numbers[name])]
        return quantity_named(name) == "heart rate" or (
            len(real) > 0 and np.quantile(real, 0.1) > np.median(real) / 10
        )

    is_unworn = is_empty & (is_zero.sum(axis=0) > 1) & is_zero[list(map(is_seldom_low, numbers))].any(axis=0)
    table.notes.count(
        "Took {} of nothing but zeros as missing, as from a device that was not worn.", is_unworn.sum(), "row"
    )
    blanked = {
        name: np.where(is_unworn & (column == 0), np.nan, table.columns[name])
        for name, column in numbers.items()
    }
    return replace(table, columns=table.columns | blanked)
