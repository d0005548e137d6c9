"""Simulated people and stations, and a monitor's alerts about them."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tests.series import bounded, calm_noise
from tsaet import CohortMonitor

DAYS = pd.date_range("2021-01-04", periods=900, name="time")
HOURS = pd.date_range("2021-01-04", periods=24 * 60, freq="h", name="time")
# Chance hardly ever raises an alert at the default level, so that a test can name every alert.
QUIET = {"direction": "low", "jobs": 1}
SCREENING = QUIET | {"false_alarms_per_year": 2}


def steps(seed=0, n=200, ill=slice(0), factor=0.3, noise=0.12):
    values = 9000 * np.exp(noise * calm_noise(n, seed))
    values[ill] *= factor
    return pd.DataFrame({"steps": values.round()}, DAYS[:n])


def stations(index, count=4, names=("NO2",), seed=0):
    """They share the weather, and each has noise of 4% of its own."""
    random, shape = np.random.default_rng(seed), (len(index), len(names))
    weather, *noises = map(bounded, random.normal(size=(1 + count, *shape)))
    shared = 3.5 + lfilter([0.15], [1, -0.8], weather, axis=0)
    return {
        key: pd.DataFrame(np.exp(shared + 0.04 * noise).round(2), index, list(names))
        for key, noise in zip("ABCDEFGH", noises, strict=False)
    }


def part(series, start=None, stop=None):
    return {key: each.iloc[start:stop] for key, each in series.items()}


def started(series, rows, path, options=QUIET, **more):
    return CohortMonitor.start(part(series, stop=rows), path, **{"overwrite": True} | options | more)


def told(alerts, *columns):
    return list(alerts[list(columns or ("id", "status", "kind"))].itertuples(index=False, name=None))


def standing(monitor):
    """The alerts that have not been withdrawn, silence aside, without their numbers."""
    alerts = monitor.alerts
    gone = set(told(alerts[alerts["status"] == "withdrawn"], "event", "variable"))
    is_kept = np.array([each not in gone for each in told(alerts, "event", "variable")]) & (
        alerts["kind"] != "silent"
    )
    kept = alerts[is_kept].drop(columns="event")
    return kept.sort_values(["id", "time", "status", "variable", "kind"], ignore_index=True)
