"""`validate`: from stations' values to the same values with quality flags."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tsaet.covariates.joining import aligned
from tsaet.detection.estimation import rows_needed
from tsaet.errors import DataError, OptionError
from tsaet.events.event import Event
from tsaet.events.faults import Faults
from tsaet.events.listing import listed
from tsaet.finders.network.choice import choose_neighbours
from tsaet.finders.network.station import Neighbours, Network
from tsaet.io.options import parsed_step
from tsaet.io.regularize.resampling import USUAL_COVERAGE
from tsaet.io.vocabulary import is_weather, quantity_named
from tsaet.jobs.detect.run import Run, with_review
from tsaet.jobs.panel import Panel
from tsaet.jobs.parallel.engine import Engine
from tsaet.jobs.splitting import Part, as_series, for_each_id, one_or_many
from tsaet.jobs.validate.learning import Learner
from tsaet.jobs.validate.quality import Station
from tsaet.jobs.validate.rows import with_empty_ends
from tsaet.jobs.validate.settings import Settings
from tsaet.jobs.validate.validation import Validation
from tsaet.jobs.validate.verdicts import read_verdicts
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
    limits: Mapping[str, tuple[float | None, float | None]] | None = None,
    reasons: bool = False,
    learn_from: Any = None,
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
    min_change
        Drop events under so many percent. A period then makes its values suspect where it is off by that much
        from the neighbours or a reference, and otherwise where it is off by a factor of 1.5.
    limits
        The network's own ranges, such as `{"NO2": (0, 400)}`. Either end may be None. A value outside fails.
    reasons
        Give `table` a column `<name>_reason` for each variable: a word for each value that does not pass.
    learn_from
        An earlier table of a network, or its file, as `table` has it. Its flag 4 marks the values that people
        rejected. Single rows and short runs are then suspect if they resemble those.

    Examples
    --------
    >>> no2 = pd.Series(np.random.default_rng(0).gamma(20, 2, 300), name="NO2")
    >>> no2.iloc[100] = -500
    >>> validate(no2, jobs=1).table["NO2_flag"].iloc[99:102].tolist()
    [1, 4, 1]
    """
    given = {"review": review, "covariates": covariates, "holidays": holidays, "min_change": min_change}
    options = Options.of({"method": "adaptive", **given})
    settings = Settings(every, limits or {}, reasons, learn_from)
    return validated(one_or_many(data, by), settings, options, Engine(jobs, client, progress), checkpoint)


def validated(
    parts: Panel[Part], settings: Settings, options: Options, engine: Engine, checkpoint: Any
) -> Validation:
    step = parsed_step("every", settings.every) if settings.every else None
    # A table of covariates is joined to the rows that are judged, and not by way of finer ones.
    is_joined_later = step and isinstance(options.covariates, pd.DataFrame | pd.Series)
    recorded = with_empty_ends(as_series(parts, None if is_joined_later else options.covariates))
    names = list(dict.fromkeys(name for own in recorded.members.values() for name in own.names))
    _check_names(names, settings.reasons)
    limits = settings.limits_of(names)
    recorded = judged = recorded.map(
        lambda _, own: replace(own, metadata=replace(own.metadata, limits=limits))
    )
    if step:
        tables = for_each_id(options.covariates if is_joined_later else None, parts)
        judged = recorded.with_entries(
            {key: _resampled(own, step, tables[key]) for key, own in recorded.members.items()}
        )
    if options.review is not None:
        judged, review = with_review(judged, options.review, steers=False)
        recorded, options = with_review(recorded, review)[0], replace(options, review=review)

    frames = {key: own.values for key, own in recorded.members.items() if own.counts.any()}
    is_network, learner = len(frames) >= 3, None
    neighbours = choose_neighbours(frames) if is_network and (step or settings.learn_from is not None) else {}
    if settings.learn_from is not None:
        learner = Learner.of(read_verdicts(settings.learn_from, parts.by, names), frames)
    faults, means = {}, judged.members
    if step:
        faults = {key: _faults(own, neighbours.get(key, {})) for key, own in recorded.members.items()}
        sound = {
            key: _means(own.values.mask(faults[key].gaps), step) for key, own in recorded.members.items()
        }
        judged = judged.map(lambda key, own: replace(own, values=sound[key]))
    judged = judged.map(lambda key, own: own.without(_idle(recorded.members[key])))
    run = Run.on(judged, options, engine, checkpoint=checkpoint, network=is_network)
    if not run.results.members:
        raise DataError(next(iter(run.results.reasons.values())))

    stations = {}
    for key, own in recorded.members.items():
        station = _station(own, run.results.members.get(key), faults.get(key), options)
        stations[key] = learner.applied(station, neighbours.get(key, {})) if learner else station
    charted = run.results.map(lambda key, result: _charted(result, stations[key], means[key].values))
    return Validation(recorded.with_entries(stations), replace(run, results=charted), settings, learner)


def _check_names(names: list[str], has_reasons: bool) -> None:
    added = {
        f"{name}_{ending}" for name in names for ending in (["flag", "reason"] if has_reasons else ["flag"])
    }
    for name in (name for name in names if name in added):
        raise DataError(f"The data have a column {name} already. Choose others with {option('columns')}.")


def _faults(series: TimeSeries, neighbours: Neighbours) -> Faults:
    faults = Faults.of(series.values, series.metadata)
    if not any(fault.kind in ("stuck", "flicker") for fault in faults.found):
        return faults
    return Network.predicting(series.values, neighbours, faults.gaps).without_clean_air(faults)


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


def _station(series: TimeSeries, result: Result | None, faults: Faults | None, options: Options) -> Station:
    """`faults` are given if the model saw only means. A station without a result is only screened."""
    values, index = series.values, series.index
    is_constant = (values.nunique() == 1) & (values.count() >= rows_needed(1))
    warnings = {
        name: f"{name} has one value throughout. Check its instrument." for name in values.loc[:, is_constant]
    }
    if result is None:
        events = listed((faults or _faults(series, {})).events, values, series.review)
        return Station(series, np.zeros(values.shape, bool), events, warnings, options)

    edges = np.r_[
        index.searchsorted(result.index), len(index)
    ].tolist()  # of each judged row, in its own rows
    events = [_at_own_step(event, edges, series) for event in result.events if event.sign]
    events = [event for event in events if event.start < event.stop]
    # The variables that no model could take are still screened.
    screened = faults.events if faults else []
    if faults is None and (idle := set(series.names) - set(result.names)):
        screened = [event for event in _faults(series, {}).events if series.names[event.variable] in idle]
    has_z = pd.DataFrame(~np.isnan(result.rows.z), columns=result.names)
    is_judged = np.repeat(
        has_z.reindex(columns=series.names, fill_value=False).to_numpy(), np.diff(edges), axis=0
    )
    events = listed(_once([*screened, *events], values), values, series.review)
    return Station(series, is_judged, events, result.far_off | warnings, options, _has_reference(result))


def _at_own_step(event: Event, edges: list[int], series: TimeSeries) -> Event:
    """On the station's own rows and variables. It loses any comment, since that may be on a fault."""
    rows, decision = slice(edges[event.start], edges[event.stop]), event.decision if event.verdict else None
    if decision and decision.kind != "break":
        rows = decision.period.rows(series.index)
    peak = int(np.clip(edges[event.peak], rows.start, max(rows.stop - 1, rows.start)))
    flagged = range(edges[event.flagged.start], edges[event.flagged.stop])
    event = replace(event, variable=series.names.index(event.name), flagged=flagged)
    return replace(
        event,
        start=rows.start,
        stop=rows.stop,
        peak=peak,
        group=event.number,
        decision=decision,
    )


def _once(events: list[Event], values: pd.DataFrame) -> list[Event]:
    """Without the events that only repeat a fault, as the neighbours do of a dead or a wild sensor."""
    is_flagged = values.isna().to_numpy(copy=True)
    for event in (event for event in events if event.is_fault):
        is_flagged[event.rows, event.variable] = True
    return [
        event
        for event in events
        if event.finder in ("screening", "review") or not is_flagged[event.rows, event.variable].all()
    ]


def _has_reference(result: Result) -> bool:
    """Whether a covariate is another instrument, as far as its name tells. The weather is none."""
    return any(not is_weather(name) for name in result.allows_for)


def _charted(result: Result, station: Station, means: pd.DataFrame) -> Result:
    """With the station's events. Where faults were left out of the means, their values are put back."""
    columns = {name: k for k, name in enumerate(result.names)}
    rows = (result.index.searchsorted(station.series.index, "right") - 1).tolist()
    events = [
        replace(
            event,
            variable=columns.get(event.name, -1),
            start=rows[event.start],
            stop=rows[event.stop - 1] + 1,
            peak=rows[event.peak],
            flagged=range(rows[event.flagged[0]], rows[event.flagged[-1]] + 1) if event.flagged else range(0),
        )
        for event in station.events
    ]
    series = replace(result.series, values=result.series.values.fillna(means))
    return with_events(replace(result, series=series), events)
