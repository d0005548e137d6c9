"""How soon tsaet answers, beside importing pandas."""

import subprocess
import sys
from collections.abc import Iterator

from benchmarks.measure import Figure, seconds


def time_of(*arguments: str) -> float:
    return seconds(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True), 7)


def run() -> Iterator[Figure]:
    peer = time_of("-c", "import pandas")
    for name, arguments in (
        ("import tsaet", ("-c", "import tsaet")),
        ("tsaet --help", ("-m", "tsaet", "--help")),
    ):
        ours = time_of(*arguments)
        yield Figure(
            f"{name}: share of pandas' import time",
            ours / peer,
            at_most=1,
            detail=f"{ours:.3f} s, {peer:.3f} s",
        )
