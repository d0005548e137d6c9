"""The parts of a report that say what was flagged."""

import numpy as np
import pandas as pd

from tsaet.analysis.result import Detection
from tsaet.analysis.summary import EXTREME
from tsaet.analysis.table import is_graded
from tsaet.messages import counted, number, row_noun, timestamp_format
from tsaet.plots import plot_calendar, plot_overview, plot_series
from tsaet.plots.series import responsible
from tsaet.plots.timeline import Timeline
from tsaet.report.page import Block, Fold, PageTable, Section, embed

MOST_PANELS = 6  # variables in one figure, so that it fits a printed page
MOST_ROWS = 1000
KINDS = "A spike is gone at once, a transient dies away, and a shift is a new level."
GRADES = (
    "A shaded stretch is a temporary change of level. One variable alone is ordinary within the blue range. "
    f"Hollow diamonds are extreme: {EXTREME}."
)


def overview(result: Detection, table: pd.DataFrame) -> list[Block]:
    """The main plot. Of many variables it shows those that weigh most in the flags, and folds the others."""
    names, noun = result.variables, row_noun(table.index)
    weights = pd.Series(
        {name: (table.loc[responsible(table, name), f"{name}_z"] ** 2).sum() for name in names}
    )
    first = [name for name in names if name in weights.nlargest(MOST_PANELS)]
    others = [name for name in names if name not in first]

    caption = f"{noun.capitalize()}s are flagged where the score passes the threshold."
    if result.options["direction"] != "both":
        caption += f" Only unusually {result.options['direction']} values count."
    if len(names) > 1 and table["anomaly"].any():
        which = "responsible" if "variables" in table else "farthest from what was expected"
        caption += f" Solid marks are on the variables {which}."
    if "kind" in table and table["anomaly"].any():
        caption += f" {KINDS}"
    if "grade" in table:
        caption += f" {GRADES}"
    if (timeline := Timeline(table.index)).is_binned:
        caption += (
            f" The grey lines run through the lowest and highest of every {timeline.bin_rows:,} {noun}s."
        )
    figure = plot_overview(table, units=result.units, variables=first)
    blocks: list[Block] = [
        embed(figure, "Observed and expected values with their flags, and the score", caption)
    ]
    if others:
        groups = [others[start : start + MOST_PANELS] for start in range(0, len(others), MOST_PANELS)]
        figures = (plot_series(table, units=result.units, variables=group) for group in groups)
        pictures = [embed(figure, "Observed and expected values with their flags") for figure in figures]
        blocks.append(Fold(counted(len(others), "more variable"), pictures))
    return blocks


def flag_sections(result: Detection, table: pd.DataFrame) -> list[Section]:
    graded = table[is_graded(table)].assign(reason=result.reasons.to_numpy())
    singles = graded[graded["anomaly"] & (graded.get("kind", "") != "stretch")]
    sections = [_episodes(result, table) if table["anomaly"].any() else _nothing_flagged(table)]
    if len(singles):
        sections.append(_flagged_rows(singles, table))
    if len(extremes := graded[~graded["anomaly"]]):
        sections.append(_extremes(extremes, table))
    return sections


def _extremes(extremes: pd.DataFrame, table: pd.DataFrame) -> Section:
    noun, listed = row_noun(table.index), extremes.head(MOST_ROWS)
    text = (
        f"These {noun}s are {EXTREME}. They are not flagged, since such values are to be expected now and "
        "then, but they are where to look for the biggest real events."
    )
    if len(listed) < len(extremes):
        text += f" These are the first of {len(extremes):,}; the result table (--out) has them all."
    reasons = listed["reason"].str.partition(": ")[2].to_numpy()
    columns = {"When": listed.index.map(timestamp_format(table.index)), "Reason": reasons}
    return Section(f"Extreme {noun}s", [text, PageTable(pd.DataFrame(columns))])


def _nothing_flagged(table: pd.DataFrame) -> Section:
    noun = row_noun(table.index)
    closest = table.iloc[int(np.nanargmax(table["score"] - table["threshold"]))]
    text = f"No {noun} is flagged, so there are no episodes."
    if 0 < closest["score"] <= closest["threshold"]:
        text += (
            f" The closest call is at {timestamp_format(table.index)(closest.name)}, with a score of "
            f"{closest['score']:.2f} against a threshold of {closest['threshold']:.2f}."
        )
    return Section(f"Flagged {noun}s", [text])


def _episodes(result: Detection, table: pd.DataFrame) -> Section:
    noun, timestamp = row_noun(table.index), timestamp_format(table.index)
    episodes = result.episodes
    listed = episodes.sort_values("score", ascending=False, kind="stable").head(MOST_ROWS)
    is_run = listed["length"] > 1
    start, end, peak = (listed[name].map(timestamp) for name in ("start", "end", "peak"))
    what = listed["variable"] + " " + listed["direction"]
    columns = {
        "When": start.mask(is_run, start + " to " + end),
        f"{noun.capitalize()}s": listed["length"],
        "Score": listed["score"],
        "Peak": what.mask(is_run, what + ", " + peak),
    }
    text = f"An episode is a run of flagged {noun}s. The strongest come first."
    if "kind" in listed:
        columns = {"When": columns["When"], "Kind": listed["kind"], **columns}
    if "scope" in listed:
        columns["Scope"] = listed["scope"]
    if "size" in listed:
        percents = [f" ({each:,.0f}%)" if np.isfinite(each) else "" for each in listed["percent"]]
        sizes = [("+" if each > 0 else "") + number(each) for each in listed["size"]]
        columns["Size"] = pd.Series(list(map(str.__add__, sizes, percents)), listed.index)
        text += " The size is the departure from what was expected, and in brackets the share of it."
    if "p_value" in listed and "scope" not in listed:
        columns["p"] = listed["p_value"].map("{:.1g}".format)
    blocks: list[Block] = [text + _cut_short(len(episodes)), PageTable(pd.DataFrame(columns), decimals=2)]
    if isinstance(table.index, pd.DatetimeIndex):
        blocks.append(embed(plot_calendar(table), "A calendar of the flags"))
    return Section("Episodes", blocks)


def _flagged_rows(flagged: pd.DataFrame, table: pd.DataFrame) -> Section:
    noun = row_noun(table.index)
    listed = flagged[flagged["score"].rank(method="first", ascending=False) <= MOST_ROWS]
    columns = {"When": listed.index.map(timestamp_format(table.index)), "Score": listed["score"].to_numpy()}
    text = "In time order."
    if listed["threshold"].nunique() > 1:
        columns["Threshold"] = listed["threshold"].to_numpy()
    else:
        text += f" The threshold is {listed['threshold'].iloc[0]:.2f}."
    columns["Reason"] = listed["reason"].to_numpy()
    return Section(
        f"Flagged {noun}s", [text + _cut_short(len(flagged)), PageTable(pd.DataFrame(columns), decimals=2)]
    )


def _cut_short(count: int) -> str:
    if count <= MOST_ROWS:
        return ""
    return (
        f" Only the {MOST_ROWS:,} strongest of {count:,} are listed; the result table (--out) has them all."
    )
