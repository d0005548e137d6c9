"""`effect`: how often its interval holds a change that is planted in real series, and excludes zero."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import tsaet
from benchmarks.measure import Figure
from benchmarks.network import beijing
from tsaet.studies.datasets import WEATHER

# The method was chosen on the six other stations.
STATIONS = ("Dingling", "Gucheng", "Huairou", "Shunyi", "Wanliu", "Wanshouxigong")
STEPS = ("steps-burchfiel", "steps-drees", "steps-grifski")
TRIALS = 96


def trial(
    table: pd.DataFrame,
    random: np.random.Generator,
    change: float = -40,
    length: int = 56,
    history: int | None = None,
    is_last: bool = False,
) -> tuple[float, float]:
    """The interval of a change in the first column, in a period that has at least half of its values."""
    while True:
        first = random.integers(len(table) - history - length) if history else 0
        part = table.iloc[first : first + history + length if history else None].copy()
        start = len(part) - length if is_last else random.integers(len(part) - length + 1)
        if part.iloc[start : start + length, 0].count() >= length / 2:
            break
    part.iloc[start : start + length, 0] *= 1 + change / 100
    ends = part.index[start], part.index[start + length - 1]
    found = tsaet.effect(part, *ends, covariates=list(part.columns[1:]) or None).iloc[0]
    return found["change_lower"], found["change_upper"]


def pooled_trial(table: pd.DataFrame, random: np.random.Generator) -> tuple[float, float]:
    """The interval of eight weeks at -40% in the first column of every station, with the weather."""
    table, times = table.copy(), table.index.get_level_values(1)
    start = random.choice(times.unique().sort_values()[:-56])
    end = start + pd.Timedelta(days=55)
    table.loc[(times >= start) & (times <= end), table.columns[0]] *= 0.6
    found = tsaet.effect(table, start, end, covariates=list(table.columns[1:]), pooled=True).iloc[0]
    return found["change_lower"], found["change_upper"]


def run() -> Iterator[Figure]:
    warnings.simplefilter("ignore")
    days = beijing()

    def air(*columns: str) -> list[pd.DataFrame]:
        return [days.loc[name, list(columns)] for name in STATIONS]

    steps = [tsaet.load_dataset(name)[["steps"]] for name in STEPS]
    cases = [
        ("NO2 with weather", air("NO2", *WEATHER), {}),
        ("NO2 without covariates", air("NO2"), {}),
        ("NO2 with weather, no change", air("NO2", *WEATHER), {"change": 0}),
        ("PM2.5 with weather", air("PM2.5", *WEATHER), {}),
        ("NO2 with weather, one year", air("NO2", *WEATHER), {"history": 365 - 56}),
        ("NO2 with weather, after one year", air("NO2", *WEATHER), {"history": 365, "is_last": True}),
        ("NO2 without covariates, after one year", air("NO2"), {"history": 365, "is_last": True}),
        ("PM2.5 without covariates, three days", air("PM2.5"), {"length": 3}),
        ("steps", steps, {}),
        ("steps, a week in half a year", steps, {"length": 7, "history": 175}),
    ]
    for number, (name, tables, design) in enumerate(cases):
        random, truth = np.random.default_rng([2029, number]), design.get("change", -40)
        lower, upper = np.transpose([trial(tables[k % len(tables)], random, **design) for k in range(TRIALS)])
        holds, excludes = (lower <= truth) & (truth <= upper), (upper < 0) | (lower > 0)
        detail = f"median width {np.nanmedian(upper - lower):.0f} points; {np.isnan(lower).sum()} empty"
        yield Figure(f"% that hold the truth: {name}", 100 * holds.mean(), at_least=90, detail=detail)
        if truth:
            yield Figure(f"% that exclude zero: {name}", 100 * excludes.mean(), None if number else 75)

    for number, name in enumerate(("NO2", "PM2.5")):
        random, table = np.random.default_rng([2030, number]), days[[name, *WEATHER]]
        lower, upper = np.transpose([pooled_trial(table, random) for _ in range(TRIALS)])
        holds, detail = (lower <= -40) & (upper >= -40), f"median width {np.median(upper - lower):.0f} points"
        yield Figure(f"% that hold the truth: {name}, pooled", 100 * holds.mean(), at_least=85, detail=detail)
        yield Figure(f"% that exclude zero: {name}, pooled", 100 * np.mean(upper < 0))
