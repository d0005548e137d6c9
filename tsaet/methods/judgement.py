"""A method and a rule applied to one series: its model, its residuals, and the test of each row."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from tsaet.arrays import Bools, Floats, Ints
from tsaet.covariates.choice import straightened
from tsaet.covariates.effects import CovariateEffects
from tsaet.covariates.explanation import Explanation
from tsaet.covariates.regression import first_coefficients
from tsaet.detection.attribution import attribute
from tsaet.detection.estimation import rows_needed
from tsaet.detection.rules import RULES, Setting
from tsaet.errors import DataError
from tsaet.events.faults import Faults
from tsaet.events.periods import rows_a_year
from tsaet.events.sizes import Track, four_weeks, variables_of
from tsaet.io.vocabulary import STEPS, variable_named
from tsaet.messages import listing, option, row_noun
from tsaet.methods.base import Method, Residuals
from tsaet.methods.observations import Observations
from tsaet.methods.options import Options
from tsaet.methods.table import METHODS
from tsaet.models.profiles import profiles_at
from tsaet.models.transforms import TRANSFORMS
from tsaet.timeseries import TimeSeries


class RowTest(NamedTuple):
    """Each row on its own, under one rule."""

    score: Floats
    threshold: Floats
    flags: Bools
    signs: Ints  # (n, p): 1 or -1 in the cells that are to blame for a flag


@dataclass(frozen=True, eq=False)
class Judgement:
    """What the finders work on, and what a monitor goes on from. Make one with `judge`."""

    series: TimeSeries
    options: Options
    span: slice  # the rows from the first value to the last, which the residuals cover
    observations: Observations  # of those rows
    residuals: Residuals
    faults: Faults
    breaks: list[list[int]]  # for each variable, the rows at which a person expects a new level
    causes: CovariateEffects | None
    warnings: list[str]  # about the covariates

    @property
    def frame(self) -> pd.DataFrame:
        return self.series.values

    @property
    def names(self) -> list[str]:
        return self.series.names

    @property
    def method(self) -> Method:
        return METHODS[self.options.method]

    def padded(self, values: np.ndarray, empty: float = np.nan) -> np.ndarray:
        """An array that covers `span`, on all the rows."""
        if len(values) == len(self.frame):
            return values
        padded = np.full((len(self.frame), *values.shape[1:]), empty, values.dtype)
        padded[self.span] = values
        return padded

    @cached_property
    def variables(self) -> list[Track]:
        """As the method saw them, on all the rows."""
        residuals, seen = self.residuals, self.observations
        calendar = profiles_at(residuals.cycles, seen.axis, len(self.names))
        calendar = self._extended(calendar + residuals.fit.process.mean.effects(seen.axis))
        arrays = self.padded(seen.raw), self.padded(seen.values), calendar
        return variables_of(self.names, *arrays, seen.transform, four_weeks(seen.axis))

    def as_recorded(self, k: int) -> Track:
        """A variable with the values that the method left out, and with the levels of its breaks."""
        variable, raw = self.variables[k], self.frame.iloc[:, k].to_numpy()
        calendar, transform, axis = variable.calendar, variable.transform, self.observations.axis
        if count := len(set().union(*self.breaks)):
            assert axis.regressors is not None
            sizes = self.residuals.fit.process.mean.coefficients[-count:, k]
            calendar = calendar - self._extended(axis.regressors[:, -count:] @ sizes)
        values = transform.apply(np.where(transform.refuses(raw), np.nan, raw))
        return replace(variable, recorded=raw, values=values, calendar=calendar)

    def _extended(self, values: Floats) -> Floats:
        if len(values) == len(self.frame):
            return values
        rows = np.arange(len(self.frame)) - self.span.start
        return values[np.clip(rows, 0, len(values) - 1)]

    # The rule

    def setting(self, rule: str) -> Setting:
        return RULES[rule].prepare(self.residuals.reference, self.residuals.setting)

    @property
    def threshold(self) -> float:
        """The cut-off for a row that has every variable."""
        return RULES[self.options.rule].threshold(self.frame.shape[1], self.setting(self.options.rule))

    @property
    def expected_false_alarms(self) -> float:
        options, rule = self.options, self.options.rule
        if rate := options.false_alarms_per_year:
            return rate * self.residuals.setting.n / rows_a_year(self.observations.axis, self.names)
        both_ways = RULES[rule].expected_false_alarms(self.frame.shape[1], self.setting(rule))
        return both_ways if options.direction == "both" else both_ways / 2

    def tested(self, rule: str, direction: str) -> RowTest:
        residuals = self.residuals
        score, threshold = RULES[rule].judge(residuals.whitened, self.setting(rule))
        far, signs = np.flatnonzero(score > threshold), np.zeros(residuals.z.shape, np.int8)
        far = far[~self.is_cut_short[self.span][far]]
        signs[far] = attribute(
            residuals.errors[far], residuals.covariances[far], direction, self.method.leads_conditionally
        )[0]
        signs = self.padded(signs, 0)
        return RowTest(self.padded(score), self.padded(threshold), np.asarray(signs.any(axis=1)), signs)

    @cached_property
    def rows(self) -> RowTest:
        return self.tested(self.options.rule, self.options.direction)

    @cached_property
    def is_cut_short(self) -> Bools:
        """A first or last day with few steps, if the records cover only part of it.

        Daily totals cannot tell, but an export mostly ends in the middle of a day. A method that is meant for
        real data assumes so.
        """
        frame, residuals, found = self.frame, self.residuals, np.zeros(len(self.frame), bool)
        steps = [k for k, name in enumerate(frame.columns) if variable_named(name) == STEPS]
        for at in (0, -1) if steps and row_noun(frame.index) == "day" else ():
            row = range(len(frame))[self.span][at]
            if not self.series.metadata.is_whole_day.get(
                f"{frame.index[row]:%Y-%m-%d}", not self.method.learns_distribution
            ):
                leader = attribute(residuals.errors[[at]], residuals.covariances[[at]], "both", False)[1][0]
                found[row] = leader in steps and residuals.z[at, leader] < 0
        return found

    @cached_property
    def expected(self) -> Floats:
        """By the series' own past and future, in the data's units."""
        return self._possible(self.residuals.transform.undo(self.padded(self.residuals.expected)))

    @cached_property
    def band(self) -> dict[str, Floats]:
        """The `lower` and `upper` values (n, p) between which one variable alone would pass."""
        cuts = RULES[self.options.rule].passing_range(self.setting(self.options.rule))
        lower, upper = (self._possible(self.padded(edge)) for edge in self.residuals.band(cuts))
        return {"lower": lower, "upper": upper}

    def _possible(self, values: Floats) -> Floats:
        """Nobody expects a negative count or concentration, whatever a linear model says."""
        if self.options.model == "none":
            return values
        return np.maximum(values, np.where((self.frame.to_numpy() < 0).any(axis=0), -np.inf, 0))

    def p_values(self, rows: Bools) -> Floats:
        """Of those rows, and NaN in the others.

        A method that learns no distribution assumes Gaussian rows. The squared length of `p` whitened
        residuals is then chi-square, or Hotelling's `T^2` if the covariance was estimated.
        """
        if (learned := self.residuals.p_values) is not None:
            return self.padded(learned)
        whitened, dof = self.padded(self.residuals.whitened)[rows], self.residuals.setting.dof
        p, squares = np.maximum((~np.isnan(whitened)).sum(axis=1), 1), np.nansum(whitened**2, axis=1)
        p_values = np.full(len(rows), np.nan)
        if dof is None:
            p_values[rows] = special.chdtrc(p, squares)
        else:
            dofs = np.maximum(dof, p + 1)
            p_values[rows] = special.betainc((dofs + 1 - p) / 2, p / 2, dofs / (dofs + squares))
        return p_values


def judge(series: TimeSeries, options: Options) -> Judgement:
    """Screen a series, transform it, and fit the method's model to the values that nobody has decided."""
    method = METHODS[options.method]
    if isinstance(options.covariance, str) and isinstance(options.center, str | None):
        series = series.without_computed_nox()  # known ones have a place for it
    if len(series.names) > method.most_variables:
        raise DataError(
            f"{option('method', options.method)} takes {method.most_variables} variables at most, and there "
            f"are {len(series.names):,}. Choose some with {option('columns')}, or if each is a station or a "
            f"person, use {option('by')}."
        )
    usable = series.masked("valid", "invalid")
    if series.review.decisions:
        for name in usable.columns[usable.count() < np.minimum(series.counts, rows_needed(1))]:
            raise DataError(
                f"The decisions leave too little of {name} to learn from. Shorten them, or leave {name} out."
            )
    faults = Faults.of(usable, series.metadata)
    usable = usable.mask(faults.gaps) if method.makes_gaps_of_faults and faults.found else usable
    seen, breaks = np.flatnonzero(~np.isnan(usable.to_numpy()).all(axis=1)), series.review.breaks(usable)
    span = slice(int(seen[0]), int(seen[-1]) + 1)
    observations = Observations.of(usable.iloc[span], TRANSFORMS[options.transform])
    explained, explanation = _explained(observations, series.covariates.iloc[span], options)
    observations = _with_breaks(explained, [row - span.start for row in sorted(set().union(*breaks))])
    try:
        residuals = method.residuals(
            observations, options.specification(observations.names, observations.axis)
        )
    except np.linalg.LinAlgError:
        raise DataError(
            f"The model predicts {listing(series.names)} almost exactly, so the residuals have no spread to "
            f"judge by. Leave out any counter or computed column, or use {option('model', 'none')}."
        ) from None
    notes = [*faults.notes(method.makes_gaps_of_faults), *explanation.notes, *explanation.warnings]
    residuals = replace(residuals, notes=[*notes, *residuals.notes])
    encoding, coefficients = explanation.encoding, residuals.fit.process.mean.coefficients
    causes = None
    if encoding and len(coefficients):
        causes = CovariateEffects(encoding, series.covariates, explained, coefficients[: len(encoding.names)])
    return Judgement(
        series, options, span, observations, residuals, faults, breaks, causes, explanation.warnings
    )


def _with_breaks(observations: Observations, rows: list[int]) -> Observations:
    """With a regressor for each new level. It is zero from that row on, so a monitor can drop it."""
    if not rows:
        return observations
    axis, steps = observations.axis, -1.0 * np.less.outer(observations.axis.rows, rows)
    regressors = steps if axis.regressors is None else np.c_[axis.regressors, steps]
    names = (*axis.regressor_names, *(f"break at row {row}" for row in rows))
    axis = replace(axis, regressors=regressors, regressor_names=names)
    first = first_coefficients(observations.values, regressors, axis)
    return replace(observations, axis=axis, first_coefficients=first)


def _explained(
    observations: Observations, covariates: pd.DataFrame, options: Options
) -> tuple[Observations, Explanation]:
    """The observations with regressors on their axis, and on the scale that suits those."""
    is_flexible, raw, axis = METHODS[options.method].has_flexible_effects, observations.raw, observations.axis
    found = Explanation.of(observations.values, covariates, options.holidays, is_flexible=is_flexible)
    if is_flexible and found.regressors is not None:
        transform = straightened(observations.transform, raw, found.regressors, axis)
        if transform is not observations.transform:
            observations = replace(observations, transform=transform, values=transform.apply(raw))
            found = Explanation.of(observations.values, covariates, options.holidays, is_flexible=True)
    if found.encoding is None or found.regressors is None:
        return observations, found
    first = first_coefficients(observations.values, found.regressors, axis) if is_flexible else None
    axis = replace(axis, regressors=found.regressors, regressor_names=found.encoding.names)
    return replace(observations, axis=axis, first_coefficients=first), found
