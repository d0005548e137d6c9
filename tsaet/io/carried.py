"""Faults that were found before resampling, and that travel with a frame in `attrs["faults"]`.

Each id's are one JSON text, since pandas copies, compares and stores `attrs` at almost every step. It also
keeps `attrs` when the data change. So a fault names the values that it touches, and holds only for those.
"""

import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsaet.arrays import Ints

_DAY = 86_400_000_000  # microseconds


class Carried(NamedTuple):
    variable: str
    kind: str
    reason: str
    start: int  # at the file's own step, in ticks
    end: int
    periods: list[tuple[int, float, bool]]  # that it touches: the label in ticks, the value, whether spoiled


class Placed(NamedTuple):
    fault: Carried
    touched: Ints  # rows of the frame
    spoiled: Ints


def ticks_of(index: pd.Index) -> Ints:
    """Microseconds since 1970, in UTC if there is a zone. Integers number the days."""
    if isinstance(index, pd.DatetimeIndex):
        return index.to_numpy("M8[us]").view(np.int64)
    return index.to_numpy(np.int64) * _DAY


def labels_of(ticks: Sequence[int], like: pd.Index) -> pd.Index:
    if not isinstance(like, pd.DatetimeIndex):
        return pd.Index(np.array(ticks) // _DAY)
    return pd.DatetimeIndex(np.array(ticks, "M8[us]"), tz="UTC").tz_convert(like.tz).as_unit(like.unit)


def stored(faults: Mapping[str, list[Carried]]) -> dict[str, str]:
    return {key: json.dumps(own) for key, own in faults.items()}


def carried_by(frame: pd.DataFrame, texts: Mapping[str, str]) -> list[Placed]:
    """The faults among `texts` of which one series, in time order, still holds a value."""
    if not texts or frame.index.dtype.kind not in "Mi":
        return []
    labels, columns = ticks_of(frame.index), {name: column.to_numpy() for name, column in frame.items()}

    def placed(text: str) -> tuple[float, list[Placed]]:
        """With the share of their cells in the frame that are unchanged."""
        own, inside = [], 0
        for fault in (Carried(*fields) for fields in json.loads(text) if fields[0] in columns):
            ticks, values, is_spoiled = map(np.array, zip(*fault.periods, strict=True))
            rows = np.minimum(labels.searchsorted(ticks), len(labels) - 1)
            now = np.where(labels[rows] == ticks, columns[fault.variable][rows], np.nan)
            inside += int(np.count_nonzero(~np.isnan(now)))
            if (is_kept := np.abs(now - values) <= 1e-6 * np.abs(values)).any():
                own.append(Placed(fault, rows[is_kept], rows[is_kept & is_spoiled]))
        return sum(len(fault.touched) for fault in own) / max(inside, 1), own

    # One id that was taken from many has the attrs of all, and may share some values with another.
    share, own = max(map(placed, texts.values()), key=lambda pair: pair[0])
    return own if len(texts) == 1 or share > 0.5 else []
