"""What the plots and the page's chart draw of a result."""

import numpy as np
import pandas as pd

from tsaet.events.event import Event
from tsaet.results.result import Result
from tsaet.results.table import build_table, by_variable, row_columns

SHADES = ("stretch", "lasting", "fault", "valid")


def shade_of(event: Event) -> str:
    """One of `SHADES`, which covers all of the event's rows. An event of single rows has only its marks."""
    if event.verdict or not event.sign:
        return "valid" if event.sign and event.verdict == "valid" else ""
    if event.is_fault:
        return "fault"
    if event.is_lasting:
        return "lasting"
    return "stretch" if event.is_period or event.mark == "stretch" else ""


def marked_table(result: Result) -> pd.DataFrame:
    """The result's table with its bands, and with more columns for each variable.

    `<name>_mark` is the kind of each flagged cell, or "extreme". `<name>_<shade>` is the number of the event
    that covers the cell, or zero. `in_event` marks the rows in any period but a fault.
    """
    marks = np.full(result.observed.shape, "", object)
    for row, events in result.marks.items():
        for event in reversed(events):
            marks[row, event.variable] = event.mark if result.has_kinds else "flag"
    for row, extreme in result.extremes.items():
        marks[row, extreme.variable] = "extreme"
    shades = {shade: np.zeros(marks.shape, int) for shade in SHADES}
    for event in result.events:
        if (shade := shade_of(event)) and event.name in result.names:
            shades[shade][event.rows, result.names.index(event.name)] = event.number
    more = by_variable(result.names, lower=result.rows.lower, upper=result.rows.upper, mark=marks, **shades)
    more["in_event"] = (shades["stretch"] + shades["lasting"] + shades["valid"]).any(axis=1)
    return build_table(result.index, row_columns(result) | more)
