"""Series for the ARIMA tests and for the benchmark of the search."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tests.series import numbered
from tsaet.models.base import Sample

R_CHOICES = pd.read_csv(Path(__file__).parents[2] / "reference" / "auto_arima_steps.csv")


def sample_of(values, period=1, frequencies=()):
    """One variable, with straight lines through its gaps."""
    values = np.asarray(values, dtype=float)
    filled = pd.Series(values).interpolate().to_numpy()
    return Sample(values[:, None], filled[:, None], ("steps",), numbered(values), period, frequencies)


def simulate(n, seed, ar=(), ma=(), sar=(), sma=(), d=0, D=0, m=7):
    """A seasonal ARIMA series with shocks of unit variance, and coefficients signed as in R."""

    def polynomial(plain, seasonal, sign):
        spread = np.kron(np.r_[1, sign * np.array(seasonal)], np.eye(m)[0])
        return np.convolve(np.r_[1, sign * np.array(plain)], spread)

    shocks = np.random.default_rng(seed).normal(size=n + 500)
    values = lfilter(polynomial(ma, sma, 1), polynomial(ar, sar, -1), shocks)[500:]
    for lag in [1] * d + [m] * D:
        values = lfilter([1], np.r_[1, np.zeros(lag - 1), -1], values)
    return values


def with_gaps(values, share, seed=0, keep_first=1):
    """A copy with about that share of its inner values missing."""
    is_gap = np.random.default_rng(seed).random(len(values)) < share
    is_gap[:keep_first] = is_gap[-1] = False
    return np.where(is_gap, np.nan, values)


def step_windows(folder):
    """The steps of each window in `R_CHOICES`, from the public files in `folder`."""
    windows = []
    for choice in R_CHOICES.itertuples():
        table = pd.read_csv(folder / choice.file).rename(columns=str.lower).dropna(subset="steps")
        dates = pd.to_datetime(table["date"] if "date" in table else table[["year", "month", "day"]])
        days = pd.date_range(choice.start, periods=choice.days)
        windows.append(table["steps"].set_axis(dates).reindex(days).to_numpy(dtype=float))
    return windows


def r_differences():
    """The `d` of each model that R chose."""
    return [int(name.split(",")[1]) for name in R_CHOICES["model"]]
