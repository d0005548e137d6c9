"""Series that are not Gaussian with one spread, each with planted anomalies unless it is `clean`."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.scenarios import Planted, Random
from tsaet.arrays import Floats, Ints

_BURN_IN = 200


def _cycle(n: int, period: float) -> Floats:
    return np.cos(2 * np.pi * np.arange(n) / period)[:, None]


def _rows(random: Random, n: int, count: int) -> Ints:
    return 20 + random.choice(n - 20, count, replace=False)


def _noise(
    random: Random, spreads: Floats, memory: float, spikes: int, least: float, p: int = 1
) -> tuple[Floats, Ints]:
    """An AR(1) with these spreads (n, 1), and spikes of `least` to `least + 3` times their own spread."""
    factor, n = np.linalg.cholesky(0.6 + 0.4 * np.eye(p)), len(spreads)
    shocks = (
        random.normal(size=(_BURN_IN + n, p)) @ factor.T * np.pad(spreads, ((_BURN_IN, 0), (0, 0)), "edge")
    )
    values, rows = lfilter([1], [1, -memory], shocks, axis=0)[_BURN_IN:], _rows(random, n, spikes)
    directions = random.normal(size=(spikes, p))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    values[rows] += random.uniform(least, least + 3, (spikes, 1)) * spreads[rows] * directions @ factor.T
    return values, rows


def _planted(values: Floats, rows: Ints, step: str = "D") -> Planted:
    return Planted(pd.DataFrame(values, pd.date_range("2021-01-04", periods=len(values), freq=step)), rows)


def _replaced(
    random: Random, values: Floats, count: int, low: float, high: float, step: str = "D"
) -> Planted:
    values, rows = values.astype(float).ravel(), _rows(random, len(values), count)
    values[rows] = random.uniform(low, high, count).round()
    return _planted(values, rows, step)


def skewed(random: Random, clean: bool = False) -> Planted:
    """A log-normal pollutant with a yearly cycle."""
    logs, rows = _noise(random, np.full((1096, 1), 0.35), 0.7, 8 * (not clean), 6)
    return _planted(20 * np.exp(logs + 0.4 * _cycle(1096, 365.25)), rows)


def weekends(random: Random, clean: bool = False) -> Planted:
    """Steps whose square root is twice as variable at weekends."""
    is_weekend = (np.arange(400) % 7 > 4)[:, None]
    roots, rows = _noise(random, 4.0 + 4 * is_weekend, 0.2, 8 * (not clean), 6)
    return _planted(((100 + 5 * is_weekend + roots) ** 2).round(), rows)


def winters(random: Random, clean: bool = False) -> Planted:
    """Five log-normal pollutants, twice as variable in winter as in summer."""
    year = _cycle(1096, 365.25)
    logs, rows = _noise(random, 0.25 * 2 ** (year / 2), 0.7, 20 * (not clean), 8, p=5)
    return _planted(20 * np.exp(logs + 0.3 * year), rows)


def restless(random: Random, clean: bool = False) -> Planted:
    """Hours whose spread wanders."""
    spreads = np.exp(_noise(random, np.full((3000, 1), 0.07), 0.99, 0, 0)[0])
    values, rows = _noise(random, spreads, 0.8, 15 * (not clean), 8)
    return _planted(50 + values + 3 * _cycle(3000, 24), rows, "h")


def counts(random: Random, clean: bool = False) -> Planted:
    """Negative binomial counts of about two a day."""
    means = 2.2 * 1.4 ** _cycle(730, 7)
    return _replaced(random, random.negative_binomial(3, 3 / (3 + means)), 6 * (not clean), 35, 60)


def growth(random: Random, clean: bool = False) -> Planted:
    """Months that grow tenfold in fifteen years, season and noise included."""
    logs, rows = _noise(random, np.full((180, 1), 0.04), 0.5, 4 * (not clean), 6)
    return _planted(np.geomspace(100, 1000, 180)[:, None] * np.exp(logs + 0.2 * _cycle(180, 12)), rows, "MS")


def office(random: Random, clean: bool = False) -> Planted:
    """Quarter hours that are high from 8 to 17 on working days, across a change of the clocks."""
    times = pd.date_range("2022-02-21", periods=70 * 96, freq="15min", tz="Europe/Prague")
    is_open = times.hour.isin(range(8, 17)) & (times.day_of_week < 5)
    values, rows = _noise(random, np.full((len(times), 1), 1.5), 0.5, 10 * (not clean), 7)
    return Planted(pd.DataFrame(40 + 30 * is_open + values[:, 0], times), rows)


def dry_days(random: Random, clean: bool = False) -> Planted:
    """Rain, on one day in three."""
    amounts = (random.gamma(0.8, 8, 1096) * (random.random(1096) < 1 / 3)).round(1)
    return _replaced(random, amounts, 3 * (not clean), 250, 400)


def closed_sundays(random: Random, clean: bool = False) -> Planted:
    """Takings of about 1,000 that are zero on Sundays, and on the planted days."""
    values = 1000 + _noise(random, np.full((730, 1), 60), 0.4, 0, 0)[0].round()
    rows = 7 * random.choice(np.arange(3, 104), 3 * (not clean), replace=False)
    rows += random.permutation(6)[: len(rows)]
    values[6::7] = values[rows] = 0
    return _planted(values, rows)


def special_dates(random: Random, clean: bool = False) -> Planted:
    """High on the first of each month, and low in Christmas week."""
    values, rows = _noise(random, np.full((1096, 1), 3), 0.5, 6 * (not clean), 7)
    days = pd.date_range("2021-01-04", periods=1096)
    return _planted(
        100 + values[:, 0] + 40 * (days.day == 1) - 35 * ((days.month == 12) & (days.day > 23)), rows
    )


def nights(random: Random, clean: bool = False) -> Planted:
    """Hourly steps, none at night."""
    hours = np.arange(24 * 90) % 24
    is_walking = (hours >= 7) & (hours < 23) & (random.random(len(hours)) < 0.9)
    steps = (random.gamma(1.5, 300, len(hours)) * is_walking).round()
    return _replaced(random, steps, 5 * (not clean), 15_000, 20_000, "h")


def below_zero(random: Random, clean: bool = False) -> Planted:
    """A log-normal variable less a constant, so that most of it is negative."""
    logs, _ = _noise(random, np.full((1096, 1), 0.35), 0.6, 0, 0)
    logs[rows := _rows(random, 1096, 6 * (not clean))] += 2.8
    return _planted(10 * np.exp(logs) - 12, rows)


SERIES: list[Callable[..., Planted]] = [
    *(skewed, weekends, counts, growth, winters, restless, office, dry_days),
    *(closed_sundays, special_dates, nights, below_zero),
]


def mistyped(random: Random, frame: pd.DataFrame, count: int) -> Planted:
    """Real data with some cells ten times too high or too low."""
    values = frame.to_numpy(copy=True)
    rows = random.choice(np.flatnonzero(frame.notna().all(axis=1))[20:], count, replace=False)
    values[rows, random.integers(frame.shape[1], size=count)] *= random.choice([0.1, 10], count)
    return Planted(pd.DataFrame(values, frame.index, frame.columns), rows)


def ill(random: Random, steps: pd.DataFrame) -> Planted:
    """Half a year of real steps, in which eight days are halved."""
    window, rows = (
        steps.iloc[random.integers(len(steps) - 180) :][:180].copy(),
        random.integers(30, 165) + np.arange(8),
    )
    window.iloc[rows] = (window.iloc[rows] / 2).round()
    return Planted(window, rows)
