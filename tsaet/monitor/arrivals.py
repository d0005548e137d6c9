"""Whatever was passed to an update, as numbered rows of the monitor's variables."""

from collections.abc import Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsaet.arrays import Floats, Ints
from tsaet.errors import DataError
from tsaet.io.frames import to_pandas, with_time_index
from tsaet.io.grid import LARGEST, numeric_frame
from tsaet.messages import counted, listing, option
from tsaet.monitor.clock import DAY, NO_TIMES, Clock
from tsaet.monitor.state import State
from tsaet.timeseries import nitrogen_oxides

# A wrong year moves a timestamp by a year at least, less the weeks for which a series may have paused.
_SUSPECT_GAP, _SUSPECT_STEPS = 300 * DAY, 10
_SUSPECT_NUMBERED_GAP = 1000
_MOST_EMPTY_ROWS = 1_000_000


@dataclass(frozen=True, eq=False)
class Arrivals:
    rows: Ints  # rising
    values: Floats
    resolution: str = "us"  # of the timestamps


def in_pandas(data: Any, state: State) -> Any:
    """The frames of other libraries have no index, so rows without times are simply the next ones."""
    if (converted := to_pandas(data)) is data:
        return data
    if converted.ndim == 1:
        return converted.to_numpy()
    timed = with_time_index(converted)[0]
    return _numbered(timed, state) if isinstance(timed.index, pd.RangeIndex) else timed


def arrivals_of(data: Any, state: State) -> Arrivals:
    names, clock = state.setup.names, state.setup.clock
    frame = _as_frame(data, state)
    if not len(frame):
        return Arrivals(np.zeros(0, int), np.zeros((0, len(names))))
    values = frame.to_numpy()
    # The general conversion would take longer than the rest of an update.
    is_plain = tuple(frame.columns.tolist()) == names and frame.index.dtype.kind in "iM"
    if not (is_plain and values.dtype.kind in "fi") or (np.abs(values.astype(float)) > LARGEST).any():
        frame = numeric_frame(frame)[0]
        _check_columns(frame.columns.tolist(), names)
        values = frame[list(names)].to_numpy()

    rows = clock.rows(frame.index)
    order = rows.argsort()
    rows, values = rows[order], values[order].astype(float)
    for row in rows[1:][rows[1:] == rows[:-1]][:1]:
        raise DataError(
            f"{clock.show(row)} occurs more than once. Merge such rows first. Different people or "
            "stations each need a monitor of their own."
        )
    return Arrivals(rows, values, getattr(frame.index, "unit", "us"))


def longest_gap(clock: Clock) -> int:
    """In rows. A longer one may be a mistyped year."""
    return _SUSPECT_NUMBERED_GAP if clock.is_numbered else max(_SUSPECT_GAP // clock.length, _SUSPECT_STEPS)


def check_gaps(arrivals: Arrivals, last: int, clock: Clock, allow_gap: bool) -> None:
    """Refuse a leap from row `last` that may be a mistyped year: no real row could ever follow it."""
    rows, longest = arrivals.rows, longest_gap(clock)
    if rows[-1] - last <= min(longest, _MOST_EMPTY_ROWS):
        return
    has_value = ~np.isnan(arrivals.values).all(axis=1)
    marks = np.r_[last, rows[has_value & (rows > last)], rows[-1]]
    gaps = np.diff(marks)
    widest = int(gaps.argmax())
    leap = (
        f"Nothing is observed between {clock.show(marks[widest])} and {clock.show(marks[widest + 1])}, "
        f"{counted(int(gaps[widest]), 'step')} later. If that time is mistyped, correct it."
    )
    if rows[-1] - last - (rows > last).sum() > _MOST_EMPTY_ROWS:
        raise DataError(f"{leap} If not, the gaps are too long to bridge: start a new monitor.")
    if gaps[widest] > longest and not allow_gap:
        raise DataError(f"{leap} If the gap is real, use {option('allow_gap', True)}.")


def _as_frame(data: Any, state: State) -> pd.DataFrame:
    names, clock = state.setup.names, state.setup.clock
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        # `frame.loc[day]` is one row, with the variables as its index and the time as its name.
        if data.index.dtype.kind == "O" and set(map(str, data.index)) & set(names):
            row = data.to_frame().T.infer_objects()
            return row if data.name is not None else _numbered(row, state)
        return data.to_frame(names[0] if data.name is None and len(names) == 1 else data.name)
    is_path = isinstance(data, str) or hasattr(data, "__fspath__")
    if is_path or isinstance(data, dict):
        frame = numeric_frame(data)[0]
        return _numbered(frame, state) if isinstance(frame.index, pd.RangeIndex) else frame
    if np.isscalar(data) or (isinstance(data, np.ndarray) and not data.ndim):
        data = [data]
    if isinstance(data, Sized) and not len(data):
        return pd.DataFrame()
    frame = numeric_frame(data)[0]
    frame = frame.T if len(names) > 1 and frame.shape == (len(names), 1) else frame
    if clock.is_numbered and frame.shape[1] != len(names):
        raise DataError(
            f"Each row needs {counted(len(names), 'value')}, for {listing(names)}, and the array has "
            f"the shape {np.shape(data)}."
        )
    return _numbered(frame, state).set_axis(list(names), axis=1)


def _numbered(frame: pd.DataFrame, state: State) -> pd.DataFrame:
    """Rows without labels are the next ones."""
    clock = state.setup.clock
    if not clock.is_numbered:
        raise DataError(NO_TIMES)
    return frame.set_axis(clock.labels(state.reported + np.arange(len(frame))))


def _check_columns(given: list[str], names: tuple[str, ...]) -> None:
    lacking, extra = (
        [name for name in names if name not in given],
        [name for name in given if name not in (*names, nitrogen_oxides(given).get("NOx"))],
    )
    faults = [f"{verb} {listing(some)}" for verb, some in (("lack", lacking), ("also have", extra)) if some]
    if faults:
        raise DataError(
            f"The monitor follows {listing(names)}, but the new rows {' and '.join(faults)}. "
            f"Give it the same columns (see {option('columns')}), left empty where nothing was measured, "
            "or start a new monitor."
        )
