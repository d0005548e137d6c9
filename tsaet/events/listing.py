"""Events as they are listed: in order, numbered and dated, with every decision and comment."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import nan
from typing import Any

import numpy as np
import pandas as pd

from tsaet.arrays import Bools
from tsaet.events.decisions import Decision, Review
from tsaet.events.event import Event, Size


def listed(events: Iterable[Event], values: pd.DataFrame, review: Review) -> list[Event]:
    """The events of the series `values`. Groups go by their starts, and each has its events together."""
    events, numbers = sorted(events, key=lambda event: event.start), dict[object, int]()
    for event in events:
        numbers.setdefault(event.group, len(numbers) + 1)
    events.sort(key=lambda event: (numbers[event.group], event.start, event.variable))
    names = values.columns.tolist()
    events = [replace(event, number=numbers[event.group], name=names[event.variable]) for event in events]

    placed, number = {_identity(event.decision) for event in events if event.decision}, len(numbers)
    for decision in (decision for decision in review.decisions if _identity(decision) not in placed):
        rows = decision.period.rows(values.index)
        if not decision.kind and (at := _commented(events, decision.variable, rows)) is not None:
            events[at] = replace(events[at], decision=decision)
        else:
            number += 1
            events.append(_without_an_event(decision, number, rows, len(values)))
    return dated(events, values.index)


def _identity(decision: Decision) -> tuple[Any, ...]:
    """It holds also for a copy that came back from another process."""
    return decision.line, decision.variable, decision.period.start


def _commented(events: Sequence[Event], name: str, rows: slice) -> int | None:
    """The place of the open event that a comment was written on: the one that overlaps its rows best."""
    shares = {
        at: (min(event.stop, rows.stop) - max(event.start, rows.start))
        / max(event.length, rows.stop - rows.start)
        for at, event in enumerate(events)
        if event.name == name and not event.decision
    }
    return max((at for at in shares if shares[at] > 0), key=shares.__getitem__, default=None)


def _without_an_event(decision: Decision, number: int, rows: slice, n: int) -> Event:
    start = min(rows.start, n - 1)
    return Event(
        kind=decision.period.cells.get("kind", ""),
        variable=-1,
        start=start,
        stop=max(rows.stop, start + 1),
        sign=0,
        peak=start,
        size=Size(nan, nan),
        group=None,
        finder="review",
        decision=decision,
        number=number,
        name=decision.variable,
        reason=f"{decision.variable} has no {'value to judge' if decision.kind else 'event'} then.",
    )


def dated(events: Sequence[Event], index: pd.Index) -> list[Event]:
    """With the labels of their rows, or the times that a person gave."""
    labels = index[[row for event in events for row in (event.start, event.stop - 1, event.peak)]].tolist()

    def times(event: Event, start: Any, end: Any, peak: Any) -> tuple[Any, ...]:
        if event.finder != "review" or not event.decision:
            return start, end, peak
        first, last = event.decision.period.labels(index)
        if not event.sign:
            return first, last, first
        return first, end if event.verdict == "break" else last, peak

    return [replace(event, times=times(event, *labels[3 * k : 3 * k + 3])) for k, event in enumerate(events)]


def covered(events: Iterable[Event], n: int) -> Bools:
    """Which of `n` rows lie in any of the events."""
    rows = np.zeros(n, bool)
    for event in events:
        rows[event.rows] = True
    return rows
