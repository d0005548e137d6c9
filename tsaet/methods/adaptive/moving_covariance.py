"""A covariance of the innovations that moves with the calendar and with the neighbouring rows.

Notes
-----
`S[t] = D[t] R[t] D[t]`. The diagonal `D[t]` holds the standard deviations. A variance is a profile by the
calendar, times a local average of squares. `R[t]` is a local average of the products of what is then left.
Each part is kept only if it raises the likelihood by more than Schwarz's penalty.

References
----------
The split into variances and correlations is that of Engle (2002), Dynamic conditional correlation, Journal
of Business and Economic Statistics 20.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from tsaet.arrays import Floats
from tsaet.detection.attribution import whiten_each
from tsaet.detection.covariance import CollapseError, reweighted_scatter
from tsaet.methods.adaptive.local_covariance import Kernel, bounded_products, distances_under, neighbour_sums
from tsaet.methods.adaptive.tail import LEAST_DOF, LEAST_DOF_WITHIN_DAYS, Tail
from tsaet.methods.base import Residuals, Specification
from tsaet.models.mean import TimeAxis
from tsaet.models.profiles import Profile, Shape, profiles_at, shapes_for, step_in_days
from tsaet.models.robust import ANOMALY_Z, anomaly_distance, deviance_of_distances

_BANDWIDTHS = (3, 6, 12, 24, 48, 96)  # rows over which a neighbour's weight falls to 1 / e
_SHRINKAGES = (0.05, 0.15, 0.4)  # the weight of the overall covariance, over that of a full set of neighbours
_DOF = 8  # of the Student likelihood that compares the candidates
_SCALE = 0.85  # about its squared scale for a standard normal variable
_FEWEST_ROWS, _MOST_ROWS = 50, 3000  # on which they are compared


def _deviance(distances: Floats, log_determinants: Floats, p: int) -> float:
    """`-2 log L` of rows under a multivariate Student distribution, at about its best scale.

    The rows are given by their squared `distances` and the `log_determinants` of their covariances, both
    (n,). A distance counts no more than that of an anomaly.
    """
    distances = np.minimum(distances, anomaly_distance(p))
    roots = np.sqrt(np.maximum(distances, 0))
    return float(log_determinants.sum()) + deviance_of_distances(roots, _SCALE**0.5, _DOF, p, steps=3)


def _local_covariances(z: Floats, overall: Floats, two_sided: bool) -> tuple[Kernel, Floats]:
    """Estimate the covariance of each row from its neighbours.

    Parameters
    ----------
    z : (n, p)
        Standardised innovations, with NaN in the gaps.
    overall : (p, p)
        Their covariance over the whole series.
    two_sided
        Whether the later rows count too. A monitor has only the earlier ones.

    Returns
    -------
    kernel
        The bandwidth and shrinkage of least deviance. To be chosen over a constant covariance, they must
        gain `2 log n`, which is Schwarz's penalty for two parameters.
    covariances : (n, p, p)
    """
    (n, p), seen = z.shape, np.where(np.isnan(z).any(axis=1), 0.0, 1.0)[:, None, None]
    distances = distances_under(z, np.broadcast_to(overall, (n, p, p)))[0]
    is_near = distances < anomaly_distance(p)
    judged = np.flatnonzero(is_near)
    judged = judged[np.linspace(0, len(judged) - 1, min(len(judged), _MOST_ROWS)).astype(int)]
    best, covariances = Kernel(), np.broadcast_to(overall, (n, p, p))
    least = _deviance(*distances_under(z[judged], covariances[judged]), p) - 2 * np.log(len(judged))

    products, sums = bounded_products(z, distances), partial(neighbour_sums, two_sided=two_sided)
    for bandwidth in _BANDWIDTHS:
        decay = float(np.exp(-1 / (bandwidth * (1 + p) / 2)))
        total, weight = sums(products, decay)[judged], sums(seen, decay)[judged]
        for shrinkage in _SHRINKAGES:
            kernel = Kernel(decay, shrinkage * (1 + two_sided) / (1 - decay))
            deviance = _deviance(*distances_under(z[judged], kernel.average(overall, total, weight)), p)
            if deviance < least:
                best, least = kernel, deviance
        if 0 < best.decay < decay:  # past the best bandwidth
            break
    # A row in a spell of high variance is bounded by that spell's covariance, and not by the overall one.
    if best.decay:
        weight = sums(seen, best.decay)
        for _ in range(3):
            products = bounded_products(z, distances_under(z, covariances)[0])
            covariances = best.average(overall, sums(products, best.decay), weight)
    return best, covariances


def _calendar_variance(variable: int, z: Floats, shapes: list[Shape]) -> list[Profile]:
    """Choose profiles of the logarithm of the variance of `z` (n,), by forward selection.

    Notes
    -----
    The model is `log var(z[t]) = sum(table[cell of t])`. A table is fitted to the squares by scoring, as in a
    gamma regression, with Student's weights. A profile of `k` parameters must lower the deviance by
    `3 k + log n`.
    """
    seen, found = ~np.isnan(z), []
    squares = np.nan_to_num(z) ** 2

    def fitted(shape: Shape) -> Floats:
        table = np.zeros(len(shape.groups))
        for _ in range(4):
            ratios = squares * np.exp(-table)[shape.cells]
            scores = (_DOF + 1) * ratios / (_SCALE * _DOF + ratios) - 1
            step = shape.fit(scores, seen * np.minimum(ANOMALY_Z**2 / (ratios + 1e-9), 1) ** 2)
            # A group without any variance would fall for ever.
            table = np.maximum(table + np.log1p(np.maximum(step, -0.8)) * 1.3, -5)
        return table

    def cost(logs: Floats, parameters: int) -> float:
        penalty = 3 * parameters + (np.log(seen.sum()) if parameters else 0)
        return _deviance((squares * np.exp(-logs))[seen], logs[seen], 1) + penalty

    shapes = [shape for shape in shapes if seen.sum() >= 20 * (shape.parameters + 1)]
    while shapes:
        tables = [fitted(shape) for shape in shapes]
        costs = [cost(t[shape.cells], shape.parameters) for shape, t in zip(shapes, tables, strict=True)]
        if min(costs) >= cost(np.zeros(len(z)), 0):
            break
        shape, table = shapes[np.argmin(costs)], tables[np.argmin(costs)]
        found.append(Profile(variable, shape.cycle, table, shape.parameters + 1))
        squares = squares * np.exp(-table[shape.cells])
        shapes = [other for other in shapes if other.cycle != shape.cycle]
    return found


def calendar_variances(z: Floats, axis: TimeAxis) -> tuple[Profile, ...]:
    """The profiles of the logarithm of each variable's variance, for standardised rows (n, p)."""
    shapes = shapes_for(axis, smooth_year=True)
    return tuple(profile for k, column in enumerate(z.T) for profile in _calendar_variance(k, column, shapes))


def standardised(base: Residuals) -> Floats:
    """The innovations (n, p) from their centre, in their overall standard deviations."""
    return (base.innovations - base.scatter.center) / np.sqrt(np.diag(base.scatter.covariance))


@dataclass(frozen=True, eq=False)
class MovingCovariance:
    """All is in units of the innovations' overall standard deviations."""

    axis: TimeAxis
    z: Floats  # (n, p): the innovations, with NaN in the rows that have none
    profiles: tuple[Profile, ...]
    kernels: tuple[Kernel, ...]  # of each variable, and last of all together
    correlation: Floats  # the overall `R`
    covariances: Floats  # (n, p, p)

    @classmethod
    def fit(
        cls, base: Residuals, axis: TimeAxis, specification: Specification, *, two_sided: bool
    ) -> "MovingCovariance":
        """From one-step residuals. A covariance that the user gave, or that a rule set, does not move."""
        z, scale = standardised(base), np.sqrt(np.diag(base.scatter.covariance))
        correlation: Floats = base.scatter.covariance / np.outer(scale, scale)
        n, p = z.shape
        if base.setting.dof is None or base.setting.n < _FEWEST_ROWS:
            return cls(
                axis, z, (), (Kernel(),) * (p + 1), correlation, np.broadcast_to(correlation, (n, p, p))
            )
        profiles = calendar_variances(z, axis) if specification.seasons != () else ()
        standard_deviations, kernels = np.exp(profiles_at(profiles, axis, p) / 2), []
        for k in range(p):
            kernel, variances = _local_covariances((z / standard_deviations)[:, [k]], np.eye(1), two_sided)
            standard_deviations[:, k] *= np.sqrt(variances[:, 0, 0])
            kernels.append(kernel)
        kernel, inner = Kernel(), correlation
        if p > 1:
            if profiles or any(kernel.decay for kernel in kernels):
                with suppress(CollapseError):
                    complete = (z / standard_deviations)[~np.isnan(z).any(axis=1)]
                    correlation = reweighted_scatter(complete, np.zeros(p)).covariance
            kernel, inner = _local_covariances(z / standard_deviations, correlation, two_sided)
        covariances = inner * standard_deviations[:, :, None] * standard_deviations[:, None, :]
        return cls(axis, z, profiles, (*kernels, kernel), correlation, covariances)

    @property
    def moves(self) -> bool:
        return bool(self.profiles) or any(kernel.decay for kernel in self.kernels)

    @cached_property
    def whitened(self) -> Floats:
        return whiten_each(self.z, self.covariances)

    def tail(self, whitened: Floats, dof: float | None) -> Tail:
        """The distribution of rows that were whitened by these covariances, or by ones derived from them."""
        if dof is None:
            return Tail()
        is_within_days = self.axis.local is not None and step_in_days(self.axis.local) < 1
        least = LEAST_DOF_WITHIN_DAYS if is_within_days else LEAST_DOF
        return Tail.fit((whitened**2).sum(axis=1), self.z.shape[1], dof, self._local_dof, least)

    @property
    def _local_dof(self) -> float:
        """About how many rows one covariance rests on."""
        rows = (~np.isnan(self.z[:, 0])).sum()
        by_calendar = [rows / profile.parameters for profile in self.profiles]
        return float(min([np.inf, *by_calendar, *(kernel.rows for kernel in self.kernels if kernel.decay)]))
