"""What the report of a network says of the stations together."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tsaet.jobs.detect.run import Run
from tsaet.messages import listing
from tsaet.report.entries import Entry

_MOST_NAMES = 12


def with_stations(run: Run, entries: Mapping[Hashable, list[Entry]]) -> dict[Hashable, list[Entry]]:
    """Each regional entry names the others that are unusual with it, or else the neighbours."""
    periods = []
    for key, result in run.results.members.items():
        own = [
            (event.start, event.stop - 1, event.direction, event.name)
            for event in result.events
            if event.scope == "regional"
        ]
        own += [
            (row, row, extreme.direction, "")
            for row, extreme in result.extremes.items()
            if extreme.scope == "regional"
        ]
        periods += [(key, result.index[first], result.index[last], *more) for first, last, *more in own]
    if not periods:
        return dict(entries)
    ids, starts, ends, directions, names = (
        pd.Index(level, tupleize_cols=False) for level in zip(*periods, strict=True)
    )

    def named(key: Hashable, entry: Entry) -> Entry:
        if entry.leader.scope != "regional":
            return entry
        first, last = entry.axis.charted[entry.rows[:2]]
        tests = [starts <= last, ends >= first, directions == entry.leader.direction, ids != key]
        if entry.leader.is_lasting:  # which one odd day elsewhere does not share
            tests += [names == entry.leader.name, ends - starts >= (last - first) / 4]
        others = ids[np.all(tests, axis=0)].unique().tolist()
        neighbours = (run.results.members[key].neighbours or {}).get(entry.leader.name, [])
        text = "Also unusual at" if others else "None has such an event of its own. They are"
        who = listing(others or neighbours, most=_MOST_NAMES)
        return replace(entry, remark=f" {text} {who}.") if who else entry

    return {key: [named(key, entry) for entry in own] for key, own in entries.items()}
