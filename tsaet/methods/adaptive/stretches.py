"""The periods of the adaptive method. They are found first, so that no stretch enters its model."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from tsaet.arrays import Floats
from tsaet.detection.rules import Setting
from tsaet.events.partition import with_annual_cycle
from tsaet.events.periods import FoundPeriod, find_periods
from tsaet.events.sizes import SHORTEST, Track
from tsaet.methods.refined.interventions import DECAY
from tsaet.models.mean import TimeAxis


def find_in_each(
    variables: Sequence[Track], axis: TimeAxis, setting: Setting, direction: str
) -> list[FoundPeriod]:
    """In each variable on its own. No fitted model has a say, since one more row can change its orders."""
    return [
        period
        for variable in (with_annual_cycle(track, axis) for track in variables)
        for period in find_periods(variable, setting, direction, len(variables))
        if period.event.is_lasting or not _is_transient(variable, period, setting)
    ]


def steps_of(periods: Sequence[FoundPeriod], values: Floats) -> list[int]:
    """The rows of `values` (n, p) in which a lasting period begins, and is first seen to be over."""
    steps = []
    for event in (period.event for period in periods if period.event.is_lasting):
        seen = np.flatnonzero(~np.isnan(values[:, event.variable]))
        steps += [int(seen[at]) for at in seen.searchsorted([event.start, event.stop]) if at < len(seen)]
    return steps


def beyond(low: Floats, high: Floats, usual: Floats | float, change: float) -> Floats:
    """How far values lie outside both the usual level and that of a stretch.

    A value is known to lie from `low` to `high`, and the stretch's level is `usual + change`. The result is
    zero if the value may lie between the two levels.
    """
    return np.maximum(low - usual - max(change, 0), 0) + np.minimum(high - usual - min(change, 0), 0)


def _is_transient(variable: Track, stretch: FoundPeriod, setting: Setting) -> bool:
    """Whether a stretch starts with a value that is flagged anyway, and a decay fits it better than a level.

    Notes
    -----
    A shape `x` explains the sum of squares `(x'y)^2 / x'x` of the departures `y`. The decay must explain a
    tenth more than the level.
    """
    event = stretch.event
    first = max(event.start - 1, 0)  # the scan may have left that value out, as a lone spike
    usual = stretch.expected[0] - variable.calendar[event.start]
    departures = event.sign * (variable.adjusted[first : event.stop + SHORTEST] - usual)
    rows, departures = first + np.flatnonzero(~np.isnan(departures)), departures[~np.isnan(departures)]
    top = int(departures[:2].argmax())
    shapes = (
        (rows >= rows[top]) * DECAY["transient"] ** (rows - rows[top]),
        (rows >= event.start) & (rows < event.stop),
    )
    by_decay, by_level = ((shape @ departures) ** 2 / (shape**2).sum() for shape in shapes)
    is_far = departures[top] > -special.ndtri(setting.level / 2) * variable.standard_deviation
    return bool(is_far and by_decay > 1.1 * by_level)
