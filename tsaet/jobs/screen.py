"""`screen`: the faults of one series, or of many."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import pandas as pd

from tsaet.events.faults import Faults
from tsaet.jobs.panel import Panel
from tsaet.jobs.parallel.engine import Engine
from tsaet.jobs.splitting import Part, one_or_many
from tsaet.timeseries import TimeSeries


def screen(
    data: Any, *, by: Hashable | None = None, jobs: int | None = None, progress: bool = True
) -> pd.DataFrame:
    """Find the faults of instruments that need no model to be seen.

    Parameters
    ----------
    data
        Anything that `detect` or `detect_many` takes. The names of the columns tell what each measures.
        A dict holds a series for each id.
    by
        The column of a long table that holds the ids.
    jobs, progress
        As for `detect_many`. By default, other processes are started only if the work is long.

    Returns
    -------
    pandas.DataFrame
        A row for each fault: `variable`, `start`, `end`, `fault` and `reason`. The fault is "stuck",
        "flicker", "interpolated", "noisy", "impossible", "inconsistent" (PM2.5 above PM10) or "unworn". Many
        series are indexed by id. Data that `read` resampled also have the faults of the file's own step.
        `attrs["failures"]` names any ids that could not be screened.

    Examples
    --------
    >>> import numpy as np
    >>> values = np.random.default_rng(0).normal(100, 5, size=200)
    >>> values[120:130] = 101
    >>> screen(values)[["start", "end", "fault"]].values.tolist()
    [[120, 129, 'stuck']]
    """
    tables = screened(one_or_many(data, by), Engine(jobs, progress=progress))
    table = tables.by_id(tables.members)
    table.attrs = {"failures": tables.reasons} if tables.failures else {}
    return table


def screened(parts: Panel[Part], engine: Engine) -> Panel[pd.DataFrame]:
    # Covariates have instruments too.
    series = parts.map(lambda _, part: TimeSeries.of(part.data, replace(part.metadata, covariates=())))
    if series.by:
        series = series.map(lambda _, own: own.usable(least=0))
    return series.run(_faults, engine, "Screening").checked("screened")


def _faults(series: TimeSeries) -> pd.DataFrame:
    return Faults.of(series.values, series.metadata).table
