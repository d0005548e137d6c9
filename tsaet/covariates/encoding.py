"""Covariates and holidays, turned into regressors."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tsaet.arrays import Floats
from tsaet.covariates.holidays import Holidays, storable
from tsaet.covariates.screening import JUMP_ROWS, Range
from tsaet.covariates.terms import HOLIDAYS, Term, design_of

_MOST_OPEN_ROWS = 366  # without a value, after the last that has one: a value may yet come for them


@dataclass(frozen=True, eq=False)
class Encoding:
    """The regressors that were chosen for a series. A monitor makes the same ones for its new rows."""

    terms: tuple[Term, ...]
    baseline: Floats  # at which a term has no effect: the mean, or zero for a category
    means: Floats
    covariance: Floats  # (2 k, 2 k): of the terms in a row, and then in the row before it
    ranges: dict[str, Range]  # of the columns that are plain numbers
    holidays: Holidays | None

    @classmethod
    def of(
        cls, terms: list[Term], table: pd.DataFrame, ranges: dict[str, Range], holidays: Holidays | None
    ) -> "Encoding":
        design = design_of(terms, table)
        means, used = np.nanmean(design, axis=0), {term.column for term in terms}
        centred = np.nan_to_num(design - means) / np.sqrt((~np.isnan(design)).sum(axis=0) - 1)
        centred = np.c_[centred, np.roll(centred, 1, axis=0)]
        return cls(
            tuple(terms),
            means * [not term.is_level for term in terms],
            means,
            centred.T @ centred,
            {name: extent for name, extent in ranges.items() if name in used - {HOLIDAYS}},
            storable(holidays, table.index) if any(term.source == HOLIDAYS for term in terms) else None,
        )

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the terms, numbered where they would be the same."""
        names, counts = [], Counter[str]()
        for term in self.terms:
            counts[term.name] += 1
            names.append(term.name + (f" ({counts[term.name]})" if counts[term.name] > 1 else ""))
        return tuple(names)

    @property
    def sources(self) -> tuple[str, ...]:
        """The covariate behind each term."""
        return tuple(term.source for term in self.terms)

    @property
    def covariates(self) -> list[str]:
        return [
            source for source in dict.fromkeys(self.sources) if not (self.holidays and source == HOLIDAYS)
        ]

    @property
    def columns(self) -> list[str]:
        """The columns of `aligned` that the terms are made from."""
        needed = self.covariates
        return list(dict.fromkeys(term.column for term in self.terms if term.source in needed))

    @property
    def memory(self) -> int:
        """The earlier rows that a new one depends on: its lags, and a few to tell a jump or fill a gap."""
        return max(term.last for term in self.terms) + JUMP_ROWS + 1

    def cells(self, covariates: pd.DataFrame) -> Floats:
        """Those `columns` of a result of `aligned`."""
        return design_of(list(map(Term, self.columns)), covariates)

    def kept(self, cells: Floats) -> Floats:
        """The last rows of `cells`, as many as a monitor keeps."""
        return cells[-self.memory - _MOST_OPEN_ROWS :]
