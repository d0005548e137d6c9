"""The parts of a report that say what was flagged."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tsaet.messages import counted, row_noun, timestamp_format
from tsaet.plots.calendars import sketch_calendar
from tsaet.plots.series import plot_overview, plot_series
from tsaet.plots.timeline import Timeline
from tsaet.report.chart import chart_data
from tsaet.report.page import Block, Chart, ChartLink, Fold, PageTable, Section, embed
from tsaet.results.result import Result
from tsaet.results.sentences import Wording
from tsaet.results.summary import EXTREME

MOST_PANELS = 6  # variables in one figure, so that it fits a printed page
MOST_ROWS = 1000
KINDS = "A spike leaves no trace in later values, a transient fades, and a shift is a new level."
GRADES = f"A shaded stretch is a temporary change of level. Hollow diamonds are extreme: {EXTREME}."


def overview(result: Result, table: pd.DataFrame, neighbours: Mapping[str, pd.DataFrame]) -> Chart:
    """The main plot. Of many variables it shows those that weigh most in the flags, and folds the others."""
    names, noun, units = result.names, row_noun(table.index), result.series.metadata.units
    weights = dict.fromkeys(names, 0.0)
    for row, events in result.marks.items():
        for k in {event.variable for event in events}:
            weights[names[k]] += result.rows.z[row, k] ** 2
    heaviest = sorted(names, key=lambda name: -weights[name])[:MOST_PANELS]
    first, others = ([name for name in names if (name in heaviest) == is_first] for is_first in (True, False))

    caption = f"{noun.capitalize()}s are flagged where the score passes the threshold."
    if result.options.direction != "both":
        caption += f" Only unusually {result.options.direction} values count."
    if len(names) > 1:
        caption += " The blue range holds the values that would pass in one variable alone."
    if len(names) > 1 and table["anomaly"].any():
        caption += " Solid marks are on the variables responsible."
    if result.has_kinds and table["anomaly"].any():
        caption += f" {KINDS}"
    if result.method.learns_distribution:
        caption += f" {GRADES}"
    if not (data := chart_data(result, table, first, neighbours)):
        caption += " There are too many values to zoom. Analyse a part, or a longer time step."

    timeline = Timeline(table.index)
    binned = f"The grey lines run through the lowest and highest of every {timeline.bin_rows:,} {noun}s."
    figure = plot_overview(table, units=units, variables=first)
    description = "Observed and expected values with their flags"
    still: list[Block] = [
        embed(figure, f"{description}, and the score", binned * timeline.is_binned, phone=not data)
    ]
    if others:
        groups = [others[start : start + MOST_PANELS] for start in range(0, len(others), MOST_PANELS)]
        figures = (plot_series(table, units=units, variables=group) for group in groups)
        pictures = [embed(figure, description, phone=not data) for figure in figures]
        still.append(Fold(counted(len(others), "more variable"), pictures))
    return Chart(data, still, caption)


def when(index: pd.Index, rows: list[int]) -> list[ChartLink]:
    """Rows, given by position, as cells that lead to the chart."""
    timestamp = timestamp_format(index)
    return [ChartLink(timestamp(index[row]), row) for row in rows]


def flag_sections(result: Result, table: pd.DataFrame) -> list[Section]:
    sections = [_flagged_rows(result, table) if result.rows.flags.any() else _nothing_flagged(table)]
    if result.extremes:
        sections.append(_extremes(result, list(result.extremes)))
    return [section for section in sections if section.blocks]


def _extremes(result: Result, rows: list[int]) -> Section:
    words, index, listed = Wording(result), result.index, rows[:MOST_ROWS]
    text = (
        f"These {words.noun}s are {EXTREME}. They are not flagged, since such values are to be "
        "expected now and then, but they are where to look for the biggest real events."
    )
    if len(listed) < len(rows):
        text += f" These are the first of {len(rows):,}; the result table (--out) has them all."
    columns = {
        "When": when(index, listed),
        "Reason": list(map(words.of_extreme, listed)),
    }
    return Section(f"Extreme {words.noun}s", [text, PageTable(pd.DataFrame(columns))])


def _nothing_flagged(table: pd.DataFrame) -> Section:
    noun = row_noun(table.index)
    closest = table.iloc[int(np.nanargmax(table["score"] - table["threshold"]))]
    text = f"No {noun} is flagged."
    if 0 < closest["score"] <= closest["threshold"]:
        text += (
            f" The closest call is at {timestamp_format(table.index)(closest.name)}, with a score of "
            f"{closest['score']:.2f} against a threshold of {closest['threshold']:.2f}."
        )
    return Section(f"Flagged {noun}s", [text])


def _flagged_rows(result: Result, table: pd.DataFrame) -> Section:
    """A calendar of them all, and a table of those outside the stretches."""
    words, scores, blocks = Wording(result), result.rows.score, list[Block]()
    if isinstance(table.index, pd.DatetimeIndex):
        blocks.append(embed(sketch_calendar(table), "A calendar of the flags"))
    if rows := [row for row, events in result.marks.items() if events[0].mark != "stretch"]:
        listed = sorted(sorted(rows, key=lambda row: -scores[row])[:MOST_ROWS])
        columns: dict[str, Any] = {"When": when(table.index, listed), "Score": scores[listed]}
        text, thresholds = "Those flagged on their own, in time order.", result.rows.threshold[listed]
        if np.ptp(thresholds):
            columns["Threshold"] = thresholds
        else:
            text += f" The threshold is {thresholds[0]:.2f}."
        if len(listed) < len(rows):
            text += f" Only the {MOST_ROWS:,} strongest of {len(rows):,} are listed; --out writes them all."
        columns["Reason"] = list(map(words.of_row, listed))
        blocks += [text, PageTable(pd.DataFrame(columns), decimals=2, sorts=True)]
    return Section(f"Flagged {words.noun}s", blocks)
