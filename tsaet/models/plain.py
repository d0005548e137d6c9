"""Fits with nothing to estimate from lags: no model at all, and a series without noise."""

from dataclasses import dataclass

import numpy as np

from tsaet.arrays import Bools, Floats
from tsaet.messages import counted
from tsaet.models.base import Fit, Model, Sample
from tsaet.models.mean import Mean, TimeAxis, fourier_terms
from tsaet.models.robust import robust_regression
from tsaet.models.statespace.process import Process

_FEW = 0.05  # of the values: the share that Huber's estimate takes for its tail
_ROUNDING = 1e-12
_HANDFUL, _FEWEST_FOR_A_MODEL = 5, 15  # values


@dataclass(frozen=True, eq=False, repr=False)
class PlainFit(Fit):
    """Independent rows around a fixed mean."""

    spread: float | None = None  # a standard deviation that is set by rule, where the data show none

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


class NoModel(Model):
    """For residuals, or an independent sample."""

    def fit(self, sample: Sample) -> PlainFit:
        return no_model(sample.values, sample.axis)


def no_model(values: Floats, axis: TimeAxis) -> PlainFit:
    """A mean of zero, or else a robust regression on the regressors."""
    p = values.shape[1]
    mean = Mean.constant(np.zeros(p))
    if axis.regressors is not None:
        weights = np.transpose([robust_regression(column, axis.regressors) for column in values.T])
        mean = Mean(weights[0], np.zeros(p), (), weights[1:])
    return PlainFit("none", Process(mean, np.eye(p), np.zeros((0, p, p))), ())


def exact_pattern(values: Floats, raw: Floats, name: str, axis: TimeAxis, period: int = 1) -> PlainFit | None:
    """The fit of one variable that has no noise except for a few values, else None.

    The pattern is a constant or a straight line, plus a cycle of `period` rows. Such a series has a robust
    variance of zero, so the rule is explicit: every value off the pattern is unusual. The standard deviation
    is set to a tenth of the smallest departure, which every threshold flags. But the departures may be the
    variable's own values, as rare counts are, which `raw` tells. Then their median size is taken for it.
    """
    rows = np.flatnonzero(~np.isnan(values))
    observed, phases = values[rows], axis.positions[rows].astype(int) % period
    if np.bincount(phases, minlength=period).min() < 3 or (period > 1 and (axis.positions % 1).any()):
        return None
    apart = period * max(len(rows) // (3 * period), 1)
    is_in_phase = phases[apart:] == phases[:-apart]
    slopes = ((observed[apart:] - observed[:-apart]) / (rows[apart:] - rows[:-apart]))[is_in_phase]
    slope = float(np.median(slopes)) if len(slopes) else 0.0
    cycle = np.array([np.median((observed - slope * rows)[phases == phase]) for phase in range(period)])
    rounding = _ROUNDING * (np.abs(cycle).max() + abs(slope) * len(values))
    distances = np.abs(observed - cycle[phases] - slope * rows)
    departures = distances[distances > rounding]
    are_its_own = _are_its_own(raw[rows], distances > rounding)
    most = min(_FEWEST_FOR_A_MODEL - 1, len(rows) / 4) if are_its_own else max(1, _FEW * len(rows))
    if len(departures) > most:
        return None

    model = "repeating pattern" if period > 1 else "straight line" if slope else "constant"
    shape = model if model == "constant" else f"a {model}"
    if are_its_own:
        spread = float(np.median(departures))
        note = f"{name} is {shape} except for {len(departures)} values, whose size is taken for the spread."
    elif len(departures):
        spread = float(max(departures.min() / 10, rounding))
        note = (
            f"{name} is {shape} except for {counted(len(departures), 'value')}. With no spread to measure, "
            "every departure counts as unusual, and the smallest is given a z of 10."
        )
    else:
        spread = float(1000 * rounding) or 1e-9
        note = f"{name} is {shape}, with no noise, so nothing in it is unusual."
    frequencies = tuple(k / period for k in range(1, period // 2 + 1))
    fourier = fourier_terms(np.arange(period), frequencies)
    amplitudes = np.linalg.lstsq(fourier, cycle[:, None] - cycle.mean(), rcond=1e-9)[0]
    mean = Mean(np.array([cycle.mean()]), np.array([slope]), frequencies, amplitudes)
    return PlainFit(model, Process(mean, np.array([[spread**2]]), np.zeros((0, 1, 1))), (note,), spread)


def _are_its_own(raw: Floats, departs: Bools) -> bool:
    """Whether departures from a pattern are no faults: small counts, rain, or the days of a device's use."""
    is_zero = not raw[~departs].any()
    if departs.sum() > _HANDFUL:
        return is_zero or bool(np.median(np.diff(np.flatnonzero(departs))) == 1)
    return is_zero and int((raw == 1).sum()) > 1
