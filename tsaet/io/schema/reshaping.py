"""Tables whose header holds data: a column for each hour, each month or each station."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from tsaet.io import vocabulary
from tsaet.io.cells.numbers import holds_numbers, read_numbers
from tsaet.io.cells.spellings import month_number
from tsaet.io.options import ReadOptions
from tsaet.io.table import Table, as_objects, distinct_names, sample
from tsaet.io.vocabulary import (
    STEPS,
    find_name,
    is_owner_name,
    is_time_name,
    plain,
    time_part,
    unbracketed,
    variable_named,
)
from tsaet.messages import option

_HOUR = re.compile(r"(?:h|hr|hour)?[ _]?(\d\d?)(?::([0-5]\d)(?::00)?|h)?", re.IGNORECASE)
_DAY = re.compile(r"(?:d|day|dia|tag)?[ _]?(\d\d?)", re.IGNORECASE)
_MINUTE = re.compile(r"(\D+?)[ _]?(\d{1,4})")


def reshaped(table: Table, options: ReadOptions) -> Table:
    """`table` with a row for each timestamp, and for each station if `by` asks for stations."""
    hours = {name: found for name in table.columns if (found := _HOUR.fullmatch(unbracketed(name).strip()))}
    if len(hours) >= 24 and {int(found[1]) for found in hours.values()} in (
        set(range(24)),
        set(range(1, 25)),
    ):
        return _stacked(
            table, "hour", {f"{m[1]}:{m[2] or '00'}": {"value": name} for name, m in hours.items()}
        )
    days = {found[1]: name for name in table.columns if (found := _DAY.fullmatch(unbracketed(name).strip()))}
    if set(map(int, days)) == set(range(1, 32)) and any(time_part(name) == "month" for name in table.columns):
        stacked = _stacked(table, "day", {day: {"value": name} for day, name in days.items()})
        return stacked.take(stacked.texts("value").to_numpy() != "")  # the 30th of February has no value
    if minutes := _minutes_of_steps(table):
        return _summed(table, minutes)
    months = {month_number(name): name for name in table.columns if name.isalpha() and month_number(name)}
    if len(months) == 12 and any(time_part(name) == "year" for name in table.columns):
        return _stacked(table, "month", {str(month): {"value": name} for month, name in months.items()})
    return _with_stations(table, options)


def _minutes_of_steps(table: Table) -> list[str]:
    """The columns, if each minute of an hour or a day has one, and a name says that they hold steps."""
    found = {name: match for name in table.columns if (match := _MINUTE.fullmatch(name))}
    numbers, stems = sorted(int(match[2]) for match in found.values()), {match[1] for match in found.values()}
    if len(found) not in (60, 1440) or len(stems) > 1 or numbers[-1] - numbers[0] != len(found) - 1:
        return []
    is_of_steps = STEPS in (variable_named(stems.pop()), vocabulary.variable_mentioned(table.path.stem))
    return list(found) if is_of_steps else []


def _summed(table: Table, minutes: list[str]) -> Table:
    """The table with the steps of each row in one column."""
    counts = pd.DataFrame(
        {name: read_numbers(table, name, ReadOptions(), table.notes, True) for name in minutes}
    )
    table.notes.add(f"Added up the steps of each row's minutes, {minutes[0]} to {minutes[-1]}.")
    others = {name: cells for name, cells in table.columns.items() if name not in minutes}
    return replace(table, columns=others | {STEPS: counts.sum(axis=1, min_count=1).to_numpy()})


def heading_variable(table: Table, name: str) -> str | None:
    """The variable that another header row names for a column."""
    return next(filter(None, (variable_named(row.get(name, "")) for row in table.headings)), None)


def _with_stations(table: Table, options: ReadOptions) -> Table:
    stations = _stations(table)
    by = options.by
    is_asked = by is not None and is_owner_name(by) and find_name(by, table.columns) is None
    if by and is_asked and (stations := stations or _bare_stations(table)):
        return _stacked(table, by, stations)
    if len(stations) < 2:
        return table
    is_single = len({variable for columns in stations.values() for variable in columns}) == 1
    names = {
        column: station if is_single else f"{station} {variable}"
        for station, columns in stations.items()
        for variable, column in columns.items()
    }
    table.notes.add(
        f"{table.name} has columns for {len(stations)} stations. To take them one by one, add "
        f"{option('by', 'station')}."
    )
    variables = {
        names[column]: variable for columns in stations.values() for variable, column in columns.items()
    }
    renamed = table.renamed(names)
    return replace(renamed, headings=[variables, *renamed.headings], keeps_names=True)


def _bare_stations(table: Table) -> dict[str, dict[str, str]]:
    """The columns of numbers after the time, if none is named like a variable or an id."""
    names = [name for name in list(table.columns)[1:] if not is_time_name(name) and not time_part(name)]
    if any(
        vocabulary.variable_mentioned(name) or variable_named(name) or plain(name) in ("id", "value")
        for name in names
    ):
        return {}
    measured = [name for name in names if holds_numbers(table.columns[name])]
    return {name: {"value": name} for name in measured} if len(measured) > 1 else {}


def _stations(table: Table) -> dict[str, dict[str, str]]:
    """For each station that the header rows name, the column of each of its variables."""
    first, *names = table.columns
    stations: dict[str, dict[str, str]] = {}
    rows = [row for row in table.headings if not any(map(_describes_values, row.values()))]
    labelled = [row for row in rows if is_owner_name(row[first]) or is_time_name(row[first])]
    unlabelled = [row for row in rows if not row[first]]
    # Of several rows without a label, that of the stations is the last that tells the most columns apart.
    unlabelled.sort(key=lambda row: len({text for text in row.values() if text and not variable_named(text)}))
    row = next(iter(labelled + unlabelled[-1:]), {})
    station = ""
    for name in names if table.headings else ():
        # A station's name stands over the first of its columns.
        station = row.get(name) or station
        if variable := variable_named(name):
            owner = station
        elif variable := heading_variable(table, name):
            owner = name if is_owner_name(first) or not row or variable_named(station) else station
        else:
            continue
        if owner and not variable_named(owner):
            columns = stations.setdefault(owner, {})
            columns[distinct_names([*columns, variable])[-1]] = name
    return stations


def _describes_values(cell: str) -> bool:
    """Whether a cell of a header row is a unit or a logger's word for a statistic, and so no station."""
    return bool(vocabulary.unit_named(cell)) or cell in ("Avg", "Smp", "Tot", "Max", "Std")


def _stacked(table: Table, label: str, groups: dict[str, dict[str, str]]) -> Table:
    """One copy of the rows for each group, with the group's columns under common names."""
    spent = {column for columns in groups.values() for column in columns.values()}
    size, blank = len(table), np.full(len(table), np.nan)
    shared = [name for name in table.columns if name not in spent]
    # Beside stations, only the leading columns are about the row. The rest are each station's flags.
    shared = (
        shared
        if label in ("hour", "day", "month")
        else [name for name in shared if _precedes(table, name, spent)]
    )
    columns = {name: np.tile(table.columns[name], len(groups)) for name in shared}
    columns[label] = np.repeat(as_objects(groups), size)
    units = {}
    for variable in dict.fromkeys(variable for group in groups.values() for variable in group):
        pieces = [table.columns[group[variable]] if variable in group else blank for group in groups.values()]
        columns[variable] = np.concatenate(pieces)
        found = {column_unit(table, group[variable]) for group in groups.values() if variable in group} - {
            None
        }
        units[variable] = str(found.pop()) if len(found) == 1 else ""
    return replace(table, columns=columns, rows=np.tile(table.rows, len(groups)), headings=[units])


def _precedes(table: Table, name: str, others: set[str]) -> bool:
    return next(column for column in table.columns if column == name or column in others) == name


def column_unit(table: Table, name: str) -> str | None:
    """The unit from a column's name, from a header row, or from the columns that follow it."""
    first, *_ = names = list(table.columns)
    if unit := "min" if name in table.durations else vocabulary.unit_in(name):
        return unit
    for row in table.headings:
        cell, label = row.get(name, ""), vocabulary.plain(row.get(first, ""))
        if cell and (
            unit := vocabulary.unit_named(cell) or (cell[:30] if label in vocabulary.UNIT_NAMES else None)
        ):
            return unit
    for following in names[names.index(name) + 1 :][:2]:
        if not set(vocabulary.words(following)) & {"status", "unit", "units"}:
            break
        if unit := next(
            filter(None, map(vocabulary.concentration_unit, sample(table.columns[following]))), None
        ):
            return unit
    return table.unit
