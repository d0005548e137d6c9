"""From covariates and holidays to regressors that a model can rely on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats
from tsaet.covariates.choice import chosen_terms
from tsaet.covariates.encoding import Encoding
from tsaet.covariates.gaps import contradicted, filled_regressors
from tsaet.covariates.holidays import Holidays, uncovered_years
from tsaet.covariates.numbers import source_of
from tsaet.covariates.screening import covered, faulty, ranges_of, suspects
from tsaet.covariates.terms import Term, design_of, linear_terms, with_holidays
from tsaet.errors import DataError
from tsaet.messages import counted, listing, number, option, timestamp_format
from tsaet.models.mean import TimeAxis


@dataclass(frozen=True, eq=False)
class Explanation:
    """`encoding` and `regressors` are None if nothing can explain anything."""

    encoding: Encoding | None
    regressors: Floats | None  # (n, terms), without gaps
    notes: list[str]
    warnings: list[str]

    @classmethod
    def of(
        cls, values: Floats, covariates: pd.DataFrame, holidays: Holidays | None, *, is_flexible: bool
    ) -> "Explanation":
        """Screen the covariates, choose the terms, and fill their gaps.

        Parameters
        ----------
        values
            (n, p), on the scale of the model. Rows with NaN influence no choice, but get their regressors.
        covariates
            The result of `aligned`, on the same consecutive rows.
        is_flexible
            Whether the data may choose curves, lags, and holidays that act as Sundays.
        """
        if covariates.empty and holidays is None:
            return cls(None, None, [], [])
        axis, has_value = TimeAxis.of(covariates.index), np.isfinite(values).sum(axis=1) > 0
        recorded, notes = with_holidays(covariates, holidays), list[str]()

        def terms_of(table: pd.DataFrame) -> list[Term]:
            linear = linear_terms(table)
            return chosen_terms(linear, table, values, axis) if is_flexible and linear else linear

        table = recorded.mask(faulty(recorded, "impossible"))
        usable = covered(table, has_value)[0]
        is_suspect = suspects(usable, spares_tails=not is_flexible)
        trusted = usable.mask(is_suspect)
        terms, ranges = terms_of(trusted), ranges_of(trusted)
        if is_suspect.any() and terms:
            is_wrong = is_suspect & _wrong_cells(terms, usable, trusted, values, axis)
            # Where no value can bear it out, an effect stops at the edge of the trusted range.
            bounded = usable.clip(trusted.min(), trusted.max(), axis=1)
            table = table.assign(**usable.mask(is_suspect & ~has_value[:, None], bounded).mask(is_wrong))
        warnings = _on_wrong_values(recorded, table)
        table, on_coverage = covered(table, has_value)
        warnings += [*on_coverage, *uncovered_years(holidays, table.index)]
        terms = terms_of(table) if is_suspect.any() else terms

        used = dict.fromkeys(term.source for term in terms)
        if unused := [source for source in dict.fromkeys(map(source_of, table)) if source not in used]:
            notes.append(
                f"Not used, being constant, empty, too rare or a copy of other covariates: {listing(unused)}."
            )
        if not terms:
            return cls(None, None, notes, warnings)
        _check_noise(values, design_of(terms, table))
        encoding = Encoding.of(terms, table, ranges, holidays)
        regressors = filled_regressors(design_of(terms, table) - encoding.baseline, values, axis)
        return cls(encoding, regressors, [*notes, *_on_terms(terms, table)], warnings)


def _wrong_cells(
    terms: list[Term], recorded: pd.DataFrame, trusted: pd.DataFrame, values: Floats, axis: TimeAxis
) -> Bools:
    """The cells whose effect the values contradict, in their own row or in one that a single lag reaches."""
    rows = np.flatnonzero(contradicted(design_of(terms, recorded), design_of(terms, trusted), values, axis))
    cells = np.zeros(recorded.shape, bool)
    for term in (term for term in terms if term.first == term.last):
        cells[rows[rows >= term.last] - term.last, recorded.columns.get_loc(term.column)] = True
    return cells


def _check_noise(values: Floats, design: Floats) -> None:
    """Refuse a variable that is computed from the covariates, since rounding errors would be judged."""
    for column in values.T:
        rows = ~np.isnan(column + design.sum(axis=1))
        columns = np.c_[design, column][rows]
        if rows.sum() > 2 * columns.shape[1] and np.ptp(column[rows]) > 0:
            columns = (columns - columns.mean(axis=0)) / (columns.std(axis=0) + 1e-300)
            rest = columns[:, -1] - columns[:, :-1] @ np.linalg.lstsq(columns[:, :-1], columns[:, -1])[0]
            if np.abs(rest).max() < 1e-9:
                raise DataError(
                    f"The {option('covariates')} determine a variable exactly, so nothing is left to judge. "
                    "Leave out any that is a copy of it, or that it is computed from."
                )


def _on_wrong_values(recorded: pd.DataFrame, kept: pd.DataFrame) -> list[str]:
    show, found = timestamp_format(recorded.index), []
    for name, column in recorded.items():
        if len(wrong := column[(column.notna() & kept[name].isna()).to_numpy()]):
            worst = int(np.abs(wrong.to_numpy() - column.median()).argmax())
            more = f", and {counted(len(wrong) - 1, 'more value')}" if len(wrong) > 1 else ""
            found.append(f"{name} of {number(wrong.iloc[worst])} at {show(wrong.index[worst])}{more}")
    start = "Some covariates count as missing, being impossible, or unusual and at odds with the data: "
    return [f"{start}{'; '.join(found)}. Check them."] if found else []


def _on_terms(terms: list[Term], table: pd.DataFrame) -> list[str]:
    notes = [f"The model allows for {listing(dict.fromkeys(term.source for term in terms), most=12)}."]
    if curved := dict.fromkeys(term.source for term in terms if term.knot is not None):
        notes.append(f"The effect of {listing(curved)} is curved.")
    if lagged := dict.fromkeys(term.source for term in terms if term.last):
        notes.append(f"Earlier values of {listing(lagged)} have an effect too.")
    if any(term.weekly for term in terms):
        notes.append("A holiday acts as a Sunday does.")
    if gaps := int(table[[term.column for term in terms]].isna().any(axis=1).sum()):
        notes.append(f"A covariate is missing in {counted(gaps, 'row')}. Those are judged more loosely.")
    return notes
