"""Frames of polars, Arrow and the other libraries that narwhals knows, to pandas and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def to_pandas(data: Any) -> Any:
    """A frame or a series of another library as one of pandas. Anything else stays as it is."""
    if (wrapped := _wrapped(data)) is None:
        return data
    if hasattr(wrapped, "dtype"):
        return _column(wrapped)
    frame = wrapped.collect() if hasattr(wrapped, "collect") else wrapped
    return pd.DataFrame({name: _column(frame[name]) for name in frame.columns})


def like(data: Any, result: Any) -> Any:
    """`result` in the library that `data` came from. Named levels of its index become columns."""
    if (wrapped := _wrapped(data)) is None:
        return result
    import narwhals as nw

    backend = (
        wrapped.head(0).collect().implementation if hasattr(wrapped, "collect") else wrapped.implementation
    )
    if isinstance(result, pd.Series):
        return _series(result.rename(wrapped.name), backend).to_native()
    own_names = list(wrapped.collect_schema())
    table = result.reset_index(drop=isinstance(result.index, pd.RangeIndex))
    if "time" in table and len(lost := [name for name in own_names if name not in table]) == 1:
        table = table.rename(columns={"time": lost[0]})
    frame = nw.from_dict({name: _series(table[name], backend).to_native() for name in table}, backend=backend)
    dates = [name for name, kind in wrapped.collect_schema().items() if kind == nw.Date and name in table]
    frame = frame.with_columns(frame[name].cast(nw.Date) for name in dates)
    return frame.select(sorted(table, key=lambda name: [*own_names, name].index(name))).to_native()


def _wrapped(data: Any) -> Any:
    if data is None or isinstance(data, pd.DataFrame | pd.Series | np.ndarray | Mapping | list | tuple | str):
        return None
    import narwhals as nw

    if nw.dependencies.is_pandas_index(data):
        return None
    if hasattr(data, "__arrow_c_array__") and (arrow := nw.dependencies.get_pyarrow()):
        data = arrow.table(data) if isinstance(data, arrow.RecordBatch) else arrow.chunked_array([data])
    wrapped = nw.from_native(data, pass_through=True, allow_series=True)
    return wrapped if isinstance(wrapped, nw.DataFrame | nw.LazyFrame | nw.Series) else None


def _column(column: Any) -> pd.Series:
    """Through NumPy, since polars' own conversion needs pyarrow."""
    import narwhals as nw

    kind, name = column.dtype, column.name or None
    if kind == nw.Date or kind == nw.Datetime:
        zone = getattr(kind, "time_zone", None)
        naive = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None) if zone else column
        times = pd.Series(naive.to_numpy().astype("M8[us]"), name=name)
        return times.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else times
    if kind == nw.Categorical or kind == nw.Enum:
        return pd.Series(column.to_list(), name=name, dtype="category")
    if kind == nw.Decimal or (kind == nw.Boolean and column.null_count()):
        column = column.cast(nw.Float64)
    return pd.Series(column.to_numpy(), name=name)


def _series(column: pd.Series, backend: Any) -> Any:
    import narwhals as nw

    if isinstance(column.dtype, pd.DatetimeTZDtype):
        utc = _series(column.dt.tz_convert(None), backend).dt.replace_time_zone("UTC")
        return utc.dt.convert_time_zone(str(column.dt.tz))
    values = column.to_numpy() if column.dtype.kind in "fiubM" else column.tolist()
    series = nw.new_series(str(column.name), values, backend=backend)
    return series.fill_nan(None) if column.dtype.kind == "f" else series
