"""The empty rows at the ends of a file, which `read` leaves out and a validation must hand over."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from tsaet.jobs.panel import Panel
from tsaet.timeseries import TimeSeries

_MOST_ADDED = 1_000_000  # rows. An empty row that is farther out has a mistyped year


def with_empty_ends(series: Panel[TimeSeries]) -> Panel[TimeSeries]:
    """So an analyser that has died lowers its capture. A station without values takes the others' step."""
    steps = [
        own.index.freq
        for own in series.members.values()
        if len(own.index) > 1 and own.index.dtype.kind == "M"
    ]

    def extended(own: TimeSeries) -> TimeSeries:
        step = getattr(own.index, "freq", None) if len(own.index) > 1 else next(iter(steps), None)
        if len(own.metadata.empty_ends) != 1 or own.index.dtype.kind != "M" or step is None:
            return own
        index = _whole_index(own.index, step, *own.metadata.empty_ends.values())
        tables = {name: getattr(own, name).reindex(index) for name in ("values", "covariates", "described")}
        return replace(own, **tables)

    whole = series.map(lambda _, own: extended(own))
    notes = [note for note in series.metadata.notes if "before the first value or after the last" not in note]
    return replace(whole, metadata=replace(series.metadata, notes=notes))


def _whole_index(index: pd.DatetimeIndex, step: pd.DateOffset, ends: Sequence[str]) -> pd.DatetimeIndex:
    """`ends` are as `without_empty_ends` gives them. An end that the user has cut off stays as it is."""
    times = pd.DatetimeIndex(ends, tz="UTC").tz_convert(index.tz).as_unit(index.unit)
    first, *values, last = times
    if values:
        first = first if index[0] <= values[0] < index[0] + step else index[0]
        last = last if index[-1] <= values[1] < index[-1] + step else index[-1]
    if (last - first) / (index[0] + step - index[0]) > len(index) + _MOST_ADDED:
        return index
    earlier = pd.date_range(index[0], first, freq=-step)
    whole = pd.date_range(earlier[-1] if len(earlier) else index[0], last, freq=step, name=index.name)
    return whole if values else whole[whole >= first]
