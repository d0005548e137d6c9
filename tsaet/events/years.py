"""The length of a year in rows, on which yearly rates rest."""

from collections.abc import Iterable
from math import nan

from tsaet.io.vocabulary import STEPS, plain, quantity_named
from tsaet.models.mean import TimeAxis
from tsaet.models.seasons import DAYS_A_YEAR, year_in_rows


def rows_a_year(axis: TimeAxis, names: Iterable[str]) -> float:
    """NaN for rows without dates, except of steps, pulse or sleep: studies number those by the day."""
    if axis.local is None:
        return DAYS_A_YEAR if any(map(_is_of_a_person, names)) else nan
    return year_in_rows(axis)


def _is_of_a_person(name: str) -> bool:
    return quantity_named(name) in (STEPS, "heart rate", "sleep") or "pulse" in plain(name).split()
