"""Events from rows that are flagged one by one."""

from collections.abc import Iterator, Sequence

import numpy as np

from tsaet.arrays import Floats, Ints
from tsaet.events.event import Event
from tsaet.events.sizes import Track


def row_events(
    variables: Sequence[Track],
    signs: Ints,
    kinds: np.ndarray,
    expected: Floats,
    errors: Floats,
    p_values: Floats,
) -> list[Event]:
    """`signs` (n, p) is 1 or -1 in the cells that are to blame, and `errors` are their standard errors."""
    found = []
    for run in _runs(signs, kinds):
        for k in np.flatnonzero(signs[run].any(axis=0)).tolist():
            first, last = (run.start + np.flatnonzero(signs[run, k])[[0, -1]]).tolist()
            rows, kind = slice(first, last + 1), str(kinds[first])
            labels = {"group": ("rows", run.start), "flagged": range(first, last + 1), "mark": kind}
            labels["finder"] = "steps" if kind == "shift" else "rows"
            p_value = float(p_values[rows].min())
            found.append(
                variables[k].event(kind, rows, expected[rows, k], errors[rows, k], **labels, p_value=p_value)
            )
    return found


def _runs(signs: Ints, kinds: np.ndarray) -> Iterator[slice]:
    """Consecutive rows of one kind, in which some variable goes on departing and none starts again."""
    start = stop = 0
    for row in np.flatnonzero(signs.any(axis=1)).tolist():
        goes_on = signs[row] * signs[row - 1] > 0
        is_next = row == stop > start and kinds[row] == kinds[start] != "shift" and goes_on.any()
        if not is_next or signs[start:stop, (signs[row] != 0) & ~goes_on].any():
            if stop > start:
                yield slice(start, stop)
            start = row
        stop = row + 1
    if stop > start:
        yield slice(start, stop)
