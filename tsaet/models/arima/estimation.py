"""ARMA coefficients for given orders: roughly by conditional least squares, then by maximum likelihood."""

from collections.abc import Callable
from itertools import product
from math import isfinite, log

import numpy as np
from scipy.linalg.lapack import dposv

from tsaet.arrays import Floats
from tsaet.models.arima.likelihood import LEAST_VARIANCE, Regression
from tsaet.models.arima.polynomials import Arma, divide

# How much deviance an estimate may leave to be gained. One standard error from the peak, it is 1.
ROUGH = 0.05
EXACT = 1e-4
_DIFFERENCE_STEP = 1e-6
_MOST_STEPS = 100
_LONGEST_STEP = 0.5
_SHORTENINGS = 12


class _ConditionalSquares:
    """The deviance of a differenced series given its first rows, with all earlier shocks taken as zero."""

    def __init__(self, regression: Regression, arma: Arma) -> None:
        series = regression.columns[0]
        self.series = series - series.sum() / series.size if arma.orders.constant else series
        self._filter(arma)

    def _filter(self, arma: Arma) -> None:
        self.arma = arma
        ar, self.ma = arma.polynomials()
        self.shocks = divide(np.correlate(self.series, ar[::-1], "valid"), self.ma)
        self.variance = float(self.shocks @ self.shocks) / self.shocks.size + LEAST_VARIANCE

    def deviance(self, partials: Floats) -> float:
        if partials is not self.arma.partials:
            self._filter(self.arma.at(partials))
        return self.series.size * log(self.variance)

    def _weight(self) -> float:
        return 2 * self.series.size / (self.shocks.size * self.variance)

    def gradient(self, _partials: Floats, _deviance: float) -> Floats:
        """At the latest point. One backward pass of the MA filter serves every coefficient."""
        backward = divide(self.shocks[::-1], self.ma)
        ar_gradients = np.correlate(self.series[::-1], backward, "valid")
        ma_gradients = -np.correlate(self._padded(self.shocks)[::-1], backward, "valid")
        return self._weight() * self.arma.chain_rule(ar_gradients.tolist(), ma_gradients.tolist())

    def hessian(self) -> Floats:
        """The Gauss-Newton matrix at the latest point, with a ridge for AR and MA terms that cancel."""
        split = self.arma.orders.ar_lags + 1
        terms = np.eye(split + self.ma.size)
        changes = self.arma.chain_rule(list(terms[:split]), list(terms[split:]))
        series, shocks = divide(self.series, self.ma), -self._padded(divide(self.shocks, self.ma))
        n = self.shocks.size
        lagged = [column[k : k + n] for column in (series, shocks) for k in range(column.size - n, -1, -1)]
        jacobian = changes @ np.array(lagged)
        return self._weight() * (jacobian @ jacobian.T) + np.eye(len(jacobian))

    def _padded(self, shocks: Floats) -> Floats:
        return np.concatenate([np.zeros(self.ma.size - 1), shocks])


def conditional_estimate(regression: Regression, start: Arma) -> Arma:
    """Estimate the coefficients by conditional least squares, from `start`. Gaps count as filled.

    Notes
    -----
    It minimises `n log mean(e^2)` for the differenced series `w`, where `ma(B) e = ar(B) w` is solved from
    the first row that has all its lags, with the earlier `e` taken as zero.
    """
    if not start.partials.size:
        return start
    squares = _ConditionalSquares(regression, start)
    best = minimise(squares.deviance, squares.gradient, start.partials, squares.hessian(), ROUGH)
    return squares.arma.at(best)


def exact_estimate(regression: Regression, start: Arma, tolerance: float = EXACT) -> Arma:
    """The maximum of the exact likelihood that is nearest to `start`.

    Parameters
    ----------
    regression
        The differenced series and its regressors, whose weights and variance are profiled out.
    start
        The orders, and the coefficients to climb from.
    tolerance
        The search stops once less deviance than this is left to be gained.

    Notes
    -----
    The gradient is by finite differences. The first hessian is that of conditional least squares.
    """
    if not start.partials.size:
        return start

    def deviance(partials: Floats) -> float:
        return regression.likelihood(start.at(partials)).deviance

    def gradient(partials: Floats, value: float) -> Floats:
        steps = np.where(partials > 0, -_DIFFERENCE_STEP, _DIFFERENCE_STEP)
        return np.array([deviance(moved) - value for moved in partials + np.diag(steps)]) / steps

    hessian = _ConditionalSquares(regression, start).hessian()
    return start.at(minimise(deviance, gradient, start.partials, hessian, tolerance))


def _guesses(blank: Arma) -> list[Arma]:
    """White noise, and AR and MA terms that all but cancel, as they do in a slow wander under noise."""
    orders = blank.orders
    plain = [(0.0, 0.0), (0.9, 0.8), (0.3, 0.9)] if orders.p and orders.q else [(0.0, 0.0)]
    seasonal = [(0.0, 0.0), (0.98, 0.93)] if orders.P and orders.Q else [(0.0, 0.0)]
    first_terms = orders._replace(p=1, q=1, P=1, Q=1)
    return [
        Arma(first_terms, np.array(one + other), blank.margin).resized(orders)
        for one, other in product(plain, seasonal)
    ]


def _likeliest(regression: Regression, models: list[Arma]) -> Arma:
    return min(models, key=lambda arma: regression.likelihood(arma).deviance)


def first_estimate(regression: Regression, blank: Arma) -> Arma:
    """The likeliest of several conditional estimates, since a likelihood often has several peaks."""
    starts = [conditional_estimate(regression, guess) for guess in _guesses(blank)]
    return _likeliest(regression, [blank, *starts])


def highest_peak(regression: Regression, start: Arma) -> Arma:
    """Climb the exact likelihood from `start` and from several guesses, and keep the best."""
    guesses = _guesses(Arma.white_noise(start.orders, start.margin))
    return _likeliest(regression, [exact_estimate(regression, guess, ROUGH) for guess in [start, *guesses]])


def minimise(
    objective: Callable[[Floats], float],
    gradient_at: Callable[[Floats, float], Floats],
    start: Floats,
    hessian: Floats,
    tolerance: float,
) -> Floats:
    """A local minimum with every coordinate between -1 and 1, by BFGS steps on those that are free to move.

    SciPy's bounded optimisers cannot start from a known hessian. From the Gauss-Newton matrix, a few steps
    are enough.

    `gradient_at` is given the point at which `objective` was last called, and its value there. The search
    ends when a full step promises to gain less than `tolerance`.
    """
    point, value = start, objective(start)
    if not isfinite(value):
        return point
    gradient = gradient_at(point, value)
    for _ in range(_MOST_STEPS):
        step = _newton_step(point, gradient, hessian)
        if not -(gradient @ step) > 2 * tolerance:
            break
        step *= min(1.0, _LONGEST_STEP / max(map(abs, step.tolist())))
        for _ in range(_SHORTENINGS):
            trial = np.minimum(np.maximum(point + step, -1.0), 1.0)
            trial_value = objective(trial)
            if trial_value < value:
                break
            step *= 0.3
        else:
            break
        trial_gradient = gradient_at(trial, trial_value)
        hessian = _updated(hessian, trial - point, trial_gradient - gradient)
        point, value, gradient = trial, trial_value, trial_gradient
    return point


def _newton_step(point: Floats, gradient: Floats, hessian: Floats) -> Floats:
    """Coordinates that press against a wall of the box stay where they are."""
    if 1 in map(abs, point.tolist()):  # for so few numbers, Python is quicker than NumPy
        is_free = (abs(point) < 1) | (point * gradient > 0)
        hessian = np.where(np.outer(is_free, is_free), hessian, np.eye(point.size))
        gradient = gradient * is_free
    _, step, failure = dposv(hessian, -gradient)
    return np.zeros_like(point) if failure else step


def _updated(hessian: Floats, move: Floats, change: Floats) -> Floats:
    """The BFGS update, with Powell's damping to keep the matrix positive definite."""
    expected = hessian @ move
    predicted, seen = float(move @ expected), float(move @ change)
    if not predicted > 0:
        return hessian
    if seen < 0.2 * predicted:
        change = expected + (change - expected) * (0.8 * predicted / (predicted - seen))
        seen = 0.2 * predicted
    return hessian + change[:, None] * (change / seen) - expected[:, None] * (expected / predicted)
