"""Whatever the user passed, as a frame of floats on a regular grid."""

from typing import Any

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io.frames import as_frame, with_time_index
from tsaet.io.time_step import days_off, regular_grid
from tsaet.messages import counted, listing, timestamp_format

# Squares of values beyond these bounds do not fit in a float.
LARGEST, _SMALLEST = 1e100, 1e-100
_SPARSEST_NUMBERING = 20


def numeric_frame(data: Any) -> tuple[pd.DataFrame, list[str]]:
    """A new frame of finite floats or NaN, indexed by time where `data` has a time, and notes."""
    frame = as_frame(data)
    if isinstance(frame.index, pd.MultiIndex):
        raise DataError(
            f"The index has {frame.index.nlevels} levels, so the data hold several series. "
            "Use detect_many, or select one with .loc[id]."
        )
    names = [str(name) for name in frame.columns]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise DataError(f"More than one column is called {listing(repeated)}. Give each its own name.")
    frame, notes = with_time_index(frame.set_axis(names, axis=1))
    if frame.empty:
        raise DataError(
            f"The data are empty: {counted(len(frame), 'row')} of {counted(frame.shape[1], 'variable')}."
        )
    numbers = {name: _numbers(column) for name, column in frame.items()}
    return pd.DataFrame(numbers, index=frame.index.rename("time")), notes


def _numbers(column: pd.Series) -> np.ndarray:
    def at(row: int) -> str:
        label = column.index[row]
        return "a row with no time" if label is pd.NaT else timestamp_format(column.index)(label)

    if column.dtype.kind in "cmM":
        raise DataError(f"{column.name} holds {column.dtype}, not real numbers. Convert it or leave it out.")
    converted = (
        column if column.dtype.kind in "fiub" else pd.to_numeric(column.astype(object), errors="coerce")
    )
    values = converted.to_numpy(dtype=float, na_value=np.nan, copy=True)
    if column.dtype.kind != "f":
        for row in np.flatnonzero(np.isnan(values) & column.notna().to_numpy())[:1]:
            raise DataError(
                f"The column {column.name} holds text, such as {column.iloc[row]!r} at {at(row)}. "
                "Leave it out, or let tsaet.read convert the file."
            )
    sizes = np.abs(values)
    for row in np.flatnonzero(sizes > LARGEST)[:1]:
        what = "infinite" if np.isinf(values[row]) else f"too large to compute with ({values[row]:g})"
        raise DataError(f"{column.name} is {what} at {at(row)}. Correct it, or mark it as missing with NaN.")
    if 0 < np.nanmax(sizes, initial=0) < _SMALLEST:
        raise DataError(f"The values of {column.name} are too small to compute with. Use larger units.")
    return values


def on_grid(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    index, notes = frame.index, []
    if isinstance(index, pd.DatetimeIndex):
        if index.freqstr in ("D", "h") and index.tz is None:  # as `read` leaves it
            return frame, []
        if (
            index.tz is None
            and len(index) > 1
            and (np.diff(index.to_numpy()) == np.timedelta64(1, "D")).all()
        ):
            return frame.set_axis(pd.DatetimeIndex(index, freq="D")), []  # as each person of a cohort is
        if index.hasnans:
            raise DataError(f"Row {int(np.argmax(index.isna()))} has no time. Give it one, or drop the row.")
        if index.has_duplicates:
            repeated = timestamp_format(index)(index[index.duplicated()][0])
            raise DataError(
                f"The time {repeated} occurs more than once. If the "
                "rows are different people or stations, use detect_many; otherwise merge them first."
            )
        if not index.is_monotonic_increasing:
            frame = frame.sort_index()
            notes.append("The rows were put in time order.")
        grid = regular_grid(frame.index)
    elif (grid := _numbered_grid(index)) is None:
        return frame, ["The index holds neither times nor row numbers, so the rows are taken as equal steps."]
    if len(grid) > len(frame):
        is_off, days = days_off(grid, grid.isin(frame.index))
        notes += [f"{days} have no rows, and are left empty."] if days else []
        if absent := len(grid) - len(frame) - int(is_off.sum()):
            notes.append(f"{counted(absent, 'absent row')} kept as missing, so that no lag shifts.")
    return frame.reindex(grid.rename("time")), notes


def _numbered_grid(index: pd.Index) -> pd.Index | None:
    """The full range of row numbers or years, if that is what `index` holds."""
    if isinstance(index, pd.RangeIndex) and index.step > 0:
        return index
    if index.dtype.kind not in "iuf" or not (index.is_monotonic_increasing and index.is_unique):
        return None
    if (index.to_numpy() % 1 != 0).any():
        return None
    numbers = index.to_numpy(dtype=np.int64)
    step = int(np.gcd.reduce(np.diff(numbers))) or 1
    grid = pd.RangeIndex(numbers[0], numbers[-1] + 1, step)
    return grid if len(grid) <= _SPARSEST_NUMBERING * len(index) else None
