"""Stretches: how many are found in real steps, and whether the rate of false alarms is the one asked for."""

import warnings
from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import pandas as pd

import tsaet
from benchmarks import distributions, scenarios
from benchmarks.adaptive import SEEDS, mean_of
from benchmarks.measure import Figure
from benchmarks.scenarios import Random

RATE = 2
screen = partial(tsaet.detect, method="adaptive", direction="low", false_alarms_per_year=RATE)


@cache
def steps(seed: int) -> pd.DataFrame:
    return tsaet.load_dataset(("steps-drees", "steps-burchfiel", "steps-grifski")[seed])


def illness(random: Random, seed: int) -> list[float]:
    """Whether it is found, and the other events a year."""
    planted = distributions.ill(random, steps(seed % 3))
    events, days = screen(planted.data).events.query("kind != 'unworn'"), planted.data.index[planted.spikes]
    overlaps = (events["start"] <= days[-1]) & (events["end"] >= days[0])
    return [100 * overlaps.any(), (~overlaps).sum() * 365.25 / 180]


def log_normal(random: Random, n: int, memory: float) -> pd.DataFrame:
    return scenarios.daily(8000 * np.exp(0.3 * scenarios.autoregression(random, n, memory)))


def offline(n: int, memory: float, random: Random, _: int) -> float:
    return len(screen(log_normal(random, n, memory)).events) * 365.25 / n / RATE


def online(n: int, memory: float, random: Random, _: int) -> float:
    data = log_normal(random, n + 365, memory)
    return tsaet.Monitor.from_detection(screen(data[:n])).update(data[n:])["anomaly"].sum() / RATE


def has_false_stretch(is_walk: bool, random: Random, _: int) -> bool:
    """At the default level, in a random walk or in noise that triples."""
    noise = random.normal(size=400)
    values = noise.cumsum() if is_walk else noise * np.where(np.arange(400) < random.integers(100, 300), 1, 3)
    events = tsaet.detect(scenarios.daily(values), method="adaptive").events
    return bool((events["p_value"].notna() & (events["end"] - events["start"] > pd.Timedelta(days=1))).any())


def changed_flags(random: Random, seed: int) -> float:
    """The percentage of the flagged days over two months old that one more day changes, in two years."""
    whole = steps(seed % 3)
    first = random.integers(len(whole) - 731)
    before, after = (screen(whole.iloc[first : first + n]).flags.iloc[:670] for n in (730, 731))
    return 100 * (before ^ after).sum() / max((before | after).sum(), 1)


def halved_weeks(seed: int) -> np.ndarray:
    """The change and interval of each stretch at the middle of three halved weeks, in half a year."""
    random, whole = np.random.default_rng([2026, seed]), steps(seed % 3)
    data, first = whole.iloc[random.integers(len(whole) - 180) :][:180].copy(), random.integers(30, 130)
    data.iloc[first : first + 21] /= 2
    events, middle = screen(data).events, data.index[first + 10]
    is_there = (events["kind"] == "stretch") & (events["start"] <= middle) & (events["end"] >= middle)
    return events.loc[is_there, ["change", "change_lower", "change_upper"]].to_numpy()


def real_onsets() -> Iterator[Figure]:
    with warnings.catch_warnings(action="ignore"):
        illnesses = tsaet.illness(tsaet.load_dataset("steps-cohort"), progress=False)
        found = tsaet.evaluate(illnesses, tsaet.load_dataset("steps-cohort-onsets"), window=(-2, 10))
    chance = f"{18 * found.chance:.1f} by chance"
    yield Figure("of 18 real onsets of COVID-19, found", 18 * found.sensitivity, at_least=6, detail=chance)
    yield Figure("other episodes a year in those people", found.others_per_year, at_most=2.5)


def lasting_fall(random: Random, seed: int) -> list[float]:
    """Whether a fall to 30% is found with 14, 30, 50 and 130 days of follow-up."""
    whole = steps(seed % 3)
    data = whole.iloc[random.integers(len(whole) - 172) :][:172].copy()
    data.iloc[42:] = (0.3 * data.iloc[42:]).round()
    tables = (screen(data.iloc[: 42 + days]).events for days in (14, 30, 50, 130))
    return [
        100 * ((each["start"] <= data.index[48]) & (each["end"] >= data.index[50])).any() for each in tables
    ]


def run() -> Iterator[Figure]:
    yield from real_onsets()
    shares = mean_of(lasting_fall, SEEDS)
    yield Figure("% of lasting falls found, at the worst follow-up", shares.min(), 90, detail=str(shares))
    found, others = mean_of(illness, 3 * SEEDS)
    yield Figure("% of eight halved days found", found, at_least=78)
    yield Figure("other episodes a year in those real steps", others, at_most=3)
    for name, is_walk in (("a random walk", True), ("noise that triples", False)):
        yield Figure(
            f"% with a false stretch: {name}",
            100 * mean_of(partial(has_false_stretch, is_walk), SEEDS),
            at_most=2,
        )
    yield Figure("% of old flagged days that one more day changes", mean_of(changed_flags, SEEDS), at_most=4)
    with warnings.catch_warnings(action="ignore"):
        change, lower, upper = np.concatenate([halved_weeks(seed) for seed in range(2 * SEEDS)]).T
    yield Figure("median change of three halved weeks", np.median(change), -54, -46, f"{len(change)} found")
    yield Figure(
        "% of their intervals that hold -50", 100 * np.mean((lower <= -50) & (upper >= -50)), at_least=85
    )
    for trial in (offline, online):
        for n, memory in ((120, 0), (120, 0.4), (400, 0), (400, 0.7), (1000, 0.4)):
            ratio = float(
                mean_of(partial(trial, n, memory), SEEDS * (2 if n == 120 and trial is offline else 1))
            )
            yield Figure(f"{trial.__name__}, {n} days at {memory}: rate seen over asked", ratio, 1 / 1.5, 1.5)
