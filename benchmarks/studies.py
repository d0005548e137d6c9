"""The full simulation study against its two minutes on two cores."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.measure import Figure, seconds


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "tsaet", "reproduce", "simulation", "--jobs", "2", "--out", folder]
        taken = seconds(lambda: subprocess.run(command, check=True, capture_output=True), repeats=1)
    yield Figure("tsaet reproduce simulation, two processes (seconds)", taken, at_most=120)
