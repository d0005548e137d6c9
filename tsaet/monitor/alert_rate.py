"""Whether a monitor alerts far more often than it should, as when its model has grown old."""

import numpy as np
from scipy import special

from tsaet.arrays import Ints
from tsaet.events.periods import period_level
from tsaet.messages import counted, rough_number
from tsaet.monitor.state import State

_KEPT, _FEWEST = 12, 5  # alerts
_EXCESS_RATE, _CHANCE = 2.5, 0.002
_IN_REAL_DATA = 0.01  # alerts for each row, where no yearly rate was asked for


def with_alerts(state: State, flagged: Ints) -> tuple[int, ...]:
    """The rows at which the latest alerts began. Flags within `accept_after` rows of one belong to it."""
    alerts = list(state.alerts)
    for row in flagged.tolist():
        if not alerts or row > alerts[-1] + state.setup.detector.accept_after:
            alerts.append(row)
    return tuple(alerts[-_KEPT:])


def advice(state: State) -> list[str]:
    """A warning if the latest alerts came too close together.

    Notes
    -----
    In a Poisson process of rate `r`, `k` alerts span at most `m` rows with the chance
    `P(Gamma(k - 1) < r m)`. That must be under 0.002, and they must be 2.5 times as many as expected.
    """
    setting, clock = state.progress.setting, state.setup.clock
    sides = 1 if state.setup.detector.direction == "both" else 0.5
    rate = _IN_REAL_DATA if setting.rate is None else sides * (setting.level + period_level(setting))
    for count in range(len(state.alerts), _FEWEST - 1, -1):
        rows = int(np.ptp(state.alerts[-count:])) + 1
        if count > _EXCESS_RATE * rate * rows and special.gammainc(count - 1, rate * rows) < _CHANCE:
            return [
                f"There were {count} alerts in the last {counted(rows, clock.noun)}, where about "
                f"{rough_number(rate * rows)} would be usual. The model may no longer fit. Start a new "
                "monitor from a history that includes them."
            ]
    return []
