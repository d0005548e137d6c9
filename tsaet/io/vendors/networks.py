"""UK-AIR, the EEA, the US EPA, AQICN and GIOŚ."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from tsaet.io.cells.dates import as_strings
from tsaet.io.table import Table, as_objects, distinct_texts, sample
from tsaet.io.vocabulary import find_name, plain

# From the EEA's vocabulary of pollutants.
_EEA_CODES = {"1": "SO2", "5": "PM10", "7": "O3", "8": "NO2", "9": "NOx", "10": "CO", "20": "C6H6"}
_EEA_CODES |= {"35": "NH3", "38": "NO", "6001": "PM2.5", "6002": "PM1"}
_AQICN_COLUMNS = {"date", "pm25", "pm10", "o3", "no2", "so2", "co"}


def uk_air(table: Table) -> Table | None:
    """The title says that the clock is GMT all year."""
    return replace(table, is_utc=True) if re.search(r"\bGMT hour", table.title, re.IGNORECASE) else None


def eea(table: Table) -> Table | None:
    """Newer files give the pollutant as a code, and any file may mix hourly with daily means."""
    pollutant = find_name("Pollutant", table.columns) or find_name("AirPollutant", table.columns)
    averaging = find_name("AggType", table.columns) or find_name("AveragingTime", table.columns)
    if pollutant is None or averaging is None:
        return None
    codes, texts = distinct_texts(table.columns[pollutant])
    names = [_EEA_CODES.get(text, f"pollutant {text}" if text.isdigit() else text) for text in texts]
    table = replace(table, columns=table.columns | {pollutant: as_objects(names)[codes]})
    point = find_name("SamplingPoint", table.columns)
    rows = pd.DataFrame({"pollutant": codes, "period": distinct_texts(table.columns[averaging])[0]})
    rows["point"] = distinct_texts(table.columns[point])[0] if point else 0
    size = rows.groupby(["point", "pollutant", "period"])["period"].transform("size")
    is_usual = (size == size.groupby([rows["point"], rows["pollutant"]]).transform("max")).to_numpy()
    table.notes.count("Left out {} with another averaging time than most.", np.sum(~is_usual), "row")
    return table if is_usual.all() else table.take(is_usual)


def epa(table: Table) -> Table | None:
    """Dates are month first, and in the yearly files a site is three columns."""
    names = {plain(name): name for name in table.columns}
    if "poc" not in names:
        return None
    parts = {"state code": 2, "county code": 3, "site num" if "site num" in names else "site number": 4}
    if set(parts) <= set(names) and "site id" not in names:
        codes = [
            pd.Series(as_strings(table.columns[names[part]])).str.zfill(size) for part, size in parts.items()
        ]
        table = replace(
            table, columns={"Site ID": (codes[0] + codes[1] + codes[2]).to_numpy(object)} | table.columns
        )
    return replace(table, date_order="mdy")


def aqicn(table: Table) -> Table | None:
    """The columns are named after pollutants but hold index values."""
    if "date" not in table.columns or not set(table.columns) <= _AQICN_COLUMNS:
        return None
    dates = sample(table.columns["date"])
    values = [text for name, cells in table.columns.items() if name != "date" for text in sample(cells)]
    is_unpadded = all(re.fullmatch(r"\d{4}/[1-9]\d?/[1-9]\d?", text) for text in dates)
    if not is_unpadded or not all(map(str.isdigit, values)):
        return None
    table.notes.add("The file has the layout of AQICN, whose values are US AQI points, not concentrations.")
    return replace(table, unit="AQI")


def gios(table: Table) -> Table | None:
    """Hourly values are stamped with the end of their hour."""
    labels = {plain(next(iter(row.values()))) for row in table.headings} | {plain(next(iter(table.columns)))}
    is_gios = labels & {"kod stacji", "zanieczyszczenie"} and labels & {"jednostka", "wskaznik"}
    return replace(table, is_hour_ending=True) if is_gios else None
