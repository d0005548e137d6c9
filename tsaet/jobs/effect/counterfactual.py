"""What a variable would have been in a period, and how far such predictions miss in placebo periods."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tsaet.arrays import Bools, Floats, Ints
from tsaet.covariates.regression import Calendar
from tsaet.models.mean import TimeAxis
from tsaet.models.profiles import step_in_days
from tsaet.models.robust import robust_std

FEWEST_PLACEBOS = 4  # that would fit side by side
_MOST_PLACEBOS = 200
_REACHES = np.array([1, 0.25, 4, 16])  # in lengths of the period; the first serves if there are no placebos
_SHIFT = 0.1  # of the mean, which lets the logarithm take zeros
_CLIP = 3  # of a residual: in fitted values under the logarithm, and otherwise in standard deviations
_ITERATIONS = 6


@dataclass(frozen=True, eq=False)
class LinkFunction:
    """The scale on which effects add: `log(y + shift)`, or `y` itself where a ratio means nothing."""

    shift: float | None

    @classmethod
    def of(cls, values: Floats, is_ratio: bool) -> "LinkFunction":
        mean = float(np.nanmean(values))
        return cls(_SHIFT * mean if is_ratio and mean > 0 else None)

    def apply(self, values: Floats) -> Floats:
        return values if self.shift is None else np.log(np.maximum(values + self.shift, self.shift / 2))

    def undo(self, linked: Floats) -> Floats:
        return linked if self.shift is None else np.exp(linked) - self.shift

    def residuals(self, values: Floats, linked: Floats) -> Floats:
        """The working residuals of a generalised linear model, clipped as in Huber's estimator."""
        if self.shift is not None:
            return np.clip((values + self.shift) / np.exp(linked) - 1, -1, _CLIP)
        far = _CLIP * robust_std(values - linked)
        return np.clip(values - linked, -far, far)


@dataclass(frozen=True, eq=False)
class QuasiRegression:
    """`link(E y) = group mean + X b`, with a variance in proportion to the squared mean under the logarithm.

    Notes
    -----
    The weights of Fisher's scoring are then constant, so one Gram matrix `G = X'X + I` serves every step. The
    columns are standardised, and the ridge matters only for one that the known rows hardly determine.
    """

    groups: Ints
    design: Floats  # less the means of the groups
    gram: Floats
    is_known: Bools
    linked: Floats  # fitted, in every row
    residuals: Floats  # zero in the gaps
    limits: tuple[float, float]  # of the known values; no regressor is extrapolated far beyond them

    @classmethod
    def fit(
        cls, values: Floats, link: LinkFunction, calendar: Calendar, regressors: Floats
    ) -> "QuasiRegression":
        is_known = ~np.isnan(values)
        columns, weights = np.c_[calendar.annual, regressors], is_known * 1.0
        sizes = columns[is_known].std(axis=0)
        is_varied = sizes > 1e-9 * np.abs(columns).max(axis=0)
        design = calendar.centred(columns[:, is_varied] / sizes[is_varied], weights)
        gram = design[is_known].T @ design[is_known] + np.eye(design.shape[1])
        linked, residuals = np.zeros(len(values)), np.nan_to_num(link.apply(values))
        low, high = float(residuals[is_known].min()), float(residuals[is_known].max())
        for _ in range(_ITERATIONS):
            linked += residuals - calendar.centred(residuals[:, None], weights)[:, 0]
            linked += design @ np.linalg.solve(gram, design.T @ residuals)
            residuals[is_known] = link.residuals(values[is_known], linked[is_known])
        limits = low - (high - low) / 2, high + (high - low) / 2
        return cls(calendar.groups, design, gram, is_known, linked, residuals, limits)

    def without(self, rows: slice) -> Floats:
        """The fitted values had those rows been gaps, by one step of Newton's method (Pregibon 1981).

        With `X` and `r` the design and the residuals of those rows, `b` falls by `(G - X'X)^-1 X'r`.
        """
        is_known, groups, residuals = self.is_known[rows], self.groups[rows], self.residuals[rows]
        own, counts = self.design[rows][is_known], np.bincount(self.groups, self.is_known)
        slopes = np.linalg.solve(self.gram - own.T @ own, own.T @ residuals[is_known])
        others = np.maximum(counts - np.bincount(groups, is_known, len(counts)), 1)
        means = np.bincount(groups, residuals, len(counts)) / others
        return np.clip(self.linked - self.design @ slopes - means[self.groups], *self.limits)


@dataclass(frozen=True, eq=False)
class Counterfactual:
    """All in the data's units. Means are over the rows that have a value."""

    curve: Floats  # (n,): what is expected of each row, at the level around the period
    expected: float  # the mean of the period
    lower: float  # of its 95% prediction interval, or NaN
    upper: float
    placebo_starts: Ints
    placebo_observed: Floats
    placebo_expected: Floats
    independent: float  # how many placebo periods would fit side by side

    @classmethod
    def of(
        cls,
        values: Floats,
        rows: slice,
        has_value: Bools,
        link: LinkFunction,
        axis: TimeAxis,
        regressors: Floats,
    ) -> "Counterfactual":
        """From `values` (n,) that are NaN in the period. `has_value` marks its rows that count.

        Notes
        -----
        A regression on the calendar, a trend and the regressors gives the shape. Its level is set so that its
        mean equals that of the values around the period, with the weights `exp(-distance / reach)`.

        The same is done for placebo periods, as in the in-time placebos of synthetic controls. Each has the
        period's length, gaps and time of day, and sees only as near and as far on each side as the period
        does. The reach is the one whose errors `link(observed) - link(expected)` have the least root mean
        square, `s`. If `k` placebo periods would fit side by side, the interval is
        `link(expected) +- t s sqrt(k / (k - 1))`, where Student's `t` has `k - 1` degrees of freedom: the
        choice of the reach takes one.
        """
        length, known = len(has_value), np.flatnonzero(~np.isnan(values))
        days = None if axis.local is None else step_in_days(axis.local)
        calendar = Calendar.of(axis, len(known))
        span = known[-1] + 1 - known[0] - length * (known[0] < rows.start < known[-1])
        years = np.inf if days is None else span * days / 365
        # It takes a year to tell the seasons from the level, and two to tell them from a trend.
        if years < 1:
            calendar = Calendar(calendar.groups, calendar.annual[:, :0])
        if years >= 2 and len(known) >= FEWEST_PLACEBOS * length:
            regressors = np.c_[regressors, axis.rows]
        regression = QuasiRegression.fit(values, link, calendar, regressors)
        sides = known[known < rows.start], known[known >= rows.stop]

        def predicted(start: int, counts: Bools) -> tuple[Floats, Floats, Floats] | None:
            """The fit on the link's scale, and for each reach its change of level and the expected mean."""
            moved = [side[[0, -1]] + start - rows.start for side in sides if len(side)]
            around = np.concatenate([known[(known >= first) & (known <= last)] for first, last in moved])
            distances = np.maximum(start - around, around - (start + length - 1))
            if len(around) < min(length, len(known)) / 2:
                return None
            fitted = link.undo(linked := regression.without(slice(start, start + length)))
            weights = np.exp((distances.min() - distances) / (length * _REACHES[:, None]))
            weights /= weights.sum(axis=1, keepdims=True)
            levels = link.apply(weights @ values[around]) - link.apply(weights @ fitted[around])
            mean = fitted[start:][:length][counts].mean(keepdims=True)
            return linked, levels, link.undo(link.apply(mean) + levels)

        placebos, is_covered = [], np.zeros(len(values), bool)
        for start in _placebo_starts(rows, known, days):
            own = values[start : start + length]
            counts = has_value & ~np.isnan(own)
            if counts.sum() >= has_value.sum() / 2 and (found := predicted(start, counts)):
                placebos.append([start, own[counts].mean(), *found[2]])
                is_covered[start : start + length] = True
        table = np.array(placebos, float).reshape(-1, 2 + len(_REACHES))
        independent = is_covered.sum() / length
        best, margin = 0, np.nan
        if independent >= FEWEST_PLACEBOS:
            errors = np.sqrt(((link.apply(table[:, 1:2]) - link.apply(table[:, 2:])) ** 2).mean(axis=0))
            best, dof = int(errors.argmin()), independent - 1
            margin = special.stdtrit(dof, 0.975) * errors[best] * np.sqrt(independent / dof)
        found = predicted(rows.start, has_value)
        assert found is not None  # the period has every known row in view
        linked, levels, means = found
        lower, upper = link.undo(link.apply(means[best]) + np.array([-margin, margin]))
        curve, starts = link.undo(linked + levels[best]), table[:, 0].astype(int)
        return cls(curve, means[best], lower, upper, starts, table[:, 1], table[:, 2 + best], independent)


def _placebo_starts(rows: slice, known: Ints, days: float | None) -> list[int]:
    """Evenly spaced, and clear of the period. In two weeks or more of finer rows, whole days apart."""
    length, span = rows.stop - rows.start, int(known[-1] + 1 - known[0])
    unit = max(round(1 / days), 1) if days and span * days >= 14 else 1
    stride = unit * -(-max(span // _MOST_PLACEBOS, length // 8, 1) // unit)
    starts = range(known[0] + (rows.start - known[0]) % stride, known[-1] + 2 - length, stride)
    return [first for first in starts if abs(first - rows.start) >= length]
