"""Row numbers from times, and times from row numbers, on a grid that has no end."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from tsaet.arrays import Ints
from tsaet.errors import DataError
from tsaet.io.time_step import infer_step, show_timestamp
from tsaet.messages import row_noun
from tsaet.models.mean import TimeAxis

DAY = 86_400_000_000  # microseconds
# The typical length of each unit of a step, in ticks. Days and months are those of the local clock.
UNITS = {"number": 1, "microsecond": 1, "day": DAY, "month": 2_629_746_000_000}
MonthDay = Literal["same", "last", "first weekday", "last weekday"]
NO_TIMES = "The monitor's rows have times, and these have none. Pass a DataFrame or Series indexed by time."

_OFFSETS = pd.offsets
_MONTHLY: dict[type, tuple[int, MonthDay]] = {
    _OFFSETS.MonthBegin: (1, "same"),
    _OFFSETS.QuarterBegin: (3, "same"),
    _OFFSETS.YearBegin: (12, "same"),
    _OFFSETS.MonthEnd: (1, "last"),
    _OFFSETS.QuarterEnd: (3, "last"),
    _OFFSETS.YearEnd: (12, "last"),
    _OFFSETS.BMonthBegin: (1, "first weekday"),
    _OFFSETS.BMonthEnd: (1, "last weekday"),
}


@dataclass(frozen=True)
class Clock:
    """Row `k` is `k * step` units after `origin`.

    Ticks are row labels, or microseconds since 1970: on the local clock for days and months, else in UTC.
    """

    unit: str
    step: int
    origin: int  # in ticks
    zone: str | None = None
    month_day: MonthDay = "same"

    @classmethod
    def of(cls, index: pd.Index) -> "Clock":
        """The clock whose first rows are the regular `index`."""
        if isinstance(index, pd.RangeIndex) and index.step > 0:
            return cls("number", index.step, index.start)
        if not isinstance(index, pd.DatetimeIndex):
            return cls("number", 1, 0)
        step, zone = infer_step(index), _zone_name(index.tz)
        if isinstance(step, _OFFSETS.Tick) and not isinstance(step, _OFFSETS.Day):
            if step.nanos % 1000:
                raise DataError("A monitor needs a step of whole microseconds. Number the rows instead.")
            return cls("microsecond", step.nanos // 1000, int(_microseconds(index[:1])[0]), zone)
        wall = _microseconds(index.tz_localize(None))
        # On the day that daylight saving skips it, a timestamp is later than the usual time of day.
        origin = int(wall[0] - wall[0] % DAY + (wall % DAY).min())
        if isinstance(step, _OFFSETS.Day | _OFFSETS.Week):
            return cls("day", step.n * (7 if isinstance(step, _OFFSETS.Week) else 1), origin, zone)
        if type(step) not in _MONTHLY:
            return cls("month", step.n * step.kwds["months"], origin, zone)
        months, month_day = _MONTHLY[type(step)]
        return cls("month", step.n * months, origin, zone, month_day)

    def from_row(self, row: int) -> "Clock":
        """The same grid, with `row` as its row 0."""
        return replace(self, origin=int(self._ticks(np.array([row]))[0]))

    @property
    def is_numbered(self) -> bool:
        return self.unit == "number"

    @property
    def length(self) -> int:
        """The typical length of a step, in ticks."""
        return self.step * UNITS[self.unit]

    @property
    def days(self) -> float | None:
        """The length of a step in days, if the rows have times."""
        return None if self.is_numbered else self.length / DAY

    @property
    def day(self) -> int:
        """The rows of a day. A longer step counts as a day, and so does a numbered row."""
        return max(round(1 / (self.days or 1)), 1)

    def reaches(self, row: int) -> bool:
        """Whether the rows up to this one have labels."""
        last = 2**63 if self.is_numbered else 8000 * 12 * UNITS["month"]
        return self.step > 0 and abs(self.origin) + row * self.length < last

    @cached_property
    def noun(self) -> str:
        return row_noun(self.labels(np.arange(13)))

    def labels(self, rows: Ints, resolution: str = "us") -> pd.Index:
        """The index of `rows`."""
        ticks = self._ticks(rows)
        if self.is_numbered:
            return pd.Index(ticks, name="time")
        timestamps = pd.DatetimeIndex(ticks.view("M8[us]"), name="time")
        if self.zone is not None and self.unit == "microsecond":
            timestamps = timestamps.tz_localize("UTC").tz_convert(self.zone)
        elif self.zone is not None:
            timestamps = timestamps.tz_localize(self.zone, np.ones(len(rows), bool), "shift_forward")
        is_lossless = self.length % 1_000_000 == 0 or resolution == "ns"
        return timestamps.as_unit(resolution) if resolution != "us" and is_lossless else timestamps

    def axis(self, rows: Ints, labels: pd.Index) -> TimeAxis:
        """The axis of `rows`, whose labels are given."""
        if self.is_numbered:
            return TimeAxis(rows)
        if self.zone is None:
            return TimeAxis(rows, labels)
        local = labels.tz_localize(None)
        if self.unit != "microsecond" or self.length >= DAY:
            return TimeAxis(rows, local)
        return TimeAxis(rows, local, (_microseconds(local) - self._local_origin) / self.length - rows)

    @cached_property
    def _local_origin(self) -> int:
        return int(_microseconds(self.labels(np.zeros(1, int)).tz_localize(None))[0])

    def show(self, row: int) -> str:
        """The time of a row, for a message."""
        label = self.labels(np.array([row]))[0]
        if self.is_numbered:
            return f"row {label}"
        if self.length >= DAY:
            return show_timestamp(label)
        return label.isoformat(" ", "auto" if label.second or label.microsecond else "minutes")

    def rows(self, index: pd.Index) -> Ints:
        """The row of each label. A `DataError` names one that is not on the grid."""
        ticks = self._ticks_of(index)
        rows = (ticks - self.origin + self.length // 2) // self.length
        is_off = self._ticks(rows) != ticks
        if is_off.any() and self.zone is not None:
            is_off &= self.labels(rows) != index
        if is_off.any():
            position = int(is_off.argmax())
            label = index[position] if self.is_numbered else show_timestamp(index[position])
            raise DataError(
                f"{label} falls between the monitor's steps, of which the nearest is "
                f"{self.show(rows[position])}. Give the new rows the same step as those that it started from."
            )
        return rows

    def row_at(self, label: Any) -> int:
        """The row in which a time falls. One without a zone is on the local clock."""
        if not self.is_numbered and (label.tz is None) != (self.zone is None):
            label = label.tz_localize(self.zone, ambiguous=True, nonexistent="shift_forward")
        ticks = self._ticks_of(pd.Index([label]))
        near = (ticks - self.origin + self.length // 2) // self.length
        return int((near - (self._ticks(near) > ticks))[0])

    def _ticks(self, rows: Ints) -> Ints:
        if self.unit != "month":
            return self.origin + rows * self.length
        first = np.datetime64(self.origin // DAY, "D")
        months = first.astype("M8[M]") + rows * np.timedelta64(self.step, "M")
        if self.month_day.startswith("last"):
            days = (months + np.timedelta64(1, "M")).astype("M8[D]") - np.timedelta64(1, "D")
        else:
            days = months.astype("M8[D]")
        if self.month_day == "same":
            days = days + (first - first.astype("M8[M]"))
        elif self.month_day != "last":
            days = np.busday_offset(days, 0, "backward" if self.month_day == "last weekday" else "forward")
        return days.astype(np.int64) * DAY + self.origin % DAY

    def _ticks_of(self, index: pd.Index) -> Ints:
        if self.is_numbered:
            if index.dtype.kind not in "iuf" or (np.nan_to_num(index.to_numpy(float), nan=0.5) % 1).any():
                raise DataError(
                    "The monitor's rows are numbered, and these are not. Index them by number, or pass "
                    "an array of only the new rows."
                )
            return index.to_numpy(np.int64)
        if not isinstance(index, pd.DatetimeIndex):
            raise DataError(NO_TIMES)
        if index.hasnans:
            raise DataError(f"Row {int(index.isna().argmax())} has no time. Give it one, or drop the row.")
        if (index.tz is None) != (self.zone is None):
            ours = "no time zone" if self.zone is None else f"the time zone {self.zone}"
            raise DataError(
                f"The monitor's times have {ours}, and these have {index.tz or 'none'}. "
                "Read them in the same way as those that it started from."
            )
        if self.zone is not None and self.unit != "microsecond":
            index = index.tz_convert(self.zone).tz_localize(None)
        return _microseconds(index)


def _microseconds(index: pd.DatetimeIndex) -> Ints:
    return index.asi8.view(f"M8[{index.unit}]").astype("M8[us]").view(np.int64)


def _zone_name(zone: dt.tzinfo | None) -> str | None:
    if zone is None:
        return None
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if (offset := zone.utcoffset(None)) is not None:
        return str(dt.timezone(offset))
    raise DataError(
        f'The time zone {zone} has no name to save. Give it one, as in .tz_convert("Europe/Prague").'
    )
