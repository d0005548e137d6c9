"""Values that a quantity cannot take, alone or beside another."""

from collections.abc import Iterator

import numpy as np

from tsaet.arrays import Floats
from tsaet.messages import number
from tsaet.screening.readings import Finding, Readings, runs_of

_IN_AIR = ("concentration", "PM10", "PM2.5")
# In µg/m³: beyond a severe dust storm or fire. Lest the unit be smaller, such as ppt, a value must also be so
# many times the median.
_CEILING, _OF_THE_MEDIAN = 20_000, 100
# Wide enough for all usual units. The upper limits of steps and sleep are those of a day.
LIMITS: dict[str, tuple[float, float]] = {
    "steps": (0, 150_000),
    "sleep": (0, 1440),
    "heart rate": (20, 250),
    **dict.fromkeys(_IN_AIR, (0, 1e6)),
    "humidity": (0, 105),
    "temperature": (-130, 335),
    "rain": (0, np.inf),
    "wind speed": (0, 420),
    "direction": (0, 360),
}
_MOST_SHARE = 0.25  # if more is out of bounds, the name does not mean what it seems to
_CLEARLY = 1.25, 10  # a factor and µg/m³: two instruments may disagree by less


def impossible(readings: Readings) -> Iterator[Finding]:
    for k, quantity in enumerate(readings.quantities):
        column = readings.values[:, k]
        if quantity not in LIMITS or not len(seen := column[~np.isnan(column)]):
            continue
        low, high = LIMITS[quantity]
        if quantity in ("steps", "sleep"):
            high *= max(readings.days or 1, 0.2)
        elif quantity in _IN_AIR:
            low = _lowest_noise(seen) if seen.min() < 0 else low
            if seen.max() > _CEILING:
                high = min(high, max(_CEILING, _OF_THE_MEDIAN * float(np.median(seen))))
        if ((seen < low) | (seen > high)).mean() <= _MOST_SHARE:
            for run in runs_of((column < low) | (column > high)):
                worst = max(column[run], key=lambda value: max(low - value, value - high))
                yield Finding(
                    k, run, f"is {number(worst)}, which is too {'low' if worst < low else 'high'} to be true"
                )


def outside_limits(readings: Readings) -> Iterator[Finding]:
    """Values outside the ranges that the user has set."""
    for k, (low, high) in enumerate(readings.limits):
        column = readings.values[:, k]
        for run in runs_of(column < low):
            yield Finding(k, run, f"is {number(float(column[run].min()))}, below its limit of {low:g}")
        for run in runs_of(column > high):
            yield Finding(k, run, f"is {number(float(column[run].max()))}, above its limit of {high:g}")


def _lowest_noise(seen: Floats) -> float:
    """The least concentration that is an analyser's noise in clean air. A fault stands apart from the rest.

    The lower tail is followed down while no gap in it is wider than about two standard deviations of
    normal noise, or two steps of rounding. It ends eight standard deviations below the median at most,
    or a zero that drifts away would be followed too.
    """
    lower, fifth, median, upper = np.quantile(seen, [0.16, 0.2, 0.5, 0.75])
    low = min(-0.1 * upper, 3 * fifth, 0)
    while len(distinct := np.unique(kept := seen[seen >= low])) > 1:
        rounding = np.median(np.diff(distinct))
        tail = np.ptp(np.quantile(kept, [0.02, np.clip(15 / len(kept), 0.1, 0.5)]))
        reach = max(distinct[0] - 2.5 * max(tail, rounding), median - 8 * max(median - lower, rounding))
        if not ((seen >= reach) & (seen < low)).any():
            break
        low = reach
    return float(low)


def inconsistent(readings: Readings) -> Iterator[Finding]:
    """PM2.5 is a part of PM10."""
    quantities = list(readings.quantities)
    if quantities.count("PM2.5") == quantities.count("PM10") == 1:
        fine, coarse = (readings.values[:, quantities.index(name)] for name in ("PM2.5", "PM10"))
        for run in runs_of((coarse >= 0) & (fine > np.maximum(_CLEARLY[0] * coarse, coarse + _CLEARLY[1]))):
            worst = run.start + int((fine - coarse)[run].argmax())
            figures = f"{number(fine[worst])} against {number(coarse[worst])}"
            reason = f"is clearly above PM10, of which it is a part ({figures})"
            yield Finding(quantities.index("PM2.5"), run, reason, quantities.index("PM10"))
