"""Simulated series for the tests."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import chdtri

from tsaet.models.mean import TimeAxis


def daily(values, start="2021-01-04", columns=None):
    values = np.array(values, dtype=float)
    index = pd.date_range(start, periods=len(values))
    if values.ndim == 1:
        return pd.Series(values, index, name="y")
    return pd.DataFrame(values, index, columns or list("abcdefghijklmnopqrstuvwxyz"[: values.shape[1]]))


def bounded(shocks):
    """Standard normal rows, with the farthest one in a hundred halved, so that chance flags none of them."""
    rows = shocks.reshape(len(shocks), -1)
    is_far = (rows**2).sum(axis=1, keepdims=True) > chdtri(rows.shape[1], 0.01)
    return np.where(is_far, rows / 2, rows).reshape(shocks.shape)


def calm_noise(size, seed=0):
    return bounded(np.random.default_rng(seed).normal(size=size))


def ar1(n=300, memory=0.6, seed=0, p=None):
    """Unit innovations, correlated at 0.5 if there are `p` variables."""
    return _filtered(np.random.default_rng(seed).normal(size=(n + 50, p or 1)), memory, p)


def calm(n=300, memory=0.6, seed=0, p=None):
    """`ar1` of bounded innovations, for a test that names every flag. A rate of false alarms needs `ar1`."""
    return _filtered(calm_noise((n + 50, p or 1), seed), memory, p)


def _filtered(shocks, memory, p):
    shocks = shocks @ np.linalg.cholesky(0.5 + 0.5 * np.eye(p or 1)).T
    values = lfilter([1], [1, -memory], shocks, axis=0)[50:]
    return values if p else values[:, 0]


def walk(n=300, seed=0):
    return np.random.default_rng(seed).normal(size=n).cumsum()


def calm_walk(n=300, seed=0):
    return calm_noise(n, seed).cumsum()


def flagged(result):
    return np.flatnonzero(result.flags).tolist()


def numbered(values):
    return TimeAxis(np.arange(len(values)))
