"""Filling gaps for their own sake."""

from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from tsaet.analysis.inputs import regular_frame
from tsaet.arrays import Floats
from tsaet.detection.estimation import rows_needed
from tsaet.detection.rank import check_full_rank
from tsaet.messages import check_choice, counted, listing
from tsaet.models.base import Sample
from tsaet.models.imputation import Filled, fill_by_kalman, keep_sign
from tsaet.models.mean import TimeAxis
from tsaet.models.seasons import harmonics, natural_seasons, rows_needed_for
from tsaet.models.statespace.smoother import smooth
from tsaet.models.var import VAR

METHODS = ("kalman", "joint")


@overload
def impute(data: Any, *, method: str = ..., standard_errors: Literal[False] = ...) -> Any: ...
@overload
def impute(data: Any, *, method: str = ..., standard_errors: Literal[True]) -> tuple[Any, Any]: ...
def impute(data: Any, *, method: str = "kalman", standard_errors: bool = False) -> Any:
    """Fill the gaps of a time series, leaving its observed values untouched.

    Parameters
    ----------
    data
        A DataFrame, a Series or an array. The result is of the same kind, and includes absent rows.
    method
        "kalman" fills each variable from its own trend and its daily, weekly and annual seasons.
        "joint" also uses the other variables, through a vector autoregression.
    standard_errors
        Return a pair: the filled data and their standard errors, which are zero where a value was observed.
    """
    check_choice("method", method, METHODS)
    frame, notes = regular_frame(data)
    values, names = frame.to_numpy(), tuple(frame.columns)
    seasons = natural_seasons(frame.index, with_year=True)
    filled = fill_by_kalman(values, seasons)
    is_joint = method == "joint" and len(names) > 1 and np.isnan(values).any()
    if is_joint:
        filled = _fill_jointly(values, filled.values, names, TimeAxis.of(frame.index), seasons)

    gaps = frame.isna().sum()
    counts = listing(f"{counted(count, 'value')} of {name}" for name, count in gaps[gaps > 0].items())
    how = "from time and the other variables" if is_joint else "by Kalman smoothing"
    notes.append(f"Filled {how}: {counts}." if counts else "There are no gaps to fill.")
    attrs = dict(getattr(data, "attrs", {}))
    attrs["notes"] = [*attrs.get("notes", ()), *notes]
    results = [_shaped_like(data, array, frame, attrs) for array in (filled.values, filled.standard_errors)]
    return tuple(results) if standard_errors else results[0]


def _fill_jointly(
    values: Floats, start: Floats, names: tuple[str, ...], axis: TimeAxis, seasons: tuple[float, ...]
) -> Filled:
    whole = values[~np.isnan(values).any(axis=1)]
    check_full_rank(whole if len(whole) >= rows_needed(len(names)) else start, names)
    frequencies = harmonics((season for season in seasons if len(values) >= rows_needed_for(season)), 3)
    sample = Sample(values, start, names, axis, frequencies=frequencies)
    smoothed = smooth(VAR(criterion="hqic").fit(sample).refit(sample).process, values, axis)
    return Filled(keep_sign(smoothed.values, values), np.sqrt(smoothed.variances))


def _shaped_like(data: Any, values: Floats, frame: pd.DataFrame, attrs: dict[str, Any]) -> Any:
    if not isinstance(data, pd.DataFrame | pd.Series):
        return values[:, 0] if np.ndim(data) == 1 else values
    is_time_from_column = isinstance(data, pd.DataFrame) and data.shape[1] != frame.shape[1]
    index = frame.index if is_time_from_column else frame.index.rename(data.index.name)
    if isinstance(data, pd.Series):
        shaped = pd.Series(values[:, 0], index, name=data.name)
    else:
        shaped = pd.DataFrame(values, index, frame.columns if is_time_from_column else data.columns)
    shaped.attrs = attrs
    return shaped
