"""The `covariates=` option, as numbers on the rows of the data."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tsaet.covariates.numbers import as_numbers, source_of
from tsaet.errors import DataError
from tsaet.io.frames import as_frame, to_pandas, with_time_index
from tsaet.io.metadata import Metadata
from tsaet.io.vocabulary import find_name, quantity_named
from tsaet.messages import current_interface, listing, option

_DAY = 86_400_000_000  # microseconds
_JOINED = "The covariates were joined to the data"
_COVERAGE = 0.75  # of a row by finer values, as in `read`


def described_apart(data: Any, describe: Any) -> tuple[Any, pd.DataFrame | None]:
    """The data without the columns that `describe` names, and those columns. It may also be a frame."""
    if describe is None or isinstance(describe, pd.DataFrame | pd.Series):
        return data, describe if describe is None else as_frame(describe)
    frame = as_frame(data)
    is_list = isinstance(describe, str) and not columns_of([describe], frame)
    wanted = describe.split(",") if is_list else [describe] if isinstance(describe, str) else list(describe)
    for name in (name for name in wanted if not columns_of([str(name)], frame)):
        raise DataError(
            f"{option('describe')} names {name}, but the columns are {listing(frame.columns, most=20)}."
        )
    if len(names := columns_of(list(map(str, wanted)), frame)) == frame.shape[1]:
        raise DataError(f"{option('describe')} names every column, so nothing is left to judge.")
    return frame.drop(columns=names), with_time_index(frame)[0][names] if names else None


def separated(data: Any, covariates: Any, usual: Sequence[str]) -> tuple[Any, pd.DataFrame | None]:
    """The data to judge, and the covariates as a frame. The `usual` ones are those that `read` was given."""
    data = to_pandas(data)
    if covariates is None and not (covariates := [name for name in usual if columns_of([name], data)]):
        return data, None
    if isinstance(covariates, str):
        covariates = [covariates] if columns_of([covariates], data) else covariates.split(",")
    if not (
        isinstance(covariates, list | tuple | pd.Index) and all(isinstance(item, str) for item in covariates)
    ):
        frame = as_frame(covariates)
        is_untimed = with_time_index(frame)[0].index.dtype.kind != "M"
        is_by_position = is_untimed and not isinstance(covariates, pd.DataFrame | pd.Series)
        if is_by_position and isinstance(data, pd.DataFrame | pd.Series) and len(frame) == len(data):
            frame = frame.set_axis(with_time_index(as_frame(data))[0].index)
        shared = [name for name in usual if name in data]
        return (data.drop(columns=shared) if shared else data), frame
    frame = as_frame(data)
    for name in covariates:
        if not columns_of([name], frame):
            raise DataError(
                f"{option('covariates')} names {name}, but the columns are {listing(frame.columns, most=20)}."
            )
    names = columns_of(covariates, frame)
    if len(names) == frame.shape[1]:
        raise DataError(f"Every column is among the {option('covariates')}, so nothing is left to judge.")
    timed = with_time_index(frame)[0] if frame.index.nlevels == 1 else frame
    return frame.drop(columns=names), timed[names] if names else None


def joined(frame: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """Two results of `read` as one, with the covariates of `other` on the rows of `frame`."""
    ours, theirs = Metadata.of(frame), Metadata.of(other)
    covariates = other[[name for name in theirs.covariates if name not in frame]]
    if frame.index.nlevels == 1:
        parts = [aligned(covariates, frame.index)]
    else:
        own = (
            {key: part.droplevel(0) for key, part in covariates.groupby(level=0)}
            if other.index.nlevels > 1
            else None
        )
        parts = [
            aligned(covariates if own is None else own.get(key), part.index.get_level_values(1))
            for key, part in frame.groupby(level=0, sort=False)
        ]
    table = pd.concat([table for table, _ in parts]).set_axis(frame.index)
    both = pd.concat([frame, table], axis=1)
    ways = dict.fromkeys(note for _, notes in parts for note in notes)
    if not ways:
        zone = getattr(frame.index.get_level_values(-1), "tz", None)
        ways[f"{_JOINED} by the same times{f', in {zone}' if zone else ''}."] = None
    both.attrs = frame.attrs | {
        "notes": [*ours.notes, *theirs.notes, *ways],
        "warnings": [*ours.warnings, *theirs.warnings],
        "covariates": list(table.columns),
    }
    return both


def columns_of(names: Sequence[str], data: Any) -> list[Any]:
    """The columns that hold those covariates. `read` spreads a category over columns `name=level`."""
    columns = {str(column): column for column in getattr(data, "columns", ())}
    found = []
    for name in map(str.strip, names):
        own = find_name(name, columns)
        found += [own] if own else [label for label in columns if source_of(label) == name]
    return [columns[label] for label in dict.fromkeys(found)]


def aligned(
    covariates: pd.DataFrame | None, index: pd.Index, known: Collection[str] = ()
) -> tuple[pd.DataFrame, list[str]]:
    """As numbers on the rows of `index`, and notes on how. `known` is that of `as_numbers`."""
    if covariates is None:
        return pd.DataFrame(index=index), []
    frame, notes = as_numbers(with_time_index(covariates.rename(columns=str))[0], known)
    if (
        isinstance(index, pd.DatetimeIndex) != isinstance(frame.index, pd.DatetimeIndex)
        or frame.index.nlevels > 1
    ):
        raise DataError(
            f"The {option('covariates')} and the data must have the same kind of index, such as times."
        )
    if isinstance(index, pd.DatetimeIndex) and not frame.index.equals(index) and frame.index.notna().any():
        table, how = _by_time(frame[frame.index.notna()].sort_index(kind="stable"), index)
        notes.append(f"{_JOINED} {how}.")
    else:
        table = frame.groupby(level=0).mean().reindex(index) if not frame.index.equals(index) else frame
    return table, notes


def _by_time(frame: pd.DataFrame, index: pd.DatetimeIndex) -> tuple[pd.DataFrame, str]:
    """Finer values are averaged (rain summed), and coarser ones repeated. Also how, in words."""
    step, their_step = _step(index), _step(frame.index)
    step, their_step = step or their_step or _DAY, their_step or step or _DAY
    ours, theirs, how = _on_one_clock(frame, index, step >= _DAY, their_step >= _DAY)
    if their_step > 1.2 * step:
        places = np.maximum.accumulate(theirs).searchsorted(ours, "right") - 1
        is_covered = (places >= 0) & (ours - theirs[places] < 1.05 * their_step)
        table = frame.iloc[places].set_axis(index).where(np.tile(is_covered[:, None], frame.shape[1]))
        return table, f"{how}, and each value is repeated up to the next"
    end = ours[-1] + (_clock(index[-1:] + index.freq) - _clock(index[-1:]) if index.freq else step)
    places = np.where(theirs < end, np.maximum.accumulate(ours).searchsorted(theirs, "right") - 1, -1)
    groups, rain = frame.groupby(places), [name for name in frame if quantity_named(name) == "rain"]
    merged = groups.mean()
    if step > 1.2 * their_step:
        # The mean of a night says little of its day.
        counts = groups.count()
        is_covered = counts >= np.floor(_COVERAGE * np.minimum(counts.max(), step / their_step))
        merged = merged.assign(**groups[rain].sum(min_count=1)).where(is_covered)
        how += ", and averaged over each row" + (f" ({listing(rain)} summed)" if rain else "")
    return merged.reindex(range(len(index))).set_axis(index), how


def _on_one_clock(
    frame: pd.DataFrame, index: pd.DatetimeIndex, is_daily: bool, are_they_daily: bool
) -> tuple[np.ndarray, np.ndarray, str]:
    """The times of the data and of the covariates as numbers that can be compared, and how, in words."""
    theirs = frame.index
    if is_daily and are_they_daily:
        return _clock(index) // _DAY * _DAY, _clock(theirs) // _DAY * _DAY, "by date"
    if index.tz is None and theirs.tz is None:
        return _clock(index), _clock(theirs), "by the times as written"
    if index.tz is None or theirs.tz is None:
        zone = index.tz or theirs.tz
        how = f"by the clock of {zone}, which the {'covariates' if index.tz else 'data'} are taken to follow"
        if is_daily or are_they_daily:
            return _clock(index), _clock(theirs), how
        # An offset alone does not tell where the place is, and so what its clocks show.
        if zone.utcoffset(None) is not None:
            raise _unclear_clock(index, f"are in {zone}")
        if index.tz is None:
            return _clock(index), _clock(theirs), how
        is_first = ~theirs.duplicated()  # of an hour that the clock shows twice
        placed = theirs.tz_localize(zone, ambiguous=is_first, nonexistent="NaT")
        if frame[placed.isna()].count().any():
            raise _unclear_clock(index, f"are in {zone}, whose clocks skipped {theirs[placed.isna()][0]}")
        theirs = theirs.tz_localize(zone, ambiguous=is_first, nonexistent="shift_forward")
    else:
        how = f"by the same instants, with the data in {index.tz} and the covariates in {theirs.tz}"
    return _clock(index.tz_convert(None)), _clock(theirs.tz_convert(None)), how


def _unclear_clock(index: pd.DatetimeIndex, fact: str) -> DataError:
    zoned, plain = ("data", "covariates") if index.tz else ("covariates", "data")
    local = option("timezone", "Europe/Prague")
    ways = (
        f'.tz_localize("UTC") or tsaet.read(..., {local})'
        if current_interface() == "python"
        else f"{local} or {option('timezone', 'UTC')}"
    )
    return DataError(
        f"The two tables could be joined hours apart: the {zoned} {fact}, and the times of the {plain} have "
        f"no zone. Name their zone, as with {ways}."
    )


def _step(index: pd.DatetimeIndex) -> float:
    """The usual step on the local clock, in microseconds; zero for a single time."""
    steps = np.diff(np.unique(_clock(index)))
    return float(np.quantile(steps, 0.5, method="lower")) if len(steps) else 0.0


def _clock(index: pd.DatetimeIndex) -> np.ndarray:
    return index.tz_localize(None).to_numpy("M8[us]").astype(np.int64)
