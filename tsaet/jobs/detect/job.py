"""The main job: from data to flagged rows and events."""

import os
import warnings
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np  # noqa: F401  # for the examples
from numpy.typing import ArrayLike

from tsaet.covariates.joining import columns_of
from tsaet.errors import TsaetWarning
from tsaet.io.metadata import Metadata
from tsaet.jobs.detect.cohort import Cohort
from tsaet.jobs.detect.run import Run, with_review
from tsaet.jobs.panel import Panel
from tsaet.jobs.parallel.engine import Engine
from tsaet.jobs.splitting import as_series, split
from tsaet.methods.judgement import judge
from tsaet.methods.options import Options, Season
from tsaet.models.base import Model
from tsaet.results.assembly import result_of
from tsaet.results.detection import Detection
from tsaet.timeseries import TimeSeries


def detect(
    data: Any,
    *,
    method: str = "published",
    model: str | Model = "auto",
    rule: str | None = None,
    covariance: str | ArrayLike | None = None,
    center: str | ArrayLike | None = None,
    transform: str | None = None,
    season: Season = "auto",
    alpha: float = 0.05,
    delta: float | None = None,
    direction: str = "both",
    false_alarms_per_year: float | None = None,
    covariates: Any = None,
    holidays: Any = None,
    min_change: float | None = None,
    describe: Any = None,
    review: Any = None,
) -> Detection:
    """Find the unusual rows of a time series.

    Parameters
    ----------
    data
        A frame of pandas, polars or Arrow, a series, or an array of shape (n,) or (n, p). The time is the
        index or the first column of dates. NaN, null and absent rows are gaps. A dict holds the columns
        of one series.
    method
        "published" is the procedure of Turčičová and Martinková. "refined" is ours: it has no echo,
        scores partial rows, and tells spikes from transients and shifts. "adaptive" is for data that are not
        Gaussian: it learns their distribution, finds stretches too, and gives each row a p-value and a grade.
    model
        "auto" (ARIMA for one variable, VAR for several), "arima", "var", a configured `AutoARIMA` or
        `VAR`, or "none" for residuals or an independent sample.
    rule
        "aet" (the default when published), "aet-max", "aet-paired", "siotani", "beta", "boxplot",
        "grubbs", "sigma3", "calibrated" (the default otherwise) or "student".
    covariance
        Of the residuals: "huber" (the default when published), "reweighted" (otherwise), "sample",
        or a known matrix.
    center
        Of the residuals: zero by default, a known vector, or "estimate".
    transform
        "log", "sqrt", "none", or "auto" (the default when adaptive) for a power that is learned for each
        variable. The table stays in the data's units.
    season
        One or more lengths in rows, None for no season, or "auto" to follow the time step.
    alpha
        The level of the rules that have one.
    delta
        The margin of the "aet" rules; `1 / sqrt(log n)` by default.
    direction
        "high" or "low" keeps only the flags whose leading variable departs that way.
    false_alarms_per_year
        For "adaptive", in place of `alpha`: how many false episodes a year to accept, in that direction.
    covariates
        What explains the data and is not judged, such as the weather: names of columns of the data, or a
        DataFrame on the same times. They may have gaps, be categories, or be a wind direction. Their
        effects are linear, but "adaptive" also learns curves and lags.
    holidays
        A country such as "CZ" or "US-CA", a calendar of the `holidays` package, or dates. The model allows
        for their effect.
    min_change
        In percent. Smaller events are dropped, with their flags. By default only gradual changes, and those
        of over four weeks against neighbours, have a minimum: a fall of 20% or a rise of 25%.
    describe
        Columns that are not judged, such as the resting heart rate. Each event says how they changed.
    review
        A file or a table of decisions, with `start`, `decision` ("valid", "invalid" or "break") and perhaps
        `end`, `variable` and `comment`. `events` then has `decision` and `comment`.

    Raises
    ------
    DataError
        If the data cannot support the job.

    Examples
    --------
    >>> values = np.random.default_rng(0).normal(100, 5, size=200)
    >>> values[120] += 50
    >>> detect(values).anomalies.index.tolist()
    [120]
    """
    options = Options.of({name: value for name, value in locals().items() if name != "data"})
    metadata = Metadata.of(data)
    series = TimeSeries.of(data, metadata, covariates, describe).check_alone()
    if covariates is None and series.has_covariates:
        options = replace(options, covariates=columns_of(metadata.covariates, data))
    if review is not None:
        panel, whole = with_review(Panel.of_one(series, metadata), review)
        series, options = (
            replace(panel.members[None], metadata=series.metadata.with_warnings(whole.warnings)),
            replace(options, review=whole),
        )
    judgement = judge(series, options)
    result = result_of(judgement)
    for warning in result.warnings:
        if warning not in metadata.warnings:  # `read` gave those
            warnings.warn(warning, TsaetWarning, stacklevel=2)
    return Detection(result, judgement)


def detect_many(
    data: Any,
    *,
    by: Hashable | None = None,
    jobs: int = -1,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
    network: bool = False,
    **options: Any,
) -> Cohort:
    """Find the unusual rows of many series, each with a model of its own.

    The result is the same for any number of workers and on either engine. A series that cannot be
    analysed goes to `.failures` and does not stop the others.

    Parameters
    ----------
    data
        A frame with an (id, time) index, as `read(..., by=)` gives; a long table with the column `by`
        and a time index or column; or a mapping of each id to anything that `detect` takes.
    by
        The column, or the level of the index, that holds the ids.
    jobs
        The number of processes. -1 is one for each core, and -2 leaves a core free.
    client
        A `dask.distributed.Client`, or the address of a scheduler, to do the work there instead.
    checkpoint
        A folder that keeps each finished series. A later run computes only what is new or changed.
    progress
        Whether to show how far the work has come.
    network
        Also judge each series against the others at the same time. The table gains `scope`: "local" for what
        they contradict, as with a faulty instrument, and "regional" for a departure that they share.
    **options
        Those of `detect`. A frame of `covariates` is shared by all ids, unless it is indexed by id and time.

    Examples
    --------
    >>> people = {name: np.random.default_rng(0).normal(100, 5, size=200) for name in ("a", "b")}
    >>> people["b"][120] += 50
    >>> detect_many(people, jobs=1).anomalies.index.tolist()
    [('b', 120)]
    """
    settled, engine = Options.of(options), Engine(jobs, client, progress)
    series = as_series(split(data, by), settled.covariates, settled.describe)
    return Cohort(Run.on(series, settled, engine, checkpoint=checkpoint, network=network))
