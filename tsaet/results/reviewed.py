"""Decisions laid over events that were found without them, so that a review changes only what was marked."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tsaet.events.decisions import Review
from tsaet.events.event import Event
from tsaet.events.listing import listed
from tsaet.results.result import Result


def settled_events(events: Sequence[Event], values: pd.DataFrame, review: Review) -> set[Event]:
    """The events that need no decision of their own any more.

    That is so once half of their values are decided, as when a person has corrected their ends. A fault is
    settled only by a decision on all of its values.
    """
    has_value, is_decided, found = values.notna().to_numpy(), review.cells(values, "valid", "invalid"), set()
    for event in events if is_decided.any() else ():
        if event.finder != "review":
            cells = event.rows, values.columns.get_loc(event.name)
            if is_decided[cells][has_value[cells]].mean() >= (1 if event.is_fault else 0.5):
                found.add(event)
    return found


def with_decisions(events: Sequence[Event], settled: set[Event]) -> list[Event]:
    """Without the settled events. A decision on just the rows of one keeps its figures."""
    by_rows = {(event.name, event.start, event.stop): event for event in events if event in settled}
    kept = []
    for event in events:
        found = by_rows.get((event.name, event.start, event.stop))
        if found and event.verdict in ("valid", "invalid"):
            times, reason = (*event.times[:2], found.times[2]), f"Reviewed as {event.verdict}. {found.reason}"
            event = replace(
                found,
                decision=event.decision,
                number=event.number,
                times=times,
                is_lasting=False,
                reason=reason,
            )
            kept.append(event if event.verdict == "valid" and not event.is_fault else _without_flags(event))
        elif event not in settled:
            kept.append(event)
        elif event.decision:  # its comment stays
            kept.append(
                replace(_without_flags(event), sign=0, is_lasting=False, reason="Its event has been decided.")
            )
    numbers = {number: place for place, number in enumerate(dict.fromkeys(event.number for event in kept), 1)}
    return [replace(event, number=numbers[event.number]) for event in kept]


def _without_flags(event: Event) -> Event:
    return replace(event, finder="review", flagged=range(0), mark="", parts=())


def with_events(result: Result, events: list[Event]) -> Result:
    """With only the flags of these events."""
    result, flags = replace(result, events=events), np.zeros(len(result.index), bool)
    flags[list(result.marks)] = True
    return replace(result, rows=result.rows._replace(flags=flags))


def judged_anew(before: Result, after: Result, names: set[str]) -> Result:
    """What was found `after` the breaks in the variables `names`, and `before` them in all the others."""
    is_anew = np.isin(before.names, list(names))
    cells = {
        part: np.where(is_anew, new, old)
        for part, old, new in zip(before.rows._fields, before.rows, after.rows, strict=True)
        if old.shape == before.observed.shape
    }
    events = [replace(event, group=("anew", event.group)) for event in after.events if event.name in names]
    events += [event for event in before.events if event.name not in names]
    series = after.series
    rows = after.rows._replace(**cells, score=np.fmax(before.rows.score, after.rows.score))
    result = with_events(
        replace(after, rows=rows),
        listed([event for event in events if event.sign], series.values, series.review),
    )
    return replace(
        result, extremes={row: extreme for row, extreme in result.extremes.items() if row not in result.marks}
    )
