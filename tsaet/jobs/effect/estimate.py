"""The change in a named period of one series, in numbers and in words."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats
from tsaet.covariates.explanation import Explanation
from tsaet.covariates.holidays import Holidays
from tsaet.covariates.numbers import source_of
from tsaet.errors import DataError
from tsaet.events.faults import Faults
from tsaet.events.sizes import Track
from tsaet.io.vocabulary import quantity_named
from tsaet.jobs.effect.counterfactual import FEWEST_PLACEBOS, Counterfactual, LinkFunction
from tsaet.jobs.effect.period import NamedPeriod
from tsaet.messages import counted, listing, number, option, row_noun, signed_number, timestamp_format
from tsaet.models.mean import TimeAxis
from tsaet.models.robust import without_gross_errors
from tsaet.models.transforms import Transform
from tsaet.timeseries import TimeSeries

COLUMNS = ["observed", "expected", "change", "change_lower", "change_upper"]
CAVEAT = "This measures a change and does not prove its cause: all else that happened then is in it too."
_FEWEST_VALUES = 7  # outside the period


@dataclass(frozen=True, eq=False)
class PeriodEstimate:
    """Of one variable."""

    name: str
    unit: str
    values: Floats  # (n,), without the faults
    observed: float
    is_ratio: bool
    counterfactual: Counterfactual
    allows_for: list[str]
    seen: str  # how many of the period's rows have a value, in words, unless all do

    @property
    def expected(self) -> float:
        return float(max(self.counterfactual.expected, 0 if self.is_ratio else -np.inf))

    @property
    def has_percentage(self) -> bool:
        return self.is_ratio and self.expected > 0

    @property
    def has_interval(self) -> bool:
        return not np.isnan(self.counterfactual.lower)

    def departure(self, observed: Any, expected: Any) -> Floats:
        """In percent, or else in the data's units. A rise from nothing is infinite, and no rise is zero."""
        if not self.has_percentage:
            return np.subtract(observed, expected)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.maximum(observed, 0) / np.maximum(expected, 0)
        return 100 * (np.where(np.less_equal(observed, 0) & np.less_equal(expected, 0), 1, ratios) - 1)

    @property
    def change(self) -> Floats:
        """The departure, and the lower and the upper end of its interval."""
        ends = self.counterfactual.upper, self.counterfactual.lower
        return self.departure(self.observed, np.array([self.expected, *ends]))

    @property
    def row(self) -> list[float]:
        return [self.observed, self.expected, *(self.change if self.has_percentage else [np.nan] * 3)]

    @property
    def sentence(self) -> str:
        unit = f" {self.unit}" if self.unit else ""
        change, lower, upper = (
            f"{change:+z,.{int(abs(change) < 9.95)}f}%" if self.has_percentage else signed_number(change)
            for change in self.change
        )
        size = f"a change of {change}" if self.has_percentage else f"a difference of {change}{unit}"
        ends = f"{lower} or more" if np.isinf(self.change[2]) else f"{lower} to {upper}"
        interval = f"95% interval: {ends}" if self.has_interval else "no interval"
        means = f"{number(self.observed)}{unit}{self.seen} against {number(self.expected)} expected"
        is_unclear = self.has_interval and self.change[1] <= 0 <= self.change[2]
        verdict = " That is within the usual variation." if is_unclear else ""
        return f"{self.name} averaged {means}, {size} ({interval}).{verdict}"


@dataclass(frozen=True, eq=False)
class Effect:
    """Of one series. A variable that cannot be measured has a warning, and no estimate."""

    frame: pd.DataFrame
    rows: slice
    estimates: list[PeriodEstimate]
    notes: list[str]
    warnings: list[str]

    @classmethod
    def of(cls, series: TimeSeries, period: NamedPeriod, holidays: Holidays | None) -> "Effect":
        frame, covariates, metadata = series.values, series.covariates, series.metadata
        rows, warnings = period.rows(frame.index)
        notes = list(metadata.notes)
        faults, is_fault = faults_around(series, rows)
        notes += faults.notes(makes_gaps=True)
        estimates, refusals = [], []
        for name, column in frame.mask(is_fault).items():
            if refusal := _refusal(column, rows, is_fault[rows, frame.columns.get_loc(name)]):
                refusals.append(refusal)
                continue
            unit = metadata.units.get(name, "")
            estimate, more_notes, more_warnings = _estimate(column, unit, rows, covariates, holidays)
            estimates.append(estimate)
            notes += more_notes
            warnings += more_warnings
        if not estimates:
            raise DataError(refusals[0])
        warnings += refusals
        return cls(frame, rows, estimates, list(dict.fromkeys(notes)), list(dict.fromkeys(warnings)))

    @property
    def table(self) -> pd.DataFrame:
        table = pd.DataFrame.from_dict(
            {estimate.name: estimate.row for estimate in self.estimates}, "index", float, COLUMNS
        )
        return table.reindex(self.frame.columns).rename_axis("variable")

    @property
    def heading(self) -> str:
        """The rows that were measured, and against what."""
        index, show = self.frame.index[self.rows], timestamp_format(self.frame.index)
        length = counted(len(index), row_noun(self.frame.index))
        causes = list(dict.fromkeys(name for estimate in self.estimates for name in estimate.allows_for))
        allowing = f", allowing for {listing(causes, most=12)}" if causes else ""
        when = f"From {show(index[0])} to {show(index[-1])} ({length})"
        return f"{when}, against the rest of the series{allowing}:"


def faults_around(series: TimeSeries, rows: slice) -> tuple[Faults, Bools]:
    """The faults, and the cells (n, p) that they spoil.

    The other rows are screened without the period, or its values could decide what else is a fault.
    """
    outside = series.values.copy()
    outside.iloc[rows] = np.nan
    faults, is_fault = Faults.of(series.values, series.metadata), Faults.of(outside, series.metadata).gaps
    is_fault[rows] = faults.gaps[rows]
    for fault in faults.found:
        is_fault[fault.rows, fault.variable] |= fault.kind == "unworn"
    return faults, is_fault


def _refusal(column: pd.Series, rows: slice, is_fault: Bools) -> str | None:
    inside = column.iloc[rows].count()
    if quantity_named(column.name) == "direction":
        return f"{column.name} is a direction, which has no mean. Name it among the {option('covariates')}."
    if not inside:
        but = " but faults of the instrument, which tsaet screen lists" if is_fault.any() else ""
        return f"{column.name} has no value in the period{but}. Choose another period."
    if (outside := column.count() - inside) < _FEWEST_VALUES:
        return (
            f"{column.name} has {counted(outside, 'value')} outside the period, and {_FEWEST_VALUES} are "
            "needed to tell what to expect. Use a longer series, or a shorter period."
        )
    return None


def _estimate(
    column: pd.Series, unit: str, rows: slice, covariates: pd.DataFrame, holidays: Holidays | None
) -> tuple[PeriodEstimate, list[str], list[str]]:
    """With notes and warnings."""
    name, values, index = str(column.name), column.to_numpy(), column.index
    own, outside = values[rows], values.copy()
    has_value, outside[rows] = ~np.isnan(own), np.nan
    notes, axis = [], TimeAxis.of(index)
    known = np.where(is_ignored := _extremes(outside, outside, index), np.nan, outside)
    if gross := int(is_ignored.sum()):
        notes.append(
            f"What is expected of {name} ignores {counted(gross, 'extreme value')} outside the period."
        )
    is_ratio = Track(0, name, known, known, np.zeros(len(known)), Transform(), 0).is_ratio
    link = LinkFunction.of(known, is_ratio)

    # Usual values in place of a covariate would miss by more than the placebo periods, which have it.
    absent = covariates.iloc[rows][has_value].isna().mean()
    lacking = list(dict.fromkeys(map(source_of, absent.index[absent > 0.25])))
    covariates = covariates[[column for column in covariates if source_of(column) not in lacking]]
    found = Explanation.of(link.apply(known)[:, None], covariates, holidays, is_flexible=True)
    regressors = np.empty((len(values), 0)) if found.regressors is None else found.regressors
    # The effect of a term that varies only in the period cannot be learned.
    terms, varies = (
        found.encoding.terms if found.encoding else (),
        np.ptp(regressors[~np.isnan(known)], axis=0),
    )
    used = list(dict.fromkeys(term.source for term, size in zip(terms, varies, strict=True) if size))
    if unused := [source for source in dict.fromkeys(map(source_of, covariates)) if source not in used]:
        notes.append(f"Not used, being constant outside the period, too rare or a copy: {listing(unused)}.")
    counterfactual = Counterfactual.of(known, rows, has_value, link, axis, regressors)
    # One value cannot stand for a longer period, and its own interval may have no upper end.
    is_lone = has_value.sum() == 1 and (len(own) > 1 or (is_ratio and counterfactual.lower <= 0))
    if is_lone:
        counterfactual = replace(counterfactual, lower=np.nan, upper=np.nan)
    warnings, noun = list(found.warnings), row_noun(index)
    seen = "" if has_value.all() else f" in {has_value.sum():,} of the {counted(len(own), noun)},"
    estimate = PeriodEstimate(
        name, unit, values, float(own[has_value].mean()), is_ratio, counterfactual, used, seen
    )

    if is_lone:
        warnings.append(f"{name} has only one value in the period, which is too few for an interval.")
    elif counterfactual.independent < FEWEST_PLACEBOS:
        warnings.append(
            f"The history of {name} is too short for an interval, so the change may be chance. An interval "
            f"takes about {counted((FEWEST_PLACEBOS + 1) * len(own), noun)} with values outside the period. "
            "Use a longer series, or a shorter period."
        )
    if has_value.mean() < 0.75 and not is_lone:
        warnings.append(
            f"{name} has a value in only {has_value.sum():,} of the period's {counted(len(own), noun)}, and "
            "the change is that of those."
        )
    if lacking:
        warnings.append(f"Much of the period has no value of {listing(lacking)}, so that is not allowed for.")
    is_gross = _extremes(values, outside, index)[rows]
    if is_gross.any() and (has_value & ~is_gross).sum() > is_gross.sum():
        worst = int(np.where(is_gross, np.abs(own - np.nanmedian(own)), 0).argmax())
        warnings.append(
            f"{name} is {number(own[worst])} at {timestamp_format(index)(index[rows][worst])}, far from the "
            f"values around it. Without such values, its mean is {number(own[has_value & ~is_gross].mean())}."
        )
    return estimate, notes, warnings


def _extremes(values: Floats, usual: Floats, index: pd.Index) -> Bools:
    """Gross errors that also lie far beyond the range of `usual` values. A downpour is a part of the mean."""
    day = pd.Timedelta(days=1) / (index[1] - index[0]) if isinstance(index, pd.DatetimeIndex) else 0
    kept = without_gross_errors(values[:, None], [season for season in (day, 7 * day) if season >= 2])[:, 0]
    low, high = np.nanquantile(usual, [0.01, 0.99], method="nearest")
    return np.isnan(kept) & (np.abs(values - (low + high) / 2) > 3 * (high - low))
