"""Rows to the frame that `read` returns, each owner on a regular grid of its own."""

import datetime as dt
from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io.cells.dates import DAY
from tsaet.io.limits import MAX_SPARSE_CELLS
from tsaet.io.notes import Notes, quoted
from tsaet.io.regularize.rows import Origins, Rows
from tsaet.io.time_step import (
    MAX_SPARSE_STEPS,
    SPARSEST,
    OffGridError,
    TimestampError,
    days_off,
    describe_step,
    infer_step,
    regular_grid,
    show_timestamp,
    step_length,
)
from tsaet.messages import listing, option

_ROUND_STEPS = [size * n for size in (1, 60) for n in (1, 2, 3, 5, 10, 15, 20, 30)]  # seconds
_ROUND_STEPS += [3600 * hours for hours in (1, 2, 3, 4, 6, 8, 12)]
_FEW = 8  # so few timestamps take the step of the other owners
_UNIT = pd.date_range("2000-01-01", periods=1).unit


def without_empty_ends(rows: Rows, origins: Origins, notes: Notes) -> tuple[Rows, dict[str, list[str]]]:
    """Each owner's rows from its first value to its last. `rows` are in order.

    For each owner that loses some, it also gives the instants of its first row, its first value, its last
    value and its last row. One without values has only the first and the last of these.
    """
    valued = np.flatnonzero(rows.has_value)
    if len(valued) == len(rows):
        return rows, {}
    is_inside, ends = np.zeros(len(rows), bool), {}
    bounds = np.searchsorted(rows.owner, np.arange(len(origins.owners) + 1))
    for owner, (start, stop) in zip(origins.owners, pairwise(bounds), strict=True):
        own = valued[valued.searchsorted(start) : valued.searchsorted(stop)]
        if len(own):
            is_inside[own[0] : own[-1] + 1] = True
        if not is_inside[start:stop].all():
            ends[owner] = list(map(str, rows.instant[[start, *own[:1], *own[-1:], stop - 1]]))
    notes.count("Left out {} before the first value or after the last.", np.sum(~is_inside), "empty row")
    return rows.keep(is_inside), ends


def as_frame(
    rows: Rows,
    origins: Origins,
    every: pd.DateOffset | None,
    zone: dt.tzinfo | None,
    by: str | None,
    notes: Notes,
) -> pd.DataFrame:
    """`rows` are in order, without repeats. Their instants are in UTC if there is a `zone`."""
    timestamps = pd.DatetimeIndex(rows.instant, name="time")
    if _UNIT == "ns" and timestamps.min().year > 1700 and timestamps.max().year < 2250:
        timestamps = timestamps.as_unit("ns")
    timestamps = timestamps if zone is None else timestamps.tz_localize("UTC").tz_convert(zone)
    bounds = np.searchsorted(rows.owner, np.arange(len(origins.owners) + 1))
    spans = [slice(first, last) for first, last in pairwise(bounds)]
    grids: dict[int, pd.DatetimeIndex] = {}
    total = 0
    positions, steps = np.empty(len(rows), np.intp), Counter[pd.DateOffset]()
    for owner in sorted(range(len(spans)), key=lambda key: spans[key].start - spans[key].stop):
        own = timestamps[spans[owner]]
        if len(own) == 0:
            grids[owner] = next(iter(grids.values()))[:1]
            continue
        usual = steps.most_common(1)[0][0] if steps and len(own) < _FEW else None
        try:
            own, grids[owner] = _on_grid(
                own, pd.offsets.Day() if origins.is_numbered else every, usual, notes
            )
        except TimestampError as error:
            at = np.flatnonzero(own == error.timestamp) if error.timestamp is not None else [0]
            raise _explained(error, own, origins.where(rows.origin[spans[owner]][at[0]])) from None
        if origins.steps and every is None and isinstance(grids[owner].freq, pd.offsets.Day):
            grids[owner] = regular_grid(own, pd.offsets.Day()) if grids[owner].freq.n > 1 else grids[owner]
        _check_total(total := total + len(grids[owner]), len(rows), len(rows.values))
        steps[grids[owner].freq] += 1
        is_full = len(own) == len(grids[owner])
        positions[spans[owner]] = (
            np.arange(len(own)) if is_full else np.searchsorted(grids[owner].asi8, own.asi8)
        )
        if not origins.is_numbered:
            _note_stray(own, grids[owner], notes)

    ordered = [grids[owner] for owner in range(len(spans))]
    sizes = np.array([len(grid) for grid in ordered])
    values, added = rows.values, sizes.sum() - len(rows)
    if sizes.sum() > len(rows):
        positions += (np.cumsum(sizes) - sizes)[rows.owner]
        values = {name: np.full(sizes.sum(), np.nan) for name in values}
        for name, column in values.items():
            column[positions] = rows.values[name]
        has_row = np.bincount(positions, minlength=sizes.sum()) > 0
        off = list(map(days_off, ordered, np.split(has_row, np.cumsum(sizes)[:-1])))
        added -= sum(is_off.sum() for is_off, _ in off)
        if len(days := {words for _, words in off if not origins.is_numbered} - {""}) == 1:
            notes.add(
                f"{'' if by is None else 'In some series, '}{days.pop()} have no rows, and are left empty."
            )
        elif days:
            notes.add("In some series, certain days of the week have no rows, and are left empty.")
    empty = [name for name, span in zip(origins.owners, spans, strict=True) if span.start == span.stop]
    notes.count("Added {} missing from the data, as gaps.", added - len(empty), "time step")
    if empty:
        notes.add(f"There are no values for {listing(map(quoted, empty), most=4)}.")
    if len(steps) > 1:
        described = listing(dict.fromkeys(map(describe_step, steps)), "or")
        notes.add(f"The series come at different steps: every {described}.")
    if origins.is_numbered:
        ordered = [pd.Index(grid.to_numpy("M8[D]").astype(np.int64), name="time") for grid in ordered]
    index = ordered[0]
    if by is not None:
        owners = np.repeat(np.array(origins.owners, object), sizes)
        index = pd.MultiIndex.from_arrays([owners, ordered[0].append(ordered[1:])], names=[by, "time"])
    return pd.DataFrame(values, index=index)


def _on_grid(
    timestamps: pd.DatetimeIndex, every: pd.DateOffset | None, usual: pd.DateOffset | None, notes: Notes
) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """The timestamps, evened out if they only vary, and their grid."""
    if every is not None:
        return timestamps, regular_grid(timestamps, every)
    if usual is not None and usual.is_on_offset(timestamps[0]):
        try:
            return timestamps, regular_grid(timestamps, usual)
        except OffGridError:
            pass
    try:
        return timestamps, regular_grid(timestamps)
    except OffGridError:
        even = _evened(timestamps)
        if even is None:
            raise
    step = infer_step(even)
    notes.count(
        f"Moved {{}} onto the regular step of one every {describe_step(step)}.",
        np.sum(even != timestamps),
        "timestamp",
    )
    return even, regular_grid(even, step)


def _evened(timestamps: pd.DatetimeIndex) -> pd.DatetimeIndex | None:
    """Timestamps that vary around a round step, or that name any day of their month, on that step."""
    seconds = float(np.median((timestamps[1:] - timestamps[:-1]).total_seconds()))
    if seconds >= 28 * 86400:
        months = pd.DatetimeIndex(
            timestamps.tz_localize(None).to_numpy().astype("M8[M]").astype(f"M8[{timestamps.unit}]")
        )
        even = months.tz_localize(
            timestamps.tz, ambiguous=np.ones(len(months), bool), nonexistent="shift_forward"
        )
        return even.rename("time") if even.is_unique else None
    size = min(_ROUND_STEPS, key=lambda step: abs(np.log(step / seconds)))
    step = pd.Timedelta(seconds=size).as_unit(timestamps.unit)
    ticks = int(step.to_timedelta64().astype(np.int64))
    # The timestamps may vary around any moment of the step, such as half past the hour.
    phase = np.angle(np.mean(np.exp(2j * np.pi * (timestamps.asi8 % ticks) / ticks))) / (2 * np.pi)
    shift = round(round(4 * phase) / 4 * ticks)
    error = (timestamps.asi8 - shift + ticks // 2) % ticks - ticks // 2
    even = timestamps - pd.to_timedelta(error.astype(f"m8[{timestamps.unit}]"))
    is_close = abs(size / seconds - 1) < 0.1 and np.abs(error).max() <= ticks / 4
    return even.rename("time") if is_close and even.is_unique else None


def _explained(error: TimestampError, timestamps: pd.DatetimeIndex, where: str) -> DataError:
    problem = f"{where}: {error.problem[0].lower()}{error.problem[1:]}"
    if isinstance(error, OffGridError):
        days = float(np.median(np.diff(timestamps.tz_localize(None).to_numpy()) / DAY))
        step = "1h" if days < 1.1 / 24 else "1D" if days < 5 else "1W" if days < 25 else "1M"
        return DataError(f"{problem} Correct the file, or resample with {option('every', step)}.")
    is_early = np.sum(timestamps <= error.timestamp) < np.sum(timestamps >= error.timestamp)
    rest = (
        timestamps[timestamps > error.timestamp][0]
        if is_early
        else timestamps[timestamps < error.timestamp][-1]
    )
    limit = option("start" if is_early else "end", rest.date().isoformat())
    return DataError(f"{problem} Correct its year, or leave it out with {limit}.")


def _note_stray(timestamps: pd.DatetimeIndex, grid: pd.DatetimeIndex, notes: Notes) -> None:
    if len(timestamps) < 10 or len(grid) < len(timestamps) + 100:
        return
    for stray, neighbour in (timestamps[[0, 1]], timestamps[[-1, -2]]):
        if abs(stray - neighbour) > max(pd.Timedelta(days=300), 100 * step_length(grid.freq)):
            notes.add(
                f"{show_timestamp(stray)} is far from the next timestamp, {show_timestamp(neighbour)}. "
                "Check its year."
            )


def _check_total(length: int, timestamps: int, columns: int) -> None:
    is_sparse = length > max(10 * MAX_SPARSE_STEPS, SPARSEST * timestamps)
    if is_sparse or length * columns > max(MAX_SPARSE_CELLS, 10 * timestamps * columns):
        raise DataError(
            f"The regular grid would have {length:,} steps or more for {timestamps:,} timestamps, "
            f"which is past the limit. Resample with {option('every')}, or shorten it with {option('start')} "
            f"and {option('end')}."
        )
