"""One update of a monitor, against statsmodels' way to add a row to a fit."""

import copy
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

import tsaet
from benchmarks.measure import Figure, seconds

HISTORY, UPDATES, TIMED = 1000, 100_000, 200
ORDER = (1, 0, 1)
_ROUNDS = 7
_TIMING_NOISE = 0.1


def run(updates: int = UPDATES) -> Iterator[Figure]:
    n = HISTORY + updates + TIMED
    values = 100 + lfilter([1, 0.3], [1, -0.7], np.random.default_rng(0).normal(size=n))
    frame = pd.DataFrame({"value": values}, pd.date_range("2000-01-01", periods=n, freq="h"))
    result = tsaet.detect(frame[:HISTORY], model=tsaet.AutoARIMA(order=ORDER), season=None)
    fresh, aged = tsaet.Monitor.from_detection(result), tsaet.Monitor.from_detection(result)

    with warnings.catch_warnings(action="ignore"):
        fit, row = ARIMA(frame[:HISTORY], order=ORDER).fit(), frame[HISTORY : HISTORY + 1]
        # In turns, so that the machine's moods touch both alike.
        rounds = [
            (
                seconds(lambda: [fit.append(row, refit=False) for _ in range(10)], repeats=1) / 10,
                _one_update(fresh, frame[HISTORY : HISTORY + TIMED]),
            )
            for _ in range(_ROUNDS)
        ]
    peer, ours = np.min(rounds, axis=0)
    yield Figure(
        "One update: times faster than statsmodels' append on 1,000 rows",
        peer / ours,
        at_least=20,
        detail=f"{ours * 1000:.2f} ms against {peer * 1000:.1f} ms",
    )

    for start in range(HISTORY, HISTORY + updates):
        aged.update(frame[start : start + 1])
    rounds = [
        (_one_update(fresh, frame[HISTORY : HISTORY + TIMED]), _one_update(aged, frame[-TIMED:]))
        for _ in range(_ROUNDS)
    ]
    early, late = np.min(rounds, axis=0)
    yield Figure(
        f"Time of an update after {updates:,} updates, over that at the start",
        late / early,
        at_most=1 + _TIMING_NOISE,
        detail=f"{late * 1000:.2f} ms against {early * 1000:.2f} ms",
    )


def _one_update(monitor: tsaet.Monitor, frame: pd.DataFrame) -> float:
    """The mean seconds for a row of `frame`, DataFrame in and DataFrame out. `monitor` does not move."""
    rows, twin = [frame[k : k + 1] for k in range(len(frame))], copy.copy(monitor)
    return seconds(lambda: [twin.update(row) for row in rows], repeats=1) / len(rows)
