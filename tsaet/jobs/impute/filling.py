"""The gaps of one series, filled."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats
from tsaet.detection.estimation import check_full_rank, rows_needed
from tsaet.errors import DataError, OptionError
from tsaet.io.options import parsed_step
from tsaet.io.time_step import infer_step, step_length
from tsaet.messages import counted, listing, option
from tsaet.models.base import Sample
from tsaet.models.imputation import Filled, errors_by_level, fill_by_kalman, keep_sign
from tsaet.models.mean import TimeAxis
from tsaet.models.robust import without_gross_errors
from tsaet.models.seasons import harmonics, natural_seasons, rows_needed_for
from tsaet.models.statespace.smoother import smooth
from tsaet.models.var import VAR
from tsaet.screening.readings import runs_of
from tsaet.timeseries import TimeSeries

METHODS = ("kalman", "joint")
Bounds = Sequence[float | None] | Mapping[Any, Any] | None
Gap: TypeAlias = float | pd.Timedelta  # in rows or in time


class Filling(NamedTuple):
    values: pd.DataFrame
    standard_errors: pd.DataFrame
    notes: list[str]


def fill(series: TimeSeries, method: str, limits: Mapping[str, Floats], max_gap: Gap) -> Filling:
    """`limits` has the least and the greatest fill of each variable."""
    frame, notes = series.values, list(series.metadata.notes)
    values, names, axis = frame.to_numpy(), tuple(frame.columns), TimeAxis.of(frame.index)
    low, high = np.transpose([limits[name] for name in names])
    seasons, is_gap = natural_seasons(frame.index, with_year=True), np.isnan(values)
    stays_empty = _in_long_gaps(is_gap, frame.index, max_gap)
    filled, sound = fill_by_kalman(values, seasons, axis), without_gross_errors(values, seasons)
    is_joint = method == "joint" and len(names) > 1 and is_gap.any()
    if is_joint:
        filled = _fill_jointly(sound, fill_by_kalman(sound, seasons, axis).values, names, axis, seasons)
    fills = np.where(is_gap, np.clip(filled.values, low, high), values)
    errors = np.transpose(list(map(errors_by_level, fills.T, filled.standard_errors.T, sound.T)))
    fills[stays_empty] = errors[stays_empty] = np.nan

    gaps = (frame.isna() & ~stays_empty).sum()
    how = "from time and the other variables" if is_joint else "by Kalman smoothing"
    if counts := values_of_each(gaps):
        notes.append(f"Filled {how}: {counts}.")
    notes += note_long_gaps(pd.Series(stays_empty.sum(axis=0), names))
    if not is_gap.any():
        notes.append("There are no gaps to fill.")
    if counts and (gross := int((np.isnan(sound) & ~is_gap).sum())):
        notes.append(f"No fill rests on {counted(gross, 'value')} so far out as to look like an error.")
    if lone := frame.columns[(frame.count() == 1) & (gaps > 0)].tolist():
        notes.append(f"A single value says nothing of the spread, so {listing(lone)} has no standard errors.")
    errors = np.where(is_gap, errors, 0)
    return Filling(
        pd.DataFrame(fills, frame.index, frame.columns),
        pd.DataFrame(errors, frame.index, frame.columns),
        notes,
    )


def values_of_each(counts: pd.Series) -> str:
    """`3 values of NO2 and 1 value of O3`."""
    return listing(f"{counted(int(count), 'value')} of {name}" for name, count in counts[counts > 0].items())


def note_long_gaps(counts: pd.Series) -> list[str]:
    left = values_of_each(counts)
    return [f"Left empty, in gaps longer than {option('max_gap')} allows: {left}."] if left else []


def checked_gap(max_gap: Any) -> Gap:
    if max_gap is None:
        return np.inf
    try:
        if isinstance(max_gap, np.timedelta64):  # which NumPy counts as an integer
            max_gap = pd.Timedelta(max_gap)
        if isinstance(max_gap, str) and max_gap.strip().isdecimal():
            return int(max_gap)
        if not isinstance(max_gap, Real):
            return step_length(parsed_step("max_gap", max_gap))
        if not isinstance(max_gap, bool) and 0 <= float(max_gap) == np.floor(float(max_gap)):
            return float(max_gap)
    except OptionError:
        pass
    raise OptionError(
        f"{option('max_gap', max_gap)} is neither a number of rows nor a length of time. Try 3, 6h or 2D."
    )


def _in_long_gaps(is_gap: Bools, index: pd.Index, max_gap: Gap) -> Bools:
    """(n, p): the cells in a run of gaps that is longer than `max_gap`."""
    if isinstance(max_gap, pd.Timedelta):
        if not isinstance(index, pd.DatetimeIndex):
            raise DataError(f"The data have no times, so give {option('max_gap')} as a number of rows.")
        max_gap = max_gap / step_length(infer_step(index))
    is_long = np.zeros_like(is_gap)
    for k, column in enumerate(is_gap.T):
        for run in runs_of(column):
            is_long[run, k] = run.stop - run.start > max_gap
    return is_long


def bounds_of(names: Sequence[str], bounds: Bounds) -> Floats:
    """(2, p): the least and the greatest fill of each variable."""
    by_name = (
        {str(k): v for k, v in bounds.items()}
        if isinstance(bounds, Mapping)
        else dict.fromkeys(names, bounds)
    )
    if unknown := [name for name in by_name if name not in names]:
        raise DataError(
            f"{option('bounds')} names {listing(unknown)}, but the variables are {listing(names)}."
        )
    try:
        pairs = [(None, None) if by_name.get(name) is None else by_name[name] for name in names]
        low, high = np.array(pairs, float).reshape(len(names), 2).T
    except (TypeError, ValueError):
        raise OptionError(
            f"{option('bounds')} takes a low and a high value, as in {option('bounds', (0, 100))}."
        ) from None
    if (low > high).any():
        raise OptionError(f"In {option('bounds')}, the low value comes first.")
    return np.array([np.fmax(low, -np.inf), np.fmin(high, np.inf)])


def _fill_jointly(
    values: Floats, start: Floats, names: tuple[str, ...], axis: TimeAxis, seasons: tuple[float, ...]
) -> Filled:
    whole = values[~np.isnan(values).any(axis=1)]
    check_full_rank(whole if len(whole) >= rows_needed(len(names)) else start, names)
    frequencies = harmonics((season for season in seasons if len(values) >= rows_needed_for(season)), 3)
    sample = Sample(values, start, names, axis, frequencies=frequencies)
    smoothed = smooth(VAR(criterion="hqic").fit(sample).refit(sample).process, values, axis)
    return Filled(keep_sign(smoothed.values, values), np.sqrt(smoothed.variances))
