"""The rows that an update of one series is given: their many forms, and those that were seen before."""

from collections.abc import Sized
from typing import Any

import numpy as np
import pandas as pd

from tsaet.arrays import Floats, Ints
from tsaet.covariates.joining import columns_of, separated
from tsaet.errors import DataError
from tsaet.io.frames import to_pandas, with_time_index
from tsaet.io.grid import numeric_frame
from tsaet.io.metadata import Metadata
from tsaet.messages import counted, listing, option
from tsaet.monitor.clock import NO_TIMES, Clock
from tsaet.monitor.intake import lacking_covariates, longest_gap
from tsaet.monitor.memory import Differences, Memory
from tsaet.monitor.state import Setup, State
from tsaet.timeseries import nitrogen_oxides

_MOST_EMPTY_ROWS = 1_000_000


def frames_of(data: Any, covariates: Any, state: State) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The rows to judge, and the covariates: those given, or else the other columns."""
    setup, usual = state.setup, Metadata.of(data).covariates
    frame = _as_frame(data, state)
    if not len(frame):
        return frame, None
    if frame.index.dtype.kind not in "iM" or tuple(frame.columns.tolist()) != setup.names:
        frame = with_time_index(frame.rename(columns=str))[0]
    if covariates is None and setup.has_covariates:
        others = [name for name in frame if name not in setup.names]
        frame, table = frame.drop(columns=others), frame[others]
    elif covariates is None and not usual:
        table = None
    else:
        frame, table = separated(frame, covariates, usual)
    needed = setup.encoding.covariates if setup.encoding else []
    if lacking := [name for name in needed if not columns_of([name], table)]:
        raise lacking_covariates(lacking)
    _check_columns(frame.columns.tolist(), setup.names)
    if table is None or not needed:
        return frame, None
    table = with_time_index(table)[0]
    is_by_position = setup.clock.is_numbered and not isinstance(data, pd.DataFrame | pd.Series)
    return frame, _numbered(table, state) if is_by_position else table


def check_gaps(last: int, seen: Ints, final: int, clock: Clock, allow_gap: bool) -> None:
    """Refuse a leap from the row `last`, through those `seen`, to the `final` one, as by a wrong year."""
    marks = np.r_[last, seen[seen > last], max(final, last)]
    gaps = np.diff(marks)
    if gaps[widest := int(gaps.argmax())] <= min(longest_gap(clock), _MOST_EMPTY_ROWS):
        return
    leap = (
        f"Nothing is observed between {clock.show(marks[widest])} and {clock.show(marks[widest + 1])}, "
        f"{counted(int(gaps[widest]), 'step')} later. If that time is mistyped, correct it."
    )
    if gaps[widest] > _MOST_EMPTY_ROWS:
        raise DataError(f"{leap} If not, the gaps are too long to bridge: start a new monitor.")
    if not allow_gap:
        raise DataError(f"{leap} If the gap is real, use {option('allow_gap', True)}.")


def _as_frame(given: Any, state: State) -> pd.DataFrame:
    names, data = state.setup.names, to_pandas(given)
    if data is not given and data.ndim == 1:  # the series of other libraries have no index
        data = data.to_numpy()
    elif data is not given or isinstance(data, str | dict) or hasattr(data, "__fspath__"):
        frame = with_time_index(data)[0] if data is not given else numeric_frame(data)[0]
        return _numbered(frame, state) if isinstance(frame.index, pd.RangeIndex) else frame
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        # `frame.loc[day]` is one row, with the variables as its index and the time as its name.
        if data.index.dtype.kind == "O" and set(map(str, data.index)) & set(names):
            row = data.to_frame().T.infer_objects()
            return row if data.name is not None else _numbered(row, state)
        return data.to_frame(names[0] if data.name is None and len(names) == 1 else data.name)
    if np.isscalar(data) or (isinstance(data, np.ndarray) and not data.ndim):
        data = [data]
    if isinstance(data, Sized) and not len(data):
        return pd.DataFrame()
    frame = numeric_frame(data)[0]
    frame = _numbered(frame.T if len(names) > 1 and frame.shape == (len(names), 1) else frame, state)
    if frame.shape[1] != len(names):
        raise DataError(
            f"Each row needs {counted(len(names), 'value')}, for {listing(names)}, and the array has "
            f"the shape {np.shape(data)}."
        )
    return frame.set_axis(list(names), axis=1)


def _numbered(frame: pd.DataFrame, state: State) -> pd.DataFrame:
    """Rows without labels are the next ones."""
    clock = state.setup.clock
    if not clock.is_numbered:
        raise DataError(NO_TIMES)
    return frame.set_axis(clock.labels(state.reported + np.arange(len(frame))))


def _check_columns(given: list[str], names: tuple[str, ...]) -> None:
    if tuple(given) == names:
        return
    lacking = [name for name in names if name not in given]
    extra = [name for name in given if name not in (*names, nitrogen_oxides(given).get("NOx"))]
    faults = [f"{verb} {listing(some)}" for verb, some in (("lack", lacking), ("also have", extra)) if some]
    if faults:
        raise DataError(
            f"The monitor follows {listing(names)}, but the new rows {' and '.join(faults)}. "
            f"Give it the same columns (see {option('columns')}), left empty where nothing was measured, "
            "or start a new monitor."
        )


def pass_over(state: State, rows: Ints, values: Floats, accept_changes: bool) -> tuple[Memory, list[str]]:
    """The memory once it agrees with the old ones among `rows`, and notes on where it did not."""
    setup, clock = state.setup, state.setup.clock
    is_old = rows < state.memory.stop
    rows = rows[is_old]
    memory, found = state.memory.revised(rows, values[is_old])
    # New rows that pandas has numbered from zero would otherwise be dropped for old ones.
    if clock.is_numbered and is_old.all() and rows[-1] < memory.start:
        raise DataError(f"The monitor is long past {clock.show(rows[-1])}. {_numbering(state)}")
    notes = [f"Passed over {counted(len(rows), 'row')} already seen, up to {clock.show(rows[-1])}."]
    if found.has_unchecked:
        notes[0] += f" Those before {clock.show(memory.start)} could not be checked for changes."

    if changes := _changes(setup, state.memory, memory, found):
        if not accept_changes:
            raise DataError(f"{changes} {_remedy(state, found)}")
        notes.append(f"{changes} The earlier verdicts stand.")
    if len(found.late):
        notes.append(
            f"{counted(len(found.late), 'value')} came too late to be judged: {_cells(setup, found.late)}. "
            "To wait for such values, hold back the latest rows."
        )
    if len(found.withdrawn):
        notes.append(f"No longer in the data: {_cells(setup, found.withdrawn)}. The earlier verdicts stand.")
    if len(found.older_recounted):
        notes.append(
            f"Before {clock.show(memory.start)}, {listing(setup.names[k] for k in found.older_recounted)} "
            "gained or lost values. They are not judged, and other changes there would go unnoticed."
        )
    return memory, notes


def _changes(setup: Setup, before: Memory, after: Memory, found: Differences) -> str:
    sentences = []
    for row, variable in found.changed[:1]:
        old, new = (memory.recent[row - memory.start, variable] for memory in (before, after))
        in_all = f" ({len(found.changed):,} values have changed in all)" if len(found.changed) > 1 else ""
        sentences.append(
            f"{_cells(setup, found.changed[:1])} has changed from {old:.12g} to {new:.12g}{in_all}."
        )
    if len(found.older_changed):
        names = listing(setup.names[k] for k in found.older_changed)
        sentences.append(f"Some value of {names} before {setup.clock.show(before.start)} has changed.")
    return " ".join(sentences)


def _remedy(state: State, found: Differences) -> str:
    remedy = (
        f"A row is judged only once. Go on with {option('accept_changes', True)}, or start a new monitor "
        "from the corrected history."
    )
    if state.setup.clock.is_numbered:
        return f"{remedy} {_numbering(state)}"
    if state.memory.stop - 1 in found.changed[:, 0]:
        remedy += f" If an export's last row is not over yet, always use {option('hold_back', 1)}."
    return remedy


def _numbering(state: State) -> str:
    return (
        f"If these rows are new, number them from {state.setup.clock.show(state.reported)} or pass an array."
    )


def _cells(setup: Setup, cells: Ints) -> str:
    words = [f"{setup.names[variable]} at {setup.clock.show(row)}" for row, variable in cells[:3]]
    return listing(words + ([f"{len(cells) - 3:,} more"] if len(cells) > 3 else []))
