"""Fits with nothing to estimate from lags: no model at all, and a series that keeps to a straight line."""

from dataclasses import dataclass

import numpy as np

from tsaet.arrays import Floats
from tsaet.errors import counted
from tsaet.models.base import Fit, Sample
from tsaet.models.process import Mean, Process

_FEW = 0.05  # of the values
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class PlainFit(Fit):
    """Independent rows around a fixed mean."""

    spread: float | None = None  # set by rule, where the data have no spread to measure

    @property
    def lag_terms(self) -> int:
        return 0

    @property
    def fitted(self) -> None:
        return None

    def details(self) -> dict[str, str]:
        return {}

    def refit(self, sample: Sample) -> "PlainFit":
        return self


def no_model(p: int) -> PlainFit:
    return PlainFit("none", Process(Mean.constant(np.zeros(p)), np.eye(p), np.zeros((0, p, p))), ())


def exact_line(values: Floats, name: str) -> PlainFit | None:
    """The fit of one variable that is constant or a noise-free ramp but for a few values, else None.

    Such a series has a robust spread of zero, so the rule is explicit: every value off the line is
    unusual. The spread is set to a tenth of the smallest departure, which every threshold flags.
    """
    rows = np.flatnonzero(~np.isnan(values))
    observed = values[rows]
    half = len(rows) // 2
    slope = float(np.median((observed[half:] - observed[:-half]) / (rows[half:] - rows[:-half])))
    level = float(np.median(observed - slope * rows))
    rounding = _ROUNDING * (abs(level) + abs(slope) * len(values))
    distances = np.abs(observed - level - slope * rows)
    departures = distances[distances > rounding]
    if len(departures) > max(1, _FEW * len(rows)):
        return None

    shape = "a straight line" if slope else "constant"
    if len(departures):
        spread = max(float(departures.min()) / 10, rounding)
        note = (
            f"{name} is {shape} but for {counted(len(departures), 'value')}. With no spread to measure, "
            "every departure counts as unusual, and the smallest is given a z of 10."
        )
    else:
        spread = 1000 * rounding or 1e-9
        note = f"{name} is {shape}, with no noise, so nothing in it is unusual."
    mean = Mean(np.array([level]), np.array([slope]), (), np.zeros((0, 1)))
    process = Process(mean, np.array([[spread**2]]), np.zeros((0, 1, 1)))
    return PlainFit("straight line" if slope else "constant", process, (note,), spread)
