"""Networks that measure the air."""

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
_MADRID_CODES = {"1": "SO2", "6": "CO", "7": "NO", "8": "NO2", "9": "PM2.5", "10": "PM10", "12": "NOx"}
_MADRID_CODES |= {"14": "O3", "30": "C6H6"}
_AQICN_COLUMNS = {"date", "pm25", "pm10", "o3", "no2", "so2", "co"}


def uk_air(table: Table) -> Table | None:
    """The title says that the clock is GMT all year. A status says only whether a value is ratified yet."""
    is_uk_air = re.search(r"\bGMT hour", table.title, re.IGNORECASE)
    return replace(table, is_utc=True, understood=_named(table, "status")) if is_uk_air else None


def _named(table: Table, *names: str) -> frozenset[str]:
    return frozenset(name for name in table.columns if plain(name) in names)


def _commonest(table: Table, series: list[str | None], period: str) -> Table:
    """Of each series, the rows with its commonest averaging time, or the first of equally common ones."""
    rows = pd.DataFrame({name: distinct_texts(table.columns[name])[0] for name in [*series, period] if name})
    keys = [name for name in series if name]
    sizes = rows.groupby([*keys, period])[period].transform("size") - rows[period] / (len(rows) + 1)
    is_usual = (sizes == sizes.groupby([rows[name] for name in keys]).transform("max")).to_numpy()
    table.notes.count("Left out {} with another averaging time than most.", np.sum(~is_usual), "row")
    return table if is_usual.all() else table.take(is_usual)


def eea(table: Table) -> Table | None:
    """Newer files give the pollutant as a code, and any file may mix hourly with daily means.

    Hours that state no offset are in UTC+1 all year, whatever the country.
    """
    pollutant = find_name("Pollutant", table.columns) or find_name("AirPollutant", table.columns)
    averaging = find_name("AggType", table.columns) or find_name("AveragingTime", table.columns)
    if pollutant is None or averaging is None:
        return None
    codes, texts = distinct_texts(table.columns[pollutant])
    names = [_EEA_CODES.get(text, f"pollutant {text}" if text.isdigit() else text) for text in texts]
    table = replace(table, columns=table.columns | {pollutant: as_objects(names)[codes]})
    table = _commonest(table, [pollutant, find_name("SamplingPoint", table.columns)], averaging)
    return replace(table, averaging=averaging, offset=3600, understood=_named(table, "verification"))


def airnow_tech(table: Table) -> Table | None:
    """A code of quality from 7 to 9 means too few data, missing or invalid, and 0 means valid."""
    if not {"Site AQS", "QC Code", "Value"} <= set(table.columns):
        return None
    codes = table.texts("QC Code")
    is_invalid = codes.isin(["7", "8", "9"]).to_numpy()
    return replace(
        table,
        columns=table.columns | {"validity": np.where(is_invalid, "invalid", "valid").astype(object)},
        date_order="mdy",
        understood=frozenset(["QC Code"] if (is_invalid | (codes == "0")).all() else []),
    )


def epa(table: Table) -> Table | None:
    """Dates are month first, and in the yearly files a site is three columns.

    A day of smoke or dust is listed twice, and the row with the event excluded is not the measurement.
    """
    names = table.by_plain_name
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
    if event := names.get("event type"):
        is_measured = ~table.texts(event).str.contains("Excluded").to_numpy(bool)
        table.notes.count(
            "Left out {} from which an exceptional event is excluded.", np.sum(~is_measured), "row"
        )
        table = table.take(is_measured)
    if period := names.get("sample duration"):
        table = _commonest(
            table, [names["poc"], find_name("Site ID", table.columns), names.get("parameter code")], period
        )
    return replace(table, date_order="mdy", understood=_named(table, "event type"))


def openaq(table: Table) -> Table | None:
    """Every timestamp ends its period."""
    names = set(map(plain, table.columns))
    clocks = ({"sensors id"}, {"datetime local"}, {"utc", "local"}, {"date utc", "date local"})
    is_openaq = {"parameter", "value"} <= names and any(clock <= names for clock in clocks)
    return replace(table, is_hour_ending=True, is_day_ending=True) if is_openaq else None


def geodair(table: Table) -> Table | None:
    """The code of quality only explains the column of validity."""
    return replace(table, understood=_named(table, "code qualite")) if _named(table, "code zas") else None


def madrid(table: Table) -> Table | None:
    """`MAGNITUD` is the pollutant, and each hour or day has a column such as `V01`, with `V` if valid."""
    if not {"MAGNITUD", "PUNTO_MUESTREO", "V01"} <= set(table.columns):
        return None
    codes = table.texts("MAGNITUD").str.lstrip("0")
    columns: dict[str, np.ndarray] = {
        name: table.columns[name] for name in ("ESTACION", "ANO", "MES", "DIA") if name in table.columns
    }
    columns["pollutant"] = codes.map(_MADRID_CODES).fillna("pollutant " + codes).to_numpy(object)
    for name in (column for column in table.columns if re.fullmatch(r"[HD]\d\d", column)):
        is_kept = (table.texts(f"V{name[1:]}") == "V").to_numpy(bool)
        if table.keeps_invalid:  # an invalid zero only stands for a missing value
            is_kept = is_kept | table.texts(name).str.contains("[1-9]").to_numpy(bool)
        columns[name] = np.where(is_kept, table.columns[name].astype(object), "")
    table.notes.add("Took the values that are not marked V as missing.")
    return replace(table, columns=columns)


def taiwan(table: Table) -> Table | None:
    """A value that is followed by #, *, x or A is invalid."""
    if not {"測站", "日期", "測項"} <= set(table.columns):
        return None
    table = table.take(~table.texts("日期").str.startswith("-").to_numpy(bool))
    hours = {name: table.texts(name) for name in table.columns if name.isdigit()}
    marked = {name: cells.str.contains(r"[#*xA]$") for name, cells in hours.items()}
    table.notes.count(
        "Took {} marked as invalid as missing.", sum(cells.sum() for cells in marked.values()), "value"
    )
    columns = {
        "station": table.columns["測站"],
        "日期": table.columns["日期"],
        "parameter": table.columns["測項"],
    }
    for name, cells in hours.items():
        instead = cells.str.rstrip("#*xA") if table.keeps_invalid else ""
        columns[name] = cells.mask(marked[name], instead).to_numpy(object)
    return replace(table, columns=columns)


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
    """Hourly values have the timestamp of the end of their hour. A name may be `station - pollutant`."""
    labels = {plain(next(iter(row.values()))) for row in table.headings} | {plain(next(iter(table.columns)))}
    is_gios = labels & {"kod stacji", "zanieczyszczenie"} and labels & {"jednostka", "wskaznik"}
    if not is_gios:
        return None
    pollutants = {name: name.rpartition(" - ")[2] if " - " in name else "" for name in table.columns}
    return replace(table, is_hour_ending=True, headings=[*table.headings, pollutants])
