"""Stamps and numbers as people read them."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd


def stamp_format(index: pd.Index) -> Callable[[Any], str]:
    """A formatter for the labels of `index`, as precise as they need and no more."""
    if not isinstance(index, pd.DatetimeIndex):
        return str
    some = index[:2000]
    if (some.hour == 0).all() and (some.minute == 0).all() and (some.second == 0).all():
        pattern = "%Y-%m-%d"
    elif some.microsecond.any():
        pattern = "%Y-%m-%d %H:%M:%S.%f"
    else:
        pattern = "%Y-%m-%d %H:%M:%S" if some.second.any() else "%Y-%m-%d %H:%M"
    return lambda stamp: stamp.strftime(pattern)


def row_noun(index: pd.Index) -> str:
    """What one row is called: "day", "hour", ... or "row"."""
    if isinstance(index, pd.DatetimeIndex) and len(index) > 1:
        hours = (index[-1] - index[0]) / pd.Timedelta(hours=1) / (len(index) - 1)
        lengths = {
            "minute": 1 / 60,
            "hour": 1,
            "day": 24,
            "week": 168,
            "month": 730,
            "quarter": 2191,
            "year": 8766,
        }
        for noun, length in lengths.items():
            if abs(hours / length - 1) < 0.045:
                return noun
    return "row"


def number(value: float) -> str:
    """Three significant digits, but never fewer than the whole part has: 55,122 and 12.3."""
    if math.isnan(value):
        return ""
    if 99.95 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:.3g}"


def rough_number(value: float) -> str:
    """Two significant digits, for a count that is only expected: 0.016 and 390."""
    return number(float(f"{value:.2g}"))
