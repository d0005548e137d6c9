"""The length of a year in rows, on which yearly rates rest."""

from collections.abc import Iterable
from math import nan

from tsaet.io.vocabulary import STEPS, variable_named
from tsaet.models.mean import TimeAxis
from tsaet.models.seasons import DAYS_A_YEAR, year_in_rows


def rows_a_year(axis: TimeAxis, names: Iterable[str]) -> float:
    """NaN for rows without dates, unless they hold steps: studies number those by the day."""
    if axis.local is None:
        return DAYS_A_YEAR if STEPS in map(variable_named, names) else nan
    return year_in_rows(axis)
