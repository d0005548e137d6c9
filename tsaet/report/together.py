"""The tables that run through all series: their events, and the times at which many are flagged."""

from collections.abc import Hashable, Sequence

import pandas as pd

from tsaet.jobs.detect.coincidences import LEVEL
from tsaet.jobs.detect.run import Run
from tsaet.jobs.detect.together import regional_episodes
from tsaet.messages import counted, timestamp_format
from tsaet.report.entries import Entry
from tsaet.report.event_tables import SHOWN, event_table, order_in_words, undecided
from tsaet.report.listed import Listed
from tsaet.report.page import Block, Link, Links, PageTable, Section

MOST_TIMES = 200
MOST_IDS = 24  # in a cell


def events_sections(run: Run, listed: Listed) -> list[Block]:
    """In a network, those that the neighbours contradict or share stand apart."""
    entries = undecided(listed.order)

    def section(title: str, text: str, own: list[Entry]) -> Section:
        blocks: list[Block] = [text + order_in_words(own, listed), event_table(own, listed.by, listed.ids)]
        return Section(title, blocks if own else ["There are none."])

    if not (run.is_network and run.results.members):
        return [section("Events", "", entries)] if entries else []
    on_local = (
        "The neighbours contradict these readings, or screening finds a fault in them. The cause may be the "
        "instrument, or a source close to it. "
    )
    suspects = [entry for entry in entries if entry.leader.scope == "local" or entry.family == "fault"]
    others = [entry for entry in entries if not entry.leader.scope and entry.family != "fault"]
    shared = [entry for entry in entries if entry.leader.scope == "regional" and entry.family == "lasting"]
    on_others = "The neighbours neither share nor contradict these. "
    return [
        section("Suspect instruments", on_local, suspects),
        regional_section(run, listed),
        *([section("Regional changes", "The neighbours share these too. ", shared)] if shared else []),
        *([section("Other events", on_others, others)] if others else []),
    ]


def regional_section(run: Run, listed: Listed) -> Section:
    if (episodes := regional_episodes(run)).empty:
        return Section("Regional episodes", ["There are none."])
    show, rows = timestamp_format(run.values_of(None).index), []
    for episode in episodes.itertuples():
        within = {
            "at": show(episode.start),
            "to": show(episode.end),
            "variable": episode.variables.partition(", ")[0],
        }
        when = within["at"] + (f" to {within['to']}" if episode.end != episode.start else "")
        when = listed.link(episode.ids[0], when, **within)
        rows.append(
            (when, episode.variables, episode.direction, episode.stations, _ids(listed, episode.ids, within))
        )
    text = (
        "The neighbours share these flags and extremes, so they are true measurements. The most widespread "
        "come first."
    )
    table = pd.DataFrame(rows, columns=["When", "Variables", "Direction", "Stations", "Which"])
    return Section("Regional episodes", [text, PageTable(table, shown=SHOWN, sorts=True)])


def coincidences_sections(found: pd.DataFrame, noun: str, listed: Listed) -> list[Block]:
    """Only those beyond chance: one stretch that two people share by chance would fill a row a day."""
    if found.empty:
        return [Section("Flagged together", [f"No {noun} is flagged in more than one series."])]
    notable = found[found["p_value"] < LEVEL]
    if notable.empty:
        text = f"Chance can explain the {counted(len(found), noun)} on which two or more series are flagged."
        return [Section("Flagged together", [text])]
    shown = notable.head(MOST_TIMES)
    times = list(map(timestamp_format(found.index), shown.index))
    columns = {
        "When": times,
        **{name.capitalize(): shown[name].to_numpy() for name in ("flagged", "scored", "expected")},
        "Which": [_ids(listed, ids, {"at": time}) for ids, time in zip(shown["ids"], times, strict=True)],
    }
    text = (
        f"The {noun}s on which more series are flagged than chance can explain, the most surprising first. "
        "“Expected” is the count if the series had nothing to do with one another. Look for a common cause, "
        "such as the weather, a holiday or a fault in the recording."
    )
    text += f" These are the first {len(shown):,} of {len(notable):,}." if len(shown) < len(notable) else ""
    text += f" Another {len(found) - len(notable):,} may be chance." if len(notable) < len(found) else ""
    return [Section("Flagged together", [text, PageTable(pd.DataFrame(columns), decimals=2)])]


def _ids(listed: Listed, ids: Sequence[Hashable], within: dict[str, str]) -> Links:
    links: list[Link | str] = [listed.link(key, **within) for key in ids[:MOST_IDS]]
    return Links((*links, *([f"and {len(ids) - MOST_IDS:,} more"] if len(ids) > MOST_IDS else [])))
