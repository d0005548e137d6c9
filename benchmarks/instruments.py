"""A monitor of Madrid's network, replayed night by night, against the agency's verdicts.

The monitor's cut-offs were set on 2016. See `benchmarks/madrid.py` for the files.
"""

import tempfile
import warnings
from collections.abc import Iterator
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd

import tsaet
from benchmarks.labelled import FOLDER
from benchmarks.madrid import FLAGS, NAMES, year
from benchmarks.measure import Figure
from tsaet.screening.readings import runs_of

DAY = pd.Timedelta(days=1)
HISTORY, FIRST, LAST = "2020-07-18", "2020-09-01", "2020-11-30"


def replayed(values: pd.DataFrame, nights: pd.DatetimeIndex, jobs: int) -> pd.DataFrame:
    """The alerts. Each export has the hours since the night before."""
    times = values.index.get_level_values("time")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "network.db")
        monitor = tsaet.CohortMonitor.start(
            values[times < nights[0]], path, network=True, jobs=jobs, progress=False
        )
        exports = (values[(times >= before) & (times < night)] for before, night in pairwise(nights))
        return pd.concat([monitor.update(export, jobs=jobs) for export in exports], ignore_index=True)


def figures(
    alerts: pd.DataFrame, values: pd.DataFrame, is_rejected: pd.DataFrame, first: str
) -> Iterator[Figure]:
    """An event covers the rows from its first start to its last end. Silence has no values to touch."""
    alerts = alerts[alerts["kind"] != "silent"]
    spans = {"time": "first", "direction": "first", "scope": "first", "start": "min", "end": "max"}
    events = alerts.groupby(["id", "variable", "event"]).agg(spans).reset_index()
    touches = [
        is_rejected.loc[each.id, each.variable][each.start : each.end].any() for each in events.itertuples()
    ]
    detail = f"of {len(events)}, of which {(events['scope'] == 'regional').sum()} are regional"
    yield Figure("Alerts that touch a rejected value, %", 100 * np.mean(touches), at_least=50, detail=detail)

    with warnings.catch_warnings(action="ignore"):
        flags, raised = tsaet.validate(values, progress=False).table, []
    ratios = values / values.groupby(level="time").transform("median")
    ratios /= ratios.groupby(level=0).transform("median")
    for key, name in product(values.index.unique(0), NAMES):
        own = events[(events["id"] == key) & (events["variable"] == name)]
        rejected = is_rejected.loc[key, name][values.loc[key, name].notna()][first:]
        for hours in (rejected.index[run] for run in runs_of(rejected.to_numpy())):
            if len(hours) >= 24 and flags.loc[key, f"{name}_flag"][hours].isin([3, 4]).mean() > 0.5:
                direction = "high" if ratios.loc[key, name][hours].median() > 1 else "low"
                in_time = own[(own["time"] <= hours[0] + DAY) & (own["end"] >= hours[0])]
                raised.append((in_time["direction"] == direction).any())
    name = "Rejected runs of a day that validate flags: raised in a day, %"
    yield Figure(name, 100 * np.mean(raised), at_least=100, detail=f"of {len(raised)}")


def run(every: str = "D", jobs: int = -1) -> Iterator[Figure]:
    """Updates that come `every` 30 days give the same events in half the time."""
    if not (FOLDER / "madrid").exists():
        print(f"  Skipped: there is no {FOLDER / 'madrid'}.")
        return
    table = year(int(FIRST[:4]))
    times = table.index.get_level_values("time")
    table = table[(times >= HISTORY) & (times < LAST)]
    alerts = replayed(table[NAMES], pd.date_range(FIRST, LAST, freq=every), jobs)
    yield from figures(alerts, table[NAMES], table[FLAGS].set_axis(NAMES, axis=1) == 4, FIRST)
