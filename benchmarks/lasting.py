"""Lasting changes planted in Beijing's stations, and the time that the search takes."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import tsaet
from benchmarks import scenarios
from benchmarks.measure import Figure, seconds
from benchmarks.network import beijing
from tsaet.finders.flagging import Flagging
from tsaet.studies.downloads import fetch

TRIALS = 12  # in a network, of three faults each
OFFSET, DRIFT = np.full(90, 1.4), 1.8 ** np.linspace(0, 1, 180)


def covered(events: pd.DataFrame, index: pd.Index) -> np.ndarray:
    periods = zip(events["start"], events["end"], strict=True)
    return np.any([np.zeros(len(index), bool), *((index >= a) & (index <= b) for a, b in periods)], axis=0)


def holds(events: pd.DataFrame, day: pd.Timestamp, truth: float) -> list[bool]:
    """Whether the interval of the lasting change around a day holds the truth."""
    is_long = events["end"] - events["start"] > pd.Timedelta(weeks=4)
    around = events[is_long & (events["start"] < day) & (day < events["end"])]
    return list((around["change_lower"] <= truth) & (truth <= around["change_upper"]))


def in_a_network(pollutant: str, gains: np.ndarray) -> tuple[np.ndarray, float, float]:
    """The share of each fault's days in a local event, that of the other days, and that of true intervals."""
    shares, others, intervals = [], [], []
    for seed in range(TRIALS):
        random, days, faults = np.random.default_rng([2027, seed]), beijing()[[pollutant]].copy(), {}
        for station in days.index.unique(0)[seed % 4 :: 4]:
            rows = days.loc[[station]].dropna().index[random.integers(30, 1100) :][: len(gains)]
            days.loc[rows, pollutant] *= (factors := gains ** random.choice([-1, 1]))
            faults[station] = rows.get_level_values(1), 100 * (np.median(factors) - 1)
        events = tsaet.detect_many(days, network=True, progress=False).events.query("scope == 'local'")
        for station in days.index.unique(0):
            own, index = events[events.index == station], days.loc[station].dropna().index
            planted, truth = faults.get(station, (index[:0], 0))
            others += list(covered(own, index.difference(planted)))
            if len(planted):
                shares.append(covered(own, planted).mean())
                intervals += holds(own, planted[len(planted) // 2], truth)
    return np.array(shares), 100 * np.mean(others), 100 * np.mean(intervals)


def lockdown(pollutant: str, seed: int) -> tuple[float, float, list[bool]]:
    """Ten weeks are halved at one station, which is judged with its weather."""
    station = beijing().index.unique(0)[seed % 12]
    frame = beijing().loc[station, [pollutant, *beijing().attrs["covariates"]]]
    days = frame.index[np.random.default_rng([2027, seed]).integers(60, 1300) :][:70]
    frame.loc[days, pollutant] *= 0.5
    events = tsaet.detect(frame, method="adaptive", covariates=list(frame)[1:]).events
    others = covered(events, frame.index.difference(days)).mean()
    return covered(events, days).mean(), others, holds(events, days[35], -50)


def share_of_time(frame: pd.DataFrame) -> float:
    """The search, and the screening, over the rest of the adaptive method."""
    judgement = tsaet.detect(frame, method="adaptive")._judgement
    whole = seconds(lambda: tsaet.detect(frame, method="adaptive").events, 2)
    added = seconds(lambda: Flagging.of(judgement).events) + seconds(partial(tsaet.screen, frame))
    return added / (whole - added)


def run() -> Iterator[Figure]:
    warnings.simplefilter("ignore")
    for pollutant, least, most in (
        ("PM2.5", 75, 2),
        ("NO2", 70, 5),
        ("PM10", None, None),
        ("SO2", None, None),
    ):
        shares, others, intervals = in_a_network(pollutant, OFFSET)
        name, detail = (
            f"% of an offset's days in a local event: {pollutant}",
            f"{intervals:.0f}% of intervals hold",
        )
        yield Figure(name, 100 * shares.mean(), at_least=least, detail=detail)
        yield Figure(f"% of other days: {pollutant}", others, at_most=most)
    shares = in_a_network("PM2.5", DRIFT)[0]
    yield Figure(
        "% of drifts with a quarter of their days in a local event", 100 * (shares >= 0.25).mean(), 85
    )

    for pollutant, least, most in (("NO2", 85, 5), ("PM2.5", None, None)):
        shares, others, intervals = zip(*(lockdown(pollutant, seed) for seed in range(72)), strict=True)
        found, detail = (
            np.mean(np.array(shares) >= 0.5),
            f"{np.concatenate(intervals).mean():.0%} of intervals hold",
        )
        yield Figure(
            f"% of lockdowns with half of their days in an event: {pollutant}",
            100 * found,
            least,
            None,
            detail,
        )
        yield Figure(f"% of other days: {pollutant}", 100 * np.mean(others), at_most=most)

    hours = tsaet.read(fetch("PRSA_Data_Tiantan_20130301-20170228.csv"))
    short = scenarios.daily(50 + scenarios.autoregression(np.random.default_rng(0), 400))
    frames = {"400 days": short, "a year of six hourly pollutants": hours.loc["2015"], "four years": hours}
    for name, frame in frames.items():
        yield Figure(
            f"Time of screening and lasting changes over the rest: {name}", share_of_time(frame), at_most=0.2
        )
