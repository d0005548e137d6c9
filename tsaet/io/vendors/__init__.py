"""What particular sources leave unsaid in their files.

General rules read most of each export. A function here recognises one source's table and supplies the
rest: a column's real name, the clock, the rows that count. It returns None for any other table.
"""

import re

from tsaet.io.table import Table
from tsaet.io.vendors import networks, wearables

_VENDORS = [
    wearables.fitbit_archive,
    wearables.fitbit_takeout,
    wearables.apple_table,
    wearables.google_fit_points,
    wearables.samsung,
    wearables.garmin,
    networks.uk_air,
    networks.eea,
    networks.epa,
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
]


def recognised(table: Table) -> Table:
    for vendor in _VENDORS:
        if (known := vendor(table)) is not None:
            return known
    return table


def step_files(names: list[str]) -> set[str]:
    matches = ({name for name in names if re.fullmatch(each, name, re.IGNORECASE)} for each in _STEP_FILES)
    return next(filter(None, matches), set())
