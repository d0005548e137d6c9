"""The cost of the refined and adaptive methods, beside the published one."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import tsaet
from benchmarks import scenarios
from benchmarks.accuracy import CASES
from benchmarks.measure import Figure, peak_megabytes, seconds
from tsaet.studies.datasets import POLLUTANTS
from tsaet.studies.downloads import fetch

SERIES = 10


def long_series(n: int, p: int) -> pd.DataFrame:
    """With a spike in every 200 rows, and in several variables a gap in every 20."""
    random = np.random.default_rng(0)
    if p > 1:
        return scenarios.several_variables(p, 0.05, random, spikes=n // 200, n=n).data
    return scenarios.one_variable(partial(scenarios.random_walk, n=n), random, spikes=n // 200).data


def time_of(frames: list[pd.DataFrame], repeats: int = 2, **options: str) -> float:
    with warnings.catch_warnings(action="ignore", category=tsaet.TsaetWarning):
        return seconds(lambda: [tsaet.detect(frame, **options) for frame in frames], repeats) / len(frames)


def refined_time(n: int, p: int) -> float:
    return time_of([long_series(n, p)], 1, method="refined")


def real_hours() -> Iterator[Figure]:
    file = fetch("PRSA_Data_Tiantan_20130301-20170228.csv")
    hours = tsaet.read(file, columns=[*POLLUTANTS, "CO"])
    year, published = hours.loc["2015"], time_of([hours.loc["2015"]], 3)
    for method in ("refined", "adaptive"):
        own = time_of([year], method=method)
        detail = f"{own:.2f} s, {published:.2f} s"
        yield Figure(
            f"{method}, a real year of hours: times the published time",
            own / published,
            at_most=5,
            detail=detail,
        )
        tenth, whole = (time_of([each], 1, method=method) for each in (hours.iloc[: len(hours) // 10], hours))
        yield Figure(
            f"{method}, ten times the real hours: times the time",
            whole / tenth,
            at_most=12,
            detail=f"{whole:.1f} s",
        )


def run() -> Iterator[Figure]:
    yield from real_hours()
    for name, (case, model) in CASES.items():
        frames = [case(np.random.default_rng(seed)).data for seed in range(SERIES)]
        published, refined = (
            time_of(frames, method=method, model=model) for method in ("published", "refined")
        )
        detail = f"{refined:.3f} s, {published:.3f} s"
        yield Figure(f"times the published time: {name}", refined / published, at_most=5, detail=detail)
    for p in (1, 5):
        short, long = (refined_time(n, p) for n in (10_000, 100_000))
        yield Figure(
            f"p = {p}, ten times the rows: times the time", long / short, at_most=15, detail=f"{long:.1f} s"
        )
        program = f"import benchmarks.refined as r; r.refined_time(100_000, {p})"
        yield Figure(f"p = {p}, 100,000 rows: MB", peak_megabytes(program), at_most=1000)
