"""What the covariates alone show: too little coverage, impossible values, and values that may be wrong."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from tsaet.arrays import Bools, Floats
from tsaet.covariates.numbers import is_quantity, source_of
from tsaet.io.vocabulary import quantity_named
from tsaet.messages import current_interface, listing, timestamp_format
from tsaet.models.profiles import step_in_days
from tsaet.screening.readings import Readings, runs_of
from tsaet.screening.table import FAULTS

_LONGEST_SHORT_GAP = 5  # rows
_BRIDGED = 0.24  # days: weather is well known between the six-hourly reports of a station
_MOST_UNCOVERED = 0.2  # of the rows, with short gaps counted half. The fills of more would bias the effects
_WORTH_A_WARNING = 0.1  # of the rows in any gap
_FENCE = 3.0  # Tukey's far-out fence, in interquartile ranges. For normal values it lies at 4.7 sigma
JUMP_ROWS = 5
_PILED = 0.25  # of the rows at one value, as rain is at zero


class Range(NamedTuple):
    """What a covariate has been seen to do."""

    low: float
    high: float
    jump: float  # the greatest of its `jumps`


def covered(covariates: pd.DataFrame, has_value: Bools) -> tuple[pd.DataFrame, list[str]]:
    """Without the covariates that miss too many of the rows with a value, and warnings."""
    dropped, groups = [], dict[str, list[str]]()
    show, index = timestamp_format(covariates.index), covariates.index
    is_timed = isinstance(index, pd.DatetimeIndex)
    bridged = min(int(_BRIDGED / step_in_days(index)), len(index) // 20) if is_timed else 0
    for source in dict.fromkeys(map(source_of, covariates)):
        own = [name for name in covariates if source_of(name) == source]
        is_gap = covariates[own].isna().all(axis=1).to_numpy()
        is_open, is_long = (
            ndimage.binary_opening(is_gap, np.ones(longest + 1))
            for longest in (bridged, max(bridged, _LONGEST_SHORT_GAP))
        )
        if (share := is_gap[has_value].mean()) < _WORTH_A_WARNING or not is_open.any():
            continue
        text = f"no value in {int(100 * share)}% of the rows"
        if (is_open[has_value].mean() + is_long[has_value].mean()) / 2 <= _MOST_UNCOVERED:
            text = f"{text}. Those rows are judged more loosely."
        else:
            dropped += own
            longest = max(runs_of(~is_long), key=lambda rows: rows.stop - rows.start, default=slice(0, 0))
            text = f"{text}, too many to be used at all. Supply the missing values"
            if longest.stop - longest.start >= 30 and is_open[longest].mean() <= 2 * _MOST_UNCOVERED:
                text += f", or keep only the rows from {show(index[longest.start])} to "
                text += show(index[longest.stop - 1])
                text += " with --start and --end" if current_interface() == "command line" else ""
            text += "."
        groups.setdefault(text, []).append(source)
    warnings = [
        f"The covariates have poor coverage: {listing(names)} {'has' if len(names) == 1 else 'have'} {text}"
        for text, names in groups.items()
    ]
    return covariates.drop(columns=dropped), warnings


def faulty(covariates: pd.DataFrame, fault: str) -> Bools:
    """The cells of plain numbers in which a test of `screen` finds that fault."""
    cells, own = np.zeros(covariates.shape, bool), np.flatnonzero(list(map(is_quantity, covariates)))
    names = covariates.columns[own]
    readings = Readings(covariates[names].to_numpy(), list(map(quantity_named, names)), None)
    for finding in FAULTS[fault].find(readings):
        cells[finding.rows, own[finding.variable]] = True
    return cells & covariates.notna().to_numpy(bool)


def suspects(covariates: pd.DataFrame, *, spares_tails: bool) -> Bools:
    """The cells that are stuck, or far from the bulk of their column or from the rows around them.

    True extremes are among them, so the data that they should explain have the last word. With
    `spares_tails`, the long tail of a skewed amount is not suspect.
    """
    cells = faulty(covariates, "stuck")
    for k, (name, column) in enumerate(covariates.items()):
        if is_quantity(name) and (seen := column.notna().to_numpy()).any():
            cells[seen, k] |= _far(column.to_numpy()[seen], spares_tails)
    return cells


def ranges_of(covariates: pd.DataFrame) -> dict[str, Range]:
    return {
        name: Range(float(seen.min()), float(seen.max()), float(np.nanmax(jumps(seen))))
        for name, column in covariates.items()
        if is_quantity(name) and len(np.unique(seen := column.dropna().to_numpy())) > 1
    }


def jumps(cells: Floats) -> Floats:
    """How far each row lies from the median of the few before it."""
    earlier = pd.DataFrame(cells).rolling(JUMP_ROWS, min_periods=1).median().shift()
    return np.abs(cells - earlier.to_numpy().reshape(cells.shape))


def _far(values: Floats, spares_tails: bool) -> Bools:
    low, middle, high = np.quantile(values, [0.02, 0.5, 0.98])
    if spares_tails and low >= 0 and high - middle > 1.5 * (middle - low):
        values = np.sign(values) * np.abs(values) ** 0.25  # on this scale a true gale or flood is not far out
    levels, counts = np.unique(values, return_counts=True)
    if counts.max() >= _PILED * len(values):
        is_off = values != levels[counts.argmax()]
        return is_off & _beyond_fences(values, values[is_off])
    departures = np.abs(values - ndimage.median_filter(values, 11, mode="mirror"))
    usual = max(np.quantile(departures, 0.9), np.quantile(np.abs(np.diff(values)), 0.5))
    # For normal departures, this too lies near five sigma.
    return _beyond_fences(values, values) | ((departures > _FENCE * usual) & (usual > 0))


def _beyond_fences(values: Floats, sample: Floats) -> Bools:
    low, high = np.quantile(sample, [0.25, 0.75]) if len(sample) else (0, 0)
    return (high > low) & ((values < low - _FENCE * (high - low)) | (values > high + _FENCE * (high - low)))
