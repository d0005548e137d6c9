"""False alarms plus misses of each method on planted anomalies, and the kinds that the refined one names."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from joblib import Parallel, delayed
from scipy.signal import lfilter

import tsaet
from benchmarks import scenarios
from benchmarks.measure import Figure
from benchmarks.scenarios import Planted, Random

SEEDS = 100
SERIES = {
    "AR(1), 0.7": scenarios.autoregression,
    "random walk with MA(1), -0.3": scenarios.random_walk,
    "AR(1), 0.3, weekly, 5% gaps": scenarios.weekly_with_gaps,
}
CASES: dict[str, tuple[Callable[..., Planted], str]] = {
    **{name: (partial(scenarios.one_variable, series), "auto") for name, series in SERIES.items()},
    "5 variables, 11% of rows with a gap": (partial(scenarios.several_variables, 5, 0.11), "auto"),
    "12 variables": (partial(scenarios.several_variables, 12, 0), "auto"),
    **{
        f"the paper's simulation, n = {n}": (partial(scenarios.paper_sample, n), "none")
        for n in (300, 800, 1500)
    },
}


def over_seeds(trial: Callable[[Random], object]) -> np.ndarray:
    """The mean outcome. Nothing here is timed, so it may use every core."""

    def quietly(seed: int) -> object:
        with warnings.catch_warnings(action="ignore", category=tsaet.TsaetWarning):
            return trial(np.random.default_rng([2026, seed]))

    return np.mean(Parallel(n_jobs=-1)(delayed(quietly)(seed) for seed in range(SEEDS)), axis=0)


def errors(case: Callable[[Random], Planted], model: str, random: Random) -> list[int]:
    planted = case(random)
    results = (
        tsaet.detect(planted.data, method=method, model=model)
        for method in ("refined", "published", "adaptive")
    )
    return [planted.errors(result.flags) for result in results]


def names_the_kind(series: Callable[[Random], np.ndarray], kind: str, random: Random) -> bool:
    values, row = series(random), random.integers(50, 350)
    decay = {"shift": 1.0, "transient": 0.7}[kind]
    values[row:] += random.choice([-6, 6]) * decay ** np.arange(len(values) - row)
    kinds = tsaet.detect(scenarios.daily(values), method="refined").table["kind"]
    return set(kinds.iloc[row - 1 : row + 2]) - {""} == {kind}


def false_alarms_under_heavy_tails(random: Random) -> int:
    values = lfilter([1], [1, -0.7], random.standard_t(4, size=400))
    return int(tsaet.detect(scenarios.daily(values), method="refined", rule="student").flags.sum())


def run() -> Iterator[Figure]:
    for label, options, target in (("errors", {}, 0.25), ("no spikes", {"spikes": 0}, 0.15)):
        for name, (case, model) in CASES.items():
            refined, published, adaptive = over_seeds(partial(errors, partial(case, **options), model))
            yield Figure(f"{label}: {name}", refined, at_most=target, detail=f"published {published:.2f}")
            yield Figure("  the same, adaptive", adaptive, at_most=0.3)
    for kind in ("shift", "transient"):
        for name, series in SERIES.items():
            share = float(over_seeds(partial(names_the_kind, series, kind)))
            yield Figure(f"{kind} of 6 named rightly: {name}", share, at_least=0.9)
    yield Figure(
        "false alarms, t(4) noise, student rule",
        float(over_seeds(false_alarms_under_heavy_tails)),
        at_most=0.5,
    )
