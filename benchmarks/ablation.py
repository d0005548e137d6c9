"""Each tuned rule of the statistical folders switched off in turn, on small versions of the other topics.

A line gives the figures that differ from those with all the rules, on the same seeds. The rules of the
published and the refined method are not tried, since their flags must not change.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import cache, partial
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import tsaet
from benchmarks import (
    adaptive,
    distributions,
    labelled,
    lasting,
    madrid,
    network,
    scenarios,
    stretches,
    study,
)
from benchmarks.measure import Figure
from tsaet.events.event import Event
from tsaet.events.listing import covered
from tsaet.finders.flagging import Flagging
from tsaet.finders.network.choice import choose_neighbours
from tsaet.finders.network.station import Network
from tsaet.methods.options import Options

Figures = dict[str, float]
OFF = 1e-12  # in place of a zero that would be divided by


def never(*_: object) -> bool:
    return False


def always(*_: object) -> bool:
    return True


def mean_of(trial: Callable[..., Any], seeds: int) -> np.ndarray:
    return np.mean([trial(np.random.default_rng([2028, seed]), seed) for seed in range(seeds)], axis=0)


def single_rows() -> Figures:
    """From the topic `adaptive`."""
    detector = partial(adaptive.by_method, "adaptive")
    figures = {
        f"errors: {simulate.__name__}": float(mean_of(partial(adaptive.errors, simulate, detector), 3))
        for simulate in distributions.SERIES
    }
    for case, seeds in ((adaptive.air_days, 4), (adaptive.air_hours, 2)):
        found, others = mean_of(partial(adaptive.percents, case, detector), seeds)
        figures |= {f"{case.__name__} found": found, f"{case.__name__} others": others}
    return figures


def grades() -> Figures:
    fireworks, graded = mean_of(adaptive.real_events, 4)
    return {"fireworks": fireworks, "graded": graded}


def periods() -> Figures:
    """From the topic `stretches`."""
    found, others = mean_of(stretches.illness, 90)
    return {
        "illnesses": found,
        "others a year": others,
        "lasting falls": mean_of(stretches.lasting_fall, 12).mean(),
        "clean rate": float(mean_of(partial(stretches.offline, 400, 0.4), 30)),
        "walks": 100 * mean_of(partial(stretches.has_false_stretch, True), 20),
    }


def live_periods() -> Figures:
    """From the topics `stretches` and `study`."""
    found = []
    for steps, first in (study.planted(30, trial, 2028) for trial in range(120)):
        rows = tsaet.Monitor.from_detection(stretches.screen(steps[:30])).update(steps[30:])
        found.append(rows["anomaly"][steps.index[first] :].any())
    return {"illnesses": 100 * np.mean(found)} | {
        f"clean rate at {memory}": float(mean_of(partial(stretches.online, 120, memory), 25))
        for memory in (0, 0.7)
    }


def local_events(table: pd.DataFrame) -> dict[Any, list[Event]]:
    """By station, without the models of the stations' own pasts, which would take most of the time."""
    frames = {key: own.droplevel(0).dropna(axis=1, how="all") for key, own in table.groupby(level=0)}
    neighbours, options = choose_neighbours(frames), Options.of({})
    return {
        key: Network.of(
            frame, neighbours[key], np.zeros(frame.shape, bool), [[]] * frame.shape[1], options
        ).events
        for key, frame in frames.items()
    }


def offsets() -> Figures:
    """From the topic `lasting`: 90 days at 1.4 times or its inverse, at three stations of a network."""
    figures = {}
    for pollutant in ("PM2.5", "NO2"):
        found, others, holds = [], [], []
        for seed in range(6):
            random, days = np.random.default_rng([2028, seed]), network.beijing()[[pollutant]].copy()
            stations, planted = days.index.unique(0), {}
            for station in stations[seed % 4 :: 4]:
                first, factor = int(random.integers(30, 1100)), 1.4 ** random.choice([-1, 1])
                days.loc[days.loc[[station]].index[first : first + 90]] *= factor
                planted[station] = first, 100 * (factor - 1)
            for station, events in local_events(days).items():
                first, truth = planted.get(station, (-90, 0))
                is_found, is_planted = covered(events, 1461), np.abs(np.arange(1461) - first - 44.5) < 45
                found, others = [*found, *is_found[is_planted]], [*others, *is_found[~is_planted]]
                sizes = (event.size for event in events if event.is_lasting and is_planted[event.peak])
                holds += [size.change_lower <= truth <= size.change_upper for size in sizes]
        shares = {"found": found, "others": others, "intervals": holds}
        figures |= {f"{pollutant} {name}": 100 * np.mean(values) for name, values in shares.items()}
    return figures


def neighbours() -> Figures:
    """Madrid's PM10 in 2017, the offsets of Beijing, and the local events in clean networks of 60 days."""
    table, is_flagged = madrid.year(2017).sort_index(), []
    table = table[table["PM10"].groupby(level=0).transform("count") > 0]
    for key, events in local_events(table[["PM10"]]).items():
        is_flagged.append(np.zeros(len(table.loc[key]), bool))
        for event in events:
            is_flagged[-1][event.flagged] = True
    flags, verdicts = np.concatenate(is_flagged), table["PM10_flag"].to_numpy()
    return offsets() | {
        "rejected": 100 * flags[verdicts == 4].mean(),
        "accepted": 100 * flags[verdicts == 1].mean(),
        "clean events": float(mean_of(in_a_clean_network, 40)),
    }


def in_a_clean_network(random: scenarios.Random, _: int) -> int:
    region = 0.4 * scenarios.autoregression(random, 60, 0.6)
    stations = {k: scenarios.daily(20 * np.exp(region + 0.1 * random.normal(size=60))) for k in range(5)}
    return sum(map(len, local_events(pd.concat(stations).set_axis(["NO2"], axis=1)).values()))


@cache
def judged_sensors() -> list[tuple[Any, np.ndarray]]:
    """Hourly values of the river sensors, which a rule of the partition does not change."""
    return [
        (tsaet.detect(values[::4], method="adaptive")._judgement, is_bad[::4])
        for values, is_bad in labelled.sensors()
    ]


def slow_changes() -> Figures:
    """From the topics `lasting` and `labelled`."""
    shares, others, _ = zip(*(lasting.lockdown("NO2", seed) for seed in range(8)), strict=True)
    rivers = [covered(Flagging.of(each).events, len(is_bad))[~is_bad] for each, is_bad in judged_sensors()]
    return offsets() | {
        "lockdown found": 100 * np.mean(shares),
        "lockdown others": 100 * np.mean(others),
        "rivers others": 100 * np.concatenate(rivers).mean(),
    }


def faults() -> Figures:
    """The values in a fault of `screen`, among those that people rejected and among the others."""
    table, figures = madrid.year(2016), {}
    instruments = {
        "rivers": list(labelled.sensors()),
        "Madrid": [
            (own[name].droplevel(0), (own[f"{name}_flag"] == 4).to_numpy())
            for _, own in table.groupby(level=0)
            for name in madrid.NAMES
            if own[name].count()
        ],
        "Beijing": [(values, np.zeros(len(values), bool)) for _, values in adaptive.hours("Tiantan").items()],
    }
    for name, series in instruments.items():
        found = others = 0
        for values, is_bad in series:
            is_found = pd.Series(False, values.index)
            for fault in tsaet.screen(values).itertuples():
                is_found[fault.start : fault.end] = True
            found, others = found + is_found[is_bad].sum(), others + is_found[~is_bad].sum()
        figures |= {f"{name} rejected": found, f"{name} others": others}
    return figures


# For each set of figures: a name in the package, and the value that switches its rule off.
RULES: dict[Callable[[], Figures], dict[str, object]] = {
    single_rows: {
        "methods.adaptive.cycles._special_dates": lambda *_: [],
        "methods.adaptive.fit._OTHER_KINDS_SHARE": 1,
        "methods.adaptive.latent._USUAL_SHARE": -1,
        "methods.adaptive.fit._DAYS": 0,
        "methods.adaptive.local_covariance._BOUND_TAIL": OFF,
        "methods.adaptive.moving_covariance._SHRINKAGES": (0.15,),
        "methods.adaptive.moving_covariance._DOF": 1000,
        "methods.adaptive.stretches._is_transient": never,
        "methods.adaptive.tail._PRIOR": np.ones(5),
        "methods.adaptive.tail._BEYOND_BULK": OFF,
        "methods.adaptive.tail._ROW_SHARE": 0.5,
        "models.power._DOF": 1000,
        "models.censoring._MASS": 2,
    },
    grades: {"methods.adaptive.extremes.LEVEL_SHARE": 0},
    periods: {
        "events.scan._PROPOSALS": 0,
        "events.scan._LINEAR": 1e6,
        "events.scan._LONE_SPIKE": np.inf,
        "events.excursions._CALIBRATION": 1,
        "events.excursions.FULL_LENGTH": 1,
        "events.scan._BESIDE": 0,
        "events.scan._TO_LAST": np.inf,
        "events.scan._NOT_SOUGHT": 1,
        "events.scan.Scan.is_slow": never,
    },
    live_periods: {
        "events.rank_cusum._DAMPING": 1,
        "events.rank_cusum._PRIOR": 0,
        "events.rank_cusum._MEMORY": 10**9,
    },
    slow_changes: {
        "events.partition._FOR_A_SLOPE": 0,
        "events.partition._BRIEF": 0,
        "events.partition._FIRST_LEVEL": 0,
        "events.partition._SELECTION_INFLATION": 1,
        "events.partition._EVIDENCE": dict.fromkeys((None, "weather", "instruments"), 16),
        "events.partition._is_recovery": never,
        "models.segments.SLOPE": 1,
        "models.segments._REGRESSOR": 0.6,
    },
    neighbours: {
        "finders.network.choice.MOST_NEIGHBOURS": 99,
        "finders.network.choice._LEAST_CORRELATION": 0,
        "finders.network.regression._OFFSET": 0.01,
        "finders.network.regression._CLIP": 1e3,
        "finders.network.regression._RIDGE": 0,
        "finders.network.regression._MOST_LEVELS": 1,
        "finders.network.regression._TAIL": 0.5,
        "finders.network.variable._FALSE_DISCOVERIES": 1e6,
        "finders.network.variable._ROWS_PER_DOF": 1e-3,
        "finders.network.variable._CLEAR_Z": -np.inf,
    },
    faults: {
        "screening.stuck._JUMP": np.inf,
        "screening.stuck._LONGER": np.inf,
        "screening.stuck._is_routine": never,
        "screening.stuck._wavers": always,
        "screening.runs._is_a_limit": never,
        "screening.roughness._is_a_slope": always,
        "screening.roughness._BURST": 0,
    },
}


def without(battery: Callable[[], Figures], name: str | None) -> Figures:
    patch = mock.patch(f"tsaet.{name}", RULES[battery][name]) if name else nullcontext()
    with warnings.catch_warnings(action="ignore"):
        if battery is slow_changes:
            judged_sensors()
        with patch:
            return battery()


def run() -> Iterator[Figure]:
    for battery, rules in RULES.items():
        usual, *others = Parallel(n_jobs=-1)(delayed(without)(battery, name) for name in (None, *rules))
        figures = ", ".join(f"{name} {value:.3g}" for name, value in usual.items())
        yield Figure(f"Figures of {battery.__name__}", len(usual), detail=figures)
        for rule, theirs in zip(rules, others, strict=True):
            changed = [f"{name} {value:.3g}" for name, value in theirs.items() if value != usual[name]]
            yield Figure(f"  that differ without {rule}", len(changed), detail=", ".join(changed))
