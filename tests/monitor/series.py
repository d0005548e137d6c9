"""Simulated series, and monitors that have seen their first rows."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import tsaet
from tests.series import calm_noise
from tsaet import Monitor

TRAINING = 300


def daily(values, names=("steps",)):
    return pd.DataFrame(values, pd.date_range("2021-01-01", periods=len(values), name="time"), list(names))


def autoregression(coefficient, n=400, seed=0):
    """One variable about 100, with bounded innovations of standard deviation near 1."""
    return daily(100 + lfilter([1], [1, -coefficient], calm_noise(n, seed)))


def pollutants(n=400, seed=0):
    """A VAR(1) with coefficient 0.5 and innovations correlated at 0.6."""
    noise = calm_noise((n, 3), seed) @ np.linalg.cholesky(0.6 + 0.4 * np.eye(3)).T
    noise[TRAINING:] *= 0.8  # the paper's rule can flag even bounded rows of three variables
    return daily(50 + lfilter([1], [1, -0.5], noise, axis=0), ("NO2", "O3", "PM10"))


def arima(*order, **settings):
    return {"model": tsaet.AutoARIMA(order=order, **settings), "season": None}


def var(lag=1):
    return {"model": tsaet.VAR(lag=lag), "season": None}


PLAIN = {"model": "none", "center": "estimate"}


def started(frame, options, rows=TRAINING, **settings):
    """A monitor of the first `rows`, and a copy of the rest."""
    result = tsaet.detect(frame.iloc[:rows], **options)
    return Monitor.from_detection(result, **settings), frame.iloc[rows:].copy()


def positions(flags):
    return np.flatnonzero(flags).tolist()
