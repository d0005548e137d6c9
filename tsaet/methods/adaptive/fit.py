"""The refined method's fit, with a covariance that moves and a tail of its own."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsaet.arrays import Bools, Floats
from tsaet.detection.attribution import whiten_each
from tsaet.methods.adaptive.moving_covariance import MovingCovariance, standardised
from tsaet.methods.adaptive.tail import Tail
from tsaet.methods.base import Residuals, Specification
from tsaet.methods.observations import Observations
from tsaet.methods.one_step import one_step_residuals, plain_fit
from tsaet.methods.refined.clean_fit import CleanFit
from tsaet.methods.refined.method import LONG, alternate
from tsaet.methods.refined.scan import Estimate
from tsaet.methods.refined.scoring import Deviations, against_all_others, independent_rows
from tsaet.methods.seasonality import Seasonality
from tsaet.models.mean import TimeAxis
from tsaet.models.profiles import Profile, step_in_days

# A row may be a spike, or the start of a transient or a shift. The last two pay for being extra chances.
_OTHER_KINDS_SHARE = 1 / 4
_FEW_GAPS = 0.1  # of the values of each variable
_NEGLIGIBLE = 0.02  # of the variance: about its standard error in 5,000 rows
_DAYS = 0.25  # over which an ordinary change is taken
_MOST_ROWS = 36  # over which a random walk's median change is four steps' standard deviations


@dataclass(frozen=True, eq=False)
class AdaptiveFit(CleanFit):
    @staticmethod
    def fills_by_lines(values: Floats) -> bool:
        """In a long series with few gaps. No fill is judged, and exact ones take a fifth of the time."""
        return len(values) > LONG and bool(np.isnan(values).mean(axis=0).max() < _FEW_GAPS)

    @cached_property
    def moving(self) -> MovingCovariance:
        return MovingCovariance.fit(self.residuals, self.sample.axis, self.specification, two_sided=True)

    @cached_property
    def penalties(self) -> Floats:
        setting, p = self.residuals.setting, len(self.sample.names)
        tail = self.moving.tail(self.moving.whitened, setting.dof)
        return np.r_[np.inf, tail.quantile(np.arange(1, p + 1), setting.level)]

    @property
    def covariances(self) -> Floats | None:
        return self.moving.covariances if self.moving.moves else None


@dataclass(frozen=True, eq=False)
class SingleRows:
    """Each row against all the others, and the null model that judges it."""

    base: Residuals  # one step ahead, on the data less their events
    moving: MovingCovariance
    deviations: Deviations
    cycles: tuple[Profile, ...]
    estimates: list[Estimate]

    @classmethod
    def of(
        cls,
        observations: Observations,
        specification: Specification,
        cycles: tuple[Profile, ...],
        n: int,
        steps: list[int],
    ) -> "SingleRows":
        """`n` rows may raise a false alarm, and the level is likely to change in the rows `steps`."""
        values, seasonality = observations.values, Seasonality.of(observations, specification, by_lags=False)
        if plain := plain_fit(observations, specification, seasonality.period):
            base = one_step_residuals(observations, specification, plain, values)
            moving, estimates = (
                MovingCovariance.fit(base, observations.axis, specification, two_sided=True),
                [],
            )
            deviations = independent_rows(values, base, _in_units(moving, base))
        else:
            first = replace(AdaptiveFit.first(seasonality, specification), steps=steps)
            model, scan, scanned_under = alternate(first, _NEGLIGIBLE)
            notes = seasonality.notes(model.sample) + model.residuals.notes
            base = replace(model.residuals, notes=notes, period=seasonality.period)
            moving, estimates = replace(scanned_under.moving, z=standardised(base)), scan.events
            deviations = against_all_others(values, scan, _in_units(moving, base), scanned_under.penalties)
        return cls(replace(base, setting=replace(base.setting, n=n)), moving, deviations, cycles, estimates)

    @cached_property
    def tail(self) -> Tail:
        return fit_tail(
            whiten_each(self.deviations.values, self.deviations.covariances),
            self.base,
            self.moving,
            self.cycles,
        )

    @property
    def innovations(self) -> Floats:
        """The one-step errors, each rescaled from its own covariance to the overall one."""
        return (
            self.base.scatter.center
            + self.moving.whitened @ np.linalg.cholesky(self.base.scatter.covariance).T
        )

    def p_values(self, deviations: Deviations) -> Floats:
        """The p-value (n,) of each row. That of a transient or a shift is four times as large."""
        errors, covariances, kinds = deviations
        shares = np.where(kinds == "spike", 1, _OTHER_KINDS_SHARE)
        return np.minimum(self.tail.p_values(errors, covariances) / shares, 1)


def fit_tail(
    whitened: Floats, base: Residuals, moving: MovingCovariance, cycles: tuple[Profile, ...]
) -> Tail:
    """Fit the distribution of a new row to the `whitened` residuals (n, p).

    Notes
    -----
    A new row lies farther from the cycles than the fitted rows do. So the squared scale is multiplied by
    `n / (n - k)`, for `k` parameters of the cycles in each variable.
    """
    p, n = whitened.shape[1], base.setting.n
    spent = min(sum(profile.parameters for profile in cycles) / p, n / 2)
    tail = moving.tail(whitened, base.setting.dof)
    return tail._replace(scale=tail.scale * n / (n - spent))


def _in_units(moving: MovingCovariance, base: Residuals) -> Floats:
    scale = np.sqrt(np.diag(base.scatter.covariance))
    return moving.covariances * np.outer(scale, scale)


def with_least_departures(
    covariances: Floats, adjusted: Floats, axis: TimeAxis, cut: Floats
) -> tuple[Floats, Bools]:
    """Raise the variances until an ordinary change passes the cut-off.

    A series that is recorded much faster than it moves predicts its next value almost exactly. A ripple that
    is hard to see on a plot then lies many standard errors out: significant, but not unusual for the series.

    Parameters
    ----------
    covariances : (n, p, p)
        Of the errors that the rows are judged by.
    adjusted : (n, p)
        The values less their cycles and covariates.
    cut
        The squared distance from which one variable is flagged.

    Returns
    -------
    covariances : (n, p, p)
        With each variance at least `d^2 / cut`, where `d` is the variable's ordinary change in six hours.
    is_smooth : (p,)
        The variables whose variance is raised in most rows.
    """
    lacking = np.fmax(_ordinary_changes(adjusted, axis) ** 2 / cut - np.einsum("tii->ti", covariances), 0)
    return covariances + lacking[:, :, None] * np.eye(lacking.shape[1]), (lacking > 0).mean(axis=0) > 0.5


def _ordinary_changes(adjusted: Floats, axis: TimeAxis) -> Floats:
    """(p,): the ordinary change in six hours, of values (n, p) less their cycles and covariates.

    That is the median absolute deviation of the changes. It is zero for rows of six hours or more.
    """
    least = np.zeros(adjusted.shape[1])
    lag = 0 if axis.local is None else min(round(_DAYS / step_in_days(axis.local)), _MOST_ROWS)
    for k, column in enumerate(adjusted.T if lag > 1 else ()):
        changes = column[lag:] - column[:-lag]
        if len(changes := changes[~np.isnan(changes)]):
            least[k] = np.median(np.abs(changes - np.median(changes)))
    return least
