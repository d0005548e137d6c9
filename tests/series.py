"""Simulated series for the tests."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tsaet.models.mean import TimeAxis


def daily(values, start="2021-01-04", columns=None):
    values = np.array(values, dtype=float)
    index = pd.date_range(start, periods=len(values))
    if values.ndim == 1:
        return pd.Series(values, index, name="y")
    return pd.DataFrame(values, index, columns or list("abcdefghijklmnopqrstuvwxyz"[: values.shape[1]]))


def ar1(n=300, memory=0.6, seed=0, p=None):
    """Unit innovations, correlated at 0.5 if there are `p` variables."""
    shocks = np.random.default_rng(seed).normal(size=(n + 50, p or 1))
    shocks = shocks @ np.linalg.cholesky(0.5 + 0.5 * np.eye(p or 1)).T
    values = lfilter([1], [1, -memory], shocks, axis=0)[50:]
    return values if p else values[:, 0]


def walk(n=300, seed=0):
    return np.random.default_rng(seed).normal(size=n).cumsum()


def flagged(result):
    return np.flatnonzero(result.flags).tolist()


def numbered(values):
    return TimeAxis(np.arange(len(values)))
