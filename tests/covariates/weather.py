"""Simulated weather, and values that depend on it."""

import numpy as np
import pandas as pd

from tests.series import calm, daily


def temperature(n=400, seed=0):
    return 10 - 10 * np.cos(2 * np.pi * (np.arange(n) - 12) / 365) + 3 * calm(n, seed=1000 + seed)


def table(effect=lambda t: 2 * t, n=400, seed=0):
    """`y` is 100, plus the effect of `TEMP`, plus noise with unit innovations."""
    t = temperature(n, seed)
    return daily(np.c_[100 + effect(t) + calm(n, 0.4, seed), t], columns=["y", "TEMP"])


def bent_and_lagged(t):
    return 2 * np.abs(t - 12) + np.r_[t[0], t[:-1]]


def hours(n, start="2021-10-10", zone=None):
    return pd.date_range(start, periods=n, freq="h", tz=zone)
