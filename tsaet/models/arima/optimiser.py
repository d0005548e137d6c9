"""A quasi-Newton method for the box of partial autocorrelations.

SciPy's bounded optimisers cannot start from a known hessian. With the Gauss-Newton matrix to start from,
a few steps are enough.
"""

from collections.abc import Callable
from math import isfinite

import numpy as np
from scipy.linalg.lapack import dposv

from tsaet.arrays import Floats

_MOST_STEPS = 100
_LONGEST_STEP = 0.5
_SHORTENINGS = 12


def minimise(
    objective: Callable[[Floats], float],
    gradient_at: Callable[[Floats, float], Floats],
    start: Floats,
    hessian: Floats,
    tolerance: float,
) -> Floats:
    """A local minimum with every coordinate between -1 and 1, by BFGS steps on those that are free to move.

    `gradient` is given the point at which `objective` was last called, and its value there. The search ends
    when a full step promises to gain less than `tolerance`.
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
