"""Research devices, and apps whose exports hide the steps in a cell or a preamble."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io.cells.dates import plain_numbers
from tsaet.io.notes import quoted
from tsaet.io.table import Table, as_objects, sample
from tsaet.io.vocabulary import STEPS, variable_named

_STEPS_BIT, _AXIS_BITS = 1, (4, 8)  # of ActiGraph's mode


def actigraph(table: Table) -> Table | None:
    """Epochs without a header or times: the preamble gives the start, the epoch and the mode."""
    forms = (
        r"date format (\S+)",
        r"Start Date (\S+)",
        r"Start Time (\S+)",
        r"Epoch Period \S+ (\S+)",
        r"Mode = (\d+)",
    )
    said = [found[1] for form in forms if (found := re.search(form, table.title))]
    if "ActiGraph" not in table.title or len(said) < len(forms) or "column 1" not in table.columns:
        return None
    form, date, time, epoch, mode = said
    start = pd.to_datetime(
        f"{date} {time}",
        format=re.sub(r"(M+)|(d+)|y+", lambda m: "%m" if m[1] else "%d" if m[2] else "%Y", form)
        + " %H:%M:%S",
        errors="coerce",
    )
    length = pd.to_timedelta(epoch, errors="coerce")
    if pd.isna(start) or not length > pd.Timedelta(0, "s"):
        raise DataError(
            f"{table.name}: the preamble gives no usable start or epoch. Export it with timestamps."
        )
    axes = 1 + sum(bool(int(mode) & bit) for bit in _AXIS_BITS)
    names = [f"axis {k + 1}" for k in range(axes)] + ([STEPS] if int(mode) & _STEPS_BIT else [])
    times = pd.date_range(start, periods=len(table), freq=length).to_numpy("M8[us]")
    return replace(table, columns={"time": times} | dict(zip(names, table.columns.values(), strict=False)))


def activpal(table: Table) -> Table | None:
    """The count is cumulative, and of strides: two steps each."""
    if not {"Time", "CumulativeStepCount", "Interval (s)"} <= set(table.columns):
        return None
    strides = np.diff(plain_numbers(table.columns["CumulativeStepCount"]), prepend=0)
    table.notes.add('Took the steps as twice the rise of "CumulativeStepCount", which counts strides.')
    return replace(table, columns={"Time": table.columns["Time"], STEPS: 2 * strides})


def mi_fitness(table: Table) -> Table | None:
    """`Value` holds JSON, and the daily reports have the totals."""
    if not {"Tag", "Key", "Time", "Value"} <= set(table.columns):
        return None
    days = table.take(((table.texts("Tag") == "daily_report") & (table.texts("Key") == STEPS)).to_numpy())
    counts = days.texts("Value").str.extract(r'"steps": ?(\d+)')[0].to_numpy(float)
    owner = {name: days.columns[name] for name in {"Uid"} & set(days.columns)}
    return replace(days, columns=owner | {"Time": days.columns["Time"], STEPS: counts}) if len(days) else None


def withings(table: Table) -> Table | None:
    """`raw_tracker_steps.csv` has a list of minutes in each cell."""
    if set(table.columns) != {"start", "duration", "value"} or "steps" not in table.path.name:
        return None
    cells = table.texts("value")
    if not cells.str.fullmatch(r"\[(0|[1-9]\d*)(,(0|[1-9]\d*))*\]").all():
        return None
    table.notes.add(
        f"Added up each list in {quoted(table.path.name)}. aggregates_steps.csv has Withings' own totals."
    )
    return replace(
        table,
        columns={
            "start": table.columns["start"],
            STEPS: np.array([sum(json.loads(cell)) for cell in cells], float),
        },
    )


def intervals_by_clock(table: Table) -> Table | None:
    """Steps with a date and an `interval`, which is the time of day as HHMM."""
    names = {name.lower(): name for name in table.columns}
    if not {"date", "interval"} <= set(names) or STEPS not in map(variable_named, table.columns):
        return None
    clock = plain_numbers(table.columns[names["interval"]])
    is_clock = (
        (clock % 100 < 60) & (clock < 2400) & (clock >= 0) & (clock % 1 == 0)
    ).all() and clock.max() >= 100
    if (
        not is_clock
        or len(set(clock)) < 12
        or any(":" in text for text in sample(table.columns[names["date"]]))
    ):
        return None
    times = as_objects(f"{time // 100:02.0f}:{time % 100:02.0f}" for time in clock)
    return replace(
        table, columns=table.columns | {names["interval"]: times}, time=[names["date"], names["interval"]]
    )
