"""Simulated series, each with the arguments of `detect` under which its flags are stored."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import tsaet

# In standard deviations. They lie on both sides of the thresholds, so a change of the scores shows.
SPIKES = (3, -3.5, 4, -4.5, 5, -6, 8)


@dataclass(frozen=True)
class Simulation:
    seed: int
    rows: int = 200
    variables: int = 1
    step: str = "D"
    autocorrelation: float = 0.5
    period: int = 0
    has_gaps: bool = False
    is_skewed: bool = False
    has_weather: bool = False
    event: str = ""  # "shift" or "transient"

    def frame(self):
        # Unlike `default_rng`, `RandomState` gives the same numbers in every version of NumPy.
        random = np.random.RandomState(self.seed)
        rows = np.arange(self.rows)
        noise = random.standard_normal((self.rows, self.variables))
        noise[:, 1:] = 0.6 * noise[:, :1] + 0.8 * noise[:, 1:]
        values = lfilter([1], [1, -self.autocorrelation], noise, axis=0)

        for number, row in enumerate(np.linspace(15, self.rows - 10, len(SPIKES)).astype(int)):
            values[row, number % self.variables] += SPIKES[number]
        if self.period:
            values += 3 * np.sin(2 * np.pi * rows / self.period)[:, None]
        start = int(0.6 * self.rows)
        if self.event == "shift":
            values[start:, 0] += 7
        if self.event == "transient":
            values[start:, 0] += 10 * 0.7 ** rows[:-start]
        temperature = 10 + 5 * random.standard_normal(self.rows)
        if self.has_weather:
            values += 0.4 * (temperature[:, None] - 10)

        values = 50 * np.exp(0.25 * values) if self.is_skewed else 100 + 5 * values
        if self.has_gaps:
            values[random.random_sample(values.shape) < 0.04] = np.nan
            values[50:58] = np.nan
        index = pd.date_range("2021-01-04", periods=self.rows, freq=self.step)
        frame = pd.DataFrame(values, index, list("abcde")[: self.variables])
        if self.has_weather:
            frame["temperature"] = temperature
        return frame.round(3)


def _case(simulation, **arguments):
    return simulation, arguments


_BOTH_METHODS = {
    "one variable": _case(Simulation(100)),
    "short": _case(Simulation(200, rows=70)),
    "gaps": _case(Simulation(302, has_gaps=True)),
    "weekly season": _case(Simulation(402, period=7)),
    "hourly": _case(Simulation(501, rows=360, step="h", period=24)),
    "random walk": _case(Simulation(601, autocorrelation=1), season=None),
    "shift": _case(Simulation(703, event="shift"), season=None),
    "transient": _case(Simulation(801, event="transient"), season=None),
    "log": _case(Simulation(901, is_skewed=True), transform="log", season=None),
    "covariate": _case(Simulation(1000, has_weather=True), covariates=["temperature"], season=None),
    "three variables": _case(Simulation(1102, variables=3)),
    "five variables with gaps": _case(Simulation(1210, rows=300, variables=5, has_gaps=True)),
    "two variables, hourly": _case(Simulation(1300, rows=360, variables=2, step="h", period=24)),
    "two variables, shift": _case(Simulation(1402, variables=2, event="shift")),
    "two variables, square root": _case(Simulation(1502, variables=2, is_skewed=True), transform="sqrt"),
    "two variables, covariate": _case(
        Simulation(1602, variables=2, has_weather=True), covariates=["temperature"]
    ),
    "no model": _case(Simulation(1700, variables=2, autocorrelation=0), model="none", center="estimate"),
}
_PUBLISHED = {
    "given order": _case(Simulation(1803), model=tsaet.AutoARIMA(order=(1, 0, 1)), delta=0.1),
    "aet-max": _case(Simulation(1901, variables=3), rule="aet-max", covariance="sample"),
    "aet-paired": _case(Simulation(2000, variables=3), rule="aet-paired", covariance="reweighted"),
    "siotani": _case(Simulation(2100, variables=3), rule="siotani", model=tsaet.VAR(lag=2)),
    "beta": _case(Simulation(2200, variables=2), rule="beta", alpha=0.01, model=tsaet.VAR(criterion="bic")),
    "boxplot": _case(Simulation(2300), rule="boxplot", season=None),
    "grubbs": _case(Simulation(2400), rule="grubbs", season=None),
    "sigma3, low": _case(Simulation(2500), rule="sigma3", direction="low", season=None),
    "known covariance": _case(
        Simulation(2600, variables=2, autocorrelation=0),
        model="none",
        covariance=[[25, 15], [15, 25]],
        center=[100, 100],
    ),
}
_REFINED = {
    "student": _case(Simulation(2702, variables=2), rule="student"),
    "aet with huber": _case(Simulation(2800, variables=3), rule="aet", covariance="huber"),
    "transient, high": _case(Simulation(2900, variables=2, event="transient"), direction="high"),
}
CASES = {
    f"{method}: {name}": (simulation, {"method": method, **arguments})
    for method, own in (("published", _PUBLISHED), ("refined", _REFINED))
    for name, (simulation, arguments) in (_BOTH_METHODS | own).items()
}


def flagged_rows(result):
    return np.flatnonzero(result.flags).tolist()
