"""Episodes: the flagged rows of each stretch, and each run of the rows that are flagged one by one."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tsaet.events.event import Event
from tsaet.results.result import Result
from tsaet.results.table import build_table


def find_episodes(result: Result) -> list[Event]:
    """In time order. Each has the score at its peak as its `strength`, and a listed event as its only part.

    Local flags have runs of their own.
    """

    def episode(leader: Event, start: int, stop: int, peak: int, score: float, kind: str) -> Event:
        listed = result.listed_as[leader]
        return replace(leader, start=start, stop=stop, peak=peak, strength=score, kind=kind, parts=(listed,))

    rows, found, groups = result.rows, [], dict[object, list[Event]]()
    for event in result.listed_as:
        if event.mark == "stretch":
            groups.setdefault(event.group, []).append(event)
    for group in groups.values():
        top = max(group, key=lambda event: event.strength)
        start, stop = min(event.flagged.start for event in group), max(event.flagged.stop for event in group)
        peak = top.peak
        if peak not in top.flagged:
            peak = top.flagged[np.nanargmax(top.sign * rows.z[top.flagged, top.variable])]
        found.append(episode(top, start, stop, peak, top.strength * rows.threshold[peak], top.mark))

    for is_local in (False, True):
        leaders = {
            row: event
            for row, events in result.marks.items()
            for event in reversed(events)
            if event.mark != "stretch" and (event.scope == "local") == is_local
        }
        flagged = np.array(list(leaders), int)
        for run in np.split(flagged, np.flatnonzero(np.diff(flagged) > 1) + 1) if leaders else ():
            peak = int(run[(rows.score[run] / rows.threshold[run]).argmax()])
            # A new level outlasts whatever came with it, so it names the episode.
            kind = "shift" if any(leaders[row].mark == "shift" for row in run) else leaders[peak].mark
            found.append(episode(leaders[peak], int(run[0]), int(run[-1]) + 1, peak, rows.score[peak], kind))
    return sorted(found, key=lambda event: event.start)


def strongest(episodes: list[Event], most: int) -> list[Event]:
    return sorted(episodes, key=lambda episode: -episode.strength)[:most]


def episode_table(result: Result) -> pd.DataFrame:
    """A method has the columns that it can fill."""
    episodes, index, is_graded = find_episodes(result), result.index, result.method.learns_distribution
    sizes = [episode.parts[0].size for episode in episodes]

    def column(name: str, kind: type) -> np.ndarray:
        return np.array([getattr(episode, name) for episode in episodes], kind)

    columns = {
        "start": index[column("start", int)],
        "end": index[column("stop", int) - 1],
        "length": column("length", int),
        "peak": index[column("peak", int)],
        "score": column("strength", float),
        "direction": column("direction", object),
        "variable": np.array(result.names, object)[column("variable", int)],
    }
    if result.has_kinds:
        columns["kind"] = column("kind", object)
    if result.is_network:
        columns["scope"] = column("scope", object)
    if is_graded or result.is_network:
        columns["size"] = np.array([size.observed - size.expected for size in sizes], float)
        columns["percent"] = np.array([100 + size.change for size in sizes], float)
    if is_graded:
        columns["p_value"] = column("p_value", float)
    return build_table(pd.RangeIndex(len(episodes)), columns)
