"""The adaptive method on data that are not Gaussian, beside the other methods and two peers.

The real series are fetched as `tsaet.load_dataset` fetches them.
"""

import os
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from unittest import mock

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from statsmodels.tsa.seasonal import STL

import tsaet
from benchmarks import distributions
from benchmarks.measure import Figure
from benchmarks.scenarios import Planted, Random
from tsaet.methods.adaptive import moving_covariance
from tsaet.models.seasons import natural_seasons
from tsaet.studies.datasets import POLLUTANTS
from tsaet.studies.downloads import fetch

SEEDS = int(os.environ.get("TSAET_SEEDS", 100))
STATIONS = ("Aotizhongxin", "Changping", "Dongsi", "Guanyuan", "Nongzhanguan", "Tiantan")
FIREWORKS = pd.to_datetime(["2015-02-19", "2016-02-08", "2017-01-28"])


def hampel_on_logs(data: pd.DataFrame) -> pd.Series:
    """Three scaled median absolute deviations from the median of 15 rows, in any variable."""
    lowest = data.min()
    logs = np.log(data + (1 - lowest).where(lowest <= 0, 0))
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(logs, ((7, 7), (0, 0)), "reflect"), 15, axis=0)
    middle = np.nanmedian(windows, axis=-1)
    mad = 1.4826 * np.nanmedian(np.abs(windows - middle[..., None]), axis=-1)
    return ((logs - middle).abs() > 3 * mad).any(axis=1)


def stl_fences(data: pd.DataFrame) -> pd.Series:
    """Robust STL residuals more than three interquartile ranges beyond the quartiles, in any variable."""
    period = round(natural_seasons(data.index, with_year=False)[0])
    filled = data.interpolate(limit_direction="both")
    residuals = filled.apply(lambda each: STL(each.to_numpy(), period, robust=True).fit().resid).where(
        data.notna()
    )
    low, high = residuals.quantile(0.25), residuals.quantile(0.75)
    return ((residuals < low - 3 * (high - low)) | (residuals > high + 3 * (high - low))).any(axis=1)


def by_method(method: str, data: pd.DataFrame) -> pd.Series:
    return tsaet.detect(data, method=method).flags


def with_free_tail(data: pd.DataFrame) -> pd.Series:
    """The adaptive method, if Student's distribution might have as few as four degrees of freedom."""
    with mock.patch.multiple(moving_covariance, LEAST_DOF=4, LEAST_DOF_WITHIN_DAYS=4):
        return by_method("adaptive", data)


PEERS = {
    **{method: partial(by_method, method) for method in ("published", "refined")},
    "Hampel": hampel_on_logs,
    "STL": stl_fences,
}


def mean_of(trial: Callable[[Random, int], object], seeds: int) -> np.ndarray:
    def quietly(seed: int) -> object:
        with warnings.catch_warnings(action="ignore"):
            return trial(np.random.default_rng([2026, seed]), seed)

    return np.mean(Parallel(n_jobs=-1)(delayed(quietly)(seed) for seed in range(seeds)), axis=0)


@cache
def hours(station: str, every: str | None = None) -> pd.DataFrame:
    return tsaet.read(fetch(f"PRSA_Data_{station}_20130301-20170228.csv"), columns=POLLUTANTS, every=every)


def air_days(random: Random, seed: int) -> Planted:
    return distributions.mistyped(random, hours(STATIONS[seed % 6], "1D"), 15)


def air_hours(random: Random, seed: int) -> Planted:
    return distributions.mistyped(random, hours(STATIONS[seed % 6]).iloc[seed % 8 * 4380 :][:4380], 40)


def errors(
    simulate: Callable[[Random], Planted], detector: Callable[..., pd.Series], random: Random, _: int
) -> int:
    planted = simulate(random)
    return planted.errors(detector(planted.data))


def percents(
    case: Callable[..., Planted], detector: Callable[..., pd.Series], random: Random, seed: int
) -> list[float]:
    """Of the planted rows that are flagged, and of the other rows."""
    planted = case(random, seed)
    flags = detector(planted.data).to_numpy()
    return [100 * flags[planted.spikes].mean(), 100 * np.delete(flags, planted.spikes).mean()]


def real_events(_: Random, seed: int) -> list[float]:
    is_graded = tsaet.detect(hours(STATIONS[seed], "1D"), method="adaptive").table["grade"] != ""
    return [100 * is_graded[FIREWORKS].mean(), 100 * is_graded.mean()]


def run() -> Iterator[Figure]:
    ours, few = partial(by_method, "adaptive"), max(SEEDS // 20, 2)  # the peers are too far off to need more
    for simulate in distributions.SERIES:
        peers = ", ".join(
            f"{name} {mean_of(partial(errors, simulate, each), few):.3g}" for name, each in PEERS.items()
        )
        target = 1 if simulate in (distributions.winters, distributions.restless) else 0.5
        yield Figure(
            f"errors: {simulate.__name__}",
            float(mean_of(partial(errors, simulate, ours), SEEDS)),
            at_most=target,
            detail=peers,
        )
        clean = partial(errors, partial(simulate, clean=True), ours)
        yield Figure(f"clean: {simulate.__name__}", float(mean_of(clean, SEEDS)), at_most=0.3)
    for case, most in ((air_days, 0.6), (air_hours, 1)):
        rivals = PEERS | {"free tail": with_free_tail}
        theirs = {name: mean_of(partial(percents, case, each), few) for name, each in rivals.items()}
        found, others = mean_of(partial(percents, case, ours), SEEDS // 2)
        details = [", ".join(f"{name} {each[k]:.3g}" for name, each in theirs.items()) for k in (0, 1)]
        yield Figure(f"% of slipped digits found: {case.__name__}", found, at_least=85, detail=details[0])
        yield Figure(f"% of other rows flagged: {case.__name__}", others, at_most=most, detail=details[1])
    fireworks, graded = mean_of(real_events, len(STATIONS))
    yield Figure("% of New Year's fireworks with a grade", fireworks, at_least=65)
    yield Figure("% of all days with a grade", graded, at_most=2)
