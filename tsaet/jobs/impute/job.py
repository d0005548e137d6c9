"""`impute`: the gaps of one series, or of many, each filled on its own."""

import datetime as dt
from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from tsaet.io.frames import as_frame, like, to_pandas, with_time_index
from tsaet.jobs.impute.filling import (
    METHODS,
    Bounds,
    Filling,
    bounds_of,
    checked_gap,
    fill,
    note_long_gaps,
    values_of_each,
)
from tsaet.jobs.panel import Panel
from tsaet.jobs.parallel.engine import Engine
from tsaet.jobs.splitting import Part, one_or_many
from tsaet.messages import check_choice, listing
from tsaet.timeseries import TimeSeries


@overload
def impute(data: Any, *, standard_errors: Literal[False] = ..., **options: Any) -> Any: ...
@overload
def impute(data: Any, *, standard_errors: Literal[True], **options: Any) -> tuple[Any, Any]: ...
def impute(  # type: ignore[misc]
    data: Any,
    *,
    method: str = "kalman",
    standard_errors: bool = False,
    bounds: Bounds = None,
    max_gap: int | str | dt.timedelta | None = None,
    by: Hashable | None = None,
    jobs: int | None = None,
    progress: bool = True,
) -> Any:
    """Fill the gaps of a time series, leaving its observed values untouched.

    Parameters
    ----------
    data
        A frame of pandas, polars or Arrow, a series or an array. The result is of the same kind, and includes
        absent rows. With an (id, time) index, each id is filled on its own; `attrs["failures"]` names any
        that stay as they were. A dict holds the columns of one series, or with `by` a series for each id.
    method
        "kalman" fills each variable from its own trend and its daily, weekly and annual seasons.
        "joint" also uses the other variables, through a vector autoregression.
    standard_errors
        Return a pair: the filled data and their standard errors, which are zero where a value was observed.
    bounds
        The least and the greatest fill, such as `(0, 100)` or `(0, None)`, or a dict of such pairs by name.
    max_gap
        The longest gap to fill, as a number of rows or a length of time such as `"6h"`. A longer gap stays
        empty as a whole, and so do its standard errors.
    by
        The column of a long table that holds the ids. The result is then indexed by id and time.
    jobs, progress
        As for `detect_many`. By default, other processes are started only if the work is long.
    """
    own = to_pandas(data)
    parts = one_or_many(as_frame(own) if isinstance(own, Mapping) and by is None else own, by)
    (values, errors, notes), fills = imputed(parts, Engine(jobs, progress=progress), method, bounds, max_gap)
    results = [_shaped_like(own, table) for table in (values, errors)]
    for result in results:
        if not isinstance(result, np.ndarray):
            result.attrs = getattr(own, "attrs", {}) | {"notes": notes}
            result.attrs |= {"failures": fills.reasons} if fills.by else {}
    return tuple(like(data, result) for result in results) if standard_errors else like(data, results[0])


def imputed(
    parts: Panel[Part], engine: Engine, method: str, bounds: Bounds, max_gap: Any
) -> tuple[Filling, Panel[Filling]]:
    """All the series together, and each of them. What cannot be filled stays as it was, so no row is lost."""
    check_choice("method", method, METHODS)
    longest = checked_gap(max_gap)
    # Covariates have gaps too.
    series = parts.map(lambda _, part: TimeSeries.of(part.data, replace(part.metadata, covariates=())))
    names = list(dict.fromkeys(name for own in series.members.values() for name in own.names))
    limits = dict(zip(names, bounds_of(names, bounds).T, strict=True)) if names else {}
    series = series.map(lambda _, own: own.usable(least=1) if parts.by else own.check_alone())
    work = partial(fill, method=method, limits=limits, max_gap=longest)
    fills: Panel[Filling] = series.run(work, engine, "Filling the gaps").checked("filled")
    if not fills.by:
        return fills.members[None], fills

    values, errors = {}, {}
    for key, part in parts.members.items():
        if key in fills.members:
            values[key], errors[key], _ = fills.members[key]
        elif isinstance(part.data, pd.DataFrame):
            values[key] = with_time_index(part.data.rename(columns=str))[0]
            errors[key] = values[key] * 0
    gaps = pd.DataFrame(series.members[key].values.isna().sum() for key in fills.members).sum()
    left = pd.DataFrame(own.values.isna().sum() for own in fills.members.values()).sum()
    counts = values_of_each(gaps - left)
    notes = [
        f"Filled each series on its own: {counts}." if counts else "No gap was filled.",
        *note_long_gaps(left),
    ]
    for name in names:
        if empty := [key for key, own in fills.members.items() if name not in own.values]:
            notes.append(f"{name} stays empty where it has no value at all: {listing(empty)}.")
    columns = list(dict.fromkeys([*names, *(name for table in values.values() for name in table)]))
    joined, standard_errors = (
        fills.by_id_and_time(tables).reindex(columns=columns) for tables in (values, errors)
    )
    return Filling(joined, standard_errors, [*parts.metadata.notes, *notes]), fills


def _shaped_like(data: Any, table: pd.DataFrame) -> Any:
    """Of the same kind as `data`, and with its names."""
    is_many = table.index.nlevels > 1
    if not isinstance(data, pd.DataFrame | pd.Series):
        return table if is_many else table.to_numpy(copy=True)[:, 0 if np.ndim(data) == 1 else slice(None)]
    if isinstance(data, pd.Series):
        table = table.iloc[:, 0].rename(data.name)
    elif is_many or data.shape[1] != table.shape[1]:  # a column held the ids or the time
        return table
    else:
        table = table.set_axis(data.columns, axis=1)
    return table if is_many else table.rename_axis(data.index.name)
