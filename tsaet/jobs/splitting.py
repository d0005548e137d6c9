"""Whatever the user passed for many series, as the data of each id."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsaet.errors import DataError, OptionError
from tsaet.io.frames import to_pandas
from tsaet.io.metadata import Metadata
from tsaet.jobs.panel import Failure, Panel
from tsaet.messages import counted, listing, option
from tsaet.timeseries import TimeSeries


class Part(NamedTuple):
    """One series as it was given, before anything in it is checked."""

    data: Any
    metadata: Metadata


def holds_many(data: Any, by: Hashable | None) -> bool:
    return (
        by is not None or isinstance(getattr(data, "index", None), pd.MultiIndex) or isinstance(data, Mapping)
    )


def one_or_many(data: Any, by: Hashable | None) -> Panel[Part]:
    """A dict holds a series for each id."""
    if holds_many(data, by):
        return split(data, by)
    return Panel.of_one(Part(to_pandas(data), Metadata.of(data)), Metadata.of(data))


def split(data: Any, by: Hashable | None) -> Panel[Part]:
    """Split a frame with an (id, time) index, a long table with the column `by`, or a mapping."""
    if isinstance(by, list | tuple | set | np.ndarray | pd.Index | pd.Series):
        raise OptionError(f"{option('by')} takes the name of one column. Join several into one first.")
    if isinstance(data, str) or hasattr(data, "__fspath__"):
        raise DataError(f"{str(data)!r} is a path, not data. Read it first, with tsaet.read(path, by=...).")
    if isinstance(data := to_pandas(data), Mapping):
        parts = {
            key: Part(_not_named_after(key, to_pandas(own)), Metadata.of(own)) for key, own in data.items()
        }
        panel = Panel("id" if by is None else str(by), parts, Metadata())
    elif isinstance(data, pd.DataFrame | pd.Series):
        panel = _split_table(data, by)
    else:
        raise DataError(
            f"Many series come as a DataFrame or as a dict of id to data, not as {type(data).__name__}."
        )
    if not panel.entries:
        raise DataError("The data are empty: there is no series to analyse.")
    return panel


def as_series(parts: Panel[Part], covariates: Any = None, describe: Any = None) -> Panel[TimeSeries]:
    own_covariates, own_described = for_each_id(covariates, parts), for_each_id(describe, parts)
    return parts.map(lambda key, part: TimeSeries.of(*part, own_covariates[key], own_described[key]))


def for_each_id(given: Any, panel: Panel[Any]) -> Mapping[Hashable, Any]:
    """Covariates, or variables to describe. All ids share them, unless they are a table with ids."""
    given = to_pandas(given)
    is_table = isinstance(given, pd.DataFrame | pd.Series) and panel.by is not None
    if not (is_table and (given.index.nlevels > 1 or panel.by in getattr(given, "columns", ()))):
        return defaultdict(lambda: given)
    parts = split(given, panel.by if given.index.nlevels == 1 else None).members
    no_rows = next(iter(parts.values())).data[:0]
    return defaultdict(lambda: no_rows, {key: part.data for key, part in parts.items()})


def _not_named_after(key: Hashable, part: Any) -> Any:
    """The columns of a wide table are one variable, though each bears the name of its id."""
    is_named_after = isinstance(part, pd.Series) and str(part.name) == str(key)
    return part.rename("value") if is_named_after else part


def _split_table(data: pd.DataFrame | pd.Series, by: Hashable | None) -> Panel[Part]:
    metadata, table = Metadata.of(data), data.copy(deep=False)
    table.attrs = {}  # pandas would copy them at every step
    if isinstance(table, pd.Series):
        table = table.to_frame("value" if table.name is None else table.name)
    ids, rows = _ids_and_rows(table, by)
    name = "id" if ids.name is None else str(ids.name)
    codes, distinct = pd.factorize(ids)
    if (codes < 0).any():
        raise DataError(
            f"{name} is missing in {counted(int((codes < 0).sum()), 'row')}, the first being row "
            f"{codes.argmin()}. Give each row an id, or drop those that have none."
        )
    # The row numbers of a long table run across all ids, so they say nothing about time.
    is_row_numbered = table.index.nlevels == 1 and rows.index.name is None and rows.index.dtype.kind in "iu"
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    # Of several files, a series names only its own: the others' names may identify other people.
    files = {PurePath(file).stem: [file] for file in metadata.source}
    parts = dict[Hashable, Part | Failure]()
    for key, positions in zip(distinct.tolist(), groups, strict=False):
        own, source = (
            rows.take(positions),
            metadata.source if len(metadata.source) == 1 else files.get(str(key), []),
        )
        parts[key] = Part(own.reset_index(drop=True) if is_row_numbered else own, metadata.of_id(key, source))
    parts |= {key: Failure(reason) for key, reason in metadata.failures.items() if key not in parts}
    return Panel(name, parts, metadata)


def _ids_and_rows(table: pd.DataFrame, by: Hashable | None) -> tuple[pd.Index, pd.DataFrame]:
    index = table.index
    if by is not None and by in table.columns:
        if list(table.columns).count(by) > 1:
            raise DataError(f"More than one column is called {by}. Give each its own name.")
        rows = table.drop(columns=by)
        return pd.Index(table[by]), _without_level(rows, by) if by in index.names else rows
    if by is not None and by not in index.names:
        names = [name for name in [*index.names, *table.columns] if name is not None]
        raise DataError(f"There is no column {by!r} to tell the series apart. There are {listing(names)}.")
    if index.nlevels > 2:
        raise DataError(f"The index has {index.nlevels} levels, and two are needed: the id and the time.")
    if by is not None:
        level = index.names.index(by)
    elif index.nlevels == 2:
        is_time = [isinstance(index.get_level_values(k), pd.DatetimeIndex | pd.PeriodIndex) for k in (0, 1)]
        level = 1 if is_time == [True, False] else 0
    else:
        raise DataError(
            f"Nothing tells the series apart. Name the column of ids with {option('by')}. "
            "If each column is a series of its own, pass dict(frame.items())."
        )
    return index.get_level_values(level), _without_level(table, level)


def _without_level(table: pd.DataFrame, level: Any) -> pd.DataFrame:
    return table.droplevel(level) if table.index.nlevels > 1 else table.reset_index(drop=True)
