"""Stretches: how many are found in real steps, and whether the rate of false alarms is the one asked for."""

import warnings
from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import pandas as pd

import tsaet
from benchmarks import laws, scenarios
from benchmarks.adaptive import SEEDS, mean_of
from benchmarks.measure import Figure
from benchmarks.scenarios import Random

RATE = 2
screen = partial(tsaet.detect, method="adaptive", direction="low", false_alarms_per_year=RATE)


@cache
def steps(seed: int) -> pd.DataFrame:
    return tsaet.load_dataset(("steps-drees", "steps-burchfiel", "steps-grifski")[seed])


def illness(random: Random, seed: int) -> list[float]:
    """Whether it is found as a stretch, and the other episodes a year."""
    planted = laws.ill(random, steps(seed % 3))
    episodes, days = screen(planted.data).episodes, planted.data.index[planted.spikes]
    overlaps = (episodes["start"] <= days[-1]) & (episodes["end"] >= days[0])
    return [100 * (overlaps & (episodes["kind"] == "stretch")).any(), (~overlaps).sum() * 365.25 / 180]


def log_normal(random: Random, n: int, memory: float) -> pd.DataFrame:
    return scenarios.daily(8000 * np.exp(0.3 * scenarios.autoregression(random, n, memory)))


def offline(n: int, memory: float, random: Random, _: int) -> float:
    return len(screen(log_normal(random, n, memory)).episodes) * 365.25 / n / RATE


def online(n: int, memory: float, random: Random, _: int) -> float:
    data = log_normal(random, n + 365, memory)
    return tsaet.Monitor.from_detection(screen(data[:n])).update(data[n:])["anomaly"].sum() / RATE


def delays() -> list[float]:
    """The days of illness before the first alert, after 120 days of history; infinite if there is none."""
    found = []
    for seed in range(SEEDS):
        random, whole = np.random.default_rng([2026, seed]), steps(seed % 3)
        data = whole.iloc[random.integers(len(whole) - 150) :][:150].copy()
        data.iloc[135:143] /= 2
        alerts = (
            tsaet.Monitor.from_detection(screen(data[:120])).update(data[120:])["anomaly"].to_numpy()[15:24]
        )
        found.append(alerts.argmax() + 1 if alerts.any() else np.inf)
    return found


def run() -> Iterator[Figure]:
    found, others = mean_of(illness, 3 * SEEDS)
    yield Figure("% of eight halved days found as a stretch", found, at_least=70)
    yield Figure("other episodes a year in those real steps", others, at_most=3)
    for trial in (offline, online):
        for n, memory in ((120, 0), (120, 0.4), (400, 0), (400, 0.7), (1000, 0.4)):
            ratio = float(
                mean_of(partial(trial, n, memory), SEEDS * (2 if n == 120 and trial is offline else 1))
            )
            yield Figure(f"{trial.__name__}, {n} days at {memory}: rate seen over asked", ratio, 1 / 1.5, 1.5)
    with warnings.catch_warnings(action="ignore"):
        days = np.array(delays())
    yield Figure("% of those illnesses that the monitor alerts on", 100 * np.isfinite(days).mean())
    yield Figure("median day of illness at its alert", float(np.median(days[np.isfinite(days)])))
