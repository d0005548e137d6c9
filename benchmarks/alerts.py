"""A monitor's false alarms in the year after a short, clean history."""

import warnings
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import tsaet
from benchmarks.measure import Figure

SEEDS = 30
# The autoregressive coefficient, and how much higher the weekends are.
SERIES = [(0.0, 0), (0.5, 0), (0.8, 0), (1.0, 0), (0.3, 4)]


def run() -> Iterator[Figure]:
    for method, days in product(("published", "refined", "adaptive"), (30, 60, 160)):
        runs = np.array([_alerts(method, days, *kind, seed) for kind in SERIES for seed in range(SEEDS)])
        name, found = f"False alarms in the next year: {method}, after {days} days", runs[:, -1].mean()
        yield Figure(
            name, runs[:, :-1].sum(axis=1).mean(), at_most=0.5, detail=f"{found:.0%} of spikes of 7 found"
        )


def _alerts(method: str, days: int, memory: float, weekends: float, seed: int) -> pd.Series:
    index = pd.date_range("2021-01-04", periods=days + 366)
    shocks = np.random.default_rng([seed, days, int(10 * memory)]).normal(size=len(index))
    series = pd.Series(100 + lfilter([1], [1, -memory], shocks) + weekends * (index.day_of_week >= 5), index)
    series.iloc[-1] += 7
    with warnings.catch_warnings(action="ignore"):
        monitor = tsaet.Monitor.from_detection(tsaet.detect(series[:days], method=method))
    return monitor.update(series[days:])["anomaly"]
