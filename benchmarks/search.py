"""The fast ARIMA search: its speed, its quality and how its time grows.

The step files are read from `$TSAET_SHARED/data`, or from `shared/data` beside the checkout.
"""

import os
import sys
import warnings
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pmdarima

import tsaet
from benchmarks.measure import Figure, seconds
from tests.models.arima.examples import R_CHOICES, r_differences, sample_of, simulate, step_windows, with_gaps
from tsaet.arrays import Floats
from tsaet.models.arima import ArimaFit

DATA = Path(os.environ.get("TSAET_SHARED", Path(__file__).parents[2] / "shared")) / "data"
PROCESSES = [
    {"ar": [0.6]},
    {"ma": [0.5, 0.3]},
    {"ar": [0.7, -0.3], "ma": [0.4]},
    {"ma": [-0.6], "d": 1},
    {"ar": [0.35], "ma": [-0.85], "sma": [0.3], "d": 1},
    {"ar": [0.3], "sar": [0.4]},
]


def fast(values: Floats) -> ArimaFit:
    return tsaet.AutoARIMA().fit(sample_of(values, period=7))


def by_pmdarima(values: Floats) -> Any:
    """On standardised values, since its likelihood is wrong for values in the thousands."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        standardised = (values - values.mean()) / values.std()
        return pmdarima.auto_arima(standardised, m=7, information_criterion="aicc", error_action="ignore")


def by_statsforecast(values: Floats) -> Any:
    from statsforecast.models import AutoARIMA

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return AutoARIMA(season_length=7).fit(values)


def seconds_for_all(search: Callable[[Floats], object], series: list[Floats], repeats: int = 3) -> float:
    return seconds(lambda: [search(values) for values in series], repeats)


def speed(windows: list[Floats]) -> Iterator[Figure]:
    ours = seconds_for_all(fast, windows)
    for peer, search, target in [("pmdarima", by_pmdarima, 50), ("statsforecast", by_statsforecast, 10)]:
        if find_spec(peer) is None:
            print(f'  {peer} is left out: pip install ".[benchmarks]"', file=sys.stderr)
            continue
        search(windows[0][:50])  # imports and any compilation are not part of a search
        theirs = seconds_for_all(search, windows, repeats=1)
        detail = f"{ours:.2f} s against {theirs:.1f} s"
        yield Figure(f"Twelve step windows: times as fast as {peer}", theirs / ours, target, detail=detail)


def quality(windows: list[Floats]) -> Iterator[Figure]:
    fits = [fast(values) for values in windows]
    excess = np.array([fit.aicc for fit in fits]) - R_CHOICES["aicc"].to_numpy()
    has_same_d = np.array([fit.order[1] for fit in fits]) == r_differences()
    yield Figure(
        "Windows with R's d and an AICc at most R's plus 2",
        np.sum(has_same_d & (excess <= 2)),
        at_least=11,
        detail=f"AICc less R's: {excess.min():.1f} to {excess.max():.1f}",
    )


def residual_variance() -> Iterator[Figure]:
    ratios = []
    for seed, process in enumerate(2 * PROCESSES):
        values = simulate(400, seed, **process)
        # Each model's own one-step errors, past the rows that any differencing could use up.
        ours, theirs = fast(values).fitted.resid(), by_pmdarima(values).resid() * values.std()
        ratios.append(np.mean(ours[10:] ** 2) / np.mean(theirs[10:] ** 2))
    yield Figure(
        "Simulated series: % from pmdarima's residual variance, on average",
        abs(100 * (np.mean(ratios) - 1)),
        at_most=2,
        detail=f"{len(ratios)} ratios, {min(ratios):.3f} to {max(ratios):.3f}, mean {np.mean(ratios):.3f}",
    )


def growth() -> Iterator[Figure]:
    for label, share in [("", 0), (", 5% of them missing", 0.05)]:
        long = [
            with_gaps(simulate(4000, seed, **process), share) for seed, process in enumerate(2 * PROCESSES)
        ]
        short = [
            with_gaps(simulate(400, seed, **process), share) for seed, process in enumerate(2 * PROCESSES)
        ]
        few, many = seconds_for_all(fast, short), seconds_for_all(fast, long)
        detail = f"{1000 * many / len(long):.0f} ms for 4,000 rows, {1000 * few / len(short):.0f} ms for 400"
        yield Figure(f"Ten times the rows{label}: times the time", many / few, at_most=15, detail=detail)


def hourly_year(windows: list[Floats]) -> Iterator[Figure]:
    """The first year at Tiantan, gaps and all, against the mean window. Both go through `detect`."""
    days = [pd.Series(values, pd.date_range("2020", periods=values.size), name="steps") for values in windows]
    table = pd.read_csv(DATA / "PRSA_Data_Tiantan_20130301-20170228.csv", nrows=365 * 24)
    table.index = pd.to_datetime(table[["year", "month", "day", "hour"]])
    years = [table[name] for name in ("SO2", "NO2", "O3", "PM10", "PM2.5")]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tsaet.TsaetWarning)
        window = seconds_for_all(tsaet.detect, days) / len(days)
        slowest = max(seconds_for_all(tsaet.detect, [year], repeats=2) for year in years)
    detail = f"{slowest:.2f} s for the slowest of {len(years)} pollutants, {1000 * window:.0f} ms a window"
    yield Figure("A year of hours: times the time of a window", slowest / window, at_most=50, detail=detail)


def run() -> Iterator[Figure]:
    if DATA.is_dir():
        windows = step_windows(DATA)
        yield from quality(windows)
        yield from hourly_year(windows)
        yield from speed(windows)
    else:
        print(f"  The real series are left out: there is no {DATA}", file=sys.stderr)
    yield from growth()
    yield from residual_variance()
