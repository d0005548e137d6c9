"""The nightly command of a whole study, against that of one person's monitor and of an earlier version.

`TSAET_EARLIER` is the path of a checkout of version 0.4.0. `python -m benchmarks.nightly` measures only the
night for 10,000 people, in about three minutes.
"""

import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

import tsaet
from benchmarks.measure import Figure, seconds
from benchmarks.stretches import RATE, screen

PEOPLE, MANY, EXPORTED = 300, 10_000, 14  # an export has the last two weeks
ORIGINALS = 40  # people, of whom the many are copies
HERE = Path(tsaet.__file__).parents[1]


def simulated(people: int, days: int) -> pd.DataFrame:
    random, dates = np.random.default_rng(2026), pd.date_range("2021-01-04", periods=days, name="date")
    logs = np.log(random.uniform(4000, 12000, (people, 1))) + 0.3 * random.normal(size=(people, days))
    ids = pd.Index([f"p{k:03}" for k in range(people)], name="id")
    return pd.DataFrame({"steps": np.exp(logs).round().ravel()}, pd.MultiIndex.from_product([ids, dates]))


def monitor(checkout: Path, folder: Path, export: pd.DataFrame, *arguments: object) -> float:
    """Seconds for `tsaet monitor` on an export. `python -m` imports from its working directory first."""
    export.to_csv(folder / "export.csv")
    line = [sys.executable, "-m", "tsaet", "monitor", *map(str, arguments), str(folder / "export.csv")]
    return seconds(lambda: subprocess.run(line, cwd=checkout, check=True, capture_output=True), 1)


def command(folder: Path, state: str, export: pd.DataFrame) -> float:
    """Seconds for an update of a copy of `state`."""
    copies = (shutil.copy(folder / state, folder / "copy") for _ in range(3))
    return min(monitor(HERE, folder, export, "update", "--quiet", "--state", copy) for copy in copies)


def study(folder: Path, days: int) -> pd.DataFrame:
    """Makes `study.db` from all but the last day, and gives the last night's export."""
    data = simulated(PEOPLE, days)
    dates = data.index.levels[1]
    options = {"direction": "low", "false_alarms_per_year": RATE, "overwrite": True, "progress": False}
    # Long enough for each to have had a fit on its own night.
    monitor = tsaet.CohortMonitor.start(data.loc[:, : dates[-32], :], folder / "study.db", **options)
    monitor.update(data.loc[:, : dates[-2], :])
    return data.loc[:, dates[-EXPORTED] :, :]


def multiplied(path: Path, export: pd.DataFrame, many: int) -> pd.DataFrame:
    """Copies of the people under further ids, which saves half an hour of fitting."""
    copies = range(1, many // ORIGINALS)
    with closing(sqlite3.connect(path)) as connection, connection:
        tables = {"series": "ledger", "histories": "history", "snapshots": "row, snapshot"}
        for table, columns in (tables | {"alerts": "serial, event, status, account, is_delivered"}).items():
            for k in copies:
                originals = f"SELECT key || '-{k}', {columns} FROM {table} WHERE key NOT LIKE '%-%'"
                connection.execute(f"INSERT INTO {table} (key, {columns}) {originals}")
    return pd.concat([export, *(export.rename(lambda key, k=k: f"{key}-{k}", level=0) for k in copies)])


def night_of_many(checkout: Path, many: int) -> float:
    """Seconds for day 300, on a file that the same version has made."""
    data = simulated(ORIGINALS, 300)
    dates = data.index.levels[1]
    options = ("--by", "id", "--direction", "low", "--false-alarms-per-year", RATE)
    with tempfile.TemporaryDirectory() as name:
        folder, state = Path(name), Path(name, "study.db")
        monitor(checkout, folder, data.loc[:, : dates[-4], :], "start", "--state", state, *options)
        monitor(checkout, folder, data.loc[:, : dates[-2], :], "update", "--state", state)
        export = multiplied(state, data.loc[:, dates[-EXPORTED] :, :], many)
        return monitor(checkout, folder, export, "update", "--quiet", "--state", state)


def at_scale(many: int = MANY) -> Iterator[Figure]:
    ours = night_of_many(HERE, many)
    yield Figure(f"A night for {many:,} people, in seconds", ours, at_most=60)
    if earlier := os.environ.get("TSAET_EARLIER"):
        theirs = night_of_many(Path(earlier), many)
        yield Figure(
            "The same, over the earlier time", ours / theirs, at_most=2 / 3, detail=f"{theirs:.0f} s"
        )


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder, times, sizes = Path(name), {}, {}
        person = simulated(1, 400).loc["p000"]
        tsaet.Monitor.from_detection(screen(person[:-1])).save(folder / "one.json")
        one = command(folder, "one.json", person[-EXPORTED:])
        for days in (70, 1500, 300):
            export = study(folder, days)
            times[days] = command(folder, "study.db", export)
            sizes[days] = (folder / "study.db").stat().st_size
            detail = f"{times[days]:.1f} s against {one:.1f} s; {sizes[days] / PEOPLE / 1000:.0f} kB a person"
            yield Figure(f"{PEOPLE} people on day {days}, over one", times[days] / one, None, 5, detail)
        yield Figure("Time on day 1,500 over that on day 300", times[1500] / times[300], at_most=1.25)
        yield Figure("Size on day 1,500 over that on day 300", sizes[1500] / sizes[300], at_most=1.1)
    yield from at_scale()


if __name__ == "__main__":
    for figure in at_scale():
        print(figure, flush=True)
