"""Covariates: what the weather explains in Beijing's days, and what curves and lags add out of sample."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd

import tsaet
from benchmarks import scenarios
from benchmarks.measure import Figure
from benchmarks.network import beijing
from tsaet.covariates.explanation import Explanation
from tsaet.covariates.joining import aligned
from tsaet.methods.table import METHODS
from tsaet.models.mean import fourier_terms
from tsaet.models.robust import robust_regression
from tsaet.studies.datasets import WEATHER

POLLUTANTS = ("NO2", "PM2.5", "O3")
HISTORY = 1096  # days: the first three years. The fourth is predicted
STRAIGHT_LINES = 200


def in_sample(table: pd.DataFrame) -> float:
    both = (
        tsaet.detect(table, covariates=WEATHER, transform="log"),
        tsaet.detect(table[["NO2"]], transform="log"),
    )
    return float(np.divide(*(each.residuals["NO2"].std() for each in both)))


def monitor_error(table: pd.DataFrame, is_flexible: bool) -> float:
    """The root mean square of the one-step errors of the logarithm, in the fourth year."""
    with patch.dict(METHODS, adaptive=replace(METHODS["adaptive"], has_flexible_effects=is_flexible)):
        history = tsaet.detect(table[:HISTORY], method="adaptive", covariates=WEATHER, transform="log")
    rows, name = tsaet.Monitor.from_detection(history).update(table[HISTORY:]), table.columns[0]
    return float(np.sqrt((np.log(rows[f"{name}_observed"] / rows[f"{name}_expected"]) ** 2).mean()))


def regression_error(table: pd.DataFrame, is_flexible: bool) -> float:
    """The same for a robust regression on the calendar and the weather, which sees no value of that year."""
    logs, rows = np.log(table.iloc[:, 0].to_numpy()), np.arange(len(table))
    past = np.where(rows < HISTORY, logs, np.nan)
    found = Explanation.of(
        past[:, None], aligned(table[WEATHER], table.index)[0], None, is_flexible=is_flexible
    )
    design = np.c_[fourier_terms(rows, (1 / 365.25, 2 / 365.25, 1 / 7)), found.regressors]
    weights = robust_regression(past, design)
    return float(np.sqrt(np.nanmean((logs - weights[0] - design @ weights[1:])[HISTORY:] ** 2)))


def gains_a_term(seed: int) -> bool:
    random = np.random.default_rng([2027, seed])
    weather = scenarios.daily(np.transpose([scenarios.autoregression(random) for _ in range(3)]))
    values = weather.to_numpy() @ [[2], [-1], [0]] + scenarios.autoregression(random)[:, None]
    found = Explanation.of(values, aligned(weather, weather.index)[0], None, is_flexible=True)
    return found.regressors.shape[1] > 3


def over_stations(name: str, ratios: list[float], at_most: float) -> Figure:
    return Figure(
        name, np.mean(ratios), at_most=at_most, detail=f"from {min(ratios):.2f} to {max(ratios):.2f}"
    )


def run() -> Iterator[Figure]:
    warnings.simplefilter("ignore")
    stations = [station.droplevel(0) for _, station in beijing().groupby(level=0)]
    ratios = [in_sample(each[["NO2", *WEATHER]]) for each in stations]
    yield over_stations("Residuals of log NO2 with the weather over those without", ratios, 0.75)
    for pollutant in POLLUTANTS:
        tables = [each[[pollutant, *WEATHER]] for each in stations]
        for kind, error in (("monitor", monitor_error), ("regression", regression_error)):
            ratios = [error(table, True) / error(table, False) for table in tables]
            yield over_stations(
                f"New errors with curves and lags over linear: {pollutant}, {kind}", ratios, 1
            )
    share = np.mean([gains_a_term(seed) for seed in range(STRAIGHT_LINES)])
    yield Figure("% of series with linear effects that gain a term", 100 * share, at_most=5)
