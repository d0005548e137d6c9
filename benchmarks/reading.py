"""`read` against `pandas.read_csv`, and its memory on a large Apple Health export."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import tsaet
from benchmarks.measure import Figure, peak_megabytes, seconds

_RECORD = (
    ' <Record type="HKQuantityTypeIdentifierStepCount" sourceName="{}" sourceVersion="17.2" unit="count" '
    'creationDate="{end} +0100" startDate="{start} +0100" endDate="{end} +0100" value="20"/>\n'
)


def write_csv(path: Path, rows: int) -> Path:
    values = np.random.default_rng(0).gamma(4, 5, (rows, 5)).round(2)
    minutes = pd.date_range("2015-01-01", periods=rows, freq="min", name="time")
    pd.DataFrame(values, minutes, ["SO2", "NO2", "O3", "PM10", "PM2.5"]).to_csv(path)
    return path


def write_apple_export(path: Path, megabytes: float) -> int:
    """The hardest case: nothing but steps, each walk counted by a phone and a watch. Returns their sum."""
    walks = int(megabytes * 2**20 / (2 * len(_RECORD) + 70))
    with path.open("w") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n<HealthData locale="en_GB">\n')
        for device in ("iPhone", "Apple Watch"):
            for first in range(0, walks, 100_000):
                starts = np.datetime64("2015-01-01", "s") + 240 * np.arange(
                    first, min(first + 100_000, walks)
                )
                times = (
                    np.char.replace(each.astype(str), "T", " ").tolist() for each in (starts, starts + 60)
                )
                file.writelines(_RECORD.format(device, start=a, end=b) for a, b in zip(*times, strict=True))
        file.write("</HealthData>\n")
    return 20 * walks


def run(rows: int = 1_000_000, megabytes: float = 500) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        large, small = write_csv(folder / "large.csv", rows), write_csv(folder / "small.csv", rows // 10)
        ours = seconds(lambda: tsaet.read(large))
        peer = seconds(lambda: pd.read_csv(large, parse_dates=["time"], index_col="time"))
        yield Figure(
            f"read of {rows:,} rows, times the time of pandas.read_csv",
            ours / peer,
            at_most=2,
            detail=f"{ours:.2f} s against {peer:.2f} s",
        )
        tenth = seconds(lambda: tsaet.read(small))
        yield Figure(
            "read of ten times the rows, times the time",
            ours / tenth,
            at_most=15,
            detail=f"{ours:.2f} s against {tenth:.3f} s",
        )

        export = folder / "export.xml"
        total = write_apple_export(export, megabytes)
        program = f"import tsaet; assert tsaet.read({str(export)!r})['steps'].sum() == {total}"
        yield Figure(
            "read of an Apple Health export, peak memory in MB",
            peak_megabytes(program),
            at_most=300,
            detail=f"{export.stat().st_size / 2**20:.0f} MB of step records",
        )
