"""The air quality index of the Czech Hydrometeorological Institute."""

import warnings

import numpy as np
import pandas as pd

from tsaet.arrays import Floats
from tsaet.errors import DataError, TsaetWarning
from tsaet.io.frames import to_pandas, with_time_index
from tsaet.io.metadata import Metadata
from tsaet.messages import counted, listing

REFERENCES = {"PM10": 90, "NO2": 200, "SO2": 350, "O3": 120}  # µg/m³
BANDS = {"1A": 0.0, "1B": 0.34, "2A": 0.67, "2B": 1.0, "3A": 1.5, "3B": 2.0}  # where each starts
OZONE_MONTHS = range(4, 10)


def air_quality_index(frame: pd.DataFrame) -> pd.DataFrame:
    """The Czech air quality index and its band, from 1A (very good) to 3B (very poor).

    Parameters
    ----------
    frame
        Columns PM10, NO2, SO2 and O3 in µg/m³, indexed by time as `read` gives them. O3 counts only
        from April to September.

    Returns
    -------
    The columns `index` and `band`, missing in a row that lacks a pollutant that counts.

    Notes
    -----
    Each concentration is divided by its reference: 90 for PM10, 200 for NO2, 350 for SO2 and 120 for O3.
    The index is the mean of the ratios above one plus the mean of the others. If none is above one, the
    largest takes their place. The institute applies this to three-hour means, so on daily means it is an
    approximation that understates peaks.

    Examples
    --------
    >>> day = pd.DataFrame({"PM10": [180], "NO2": [100], "SO2": [35]}, pd.to_datetime(["2017-01-21"]))
    >>> air_quality_index(day).to_dict("records")
    [{'index': 2.3, 'band': '3B'}]
    """
    if (converted := to_pandas(frame)) is not frame:
        frame = with_time_index(converted)[0]
    has_ozone = _times(frame).month.isin(OZONE_MONTHS)
    every_row = np.ones(len(frame), dtype=bool)
    counts = np.column_stack([has_ozone if name == "O3" else every_row for name in REFERENCES])
    concentrations = np.column_stack([_concentrations(frame, name) for name in REFERENCES])
    if negative := int((counts & (concentrations < 0)).sum()):
        warning = f"Took {counted(negative, 'negative concentration')} as missing. Such rows have no index."
        warnings.warn(warning, TsaetWarning, stacklevel=2)
    if has_ozone.any() and not _columns_named(frame, "O3"):
        warning = "There is no O3 column, so rows from April to September have no index."
        warnings.warn(warning, TsaetWarning, stacklevel=2)

    is_usable = np.isfinite(concentrations) & (concentrations >= 0)
    ratios = np.where(counts & is_usable, concentrations, np.nan) / list(REFERENCES.values())
    # Rounding keeps an index that lies on the edge of a band from falling just short of it.
    index = np.where((is_usable | ~counts).all(axis=1), _combine(ratios).round(12), np.nan)
    band = pd.cut(index, [*BANDS.values(), np.inf], right=False, labels=list(BANDS))
    return pd.DataFrame({"index": index, "band": band}, index=frame.index)


def _combine(ratios: Floats) -> Floats:
    """The index of each row of ratios, in which NaN does not count."""
    filled = np.nan_to_num(ratios)
    is_largest = np.arange(ratios.shape[1]) == np.nan_to_num(ratios, nan=-1).argmax(axis=1)[:, None]
    leading = (filled > 1) | is_largest
    others = ~leading & ~np.isnan(ratios)
    means = [(filled * part).sum(axis=1) / np.maximum(part.sum(axis=1), 1) for part in (leading, others)]
    return means[0] + means[1]


def _times(frame: pd.DataFrame) -> pd.DatetimeIndex | pd.PeriodIndex:
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"The index needs a DataFrame with the columns {listing(REFERENCES)}.")
    candidates = [frame.index.get_level_values(level) for level in reversed(range(frame.index.nlevels))]
    candidates += [pd.Index(column) for _, column in frame.items() if column.dtype.kind == "M"]
    for times in candidates:
        if isinstance(times, pd.DatetimeIndex | pd.PeriodIndex) and not times.hasnans:
            return times
    raise DataError(
        "The index needs the date of every row, since O3 counts only from April to September. "
        "Give the frame a DatetimeIndex, or load it with tsaet.read."
    )


def _columns_named(frame: pd.DataFrame, name: str) -> list[str]:
    return [column for column in frame.columns if str(column).strip().upper() == name]


def _concentrations(frame: pd.DataFrame, name: str) -> Floats:
    columns = _columns_named(frame, name)
    if not columns and name == "O3":
        return np.full(len(frame), np.nan)
    if len(columns) != 1:
        raise DataError(
            f"The index needs one column named {name}, and there are {len(columns) or 'none'} among "
            f"{listing(frame.columns)}. Rename the columns to {listing(REFERENCES)}."
        )
    unit = Metadata.of(frame).units.get(columns[0]) or "µg/m³"
    if unit != "µg/m³":
        raise DataError(
            f'The index needs {name} in µg/m³, not {unit}. Convert it, and correct frame.attrs["units"].'
        )
    try:
        return frame[columns[0]].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise DataError(f"{name} holds text. Turn it into numbers, or load it with tsaet.read.") from None
