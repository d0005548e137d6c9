"""ARMA coefficients for given orders: roughly by conditional least squares, then by maximum likelihood."""

from math import log

import numpy as np

from tsaet.arrays import Floats
from tsaet.models.arima.likelihood import LEAST_VARIANCE, Regression
from tsaet.models.arima.optimiser import minimise
from tsaet.models.arima.polynomials import Arma, divide

# How much deviance an estimate may leave to be gained. One unit is one standard error away.
ROUGH = 0.02
EXACT = 1e-4
_DIFFERENCE_STEP = 1e-6


class _ConditionalSquares:
    """The deviance of a differenced series given its first rows, with all earlier shocks taken as zero."""

    def __init__(self, regression: Regression, arma: Arma) -> None:
        series = regression.columns[0]
        self.series = series - series.mean() if arma.orders.constant else series
        self.arma = arma
        self.deviance(arma.partials)

    def deviance(self, partials: Floats) -> float:
        self.arma = self.arma.at(partials)
        ar, self.ma = self.arma.polynomials()
        self.shocks = divide(np.convolve(self.series, ar, "valid"), self.ma)
        self.variance = float(self.shocks @ self.shocks) / self.shocks.size + LEAST_VARIANCE
        return self.series.size * log(self.variance)

    def _jacobian(self) -> Floats:
        """The derivatives of the shocks at the latest point, shape (shocks, partials)."""
        columns = [
            np.convolve(self.series, change, "valid")
            if is_ar
            else np.convolve(self.shocks, -change)[: self.shocks.size]
            for is_ar, change in zip(*self.arma.derivatives(), strict=True)
        ]
        return divide(np.array(columns).T, self.ma)

    def _weight(self) -> float:
        return 2 * self.series.size / (self.shocks.size * self.variance)

    def gradient(self, _partials: Floats, _deviance: float) -> Floats:
        return self._weight() * (self.shocks @ self._jacobian())

    def curvature(self) -> Floats:
        """The Gauss-Newton matrix, with a ridge for AR and MA terms that cancel."""
        jacobian = self._jacobian()
        return self._weight() * (jacobian.T @ jacobian) + np.eye(jacobian.shape[1])


def conditional_estimate(regression: Regression, start: Arma) -> Arma:
    """Conditional least squares. Gaps count as filled."""
    if not start.partials.size:
        return start
    squares = _ConditionalSquares(regression, start)
    return start.at(minimise(squares.deviance, squares.gradient, start.partials, squares.curvature(), ROUGH))


def exact_estimate(regression: Regression, start: Arma, tolerance: float = EXACT) -> Arma:
    """The maximum of the exact likelihood that is nearest to `start`."""
    if not start.partials.size:
        return start

    def deviance(partials: Floats) -> float:
        return regression.likelihood(start.at(partials)).deviance

    def gradient(partials: Floats, value: float) -> Floats:
        steps = np.where(partials > 0, -_DIFFERENCE_STEP, _DIFFERENCE_STEP)
        return np.array([deviance(moved) - value for moved in partials + np.diag(steps)]) / steps

    curvature = _ConditionalSquares(regression, start).curvature()
    return start.at(minimise(deviance, gradient, start.partials, curvature, tolerance))


def estimate(regression: Regression, blank: Arma) -> Arma:
    """Maximum likelihood when nothing is known of the coefficients.

    A likelihood with both AR and MA terms often has several peaks, so the climb starts from the model without
    the one, from that without the other, and from white noise.
    """
    orders = blank.orders
    starts = [blank]
    if orders.ar_lags and orders.ma_lags:
        halves = orders._replace(q=0, Q=0), orders._replace(p=0, P=0)
        starts += [conditional_estimate(regression, blank.resized(half)).resized(orders) for half in halves]
    peaks = [exact_estimate(regression, conditional_estimate(regression, start), ROUGH) for start in starts]
    return min([*peaks, blank], key=lambda arma: regression.likelihood(arma).deviance)
