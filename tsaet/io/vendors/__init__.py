"""What particular sources leave unsaid in their files.

General rules read most of each export. A function here recognises one source's table and supplies the
rest: a column's real name, the clock, the rows that count. It returns None for any other table.
"""

import re
from dataclasses import replace

from tsaet.io.cells.durations import with_minutes
from tsaet.io.options import OptionalNames, ReadOptions
from tsaet.io.table import Table
from tsaet.io.vendors import networks, trackers, wearables
from tsaet.io.vendors.vitals import HEART_RATE, SLEEP, measure_named, with_vitals, without_placeholders
from tsaet.io.vocabulary import STEPS, variable_named

_VENDORS = [
    wearables.fitbit_archive,
    wearables.fitbit_takeout,
    wearables.apple_table,
    wearables.google_fit_points,
    wearables.google_fit_day,
    wearables.samsung,
    wearables.garmin,
    trackers.actigraph,
    trackers.activpal,
    trackers.mi_fitness,
    trackers.withings,
    trackers.intervals_by_clock,
    networks.uk_air,
    networks.eea,
    networks.airnow_tech,
    networks.epa,
    networks.openaq,
    networks.geodair,
    networks.madrid,
    networks.taiwan,
    networks.aqicn,
    networks.gios,
]
# The files that hold the steps in the archive of a whole account. The first that is present is read.
_STEP_FILES = [
    r"steps-\d{4}-\d\d-\d\d\.json",  # Fitbit
    r"steps_\d{4}-\d\d-\d\d\.csv",  # Fitbit in Google Takeout
    r"dailyActivity_merged\.csv",  # Fitbit through Fitabase
    r"Daily (activity metrics|Summaries)\.csv",  # Google Fit
    r"com\.samsung\.shealth\.tracker\.pedometer_day_summary[.\d]*csv",
    r"com\.samsung\.shealth\.step_daily_trend[.\d]*csv",
    r"(?-i:ACTIVITY)(_\d+)?\.csv",  # Zepp
    r"UDSFile_[-\d_]+\.json",  # Garmin
    r"aggregates_steps\.csv",  # Withings
]
_FILES = {
    STEPS: _STEP_FILES,
    HEART_RATE: [
        r"resting_heart_rate-[-\d]+\.json",
        r"daily_resting_heart_rate\.csv",
        r"UDSFile_[-\d_]+\.json",
    ],
    SLEEP: [r"sleep-\d{4}-\d\d-\d\d\.json", r"sleepDay_merged\.csv", r".*_sleepData\.json"],
}


def recognised(table: Table, options: ReadOptions) -> Table:
    table = replace(table, keeps_invalid=options.keeps_invalid)
    known = next((found for vendor in _VENDORS if (found := vendor(table)) is not None), table)
    known = with_minutes(known)
    known = without_placeholders(known) if options.guesses_codes else known
    return with_vitals(known, _each_name(options.columns or ()), options)


def files_for(names: list[str], columns: tuple[str, ...] | None) -> set[str]:
    """Of the files in an account's archive, those that hold the `columns`. None, unless all are known."""
    chosen: set[str] = set()
    for column in _each_name(columns or (STEPS,)):
        fitbits = rf"{re.escape(column)}-\d{{4}}-\d\d-\d\d\.json"
        forms = _FILES.get(measure_named(column) or variable_named(column) or "", [fitbits])
        matches = ({name for name in names if re.fullmatch(form, name, re.IGNORECASE)} for form in forms)
        found = next(filter(None, matches), set())
        if not found and not (columns and isinstance(columns[0], OptionalNames) and measure_named(column)):
            return set()
        chosen |= found
    return chosen


def _each_name(columns: tuple[str, ...]) -> list[str]:
    return [name.strip() for column in columns for name in column.split(",") if name.strip()]
