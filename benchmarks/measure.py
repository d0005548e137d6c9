"""Stopwatch, memory gauge, and the figure that a benchmark reports."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Figure:
    """One measurement, with its target if it has one."""

    name: str
    value: float
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""  # the raw numbers behind a ratio

    @property
    def is_met(self) -> bool:
        is_enough = self.at_least is None or self.value >= self.at_least
        return is_enough and (self.at_most is None or self.value <= self.at_most)

    def __str__(self) -> str:
        bounds = {">=": self.at_least, "<=": self.at_most}
        target = " ".join(f"{sign} {bound:g}" for sign, bound in bounds.items() if bound is not None)
        verdict = "" if not target else "met" if self.is_met else "MISSED"
        return f"{self.name:<68} {self.value:>9.4g}  {target:<8} {verdict:<6}  {self.detail}".rstrip()


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several runs, which is the one least disturbed by the rest of the machine."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def seconds_in(checkout: Path, program: str, data: Path) -> float:
    """The time that a program prints, with that checkout's tsaet and the path `data` as its argument."""
    # `python -c` imports from its working directory first.
    command = [sys.executable, "-W", "ignore", "-c", program, str(data)]
    return float(subprocess.run(command, cwd=checkout, check=True, stdout=subprocess.PIPE).stdout)


def peak_megabytes(program: str) -> float:
    """Peak resident memory of Python code run in a process of its own, imports included. Linux only."""
    # getrusage would also count the peak that the child inherits from this process.
    gauge = "print(next(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')))"
    run = subprocess.run([sys.executable, "-c", f"{program}\n{gauge}"], check=True, stdout=subprocess.PIPE)
    return int(run.stdout.split()[-1]) / 1024
