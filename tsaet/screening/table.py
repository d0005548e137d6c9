"""The tests by the fault that each finds, and a run of them all."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tsaet.screening.limits import impossible, inconsistent, outside_limits
from tsaet.screening.readings import Finding, Readings
from tsaet.screening.roughness import interpolated, noisy
from tsaet.screening.stuck import flicker, stuck, unworn


class FaultTest(NamedTuple):
    find: Callable[[Readings], Iterator[Finding]]
    is_certain: bool = False  # the values cannot be true: "fail" in QARTOD's terms, and otherwise "suspect"
    is_gap: bool = False  # to a method that screens its data
    is_replaced: bool = True  # in the cleaned data


FAULTS = {
    "impossible": FaultTest(impossible, is_certain=True, is_gap=True),
    "limit": FaultTest(outside_limits, is_certain=True, is_gap=True),
    "stuck": FaultTest(stuck, is_certain=True, is_gap=True),
    "flicker": FaultTest(flicker, is_gap=True),
    "interpolated": FaultTest(interpolated, is_gap=True),
    "noisy": FaultTest(noisy, is_replaced=False),  # the air or the water may be that restless
    "unworn": FaultTest(unworn),
    "inconsistent": FaultTest(inconsistent, is_replaced=False),  # either instrument may be the wrong one
}


class Fault(NamedTuple):
    variable: int
    rows: slice
    kind: str
    reason: str
    against: int | None


def find_faults(readings: Readings, names: Sequence[str], noun: str) -> list[Fault]:
    """In time order. A test of a suspect fault does not see the values that earlier tests took for gaps."""
    found, sound = [], readings._replace(values=readings.values.astype(float, order="F"))
    for kind, test in FAULTS.items():
        for k, rows, reason, against in list(test.find(readings if test.is_certain else sound)):
            found.append(Fault(k, rows, kind, f"{names[k]} {reason.format(noun=noun)}.", against))
            if test.is_gap:
                sound.values[rows, k] = np.nan
    return sorted(found, key=lambda fault: fault.rows.start)
