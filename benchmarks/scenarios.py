"""Simulated series with planted spikes, for the accuracy benchmark and the tests."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tsaet.studies.simulation import design

Random = np.random.Generator
_BURN_IN = 100


@dataclass(frozen=True)
class Planted:
    data: pd.DataFrame
    spikes: np.ndarray  # their rows

    def errors(self, flags: pd.Series) -> int:
        """False alarms plus misses."""
        return len(set(np.flatnonzero(flags)) ^ set(self.spikes))


def daily(values: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(values, pd.date_range("1950-01-01", periods=len(values)))  # pandas 2 ends in 2262


def autoregression(random: Random, n: int = 400, memory: float = 0.7) -> np.ndarray:
    return lfilter([1], [1, -memory], random.normal(size=n + _BURN_IN))[_BURN_IN:]


def random_walk(random: Random, n: int = 400) -> np.ndarray:
    return lfilter([1, -0.3], [1, -1], random.normal(size=n))


def weekly_with_gaps(random: Random, n: int = 400) -> np.ndarray:
    values = autoregression(random, n, 0.3) + np.resize([0, 0.5, 0, -0.5, 1, 3, -2], n)
    values[random.choice(n, n // 20, replace=False)] = np.nan
    return values


def one_variable(series: Callable[[Random], np.ndarray], random: Random, spikes: int = 8) -> Planted:
    """Spikes of 6 to 9 innovation standard deviations, of either sign, on any observed rows."""
    values = series(random)
    rows = random.choice(np.flatnonzero(~np.isnan(values)), spikes, replace=False)
    values[rows] += random.uniform(6, 9, spikes) * random.choice([-1, 1], spikes)
    return Planted(daily(values), rows)


def several_variables(p: int, gappy: float, random: Random, spikes: int = 20, n: int = 1096) -> Planted:
    """A VAR(1) at 0.7, correlated at 0.6, with spikes of Mahalanobis size 8 to 11 in random directions.

    A share `gappy` of the rows, none of them a spike, lacks one variable.
    """
    factor = np.linalg.cholesky(0.6 + 0.4 * np.eye(p))
    values = lfilter([1], [1, -0.7], random.normal(size=(n + _BURN_IN, p)) @ factor.T, axis=0)[_BURN_IN:]
    rows, gaps = np.split(random.choice(n, spikes + round(gappy * n), replace=False), [spikes])
    directions = random.normal(size=(spikes, p))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    values[rows] += random.uniform(8, 11, (spikes, 1)) * directions @ factor.T
    values[gaps, random.integers(p, size=len(gaps))] = np.nan
    return Planted(daily(values), rows)


def paper_sample(n: int, random: Random, spikes: int | None = None) -> Planted:
    """The paper's first simulation: independent rows, with one shift in n ** 0.6 of them."""
    count = design.anomaly_count(n, design.RISK_SPARSITY) if spikes is None else spikes
    values = random.multivariate_normal(np.zeros(design.P), design.COVARIANCE, n)
    rows = random.choice(n, count, replace=False)
    values[rows] += design.draw_shift(n, random)
    return Planted(daily(values), rows)
