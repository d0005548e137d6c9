"""Standard deviations, weights and levels for fits that anomalies must not move."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from scipy import ndimage, special

from tsaet.arrays import Floats

_DOF = 4  # the usual choice of Lange, Little and Taylor (1989)
ANOMALY_Z = 4  # a z-score beyond this is taken for an anomaly, and not for a sign of a large variance
_FOUR_FIFTHS = 1.2816  # of normal values lie within so many standard deviations
_MANY = 2000  # values, below which a second way to a running median saves no time
_RARE = 0.02  # more than this share are no errors, but how the variable behaves, as rain does


def robust_std(residuals: Floats) -> Floats:
    """A standard deviation about zero that a fifth of anomalies cannot move. It is never zero.

    Notes
    -----
    Along the last axis of `residuals`, it is the 0.8 quantile of their sizes, over that quantile for a
    standard normal variable.
    """
    sizes = np.abs(residuals)
    n = sizes.shape[-1]
    k, least = int(0.8 * (n - 1)), 1e-9 * (sizes.sum(axis=-1) / n) + 1e-100
    sizes.partition(k)
    return np.maximum(sizes[..., k] / _FOUR_FIFTHS, least)


def trimmed_std(residuals: Floats, far: float = 3.5) -> Floats:
    """A more efficient standard deviation about zero, along the last axis of `residuals`.

    Notes
    -----
    It is their root mean square under the weights `1 / (1 + (r / (0.8 far s))^8)`, where `s` is the
    `robust_std`. So what lies beyond `far` standard deviations weighs little.
    """
    start = robust_std(residuals)[..., None]
    weights = 1 / (1 + np.square(np.square(np.minimum(np.abs(residuals / start) / (0.8 * far), 1e6) ** 2)))
    return np.sqrt((weights * residuals**2).sum(axis=-1) / weights.sum(axis=-1)) + 1e-6 * start[..., 0]


def anomaly_distance(p: int) -> float:
    """The squared distance that Gaussian rows of `p` variables exceed as rarely as one does `ANOMALY_Z`."""
    return float(special.chdtri(p, special.chdtrc(1, ANOMALY_Z**2)))


def student_weights(z: Floats, dof: float = _DOF, p: int = 1) -> Floats:
    """The weights with which least squares maximises Student's likelihood: `(v + p) / (v + z^2)`."""
    return (dof + p) / (dof + z**2)


def student_deviance(residuals: Floats) -> float:
    """`-2 log L`, up to a constant and at about the best scale."""
    return deviance_of_distances(residuals, 0.85 * float(robust_std(residuals)), _DOF, 1, steps=2)


def deviance_of_distances(distances: Floats, scale: float, dof: float, p: int, steps: int) -> float:
    """`-2 log L`, up to a constant, of `n` Student rows in `p` variables at these `distances` (n,).

    Notes
    -----
    It is `n p log(s^2) + (v + p) sum(log(1 + d^2 / (v s^2)))` for `v` degrees of freedom. `s` starts at
    `scale`, and takes so many `steps` towards its maximum likelihood estimate.
    """
    squares, variance = distances**2, scale**2
    for _ in range(steps):
        shares = squares / (dof * variance + squares)
        variance *= max(float((dof + p) / p * shares.sum() / len(squares)), 0.01)
    logs = np.log1p(squares / (dof * variance))
    return float(len(squares) * p * np.log(variance) + (dof + p) * logs.sum())


def reweighted(
    solve: Callable[[Floats], tuple[Floats, Floats]], residuals: Floats, steps: int, width: float = 1
) -> tuple[Floats, Floats]:
    """Iteratively reweighted least squares for Student errors with four degrees of freedom.

    Parameters
    ----------
    solve
        Takes weights along the last axis, and gives the estimates and their residuals.
    residuals
        Those to start from. Zeros give equal weights.
    steps
        How often to solve.
    width
        The scale of the errors, in robust standard deviations. A larger one lowers fewer weights.

    Returns
    -------
    estimates, residuals
        Those of the last step.
    """
    for _ in range(steps):
        estimates, residuals = solve(student_weights(residuals / (width * robust_std(residuals)[..., None])))
    return estimates, residuals


def robust_regression(column: Floats, regressors: Floats) -> Floats:
    """The intercept and the slopes under Student errors, from the rows without a gap."""
    design = np.c_[np.ones(len(column)), regressors]
    has = ~np.isnan(column + design.sum(axis=1))
    column, design = column[has], design[has]
    if not has.any():
        return np.zeros(design.shape[1])
    sizes = np.linalg.norm(design, axis=0) + 1e-300

    def solve(weights: Floats) -> tuple[Floats, Floats]:
        roots = np.sqrt(weights)
        estimates = np.linalg.lstsq(design / sizes * roots[:, None], column * roots, rcond=1e-9)[0] / sizes
        return estimates, column - design @ estimates

    return reweighted(solve, np.zeros(len(column)), 10)[0]


def running_level(column: Floats, window: int) -> Floats:
    """The running median of `window` observed values, smoothed so that it equals none, in the gaps too."""
    seen = np.flatnonzero(~np.isnan(column))
    medians = _running_median(column[seen], window)
    return np.interp(np.arange(len(column)), seen, ndimage.uniform_filter1d(medians, window, mode="nearest"))


def _running_median(values: Floats, window: int) -> Floats:
    """Centred, over fewer values near the ends. SciPy is quicker, but knows only whole windows."""
    if len(values) < max(4 * window, _MANY):
        return pd.Series(values).rolling(window, center=True, min_periods=1).median().to_numpy()
    medians = np.mean([ndimage.rank_filter(values, k, window) for k in {(window - 1) // 2, window // 2}], 0)
    ends = _running_median(np.r_[values[:window], values[-window:]], window)
    cut_short = np.r_[: window // 2, -(window // 2) : 0]
    medians[cut_short] = ends[cut_short]
    return medians


def without_gross_errors(values: Floats, seasons: Iterable[float]) -> Floats:
    """The values (n, p) with a gap for each one that would ruin a least-squares fit.

    Those lie so far from the running median of 11 values, which no patch of five moves, that one outweighs
    about all the others in a sum of squares: `sqrt(n) / 2` typical steps, but from 8 to 50. A peak that
    recurs a season later is none.
    """
    kept, lags = values.copy(), np.array([way * round(season) for season in seasons for way in (-1, 1)], int)
    for column in kept.T:
        if len(seen := np.flatnonzero(~np.isnan(column))) < 5:
            continue
        departures = np.zeros(len(column))
        departures[seen] = column[seen] - ndimage.median_filter(column[seen], 11, mode="mirror")
        step = np.quantile(np.abs(np.diff(column[seen])), 0.8)
        gross = np.flatnonzero(np.abs(departures) > np.clip(np.sqrt(len(seen)) / 2, 8, 50) * step)
        apart = np.pad(departures, (0, 1))[np.clip(gross[:, None] + lags, -1, len(column))]
        gross = gross[~(np.abs(apart / departures[gross, None] - 1) < 0.5).any(axis=1)]
        if step > 0 and len(gross) <= max(min(5, len(seen) // 8), _RARE * len(seen)):
            column[gross] = np.nan
    return kept
