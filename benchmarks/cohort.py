"""A cohort of the paper's size: 1,315 simulated people of 400 days."""

import inspect
import warnings
from collections.abc import Iterator

import joblib
import numpy as np
import pandas as pd
import pmdarima

import tsaet
from benchmarks.measure import Figure, peak_megabytes, seconds
from tsaet.studies.examples import simulated_steps

PEOPLE = 1315
SAMPLE = 24  # people on whom pmdarima is timed; its time varies severalfold between them
WORKERS = 2


def simulated_cohort(people: int) -> pd.DataFrame:
    return pd.concat({f"P{seed:04}": simulated_steps(seed) for seed in range(people)}, names=["id"])


def run(people: int = PEOPLE, sample: int = SAMPLE) -> Iterator[Figure]:
    warnings.simplefilter("ignore", tsaet.TsaetWarning)
    cohort = simulated_cohort(people)
    one, two = (seconds(lambda jobs=jobs: _analyse(cohort, jobs), repeats=1) for jobs in (1, WORKERS))
    filled = [cohort.loc[key, "steps"].interpolate().to_numpy() for key in cohort.index.unique("id")[:sample]]
    # pmdarima's likelihood is wrong for values in the thousands, and its search then tends to stop early.
    peers = {"standardised": [(y - y.mean()) / y.std() for y in filled], "raw": filled}
    for values, series in peers.items():
        each = _pmdarima_seconds(series)
        # The extrapolation grants pmdarima a perfect share of the cores, and no time to start.
        theirs = each * people / WORKERS
        yield Figure(
            f"{people:,} people: times as fast as pmdarima on {values} values",
            theirs / two,
            at_least=50,
            detail=f"{two:.0f} s against {theirs:,.0f} s, extrapolated from {sample} people at {each:.1f} s",
        )
    detail = f"{two:.0f} s against {one:.0f} s, on {joblib.cpu_count()} cores"
    yield Figure("two workers: times as fast as one", one / two, at_least=1.6, detail=detail)
    # One process that holds the whole cohort and also does all the work bounds both a parent and a worker.
    program = (
        "import warnings; import pandas as pd; import tsaet\n"
        "from tsaet.studies.examples import simulated_steps\n"
        f"{inspect.getsource(simulated_cohort)}\n"
        "warnings.simplefilter('ignore', tsaet.TsaetWarning)\n"
        f"result = tsaet.detect_many(simulated_cohort({people}), jobs=1, progress=False)\n"
        "result.table, result.summary"
    )
    yield Figure("peak memory of one process that does it all, MB", peak_megabytes(program), at_most=1000)


def _analyse(cohort: pd.DataFrame, jobs: int) -> None:
    """From the data to the tables, the start of the workers included."""
    result = tsaet.detect_many(cohort, jobs=jobs, progress=False)
    if result.failures or result.table.empty or result.summary.empty:
        raise RuntimeError(f"A run with failures cannot be compared: {result.failures}")


def _pmdarima_seconds(series: list[np.ndarray]) -> float:
    """The mean time of pmdarima's weekly search alone, on series whose gaps are already filled."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        total = seconds(
            lambda: [
                pmdarima.auto_arima(y, m=7, information_criterion="aicc", error_action="ignore")
                for y in series
            ],
            repeats=1,
        )
    return total / len(series)
