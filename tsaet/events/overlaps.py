"""Events that share rows: which belong together, and what a row is called that has several."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tsaet.arrays import Floats
from tsaet.events.event import Event

Marks = Mapping[int, Sequence[Event]]  # the events that flag each row, the leading one first


def grouped(events: Iterable[Event]) -> list[Event]:
    """In time order. Periods of different variables that share half of their rows become one group."""
    found: list[Event] = []
    group: list[Event] = []
    for event in sorted(events, key=lambda event: event.start):
        is_new = all(other.variable != event.variable for other in group)
        if not (is_new and any(_share(event, other) >= 0.5 for other in group)):
            group = []
        group.append(event)
        found.append(replace(event, group=group[0].group))
    return found


def _share(first: Event, second: Event) -> float:
    common = min(first.stop, second.stop) - max(first.start, second.start)
    return common / max(event.stop - event.start for event in (first, second))


def marks_of(events: Iterable[Event], z: Floats) -> Marks:
    """A local event leads, then a single row before a stretch, and then the variable with the largest `z`."""
    found = defaultdict(list)
    for event in events:
        for row in event.flagged:
            if not np.isnan(z[row, event.variable]):
                found[row].append(event)

    def in_order(row: int) -> list[Event]:
        def rank(event: Event) -> tuple[bool, bool, float]:
            is_long = event.mark == "stretch" and len(event.flagged) > 1
            return event.scope != "local", is_long, -abs(z[row, event.variable])

        return sorted(found[row], key=rank)

    return {row: in_order(row) for row in sorted(found)}


def labels(marks: Marks, n: int, names: Sequence[str]) -> dict[str, np.ndarray]:
    """The columns `kind` and `variables` of `n` rows."""
    kinds, variables = np.full((2, n), "", object)
    for row, events in marks.items():
        kinds[row] = events[0].mark
        variables[row] = ", ".join(dict.fromkeys(names[event.variable] for event in events))
    return {"kind": kinds, "variables": variables}
