"""The time axis, and drawing along it at any length."""

from collections.abc import Sequence
from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import Formatter

from tsaet.arrays import Bools, Floats, Ints
from tsaet.errors import DataError
from tsaet.plots.style import SAND, SLATE, TEXT_SIZE, PlainNumbers, round_numbers

LONGEST_IN_FULL = 4000  # rows; a longer series is drawn in bins
BINS = 800
_NO_YEAR = 10_000  # smaller numbers may be years, and get no comma


class Timeline:
    """The rows of a table as positions along the horizontal axis."""

    def __init__(self, index: pd.Index) -> None:
        if index.empty or index.nlevels > 1:
            raise DataError("A plot needs the rows of one series, and at least one of them.")
        self.index = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
        if isinstance(self.index, pd.DatetimeIndex):
            utc = self.index if self.index.tz is None else self.index.tz_convert(None)
            self.x = dates.date2num(utc.to_numpy())
        elif pd.api.types.is_numeric_dtype(index):
            self.x = index.to_numpy(dtype=float)
        else:
            self.x = np.arange(len(index), dtype=float)
        self.step = float(np.median(np.diff(self.x))) if len(index) > 1 else 1.0
        self.is_binned = len(index) > LONGEST_IN_FULL
        self.bin_rows = -(-len(index) // BINS) if self.is_binned else 1
        self.label = "" if isinstance(self.index, pd.DatetimeIndex) else "Time step"
        margin = max(self.step / 2, 0.008 * (self.x[-1] - self.x[0]))
        self.limits = self.x[0] - margin, self.x[-1] + margin

    def set_axis(self, ax: Axes) -> None:
        """Set the limits and the ticks of `ax`, and so of the panels that share its axis."""
        if isinstance(self.index, pd.DatetimeIndex):
            ax.xaxis_date(self.index.tz)
            ax.xaxis.set_major_locator(_DateTicks(self.index.tz))
            ax.xaxis.set_major_formatter(_DateLabels(self.index.tz))
        else:
            ax.xaxis.set_major_locator(round_numbers(is_whole=True))
            if self.x[-1] >= _NO_YEAR:
                ax.xaxis.set_major_formatter(PlainNumbers())
            ax.set_xlabel(self.label, size=TEXT_SIZE, color=SLATE)
        ax.set_xlim(self.limits)

    def ticks(self, inches: float) -> dict[float, str]:
        """The same ticks with their labels, for an axis of this length."""
        low, high = self.limits
        if isinstance(self.index, pd.DatetimeIndex):
            places = _DateTicks(self.index.tz).between(self.limits, inches)
            return dict(zip(places, _DateLabels(self.index.tz).format_ticks(places), strict=True))
        pattern = "{:z,.12g}" if self.x[-1] >= _NO_YEAR else "{:z.12g}"
        return {
            x: pattern.format(x)
            for x in round_numbers(is_whole=True).tick_values(low, high)
            if low <= x <= high
        }

    def trace(self, ax: Axes, values: Floats, **look: Any) -> Line2D:
        """A line through `values`, or through the lowest and highest of each bin, broken at gaps."""
        rows = np.arange(len(values))
        if self.is_binned:
            bins = self._binned(values)
            lowest = np.where(np.isnan(bins), np.inf, bins).argmin(axis=1)
            highest = np.where(np.isnan(bins), -np.inf, bins).argmax(axis=1)
            rows = (np.sort([lowest, highest], axis=0) + rows[:: self.bin_rows]).T.ravel()
        return _line(ax, self.x[rows], values[rows], look)

    def trace_means(self, ax: Axes, values: Floats, **look: Any) -> Line2D:
        """A line through `values`, or through the mean of each bin."""
        return _line(ax, self.means(self.x), self.means(values), look)

    def means(self, values: Floats) -> Floats:
        bins = self._binned(values)
        counts = np.isfinite(bins).sum(axis=1)
        return np.nansum(bins, axis=1) / np.where(counts, counts, np.nan)

    def distinct(self, chosen: Bools, values: Floats) -> Ints:
        """The chosen rows that have a value, less those whose mark another would hide in a binned plot."""
        rows = np.flatnonzero(chosen & np.isfinite(values))
        if not self.is_binned or not len(rows):
            return rows
        heights = np.rint(30 * (values[rows] - values[rows].min()) / (np.ptp(values[rows]) or 1))
        return rows[np.unique(31 * (rows // (2 * self.bin_rows)) + heights, return_index=True)[1]]

    def shade(self, ax: Axes, missing: Bools) -> list[PolyCollection]:
        """Shade the gaps, or the bins that are mostly gap. Gives the shading, if there is any."""
        empty = np.nanmean(self._binned(missing.astype(float)), axis=1) > 0.5
        edges = np.flatnonzero(np.diff(empty, prepend=False, append=False)) * self.bin_rows
        if not len(edges):
            return []
        starts = self.x[edges[::2]] - self.step / 2
        ends = self.x[np.minimum(edges[1::2], len(self.x)) - 1] + self.step / 2
        boxes = [[(a, 0), (a, 1), (b, 1), (b, 0)] for a, b in zip(starts, ends, strict=True)]
        shading = PolyCollection(boxes, color=SAND, linewidth=0.4, zorder=0.4, label="Gap")
        shading.set_transform(ax.get_xaxis_transform())
        ax.add_collection(shading, autolim=False)
        return [shading]

    def _binned(self, values: Floats) -> Floats:
        padding = -len(values) % self.bin_rows
        return np.pad(values, (0, padding), constant_values=np.nan).reshape(-1, self.bin_rows)


def _line(ax: Axes, x: Floats, y: Floats, look: dict[str, Any]) -> Line2D:
    present = np.pad(np.isfinite(y), 1)
    alone = present[1:-1] & ~present[:-2] & ~present[2:]
    if alone.any():  # a line needs two points
        ax.plot(x[alone], y[alone], ".", color=look["color"], markersize=3, markeredgewidth=0)
    return ax.plot(x, y, **look)[0]


class _DateTicks(dates.AutoDateLocator):
    """As many ticks as the width has room for, worked out once for all the panels that ask."""

    def __init__(self, zone: tzinfo | None) -> None:
        super().__init__(zone or "UTC")
        self._known: dict[tuple[float, ...], list[float]] = {}

    def __call__(self) -> list[float]:
        ax = self.axis.axes  # type: ignore[union-attr]
        return self.between(ax.get_xlim(), ax.bbox.width / ax.figure.dpi)

    def between(self, limits: tuple[float, float], inches: float) -> list[float]:
        self.minticks = 2 if inches < 4.5 else 3 if inches < 6.5 else 4
        self.maxticks = dict.fromkeys(self.maxticks, 3 * self.minticks)
        low, high = limits
        key = (low, high, self.minticks)
        if key not in self._known:
            ticks = np.asarray(self.tick_values(*dates.num2date(sorted([low, high]), self.tz)))
            gaps = np.diff(ticks, append=np.inf)
            # The last tick of a month can crowd the first of the next.
            self._known[key] = list(
                ticks[(gaps > 0.7 * np.median(gaps[:-1])) & (low <= ticks) & (ticks <= high)]
            )
        return self._known[key]


class _DateLabels(Formatter):
    """The finest unit that varies, above the larger unit wherever that changes."""

    lines = 2

    def __init__(self, zone: tzinfo | None) -> None:
        self.zone = zone or "UTC"

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{dates.num2date(x, self.zone):%Y-%m-%d %H:%M}"

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        times = [dates.num2date(value, self.zone) for value in values]
        if any(time.microsecond for time in times):
            fine, coarse = "{0:%S}.{1:03} s", "{0:%H:%M}"
        elif any(time.second for time in times):
            fine, coarse = "{0:%H:%M:%S}", "{0.day} {0:%b}"
        elif any(time.hour or time.minute for time in times):
            fine, coarse = "{0:%H:%M}", "{0.day} {0:%b}"
        elif any(time.day > 1 for time in times):
            fine, coarse = "{0.day} {0:%b}", "{0.year}"
        elif any(time.month > 1 for time in times):
            fine, coarse = "{0:%b}", "{0.year}"
        else:
            fine, coarse = "{0.year}", ""
        larger = [coarse.format(time) for time in times]
        labels = [
            fine.format(time, time.microsecond // 1000) + (f"\n{unit}" if unit != before else "")
            for time, unit, before in zip(times, larger, ["", *larger], strict=False)
        ]
        if "%b" in coarse:
            labels[0] += f" {times[0].year}"
        return labels
