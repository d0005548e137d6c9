"""The adaptive method's time on real years of six hourly pollutants, beside that of an earlier version.

`TSAET_EARLIER` is the path of a checkout of version 0.4.0.
"""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import tsaet
from benchmarks.measure import Figure, seconds_in
from tsaet.studies.downloads import fetch

YEARS = {"Aotizhongxin": "2014", "Dingling": "2015", "Gucheng": "2016", "Shunyi": "2014", "Wanliu": "2015"}
POLLUTANTS = ["PM2.5", "PM10", "SO2", "NO2", "CO", "O3"]
ROUNDS = 3
PROGRAM = """
import sys, time, pandas, tsaet

def seconds(frame):
    start = time.process_time()
    found = tsaet.detect(frame, method="adaptive")
    found.table, getattr(found, "events", None)
    return time.process_time() - start

frame = pandas.read_pickle(sys.argv[1])
seconds(frame.iloc[:500])  # loads what is imported on first use
print(seconds(frame))
"""


def run() -> Iterator[Figure]:
    if not (earlier := os.environ.get("TSAET_EARLIER")) or not Path(earlier, "tsaet/__init__.py").exists():
        print("  Skipped: set TSAET_EARLIER to the path of a checkout of version 0.4.0.")
        return
    checkouts, times = (Path(tsaet.__file__).parents[1], Path(earlier)), []
    with tempfile.TemporaryDirectory() as folder:
        frame = Path(folder, "frame.pickle")
        for station, year in YEARS.items():
            hours = tsaet.read(fetch(f"PRSA_Data_{station}_20130301-20170228.csv"), columns=POLLUTANTS)
            hours.attrs = {}
            hours.loc[year].to_pickle(frame)
            # In turns, so that both versions meet the same load.
            rounds = [[seconds_in(checkout, PROGRAM, frame) for checkout in checkouts] for _ in range(ROUNDS)]
            times.append(np.min(rounds, axis=0))
    ours, theirs = np.transpose(times)
    yield Figure(
        "adaptive, a year of six hourly pollutants: share of the earlier time",
        ours.sum() / theirs.sum(),
        at_most=2 / 3,
        detail=f"{ours.mean():.2f} s, {theirs.mean():.2f} s; each: {np.round(ours / theirs, 2)}",
    )
