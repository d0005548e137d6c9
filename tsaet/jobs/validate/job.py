"""`validate`: from stations' values to the same values with quality flags."""

import os
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tsaet.covariates.joining import aligned
from tsaet.detection.estimation import rows_needed
from tsaet.errors import DataError, OptionError
from tsaet.events.faults import Faults
from tsaet.events.listing import listed
from tsaet.io.options import parsed_step
from tsaet.io.regularize.resampling import USUAL_COVERAGE
from tsaet.io.vocabulary import quantity_named
from tsaet.jobs.detect.run import Run, with_review
from tsaet.jobs.panel import Panel
from tsaet.jobs.parallel.engine import Engine
from tsaet.jobs.splitting import Part, as_series, for_each_id, one_or_many
from tsaet.jobs.validate.quality import Station
from tsaet.jobs.validate.validation import Validation
from tsaet.messages import option
from tsaet.methods.options import Options
from tsaet.results.result import Result
from tsaet.results.reviewed import with_events
from tsaet.timeseries import TimeSeries


def validate(
    data: Any,
    *,
    by: Hashable | None = None,
    every: str | None = None,
    review: Any = None,
    covariates: Any = None,
    holidays: Any = None,
    min_change: float | None = None,
    jobs: int = -1,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Validation:
    """Give every value a quality flag, and list the events that a person should look at.

    The values are screened, judged by the adaptive method and searched for lasting changes. Three stations or
    more are also compared with one another. The other arguments are those of `detect_many`.

    Parameters
    ----------
    data
        One series as `detect` takes it, or many as `detect_many` does. A dict holds a series for each id.
    every
        Judge the means over this step, such as "1D", which is quicker. Faults are still found, and flags
        and the times of events still given, at the data's own step.
    review
        A file or a table of decisions, such as `events` with some filled in. "valid" and "invalid" set the
        flags of their own values, and raise none elsewhere. After a "break", that instrument is judged anew.

    Examples
    --------
    >>> no2 = pd.Series(np.random.default_rng(0).gamma(20, 2, 300), name="NO2")
    >>> no2.iloc[100] = -500
    >>> validate(no2, jobs=1).table["NO2_flag"].iloc[99:102].tolist()
    [1, 4, 1]
    """
    given = {"review": review, "covariates": covariates, "holidays": holidays, "min_change": min_change}
    options = Options.of({"method": "adaptive", **given})
    return validated(one_or_many(data, by), every, options, Engine(jobs, client, progress), checkpoint)


def validated(
    parts: Panel[Part], every: str | None, options: Options, engine: Engine, checkpoint: Any
) -> Validation:
    step = parsed_step("every", every) if every else None
    # A table of covariates is joined to the rows that are judged, and not by way of finer ones.
    is_joined_later = step and isinstance(options.covariates, pd.DataFrame | pd.Series)
    recorded = judged = as_series(parts, None if is_joined_later else options.covariates)
    for series in recorded.members.values():
        _check_names(series.names)
    if step:
        tables = for_each_id(options.covariates if is_joined_later else None, parts)
        judged = recorded.with_entries(
            {key: _resampled(own, step, tables[key]) for key, own in recorded.members.items()}
        )
    if options.review is not None:
        judged, review = with_review(judged, options.review, steers=False)
        recorded, options = with_review(recorded, review)[0], replace(options, review=review)

    faults, means = {}, judged.members
    if step:
        faults = recorded.map(lambda _, own: _faults(own)).members
        sound = {
            key: _means(own.values.mask(faults[key].gaps), step) for key, own in recorded.members.items()
        }
        judged = judged.map(lambda key, own: replace(own, values=sound[key]))
    network = sum(bool(own.counts.any()) for own in recorded.members.values()) >= 3
    judged = judged.map(lambda key, own: own.without(_idle(recorded.members[key])))
    run = Run.on(judged, options, engine, checkpoint=checkpoint, network=network)
    if not run.results.members:
        raise DataError(next(iter(run.results.reasons.values())))
    stations = {
        key: _station(own, run.results.members.get(key), faults.get(key))
        for key, own in recorded.members.items()
    }
    charted = run.results.map(lambda key, result: _charted(result, stations[key], means[key].values))
    return Validation(recorded.with_entries(stations), replace(run, results=charted), every)


def _check_names(names: list[str]) -> None:
    for name in (name for name in names if f"{name}_flag" in names):
        raise DataError(
            f"The data have a column {name}_flag already. Choose others with {option('columns')}."
        )


def _faults(series: TimeSeries) -> Faults:
    return Faults.of(series.values, series.metadata)


def _idle(series: TimeSeries) -> list[str]:
    """The variables that would stop the model of the others, being dead or nearly empty."""
    frame = series.values
    is_idle = (frame.nunique() < 2) | (frame.count() < rows_needed(1))
    return [] if is_idle.all() else frame.columns[is_idle].tolist()


def _resampled(series: TimeSeries, step: pd.DateOffset, table: pd.DataFrame | None) -> TimeSeries:
    """With a `table` of covariates, or else with the series' own."""
    means = _means(series.values, step)
    own = series.covariates if series.has_covariates else None
    covariates, notes = aligned(own if table is None else pd.DataFrame(table), means.index)
    metadata = replace(series.metadata.with_notes(notes), faults={}, end_days={})
    return TimeSeries(means, covariates, means[[]], metadata)


def _means(frame: pd.DataFrame, step: pd.DateOffset) -> pd.DataFrame:
    """As `read` resamples: rain and steps are summed, and a period needs three quarters of its values."""
    if frame.index.dtype.kind != "M" or len(frame) < 2:
        raise DataError(f"{option('every')} needs dates, and these rows have none. Leave it out.")
    periods, own = frame.resample(step, closed="left", label="left"), frame.index[1] - frame.index[0]
    labels = periods.size().index
    if len(labels) > len(frame):
        raise OptionError(f"{option('every')} is shorter than the step of the data. Leave it out.")
    totals = [name for name in frame if quantity_named(name) in ("rain", "steps")]
    rows = ((labels.shift(1) - labels) / own).to_numpy()
    is_covered = periods.count().ge(np.floor(USUAL_COVERAGE * rows).clip(1), axis=0)
    return periods.mean().assign(**periods[totals].sum()).where(is_covered)


def _station(series: TimeSeries, result: Result | None, faults: Faults | None) -> Station:
    """`faults` are given if the model saw only means. A station without a result is only screened."""
    values, index = series.values, series.index
    is_constant = (values.nunique() == 1) & (values.count() >= rows_needed(1))
    warnings = {
        name: f"{name} has one value throughout. Check its instrument." for name in values.loc[:, is_constant]
    }
    if result is None:
        events = listed((faults or _faults(series)).events, values, series.review)
        return Station(series, np.zeros(values.shape, bool), events, warnings)
    has_z = pd.DataFrame(~np.isnan(result.rows.z), columns=result.names)
    is_judged = has_z.reindex(columns=series.names, fill_value=False).to_numpy()
    if faults is None:
        return Station(series, is_judged, result.events, result.far_off | warnings)
    edges = np.r_[
        index.searchsorted(result.index), len(index)
    ].tolist()  # of each mean, in the rows behind it
    events = faults.events
    for event in (event for event in result.events if event.sign):
        rows, decision = (
            slice(edges[event.start], edges[event.stop]),
            event.decision if event.verdict else None,
        )
        if decision and decision.kind != "break":
            rows = decision.period.rows(index)
        if rows.start < rows.stop:
            peak = int(np.clip(edges[event.peak], rows.start, rows.stop - 1))
            # Comments are placed again, since one may be on a fault.
            events.append(
                replace(
                    event,
                    variable=series.names.index(event.name),
                    start=rows.start,
                    stop=rows.stop,
                    peak=peak,
                    group=event.number,
                    decision=decision,
                )
            )
    is_judged = np.repeat(is_judged, np.diff(edges), axis=0)
    return Station(series, is_judged, listed(events, values, series.review), result.far_off | warnings)


def _charted(result: Result, station: Station, means: pd.DataFrame) -> Result:
    """With the station's events. Where faults were left out of the means, their values are put back."""
    if len(result.index) == len(station.frame):
        return with_events(result, station.events)
    columns = {name: k for k, name in enumerate(result.names)}
    rows = (result.index.searchsorted(station.series.index, "right") - 1).tolist()
    events = [
        replace(
            event,
            variable=columns.get(event.name, -1),
            start=rows[event.start],
            stop=rows[event.stop - 1] + 1,
            peak=rows[event.peak],
        )
        for event in station.events
    ]
    series = replace(result.series, values=result.series.values.fillna(means))
    return with_events(replace(result, series=series), events)
