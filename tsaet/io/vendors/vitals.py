"""Resting heart rate and sleep, which each maker spells, dates and measures in its own way."""

import re
from dataclasses import replace

import numpy as np

from tsaet.io.cells.dates import plain_numbers
from tsaet.io.notes import quoted
from tsaet.io.table import Table
from tsaet.io.vocabulary import find_name, plain, words
from tsaet.messages import listing

HEART_RATE, SLEEP = "resting_heart_rate", "sleep"
_ASKED_AS = {HEART_RATE: r"resting (heart ?rate|hr)|rhr", SLEEP: r"sleep( minutes)?|minutes asleep"}

# The columns that add up to each measure, and what one of their units is worth. The first that fits is taken.
_SOURCES: dict[str, list[tuple[tuple[str, ...], float]]] = {
    HEART_RATE: [
        (("resting heart rate",), 1),  # Garmin
        (("value resting heart rate",), 1),  # Fitbit's web interface
        (("lowest resting heart rate",), 1),  # Oura, whose app leads with this figure
        (("lowest heart rate",), 1),
        (("average resting heart rate",), 1),
    ],
    SLEEP: [
        (("minutes asleep",), 1),  # Fitbit
        (("total minutes asleep",), 1),  # Fitbit through Fitabase
        (("asleep duration",), 1),  # Whoop
        (("sleep time seconds",), 1 / 60),  # Garmin
        (("deep sleep seconds", "light sleep seconds", "rem sleep seconds"), 1 / 60),
        (("deep sleep seconds", "light sleep seconds"), 1 / 60),
        (("total sleep duration",), 1 / 60),  # Oura
        (("total sleep time",), 1 / 60),
    ],
}
_IN_FITBIT_FILES = ("value value", "beats per minute")  # only the file's name says what these are
_MINUTES_IN = {"min": 1, "mins": 1, "minutes": 1, "h": 60, "hr": 60, "hrs": 60, "hours": 60}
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
    said = " ".join(words(name))
    return next((measure for measure, form in _ASKED_AS.items() if re.fullmatch(form, said)), None)


def with_vitals(table: Table, wanted: list[str]) -> Table:
    """The table with a column for each wanted measure that it holds: beats a minute, or minutes asleep."""
    names = {plain(name): name for name in table.columns}
    for asked in wanted:
        if (measure := measure_named(asked)) is None or find_name(asked, table.columns):
            continue
        sources = _SOURCES[measure]
        if measure == HEART_RATE and HEART_RATE in table.path.name:
            sources = [((each,), 1) for each in _IN_FITBIT_FILES] + sources
        found, worth = next((each for each in sources if set(each[0]) <= set(names)), ((), 0))
        if not found:
            continue
        columns = [names[each] for each in found]
        worth = _MINUTES_IN.get(words(columns[0])[-1], worth)
        values = worth * np.nansum([plain_numbers(table.columns[each]) for each in columns], axis=0)
        unit = " in minutes" if measure == SLEEP else ""
        table.notes.add(f"Took {asked}{unit} from {listing(map(quoted, columns))}. A zero is a gap.")
        date = next((names[each] for each in _DATES if each in names), None)
        table = replace(
            table,
            columns=table.columns | {asked: np.where(values > 0, values, np.nan)},
            time=table.time or ([date] if date else None),
            date_order=table.date_order or ("mdy" if "value value" in names else None),
            totals=table.totals | {asked} if measure == SLEEP else table.totals,
        )
    return table
