"""Fitbit, Apple Health, Google Fit, Samsung Health and Garmin."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from tsaet.io.cells.dates import as_strings, plain_numbers
from tsaet.io.table import Table, as_objects, distinct_texts, sample
from tsaet.io.vocabulary import STEPS, find_name, plain

_ACTUAL_AND_GOAL = [
    *(("Actual", "Goal"), ("實際", "目標"), ("实际", "目标"), ("実際", "目標"), ("Tatsächlich", "Ziel")),
    *(("Réel", "Objectif"), ("Real", "Objetivo"), ("Werkelijk", "Doel"), ("Skutečnost", "Cíl")),
]
# The types that HealthKit's header HKTypeIdentifiers.h (iOS 18) calls cumulative.
APPLE_TOTALS = re.compile(
    r"(HKQuantityTypeIdentifier)?((Step|Push|SwimmingStroke)Count|(Distance|Dietary|NumberOf)\w+|\w+EnergyBurned"
    r"|Apple\w+Time|FlightsClimbed|NikeFuel|InhalerUsage|InsulinDelivery|TimeInDaylight)"
)
_AMOUNT = re.compile(
    r"\b(distance|calories?|kilocalories|floors|gain|duration|heart points|(move|heart) minutes)\b"
)


def _amounts(table: Table) -> frozenset[str]:
    """The columns that add up over a day, among those of a tracker's minutes."""
    return frozenset(name for name in table.columns if _AMOUNT.search(plain(name)))


def fitbit_archive(table: Table) -> Table | None:
    """`steps-2017-11-02.json`: only the file's name says what `value` is, and times of day are in UTC."""
    named = re.match(r"([a-z_]+)-\d{4}-\d\d-\d\d", table.path.name)
    time = "timestamp" if named and named[1] == "estimated_oxygen_variation" else "dateTime"
    values = [name for name in table.columns if name not in ("group", time)]
    if time not in table.columns or not (
        time == "timestamp" or all(re.match(r"value\b", name) for name in values)
    ):
        return None
    if not all(re.fullmatch(r"\d\d/\d\d/\d\d \d\d:\d\d:\d\d", text) for text in sample(table.columns[time])):
        return None
    table = replace(table, date_order="mdy", is_utc=True)
    if values != ["value"]:
        return table.renamed({"value.bpm": "heart_rate"}) if "value.bpm" in values else table
    if named is None:
        if not all(map(str.isdigit, sample(table.columns["value"]))):
            return table
        table.notes.add("Took the values as steps, because the file has the layout of Fitbit's archive.")
    name = named[1] if named else STEPS
    return replace(table.renamed({"value": name}), totals=frozenset([name]))


def fitbit_takeout(table: Table) -> Table | None:
    """`steps_2024-05-01.csv` and its like have the counts of the tracker and those of the phone."""
    names = table.by_plain_name
    if not {"timestamp", "data source"} <= set(names) or len(names) != 3:
        return None
    return replace(table, device=names["data source"], totals=_amounts(table))


def apple_table(table: Table) -> Table | None:
    """Apple Health's records converted to a table still hold the counts of both a phone and a watch."""
    names = table.by_plain_name
    if not {"source name", "start date"} <= set(names):
        return None
    kinds = distinct_texts(table.columns[names["type"]])[1] if "type" in names else []
    return replace(
        table, device=names["source name"], totals=frozenset(filter(APPLE_TOTALS.fullmatch, kinds))
    )


def google_fit_day(table: Table) -> Table | None:
    """The file of a single day has a row for each quarter of an hour."""
    is_day = {"Start time", "End time"} <= set(table.columns) and {"Step count", "Move Minutes count"} & set(
        table.columns
    )
    return replace(table, totals=_amounts(table)) if is_day else None


def google_fit_points(table: Table) -> Table | None:
    """The files of `All data`, whose records name their own type."""
    if not {"startTimeNanos", "dataTypeName", "fitValue.value.intVal"} <= set(table.columns):
        return None
    steps = table.take(as_strings(table.columns["dataTypeName"]) == "com.google.step_count.delta")
    return (
        replace(steps.renamed({"fitValue.value.intVal": STEPS}), time=["startTimeNanos"])
        if len(steps)
        else None
    )


def samsung(table: Table) -> Table | None:
    """A day has a row for each device, and one that merges them."""
    prefix = "com.samsung.health.step_count."
    names = {name.lower().removeprefix(prefix): name for name in table.columns}
    if f"{prefix}count" in table.columns and {"start_time", "time_offset"} <= set(names):
        return _samsung_minutes(table, names)
    count = names.get("step_count") or names.get("count")
    if count is None or "day_time" not in names:
        return None
    is_merged = np.zeros(len(table), bool)
    if "source_type" in names:
        is_merged = as_strings(table.columns[names["source_type"]]) == "-2"
    elif "source_info" in names:
        is_merged = as_strings(table.columns[names["source_info"]]) != ""
    days = as_strings(table.columns[names["day_time"]])
    rows = pd.DataFrame({"day": days, "merged": is_merged, "count": as_strings(table.columns[count])})
    rows["count"] = plain_numbers(
        rows["count"].str.replace(r"[,. ](?=\d{3}$)", "", regex=True).to_numpy(object)
    )
    rows["person"] = as_strings(table.columns[name]) if (name := find_name("id", table.columns)) else ""
    best = rows.sort_values(["merged", "count"], na_position="first").drop_duplicates(
        ["person", "day"], keep="last"
    )
    table.notes.count(
        "Left out {} of single devices, as Samsung Health also has each day's merged count.",
        len(table) - len(best),
        "row",
    )
    kept = table.take(np.sort(best.index.to_numpy()))
    return replace(
        kept.renamed({count: STEPS} if "step_count" not in names else {}), time=[names["day_time"]]
    )


def _samsung_minutes(table: Table, names: dict[str, str]) -> Table:
    """The timestamps are in UTC, and a column such as `UTC+0200` gives the local clock."""
    starts = pd.to_datetime(as_strings(table.columns[names["start_time"]]), format="ISO8601", errors="coerce")
    zones = pd.Series(as_strings(table.columns[names["time_offset"]]), dtype=object).str.removeprefix("UTC")
    parts = zones.str.extract(r"^([+-])(\d\d)(\d\d)$")
    minutes = (60 * parts[1].astype(float) + parts[2].astype(float)) * np.where(parts[0] == "-", -1, 1)
    local = starts + pd.to_timedelta(minutes.to_numpy(), unit="min")
    timestamps = as_objects(
        "" if pd.isna(time) else f"{time}{zone}" for time, zone in zip(local, zones, strict=True)
    )
    table = replace(table, columns=table.columns | {names["start_time"]: timestamps})
    return replace(
        table.renamed({names["count"]: STEPS}),
        time=[names["start_time"]],
        device=names.get("deviceuuid"),
        totals=_amounts(table),
    )


def garmin(table: Table) -> Table | None:
    """Garmin Connect's reports call the count `Actual`, whatever it counts."""
    names = table.by_plain_name
    actual = next(
        (
            names[plain(count)]
            for count, goal in _ACTUAL_AND_GOAL
            if {plain(count), plain(goal)} <= set(names)
        ),
        None,
    )
    if len(names) > 3 or actual is None:
        return None
    if re.search("floor|intensity|minute|calor|distance|sleep", f"{table.path.name} {table.title}", re.I):
        return None
    table.notes.add(f'Took "{actual}" as steps, because the file has the layout of a Garmin Connect report.')
    return replace(table, columns=table.columns | {STEPS: table.columns[actual]})
