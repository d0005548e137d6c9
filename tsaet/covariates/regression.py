"""A quick robust regression on the calendar and some regressors, by which terms and values are tested."""

from dataclasses import dataclass

import numpy as np
from scipy import signal, sparse

from tsaet.arrays import Bools, Floats, Ints
from tsaet.models.mean import TimeAxis
from tsaet.models.profiles import finest_shape
from tsaet.models.robust import reweighted, robust_std, student_deviance, student_weights
from tsaet.models.seasons import annual_terms

_ORDER = 3  # of the errors' autoregression
_ITERATIONS = 6
_BLOCKS, _BLOCK_ROWS = 20, 300  # a sample of a long series


@dataclass(frozen=True, eq=False)
class Calendar:
    """A mean for each time of the day or the week, and Fourier terms for the year."""

    groups: Ints
    annual: Floats

    @classmethod
    def of(cls, axis: TimeAxis, count: int) -> "Calendar":
        """The finest that `count` values can bear."""
        finest = finest_shape(axis, count // 6)
        groups = finest.groups[finest.cells] if finest else np.zeros(len(axis.rows), int)
        return cls(groups, annual_terms(axis))

    def centred(self, columns: Floats, weights: Floats) -> Floats:
        """Less the weighted mean of each group, or of all rows if the group has no weight."""
        totals = np.bincount(self.groups, weights)[self.groups] + 1e-300
        shares = sparse.csr_array((weights / totals, (self.groups, np.arange(len(weights)))))
        columns = columns - weights @ columns / weights.sum()
        return columns - (shares @ columns)[self.groups]

    def fitted(self, columns: Floats, weights: Floats) -> Floats:
        """The fitted values (n, k) of `columns` (n, k), by least squares with these `weights` (n,).

        A gap needs a weight of zero, and any finite value.
        """
        rest, annual = (self.centred(part, weights) for part in (columns, self.annual))
        return columns - rest + annual @ _solved(annual, rest, weights, 1e-6)

    def robustly_fitted(self, column: Floats) -> Floats:
        """With Student's weights, in the gaps too."""
        seen, weights = ~np.isnan(column), np.zeros(len(column))

        def solve(of_seen: Floats) -> tuple[Floats, Floats]:
            weights[seen] = of_seen
            fitted = self.fitted(np.nan_to_num(column)[:, None], weights)[:, 0]
            return fitted, (column - fitted)[seen]

        return reweighted(solve, column[seen] - np.nanmedian(column), _ITERATIONS, width=2)[0]


@dataclass(frozen=True, eq=False)
class Response:
    """One variable and its calendar, in the rows that are used."""

    rows: Ints
    values: Floats
    calendar: Calendar

    @classmethod
    def of(
        cls, column: Floats, axis: TimeAxis, is_usable: Bools, is_needed: Bools | bool = False
    ) -> "Response":
        """Of a long series, evenly spaced blocks are used, and the rows that are needed."""
        rows = np.flatnonzero(is_usable & ~np.isnan(column))
        in_block = np.arange(len(rows)) % max(len(rows) // _BLOCKS, 1) < _BLOCK_ROWS
        rows = rows[in_block | np.broadcast_to(is_needed, len(column))[rows]]
        calendar = Calendar.of(axis, len(rows))
        return cls(rows, column[rows], Calendar(calendar.groups[rows], calendar.annual[rows]))


@dataclass(frozen=True, eq=False)
class Pilot:
    """`y = group mean + Fourier terms + X b + u`, where `u` is an autoregression with Student innovations.

    The rows on either side of a gap count as neighbours.

    Notes
    -----
    Cochrane and Orcutt's iteration, in which each step of least squares takes Student's weights. A
    ridge stands for the prior that no effect is many standard deviations of `y`. It matters only for a
    regressor that the calendar determines, such as a mark for weekends.
    """

    response: Response
    polynomial: Floats  # that turns `u` into its innovations
    weights: Floats
    ridge: Floats
    design: Floats  # whitened: the regressors, then the Fourier terms
    coefficients: Floats  # of the regressors
    errors: Floats  # the innovations

    @classmethod
    def fit(cls, response: Response, regressors: Floats) -> "Pilot":
        """`regressors` covers all the rows of the series, and has no gap in those of `response`."""
        # One that is constant in these rows must be exactly zero, or its rounding errors would be fitted.
        own = regressors[response.rows]
        columns = np.c_[response.values, own * (own != own[:1]).any(axis=0), response.calendar.annual]
        # A gross error must not set the first estimate.
        departures = response.values - np.median(response.values)
        reach, errors = 4 * robust_std(departures), departures
        weights = student_weights(departures / reach)
        polynomial: Floats = np.ones(1)
        for step in range(_ITERATIONS):
            centred = response.calendar.centred(columns, weights)
            whitened = signal.lfilter(polynomial, 1, centred, axis=0)
            ridge = columns[:, 1:].var(axis=0) * (robust_std(errors) / reach) ** 2
            solution = _solved(whitened[:, 1:], whitened[:, :1], weights, ridge)[:, 0]
            errors = whitened[:, 0] - whitened[:, 1:] @ solution
            if step < _ITERATIONS - 1:
                rest = centred[:, 0] - centred[:, 1:] @ solution
                polynomial = _autoregression(rest)
                errors = signal.lfilter(polynomial, 1, rest)
                weights = student_weights(errors / robust_std(errors))
        return cls(
            response, polynomial, weights, ridge, whitened[:, 1:], solution[: regressors.shape[1]], errors
        )

    @property
    def deviance(self) -> float:
        return float(student_deviance(self.errors))

    @property
    def covariance(self) -> Floats:
        """Of the coefficients, as in weighted least squares."""
        k = len(self.coefficients)
        return robust_std(self.errors) ** 2 * _inverse(self.design, self.weights, self.ridge)[:k, :k]

    def trials(self, candidates: Floats) -> tuple[Floats, Floats]:
        """For each further column, in the rows of the response: the share of variance that it would
        explain, and a statistic that follows chi-square with one degree of freedom if it has no effect.

        Notes
        -----
        With `z` the part of the whitened column that the design does not explain, `e` the errors and `w` the
        weights, the statistic is `(sum w e z)^2 / sum (w e z)^2`. This score test allows for unequal
        variances, and cannot exceed the number of rows behind it, so a few anomalies never pass it.
        """
        whitened = signal.lfilter(
            self.polynomial, 1, self.response.calendar.centred(candidates, self.weights), axis=0
        )
        rest = whitened - self.design @ _solved(self.design, whitened, self.weights, self.ridge)
        scores, squares = self.weights * self.errors, rest**2
        sizes = self.weights @ squares
        is_new = sizes > 1e-8 * len(candidates) * candidates.var(axis=0)
        gains = np.where(is_new, scores @ rest, 0) ** 2
        return gains / (sizes * (scores @ self.errors) + 1e-300), gains / (scores**2 @ squares + 1e-300)


def _solved(design: Floats, targets: Floats, weights: Floats, ridge: Floats | float = 0) -> Floats:
    """The coefficients of weighted least squares, for each column of `targets`."""
    return _inverse(design, weights, ridge) @ (design.T * weights @ targets)


def _inverse(design: Floats, weights: Floats, ridge: Floats | float) -> Floats:
    """Of `X' W X + diag(ridge)`, which may be singular."""
    unit = np.eye(design.shape[1])
    gram = design.T * weights @ design + ridge * unit
    sizes = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1))
    return np.linalg.inv(gram / sizes / sizes[:, None] + 1e-12 * unit) / sizes / sizes[:, None]


def _autoregression(rest: Floats) -> Floats:
    """The polynomial `1 - a_1 B - ...`, by least squares on values clipped at three standard deviations."""
    order, reach = min(_ORDER, len(rest) // 15), 3 * robust_std(rest)
    lagged = np.lib.stride_tricks.sliding_window_view(np.clip(rest, -reach, reach), order + 1)[:, ::-1]
    return np.r_[1, -_solved(lagged[:, 1:], lagged[:, :1], np.ones(len(lagged)))[:, 0]]


def complete_rows(regressors: Floats) -> Bools:
    return ~np.isnan(regressors.sum(axis=1))


def first_coefficients(values: Floats, regressors: Floats, axis: TimeAxis) -> Floats:
    """(k, p). The calendar is allowed for, or it would be taken for a part of the effect of holidays."""
    responses = (Response.of(column, axis, np.ones(len(column), bool)) for column in values.T)
    return np.transpose([Pilot.fit(response, regressors).coefficients for response in responses])
