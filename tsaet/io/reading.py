"""Files to a frame on a regular grid."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from tsaet.errors import DataError, listing
from tsaet.io.grid import regular_grid

_POLLUTANTS = ["SO2", "NO2", "O3", "PM10", "PM2.5", "CO"]


def read(
    source: Any,
    *,
    time: str | None = None,
    columns: str | Sequence[str] | None = None,
    by: str | None = None,
    every: str | None = None,
    aggregate: str | None = None,
    zero_as_missing: bool = False,
    timezone: str | None = None,
) -> pd.DataFrame:
    """Read plain CSV files into a frame of floats on a regular grid."""
    sources = list(source) if isinstance(source, list | tuple) else [source]
    try:
        tables = [pd.read_csv(sys.stdin if s == "-" else s, dtype={by: str}) for s in sources]
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read {listing(sources)}: {error}") from None
    table = pd.concat(tables, ignore_index=True)
    parts = [name for name in table if name.lower() in ("year", "month", "day", "hour")]
    if time is None and len(parts) >= 3:
        stamps = pd.to_datetime(table[parts])
    else:
        stamps = pd.to_datetime(table[time or next(n for n in table if n.lower() in ("date", "time", "day"))])
    steps = [name for name in table if name.lower() in ("steps", "steps_count")]
    if columns is not None:
        values = table[[columns] if isinstance(columns, str) else list(columns)]
    elif steps:
        values = table[steps[:1]].set_axis(["steps"], axis=1)
    else:
        values = table[[n for n in table if n in _POLLUTANTS]]
        values = values if values.shape[1] else table.drop(columns=parts).select_dtypes("number")
    values = values.astype(float).set_axis(pd.DatetimeIndex(stamps, name="time", tz=timezone))

    def on_grid(rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows.groupby("time").mean()
        rows = rows.mask(rows == 0) if zero_as_missing else rows
        rows = rows.loc[rows.first_valid_index() : rows.last_valid_index()]
        rows = rows.reindex(regular_grid(rows.index))
        if every is None:
            return rows
        covered = rows.notna().resample(every).mean() >= 0.75
        return rows.resample(every).agg(aggregate or ("sum" if steps else "mean")).where(covered)

    if by is None:
        frame = on_grid(values)
    else:
        frame = pd.concat({k: on_grid(rows) for k, rows in values.groupby(table[by].to_numpy())}, names=[by])
    names = [Path(s).name if isinstance(s, str | os.PathLike) else "input" for s in sources]
    frame.attrs = {"notes": [f"Read {listing(frame.columns)}."], "units": {}, "source": names}
    return frame
