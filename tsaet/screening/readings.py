"""What a test is given, and what it gives back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsaet.arrays import Bools, Floats


class Readings(NamedTuple):
    values: Floats  # (n, p), NaN in the gaps
    quantities: Sequence[str | None]  # what each variable measures, if its name tells
    days: float | None  # the length of a row
    limits: Sequence[tuple[float, float]] = ()  # the user's range of each variable, if there are any


class Finding(NamedTuple):
    variable: int
    rows: slice
    reason: str
    against: int | None = None  # the variable that contradicts it


def runs_of(mask: Bools) -> list[slice]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return [slice(*pair) for pair in zip(edges[::2], edges[1::2], strict=True)]


def resolution(seen: Floats) -> float:
    """The smallest change that is common. For rounded values it is one unit of the last digit."""
    changes = np.abs(np.diff(seen))
    changes = changes[changes > 1e-12 * np.abs(seen[1:])]
    rank = int(0.05 * (len(changes) - 1))  # `np.quantile` is too slow for a monitor's every row
    return float(np.partition(changes, rank)[rank]) if len(changes) else 0.0
