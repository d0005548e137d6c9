"""Many series as one, for the change in a whole network or cohort."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.events.sizes import has_true_zero
from tsaet.io.metadata import Metadata
from tsaet.jobs.detect.coincidences import shared_clock
from tsaet.jobs.effect.estimate import faults_around
from tsaet.jobs.effect.period import NamedPeriod
from tsaet.jobs.panel import Panel
from tsaet.messages import option
from tsaet.timeseries import TimeSeries

_ITERATIONS = 20


def without_faults(period: NamedPeriod, series: TimeSeries) -> TimeSeries:
    """A series that cannot take part in the mean is refused."""
    rows = period.rows(series.index)[0]
    values = series.values.mask(faults_around(series, rows)[1])
    inside = values.iloc[rows].count()
    if not ((inside > 0) & (values.count() > inside)).any():
        raise DataError("To be pooled, a series needs values both in the period and outside it.")
    return replace(series, values=values)


def pooled_series(series: Panel[TimeSeries], period: NamedPeriod) -> TimeSeries:
    """The mean of each variable over the series, and that of each covariate."""
    members = list(series.members.values())
    if len({own.index.dtype.kind == "M" and own.index.freq for own in members}) > 1:
        raise DataError(f"The series differ in their time step. Read them with one {option('every')}.")
    times = shared_clock([own.index for own in members])[0]
    ids = np.repeat(np.arange(len(members)), [len(own.index) for own in members])
    index = pd.MultiIndex.from_arrays([ids, times])
    values = pd.concat([own.values for own in members], ignore_index=True).set_axis(index)
    covariates = pd.concat([own.covariates for own in members], ignore_index=True).set_axis(index)
    wide = {name: values[name].unstack(0) for name in values}
    means = pd.DataFrame(
        {name: pooled_mean(table, period.rows(table.index)[0], name) for name, table in wide.items()}
    )
    units = {name: unit for own in members for name, unit in own.metadata.units.items()}
    shared = covariates.groupby(level=1).mean() if covariates.shape[1] else None
    return TimeSeries.of(means, Metadata(units=units), shared)


def pooled_mean(table: pd.DataFrame, rows: slice, name: str) -> pd.Series:
    """The mean over the series, as it would be if none had a gap.

    Parameters
    ----------
    table : (times, series)
        One variable. A series counts only if it has values both in the period and outside it.
    rows
        Those of the period.

    Notes
    -----
    A plain mean would fall whenever a high series had a gap. So each value is taken as `a[series] b[time]`,
    fitted by iterative proportional fitting, and the result is `mean(a) b`. Where a ratio means nothing, the
    model is `a[series] + b[time]`, by least squares. Without gaps, both give the plain mean.
    """
    inside = table.iloc[rows].count()
    table = table.loc[:, (inside > 0) & (table.count() > inside)]
    has_value, is_ratio = (
        table.notna(),
        has_true_zero(name) and (table < 0).sum().sum() <= 0.02 * table.count().sum(),
    )
    course = table.mean(axis=1)
    for _ in range(_ITERATIONS):
        if is_ratio:
            levels = table.sum() / has_value.mul(course, axis=0).sum()
            course = table.sum(axis=1, min_count=1) / has_value.mul(levels).sum(axis=1) * levels.mean()
        else:
            levels = table.sub(course, axis=0).mean()
            course = table.sub(levels).mean(axis=1) + levels.mean()
    return course
