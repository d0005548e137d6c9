"""Entries as tables, which sort and print, and stand in for the list where scripts are blocked."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from tsaet.report.addresses import place
from tsaet.report.entries import MOST_ENTRIES, Entry
from tsaet.report.listed import Listed
from tsaet.report.page import Decided, Link, PageTable, Section

SHOWN = 15
MOST_ROWS = 1000  # of a table that runs through many series


def event_link(entry: Entry, text: str | None = None) -> Link:
    return Link(entry.when if text is None else text, place(entry.axis.address, event=entry.number))


def decided_cell(entry: Entry) -> Decided:
    return Decided(entry.key, entry.leader.verdict, entry.leader.comment)


def event_table(
    entries: Sequence[Entry], by: str = "", ids: Mapping[str, str] | None = None, **more: Any
) -> PageTable:
    """Many series, with their `ids` by address, get each event's size. One gets the whole reason."""
    caption = ""
    if ids and len(entries) > MOST_ROWS:
        caption = f"The first {MOST_ROWS:,} of {len(entries):,}. The list at the top has them all."
        entries, more = entries[:MOST_ROWS], {name: column[:MOST_ROWS] for name, column in more.items()}
    columns = {
        "When": [event_link(entry) for entry in entries],
        "Kind": [entry.kind for entry in entries],
        "What": [_what(entry, is_brief=bool(ids)) for entry in entries],
        **more,
        "Decision": [decided_cell(entry) for entry in entries],
    }
    table = pd.DataFrame(columns)
    if ids:
        links = [Link(ids[entry.axis.address], place(entry.axis.address)) for entry in entries]
        table.insert(0, by, pd.Series(links, dtype=object), allow_duplicates=True)
    return PageTable(table, caption, shown=SHOWN, sorts=True)


def _what(entry: Entry, is_brief: bool) -> str:
    if not is_brief or entry.leader.scope == "regional":
        return entry.reason
    return f"{entry.size}. {entry.coverage}" if entry.coverage else entry.size


def decisions_sections(
    entries: Sequence[Entry], by: str = "", ids: Mapping[str, str] | None = None
) -> list[Section]:
    """What an earlier review decided, and its comments on periods that have no event any more."""
    if not (earlier := [entry for entry in entries if entry.leader.verdict or entry.family == "note"]):
        return []
    return [Section("Decided earlier", [event_table(earlier, by, ids)])]


def undecided(entries: Sequence[Entry]) -> list[Entry]:
    return [entry for entry in entries if not entry.leader.verdict and entry.family != "note"]


def order_in_words(entries: Sequence[Entry], listed: Listed) -> str:
    text = "The strongest come first."
    if listed.is_ranked:
        text = "The weightiest come first."
    elif len({entry.family for entry in entries}) > 1:
        text = "The strongest of each sort come first, in turn."
    if any(entry.leader.kind == "stretch" for entry in entries):
        text += " A stretch says that something changed, and not why: it is no diagnosis."
    if left_off := sum(listed.left_off.values()):
        text += f" A series lists {MOST_ENTRIES:,} at most; --events also has the other {left_off:,}."
    return text
