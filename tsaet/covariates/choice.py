"""What the data call for: curved and lagged terms, holidays that act as Sundays, and the scale."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from tsaet.arrays import Bools, Floats
from tsaet.covariates.numbers import is_quantity
from tsaet.covariates.regression import Pilot, Response, complete_rows
from tsaet.covariates.terms import HOLIDAYS, WEEK, Term, design_of
from tsaet.models.censoring import Censoring
from tsaet.models.mean import TimeAxis
from tsaet.models.power import log_slopes
from tsaet.models.profiles import shapes_for, step_in_days
from tsaet.models.regressors import independent_columns
from tsaet.models.robust import robust_std, running_level, student_weights
from tsaet.models.transforms import Power, Transform

_LAGS = (*((k, k) for k in (1, 2, 3, 4, 5, 6, 7, 12, 24)), (1, 7), (1, 24))
_KNOTS = np.arange(1, 20) / 20  # quantiles
_LEVEL = 0.02  # at most this chance that straight lines without lags gain a term
_LEAST_GAIN = 0.005  # of the variance: in a long series, a smaller one is significant but of no use
_ROWS_A_TERM = 15
_MOST_PATTERNS = 3  # weekly ones, for any number of variables


def chosen_terms(linear: list[Term], table: pd.DataFrame, values: Floats, axis: TimeAxis) -> list[Term]:
    """The `linear` terms of `table`, and those that explain `values` (n, p) clearly better.

    The choice rests on `Pilot` alone, so it suits any later model. NaN in `values` has no say.
    """
    is_usable = complete_rows(design_of(linear, table))
    is_holiday = Term(HOLIDAYS) in linear and table[HOLIDAYS].to_numpy() == 1
    responses = [Response.of(column, axis, is_usable, is_holiday) for column in values.T]
    if min(len(response.rows) for response in responses) < _ROWS_A_TERM * 2 + len(linear):
        return linear
    # Only rows with known covariates are used, but a lag may reach into a gap.
    filled = table.reset_index(drop=True).interpolate(limit_direction="both").set_axis(table.index)
    terms = linear
    if np.any(is_holiday):
        sundays = _sunday_terms(linear, filled, values, axis, responses, is_usable & ~np.asarray(is_holiday))
        terms = _with_sundays(linear, sundays, filled, responses)
    return _forward(terms, _candidates(linear, filled[is_usable]), filled, responses)


def _candidates(linear: list[Term], table: pd.DataFrame) -> list[Term]:
    """Lags of each number and direction, and hinges of each number at this row and the one before."""
    found = []
    for term in (linear_term for linear_term in linear if not linear_term.is_level):
        found += [replace(term, first=a, last=b) for a, b in _LAGS if b * _ROWS_A_TERM <= len(table)]
        column = np.sort(table[term.column].to_numpy())
        inner = column[(column > column[0]) & (column < column[-1])]  # rain is mostly zero
        if is_quantity(term.column) and len(inner):
            knots = np.unique(np.quantile(inner, _KNOTS, method="lower"))
            knots = knots[(knots >= column[_ROWS_A_TERM]) & (knots < column[-_ROWS_A_TERM])].tolist()
            found += [replace(term, first=lag, last=lag, knot=knot) for lag in (0, 1) for knot in knots]
    return found


def _forward(
    terms: list[Term], candidates: list[Term], table: pd.DataFrame, responses: list[Response]
) -> list[Term]:
    """Forward selection, as in the first pass of Friedman's MARS.

    Notes
    -----
    Of `K` candidates and `p` variables, a candidate qualifies if its score test passes Bonferroni's bound,
    `_LEVEL / (K p)`, in some variable. Of those, the one that explains most is added.
    """
    if not candidates:
        return terms
    rows = np.unique(np.concatenate([response.rows for response in responses]))
    columns = np.transpose([candidate.at(table)[rows] for candidate in candidates])
    columns = np.where(np.isnan(columns), np.nanmean(columns, axis=0), columns)  # the first rows have no lags
    penalty = special.chdtri(1, _LEVEL / (len(candidates) * len(responses)))
    for _ in range(min(len(response.rows) for response in responses) // _ROWS_A_TERM - len(terms)):
        gains = np.zeros(len(candidates))
        for fit in _fits(terms, table, responses):
            if robust_std(fit.errors) > 1e-7 * np.ptp(fit.response.values):  # else it is rounding error
                shares, statistics = fit.trials(columns[rows.searchsorted(fit.response.rows)])
                gains += shares * ((statistics > penalty) & (shares > _LEAST_GAIN))
        if not gains.any():
            break
        terms = [*terms, candidates[int(gains.argmax())]]
    return terms


def _with_sundays(
    linear: list[Term], sundays: list[Term], table: pd.DataFrame, responses: list[Response]
) -> list[Term]:
    """Holidays are too few for the score test, so these terms pay Schwarz's penalty on the deviance.

    The first Sunday term replaces the added effect of a holiday, unless it is clearly worse: a history may
    hold no holiday on a weekend, and then the two fit alike.
    """
    if not sundays:
        return linear

    def deviances(terms: list[Term]) -> Floats:
        return np.array([fit.deviance for fit in _fits(terms, table, responses)])

    penalty, added = np.log(len(responses[0].rows) * len(responses) ** 2), Term(HOLIDAYS)
    terms, others = [sundays[0] if term == added else term for term in linear], [added, *sundays[1:]]
    if (deviances(terms) - deviances(linear)).sum() > penalty:
        terms, others = linear, sundays
    for other in others:
        if (deviances(terms) - deviances([*terms, other])).max() > penalty:
            terms = [*terms, other]
    return [terms[k] for k in independent_columns(design_of(terms, table))]


def _sunday_terms(
    linear: list[Term],
    table: pd.DataFrame,
    values: Floats,
    axis: TimeAxis,
    responses: list[Response],
    is_ordinary: Bools,
) -> list[Term]:
    """Terms that turn a holiday into a Sunday: the usual value of a Sunday at that hour, less its own.

    The variables share their terms, so these are the principal components of the variables' own.
    """
    shapes = [shape for shape in shapes_for(axis) if shape.cycle == WEEK]
    if not shapes or axis.local is None:
        return []
    design, week, differences = design_of(linear, table), round(7 / step_in_days(axis.local)) | 1, []
    for column, fit in zip(values.T, _fits(linear, table, responses), strict=True):
        rest = np.where(is_ordinary, column - design @ fit.coefficients, np.nan)
        if not (seen := ~np.isnan(rest)).any():
            continue
        rest, costs = np.nan_to_num(rest - running_level(rest, 3 * week)), []
        for shape in shapes:
            weights = seen * student_weights(rest / (4 * robust_std(rest[seen])))
            for _ in range(4):
                errors = rest - (profile := shape.fit(rest, weights))[shape.cells]
                weights = seen * student_weights(errors / (standard_deviation := robust_std(errors[seen])))
            cost = seen.sum() * np.log(weights @ errors**2 + 1e-300) + shape.penalty
            costs.append((cost, profile.reshape(7, -1), standard_deviation))
        _, days, standard_deviation = min(costs, key=lambda fit: fit[0])
        differences.append((days[6] - days).ravel() / standard_deviation)
    if not differences:
        return []
    _, sizes, patterns = np.linalg.svd(differences, full_matrices=False)
    # A pattern within half a standard deviation of the noise everywhere makes no flag, and may be noise.
    kept = [
        pattern for pattern in (patterns * sizes[:, None])[:_MOST_PATTERNS] if np.abs(pattern).max() > 0.5
    ]
    return [
        Term(HOLIDAYS, weekly=tuple((pattern / pattern[np.abs(pattern).argmax()]).tolist()))
        for pattern in kept
    ]


def _fits(terms: list[Term], table: pd.DataFrame, responses: list[Response]) -> list[Pilot]:
    design = design_of(terms, table)
    design = np.where(np.isnan(design), np.nanmean(design, axis=0), design)
    return [Pilot.fit(response, design) for response in responses]


def straightened(transform: Transform, raw: Floats, regressors: Floats, axis: TimeAxis) -> Transform:
    """A learned transform, less the powers that only a skewed effect had called for. Else `transform` itself.

    Notes
    -----
    A variable loses its power if the regression is likelier without it. The deviance on the transformed scale
    is compared after adding `-2 sum log f'(y)` (Box and Cox 1964).
    """
    if not isinstance(transform, Power):
        return transform
    transformed, power, everywhere = transform.apply(raw), transform.power.copy(), np.ones(len(raw), bool)
    logs = log_slopes(raw, power, transform.origin, transform.shift)
    for k in np.flatnonzero(power != 1):
        if Censoring.of(raw[:, k]).floor is None:  # ties have no density to compare
            plain, curved = (
                Pilot.fit(Response.of(values[:, k], axis, everywhere), regressors)
                for values in (raw, transformed)
            )
            if plain.deviance < curved.deviance - 2 * logs[curved.response.rows, k].sum():
                power[k] = 1
    if (is_kept := power == transform.power).all():
        return transform
    return Power(power, np.where(is_kept, transform.origin, 0), np.where(is_kept, transform.shift, 1))
