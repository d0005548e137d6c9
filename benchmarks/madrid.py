"""Validation against the verdicts of Madrid's agency, beside the ratio to the network's median.

The files are hours of NO2, O3 and PM10 from datos.madrid.es, in the layout of `tsaet validate --out`, with
the flag 4 on what the Ayuntamiento de Madrid rejected. They are read from `madrid` in the folder of
`benchmarks.labelled`. `TSAET_EARLIER` is the path of a checkout of version 0.4.0, for the time.
"""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tsaet
from benchmarks.labelled import FOLDER
from benchmarks.measure import Figure, seconds_in

NAMES = ["NO2", "O3", "PM10"]
FLAGS = [f"{name}_flag" for name in NAMES]
TARGETS = {2016: 30, 2017: 30, 2020: 21}
PROGRAM = """
import sys, time, pandas, tsaet
values = pandas.read_csv(sys.argv[1], index_col=[0, 1], parse_dates=["time"])[["NO2", "O3", "PM10"]]
start = time.process_time()
validation = tsaet.validate(values, jobs=1, progress=False)
validation.table, validation.events
print(time.process_time() - start)
"""


def year(number: int) -> pd.DataFrame:
    return pd.read_csv(FOLDER / f"madrid/{number}.csv.gz", index_col=[0, 1], parse_dates=["time"])


def shares(is_flagged: np.ndarray, table: pd.DataFrame) -> tuple[float, float]:
    """The percentages that are flagged of the rejected values, and of the accepted ones."""
    verdicts = table[FLAGS].to_numpy()
    return 100 * is_flagged[verdicts == 4].mean(), 100 * is_flagged[verdicts == 1].mean()


def by_tsaet(table: pd.DataFrame, **options: Any) -> tuple[float, float]:
    flags = tsaet.validate(table[NAMES], progress=False, **options).table[FLAGS].reindex(table.index)
    return shares(flags.isin([3, 4]).to_numpy(), table)


def by_ratio(table: pd.DataFrame, accepted: float) -> float:
    """The log ratio to the median of the hour, in robust deviations, cut to flag `accepted` percent."""
    ratios = np.log(table[NAMES].clip(lower=0) + 10)
    ratios -= ratios.groupby(level="time").transform("median")
    ratios = (ratios - ratios.groupby(level=0).transform("median")).abs()
    scores = (ratios / ratios.groupby(level=0).transform("median")).fillna(0).to_numpy()
    return shares(scores > np.quantile(scores[table[FLAGS].to_numpy() == 1], 1 - accepted / 100), table)[0]


def run() -> Iterator[Figure]:
    warnings.simplefilter("ignore")
    if not (FOLDER / "madrid").is_dir():
        yield Figure("Madrid", 0, detail=f"no files in {FOLDER}")
        return
    for number, target in TARGETS.items():
        found, others = by_tsaet(table := year(number))
        detail = f"the ratio: {by_ratio(table, others):.1f}"
        yield Figure(f"{number}: % of the rejected values flagged", found, at_least=target, detail=detail)
        yield Figure(f"{number}: % of the accepted ones", others, at_most=1.5)
    found, others = by_tsaet(year(2017), learn_from=year(2016))
    yield Figure("2017, learned from 2016: % of the rejected values flagged", found, at_least=42)
    yield Figure("2017, learned from 2016: % of the accepted ones", others, at_most=1.5)
    if earlier := os.environ.get("TSAET_EARLIER"):
        checkouts = Path(tsaet.__file__).parents[1], Path(earlier)
        ours, theirs = (
            seconds_in(checkout, PROGRAM, FOLDER / "madrid/2017.csv.gz") for checkout in checkouts
        )
        yield Figure(
            "share of the earlier time", ours / theirs, at_most=2 / 3, detail=f"{ours:.0f} s, {theirs:.0f} s"
        )
