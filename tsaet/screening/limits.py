"""Values that a quantity cannot take, alone or beside another."""

from collections.abc import Iterator

import numpy as np

from tsaet.messages import number
from tsaet.screening.faults import Finding, Readings, runs_of

# Wide enough for all usual units. The upper limits of steps and sleep are those of a day.
LIMITS: dict[str, tuple[float, float]] = {
    "steps": (0, 150_000),
    "sleep": (0, 1440),
    "heart rate": (20, 250),
    "concentration": (0, 1e6),
    "PM10": (0, 1e5),
    "PM2.5": (0, 1e5),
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
        elif high >= 1e5 and quantity != "rain" and seen.min() < 0:
            # In clean air, noise takes true readings a little below zero.
            low = float(np.min([*np.quantile(seen, [0.75, 0.2]) * [-0.1, 3], 0]))
        if ((seen < low) | (seen > high)).mean() <= _MOST_SHARE:
            for run in runs_of((column < low) | (column > high)):
                worst = max(column[run], key=lambda value: max(low - value, value - high))
                yield Finding(
                    k, run, f"is {number(worst)}, which is too {'low' if worst < low else 'high'} to be true"
                )


def inconsistent(readings: Readings) -> Iterator[Finding]:
    """PM2.5 is a part of PM10."""
    quantities = list(readings.quantities)
    if quantities.count("PM2.5") == quantities.count("PM10") == 1:
        fine, coarse = (readings.values[:, quantities.index(each)] for each in ("PM2.5", "PM10"))
        for run in runs_of((coarse >= 0) & (fine > np.maximum(_CLEARLY[0] * coarse, coarse + _CLEARLY[1]))):
            worst = run.start + int((fine - coarse)[run].argmax())
            figures = f"{number(fine[worst])} against {number(coarse[worst])}"
            reason = f"is clearly above PM10, of which it is a part ({figures})"
            yield Finding(quantities.index("PM2.5"), run, reason)
