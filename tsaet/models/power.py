"""The shifted power under which a variable's noise is most nearly Gaussian, with a constant variance."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from tsaet.arrays import Bools, Floats
from tsaet.models.censoring import Censoring
from tsaet.models.mean import TimeAxis
from tsaet.models.profiles import finest_shape, telling_shape
from tsaet.models.robust import ANOMALY_Z, anomaly_distance, reweighted, robust_std, trimmed_std
from tsaet.models.seasons import natural_seasons

# A negative power is bounded above, so that it would hide any spike.
_POWERS = (0, 0.25, 0.5, 0.75)
_MOST_ROWS = 3000  # enough to tell those powers apart
_FEWEST_ROWS = 20
_DOF = 10
_TINY = 1e-3  # of the median: a shift that only keeps the logarithm of zero finite


class Parameters(NamedTuple):
    power: float = 1.0
    origin: float = 0.0
    shift: float = 1.0


def shifted_power(values: Floats, power: Floats, origin: Floats, shift: Floats) -> Floats:
    """Box and Cox's transform with a shift, continued beyond `origin` by its tangent.

    Notes
    -----
    With `u = (x - origin) / shift`, it is `origin + shift ((1 + u) ^ power - 1) / power` for positive `u`
    (the logarithm for a power of 0), and `x` itself otherwise. So every value has an image. A negative
    `shift` gives the mirror image, for a long tail of low values.

    References
    ----------
    Box and Cox (1964), An analysis of transformations, Journal of the Royal Statistical Society B 26.
    """
    u = (values - origin) / shift
    return np.where(
        (u > 0) & (power != 1), origin + shift * special.boxcox1p(np.maximum(u, 0), power), values
    )


def inverse_power(values: Floats, power: Floats, origin: Floats, shift: Floats) -> Floats:
    u = (values - origin) / shift
    straight = origin + shift * np.minimum(special.inv_boxcox1p(np.maximum(u, 0), power), 1e200)
    return np.where((u > 0) & (power != 1), straight, values)


def choose_powers(values: Floats, axis: TimeAxis) -> list[Parameters]:
    """Choose a shifted power for each variable of `values` (n, p).

    Each variable is judged on its own first. Several are then left untransformed if a VAR(1) of the values
    as they are has the smaller deviance, after allowing for the transforms' Jacobian.
    """
    chosen = [_choose(column, axis) for column in values.T]
    complete = values[~np.isnan(values).any(axis=1)]
    if len(chosen) == 1 or len(complete) < _FEWEST_ROWS * len(chosen) or set(chosen) == {Parameters()}:
        return chosen
    if any(Censoring.of(column).floor is not None for column in values.T):
        return chosen
    # Rows that are unusual only in their combination look like skew in each variable alone.
    complete, parameters = complete[-_MOST_ROWS:], np.transpose(chosen)
    transformed = _joint_costs(shifted_power(complete, *parameters)) - 2 * log_slopes(
        complete[1:], *parameters
    ).sum(axis=1)
    return chosen if transformed.sum() < _joint_costs(complete).sum() else [Parameters()] * len(chosen)


def _choose(column: Floats, axis: TimeAxis) -> Parameters:
    """The parameters of the least penalised deviance, for one variable (n,).

    Notes
    -----
    The deviance of a transform `f` is that of the errors of a robust autoregression of `f(y)`, plus
    `-2 sum(log f'(y))` (Box and Cox 1964). With a floor, it is that of a truncated normal distribution.
    A power and a shift each pay Schwarz's penalty, or in a long series 1% of the variance, since rows
    that depend on one another make chance gains larger.
    """
    censoring = Censoring.of(column)
    values = censoring.dithered(column, np.random.default_rng(0))
    seen = np.sort(values[~np.isnan(values)])
    if len(seen) < _FEWEST_ROWS or np.median(seen) <= np.quantile(seen, 0.01):
        return Parameters()
    floor = None if censoring.is_apart else censoring.floor
    tried = [(*Parameters(), 0), *_candidates(seen, floor, censoring.step)]
    *parameters, spent = np.array(tried).T[..., None]

    if floor is None:
        judged, z, costs = _autoregression(values, axis, parameters)
    else:
        edge = min(floor + censoring.step / 2, seen[0])
        judged, transformed = seen, shifted_power(np.r_[edge, seen], *parameters)
        z, costs = _above_floor(transformed, rows_below(column == floor, ~np.isnan(column), axis))
    costs = costs - 2 * log_slopes(judged, *parameters)
    penalties = spent[:, 0] * max(np.log(len(judged)), len(judged) / 100)
    best = np.nanargmin(costs.sum(axis=1) + penalties)
    # The winner's anomalies still count against it, through the slope, so they leave the second round.
    best = np.nanargmin(costs[:, np.abs(z[best]) < ANOMALY_Z].sum(axis=1) + penalties)
    return Parameters(*map(float, tried[best][:3]))


def _candidates(seen: Floats, floor: float | None, step: float) -> list[tuple[float, float, float, int]]:
    """Parameters, each with the number of those that it spends."""
    low, middle, high = np.quantile(seen, [0.01, 0.5, 0.99])
    if floor is not None:
        places = [(origin, (middle - origin) * _TINY, 1) for origin in {floor, min(floor, 0.0)}]
        return [(power, *place) for power in _POWERS for place in places]
    is_positive, places = low >= -step / 2 and middle > 0, []
    if is_positive:
        places += [(0.0, middle * _TINY, 1), *((0.0, middle * share, 2) for share in (0.03, 0.1, 0.3, 1))]
    if not is_positive or low > 2 / 3 * middle:  # so far from zero, no power about zero has any effect
        places += [(low, (middle - low) * share, 2) for share in (0.1, 0.25, 0.5, 1, 2)]
    if middle < high < 2 * middle - low:
        places += [(high, (middle - high) * share, 2) for share in (0.1, 0.3, 1)]
    return [(power, *place) for power in _POWERS for place in places]


def log_slopes(values: Floats, power: Floats, origin: Floats, shift: Floats) -> Floats:
    """`log f'(y)` for the transform `f` of `shifted_power`."""
    return (power - 1) * np.log1p(np.maximum((values - origin) / shift, 0))


def _autoregression(
    values: Floats, axis: TimeAxis, parameters: list[Floats]
) -> tuple[Floats, Floats, Floats]:
    """Some values, and under each transform their standardised errors and deviances.

    The predictors are the values a row, two rows and a season before, and the median at that clock time.
    """
    seasons = [round(season) for season in natural_seasons(axis.local, with_year=False)]
    seen, carried = np.flatnonzero(~np.isnan(values)), pd.Series(values).ffill().bfill()
    lags = np.array(sorted({0, 1, 2} | {s + k for s in seasons if 4 * s <= len(seen) for k in (0, 1)}))
    rows = seen[lags[-1] :]
    columns = carried.to_numpy()[rows - lags[:, None]]
    if finest := finest_shape(axis, len(seen) // 8):
        usual = carried.groupby(finest.groups[finest.cells]).transform("median").to_numpy()
        columns = np.vstack([columns, usual[rows], usual[rows - 1]])

    # An anomaly is a poor predictor. To pass over the rows after one is to select on the past alone.
    errors, is_far = _errors(columns[None])[0], np.zeros(len(values), bool)
    is_far[rows] = np.abs(errors) > ANOMALY_Z * robust_std(errors)
    kept = np.flatnonzero(~is_far[rows - lags[1:, None]].any(axis=0))
    kept = kept if 2 * len(kept) > len(rows) else np.arange(len(rows))
    kept = kept[np.linspace(0, len(kept) - 1, min(len(kept), _MOST_ROWS)).astype(int)]
    distinct, places = np.unique(columns[:, kept], return_inverse=True)  # the lags repeat the values
    errors = _errors(shifted_power(distinct, *parameters).take(places, axis=1))

    # Each phase has its own variance, or a noisy weekend would pass for noise that grows with the level.
    phases = rows[kept] % next((season for season in seasons if len(kept) >= _FEWEST_ROWS * season), 1)
    standard_deviations = np.empty_like(errors)
    for phase in np.unique(phases):
        standard_deviations[:, phases == phase] = trimmed_std(errors[:, phases == phase], ANOMALY_Z)[:, None]
    z = errors / standard_deviations
    return columns[0, kept], z, _costs(z**2) + 2 * np.log(standard_deviations)


def _costs(distances: Floats, p: int = 1) -> Floats:
    """The Student deviance `(v + p) log(1 + M / (v - 2))` of squared distances `M`, up to that of an anomaly.

    What lies beyond is an anomaly under any power, and must not pull towards a stronger one.
    """
    return (_DOF + p) * np.log1p(np.minimum(distances, anomaly_distance(p)) / (_DOF - 2))


def _errors(columns: Floats) -> Floats:
    """Of a robust regression of the first column on the others, for each of (transforms, columns, rows)."""
    columns = columns - np.median(columns[:, :1], axis=-1, keepdims=True)
    scale = robust_std(columns[:, 0])[:, None]
    response, design = columns[:, 0] / scale, columns / scale[..., None]
    leverage = 1 / np.maximum(np.abs(design[:, 1:]).max(axis=1) / 6, 1) ** 3
    design[:, 0] = 1

    def solve(weights: Floats) -> tuple[Floats, Floats]:
        weighted = design * (leverage * weights)[:, None]
        gram = weighted @ design.swapaxes(1, 2) + 1e-6 * np.eye(design.shape[1])
        estimates = np.linalg.solve(gram, weighted @ response[..., None]).swapaxes(1, 2)
        return estimates, response - (estimates @ design)[:, 0]

    return reweighted(solve, response, 4)[1] * scale


def _joint_costs(rows: Floats) -> Floats:
    """The deviance of each row but the first, in a VAR(1) that is fitted to the rows that lie near."""
    p, middle = rows.shape[1], np.median(rows, axis=0)
    scale = robust_std((rows - middle).T)
    rows = (rows - middle) / scale
    design, distances = np.c_[np.ones(len(rows) - 1), rows[:-1]], (rows[1:] ** 2 + rows[:-1] ** 2).sum(axis=1)
    for _ in range(8):
        near = distances <= np.quantile(distances, 0.75)
        errors = rows[1:] - design @ np.linalg.lstsq(design[near], rows[1:][near])[0]
        covariance = errors[near].T @ errors[near] / near.sum() + 1e-12 * np.eye(p)
        distances = (np.linalg.solve(covariance, errors.T) * errors.T).sum(axis=0)
    size = np.median(distances) / special.chdtri(p, 0.5) + 1e-12
    return _costs(distances / size, p) + np.linalg.slogdet(size * covariance)[1] + 2 * np.log(scale).sum()


def rows_below(is_below: Bools, seen: Bools, axis: TimeAxis) -> int:
    """How many values would lie at the floor if it were always as common as around the other values.

    Nights at zero tell nothing about the distribution of the daytime values.
    """
    if not (shape := telling_shape(is_below * 1.0, seen * 1.0, axis)):
        return int(is_below.sum())
    share = np.median(shape.fit(is_below * 1.0, seen * 1.0)[shape.cells][seen & ~is_below])
    return int((seen & ~is_below).sum() * share / (1 - share))


def normal_line(ordered: Floats, below: int) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of a normal sample whose lowest `below` values are censored.

    They are the intercept and the slope of the QQ line of the other values, which are `ordered` along the
    last axis. The highest twentieth is left out, as it may hold anomalies.
    """
    count = ordered.shape[-1]
    kept = count - count // 20 - 1
    scores = special.ndtri((below + np.arange(kept) + 0.5) / (below + count))
    standard_deviation, mean = np.polyfit(scores, ordered[..., :kept].T, 1)
    return mean, standard_deviation


def _above_floor(transformed: Floats, below: int) -> tuple[Floats, Floats]:
    """The z and deviance in a truncated normal, from (transforms, the edge and the sorted values)."""
    mean, standard_deviation = (estimate[:, None] for estimate in normal_line(transformed[:, 1:], below))
    z = (transformed - mean) / standard_deviation
    squares = np.minimum(z[:, 1:], ANOMALY_Z) ** 2
    return z[:, 1:], squares + 2 * np.log(standard_deviation) + 2 * special.log_ndtr(-z[:, :1])
