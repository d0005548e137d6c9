"""The terms of a regression on covariates and holidays, and the linear ones that every method has."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tsaet.arrays import Floats
from tsaet.covariates.holidays import Holidays, holiday_names
from tsaet.covariates.numbers import source_of
from tsaet.errors import DataError
from tsaet.messages import number, option
from tsaet.models.profiles import cells_of, step_in_days
from tsaet.models.regressors import independent_columns

HOLIDAYS = "holidays"
WEEK = "day of the week"
_FEWEST_ROWS = 3  # of a category; the effect of a rarer one would absorb any anomaly
_DAYS_OF_ITS_OWN = 8  # a holiday with fewer in the data shares the effect of all holidays


@dataclass(frozen=True)
class Term:
    """One regressor, made from a column `x` of `with_holidays`.

    Notes
    -----
    With `m` the mean of the known `x[t - lag]` for the lags from `first` to `last`, it is `m`, or the hinge
    `max(m - knot, 0)`, or `m` times the entry of `weekly` for the time of the week.
    """

    column: str
    first: int = 0
    last: int = 0
    knot: float | None = None
    weekly: tuple[float, ...] = ()

    @property
    def source(self) -> str:
        return source_of(self.column)

    @property
    def is_level(self) -> bool:
        """Whether it belongs to a category or a holiday, and so has no effect where it is zero."""
        return "=" in self.column or self.column == HOLIDAYS

    @property
    def name(self) -> str:
        lags = f" (lag {self.last})" if self.first == self.last else f" (lags {self.first} to {self.last})"
        knot = "" if self.knot is None else f" above {number(self.knot)}"
        return self.column + (lags if self.last else "") + knot + (" as Sundays" if self.weekly else "")

    def at(self, table: pd.DataFrame) -> Floats:
        """Its value in each of these consecutive rows, or NaN."""
        if self.column in table:
            values = table[self.column].to_numpy()
        else:  # a level that the rows do not mention is zero, where they have another
            others = [column for column in table if self.is_level and column.startswith(f"{self.source}=")]
            is_known = table[others].notna().any(axis=1) | (self.source == HOLIDAYS and HOLIDAYS in table)
            values = np.where(is_known, 0, np.nan)
        if self.last:
            padded = np.r_[np.full(self.last, np.nan), values]
            lagged = np.array([padded[k : k + len(values)] for k in range(self.last - self.first + 1)])
            counts = (~np.isnan(lagged)).sum(axis=0)
            values = np.nansum(lagged, axis=0) / np.where(counts, counts, np.nan)
        if self.weekly:
            return values * np.take(
                self.weekly, cells_of(table.index.tz_localize(None), WEEK, len(self.weekly))
            )
        return values if self.knot is None else np.maximum(values - self.knot, 0)


def design_of(terms: "list[Term] | tuple[Term, ...]", table: pd.DataFrame) -> Floats:
    """Shape (rows, terms)."""
    return np.array([term.at(table) for term in terms], float).reshape(len(terms), len(table)).T


def with_holidays(covariates: pd.DataFrame, holidays: Holidays | None) -> pd.DataFrame:
    """With a column that marks all holidays, and one for each name."""
    if holidays is None:
        return covariates
    if not isinstance(covariates.index, pd.DatetimeIndex) or _rows_a_day(covariates.index) < 0.9:
        raise DataError(f"{option('holidays')} needs rows of a day or less, with their dates. Leave it out.")
    names = holiday_names(holidays, covariates.index.tz_localize(None))
    columns = {name: column.to_numpy() for name, column in covariates.items()} | {HOLIDAYS: names != ""}
    columns |= {f"{HOLIDAYS}={name}": names == name for name in sorted(set(names) - {""})}
    return pd.DataFrame(columns, covariates.index, dtype=float)


def linear_terms(table: pd.DataFrame) -> list[Term]:
    """One for each column that is not constant, too rare, or determined by the others."""
    day, sums, sources = _rows_a_day(table.index), table.sum(), list(map(source_of, table))

    def is_common(term: Term) -> bool:
        if term.source == HOLIDAYS:
            return bool(sums[term.column] / day >= (1 if term.column == HOLIDAYS else _DAYS_OF_ITS_OWN))
        return not term.is_level or bool(sums[term.column] >= _FEWEST_ROWS)

    def place(term: Term) -> tuple[int, float]:
        """Of the levels that add up to one, the last is dropped, and that should be the commonest."""
        return sources.index(term.source), sums[term.column] * (term.is_level and term.source != HOLIDAYS)

    terms = sorted(filter(is_common, map(Term, table)), key=place)
    return [terms[k] for k in independent_columns(design_of(terms, table))]


def _rows_a_day(index: pd.Index) -> float:
    is_timed = isinstance(index, pd.DatetimeIndex) and len(index) > 1
    return 1 / step_in_days(index) if is_timed else 1
