"""A period that the user names, and its rows."""

import datetime as dt
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsaet.errors import DataError, OptionError
from tsaet.messages import timestamp_format

_DATE = r"(1[7-9]|2[01])\d\d(-\d\d(-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?(?P<zone> ?(Z|[+-]\d\d:?\d\d))?)?)?)?"
_ROW = r"-?\d+(\.0*)?"


@dataclass(frozen=True)
class NamedPeriod:
    """Both ends are included. Each is a date or a time as in ISO 8601, or the number of a row."""

    start: str
    end: str

    @classmethod
    def of(cls, start: Any, end: Any) -> "NamedPeriod":
        period = cls(_as_text(start), _as_text(end))
        ends = period.start, period.end
        if all(re.fullmatch(_ROW, end) for end in ends):
            is_reversed = float(period.start) > float(period.end)
        elif all(re.fullmatch(_DATE, end) for end in ends):
            first, last = _span(period.start)[0], _span(period.end)[1]
            is_reversed = (first.tz is None) == (last.tz is None) and first > last
        else:
            raise OptionError(f"The period {period} mixes a date and a number. Write both like 2021-03-31.")
        if is_reversed:
            raise OptionError(f"The period {period} ends before it starts. Give the earlier end first.")
        return period

    def __str__(self) -> str:
        return f"from {self.start} to {self.end}"

    def rows(self, index: pd.Index) -> tuple[slice, list[str]]:
        """Its rows in a regular index, and a warning if it reaches beyond them."""
        show = timestamp_format(index)
        extent = f"run from {show(index[0])} to {show(index[-1])}"
        is_dated = isinstance(index, pd.DatetimeIndex)
        if not all(re.fullmatch(_DATE if is_dated else _ROW, end) for end in (self.start, self.end)):
            kind = "dates" if is_dated else "numbers of rows"
            raise DataError(f"The data {extent}, so give the period as {kind}, and not {self}.")
        # One more row on each side tells whether the data cut the period short.
        labels = _extended(index)
        if is_dated:
            first, last = _span(self.start)[0], _span(self.end)[1]
            is_inside = (_clock_for(first, labels) >= first) & (_clock_for(last, labels) <= last)
        else:
            is_inside = (labels >= float(self.start)) & (labels <= float(self.end))
        if not len(rows := np.flatnonzero(is_inside[1:-1])):
            raise DataError(f"The period {self} holds no row of the data, which {extent}. Check its ends.")
        warning = f"The data {extent}, so only a part of the period {self} is measured."
        return slice(int(rows[0]), int(rows[-1]) + 1), [warning] if is_inside[0] or is_inside[-1] else []


def _as_text(value: Any) -> str:
    """A timestamp at midnight, without a zone, stands for its whole day, as it does in `read`."""
    value = pd.Timestamp(value) if isinstance(value, np.datetime64) else value
    text = str(value).strip()
    if isinstance(value, dt.datetime):
        text = text.removesuffix(" 00:00:00")
    try:
        if re.fullmatch(_ROW, text) or (re.fullmatch(_DATE, text) and _span(text)):
            return text
    except ValueError:
        pass
    raise OptionError(
        f"{text!r} cannot start or end a period. Write a date like 2021-03-31 or 2021-03-31T14:00, or the "
        "number of a row if the data have no dates."
    )


def _span(text: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and the last moment of the year, month, day or minute. A time with a zone is one instant."""
    if (found := re.fullmatch(_DATE, text)) and found["zone"]:
        return pd.Timestamp(text), pd.Timestamp(text)
    return pd.Period(text).start_time, pd.Period(text).end_time.floor("us")


def _extended(index: pd.Index) -> pd.Index:
    if index.dtype.kind not in "Miuf":
        return pd.RangeIndex(-1, len(index) + 1)
    if len(index) < 2:
        raise DataError("The data have one row, so there is nothing to compare. Use a longer series.")
    step = (index[1:13] - index[:-1][:12]).max()  # months differ in length
    return index.insert(0, index[0] - step).insert(len(index) + 1, index[-1] + step)


def _clock_for(moment: pd.Timestamp, index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """A time without a zone is read on the clock of the data."""
    if moment.tz is not None and index.tz is None:
        raise DataError(f"The times of the data have no zone, and {moment} has one. Write it without.")
    return index.tz_localize(None) if moment.tz is None else index
