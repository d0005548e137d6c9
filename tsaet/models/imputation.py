"""Gaps filled by Kalman smoothing, one variable at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import optimize

from tsaet.arrays import Bools, Floats
from tsaet.models.local_level import LocalLevel
from tsaet.models.mean import TimeAxis, fourier_terms
from tsaet.models.robust import without_gross_errors
from tsaet.models.seasons import harmonics, rows_needed_for

_FEWEST_VALUES = 8
_FITTING_VALUES = 1500  # three parameters need no more, and the smoother then runs once over all rows
# In a long series with few gaps, the quick estimate from the periodogram fills as well as the exact one.
_FEW_GAPS, _LONG_SERIES = 0.05, 100
_LONG_SEASON, _MANY_CYCLES = 24, 8
_HARMONIC_PENALTY = 6.0  # of deviance: the 95% point of chi-square for its two coefficients
_CLEAR_DRIFT = 3.0  # standard errors
_GRID = (
    np.array([-0.8, -0.5, -0.25, 0, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.9, 0.96]),
    np.array([-12.0, -7, -5.5, -4, -2.5, -1, 1, 4]),
    np.array([-7.0, -2, -1, 0, 1, 2.5]),
)


@dataclass(frozen=True, eq=False)
class Filled:
    """Data without gaps. An observed value is untouched, and its standard error is zero."""

    values: Floats
    standard_errors: Floats


def fill_by_kalman(values: Floats, seasons: Sequence[float], axis: TimeAxis) -> Filled:
    """Fill the gaps of each variable from its own past and future.

    Parameters
    ----------
    values : (n, p)
        With NaN in the gaps.
    seasons
        The lengths of the cycles to allow for, in rows. One that the values do not cover is left out.
    axis
        Places the rows in those cycles.

    Returns
    -------
    Filled
        The values and their standard errors, both (n, p).

    Notes
    -----
    Each variable is `y[t] = f[t] + m[t] + a[t] + e[t]`: Fourier terms, a trend `m` that is a random walk, an
    AR(1) term `a`, and white noise. A gap gets the mean of `y[t]` given all the observed values, which is
    what a Kalman smoother gives. The paper fills in that way, with R's imputeTS.

    The Fourier terms are regressors: as states, annual ones can make the smoother diverge. Gross errors stay
    as they are, but no fill rests on them.
    """
    filled, errors = values.copy(), np.zeros_like(values)
    for column in np.flatnonzero(np.isnan(values).any(axis=0)):
        gaps, sound = np.isnan(values[:, column]), without_gross_errors(values[:, [column]], seasons)
        estimates, standard_errors = _estimate(sound[:, 0], seasons, axis.positions)
        filled[gaps, column], errors[gaps, column] = estimates[gaps], standard_errors[gaps]
    return Filled(keep_sign(filled, values), errors)


def errors_by_level(filled: Floats, errors: Floats, values: Floats) -> Floats:
    """One variable's standard errors, widened where it is high if its variance is larger there.

    Notes
    -----
    A value's distance from the mean of its neighbours is regressed on that mean. An error is scaled by the
    line's height at its own level, over the root mean square of the heights.
    """
    around = np.convolve(values, [0.5, 0, 0.5], "valid") if len(values) > 2 else values[:0]
    has = ~np.isnan(around + values[1:-1])
    levels, distances = around[has], np.abs(around - values[1:-1])[has]
    if len(levels) < 30 or np.ptp(levels) == 0 or not distances.any():
        return errors
    slope, intercept = np.polyfit(levels - levels.mean(), distances, 1)

    def height(level: Floats) -> Floats:
        return np.maximum(intercept + slope * (level - levels.mean()), 0.3 * intercept)

    # The level in a gap is itself uncertain.
    own = height(np.clip(filled, *np.nanquantile(values, [0, 1]))) ** 2 + (slope * errors) ** 2 / 2
    return errors * np.sqrt(own / np.mean(height(levels) ** 2))


def keep_sign(filled: Floats, values: Floats) -> Floats:
    """Stop fills from crossing zero where the data never do. Positive data stay positive, for logarithms."""
    lowest, highest = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
    return np.clip(
        filled, np.where(lowest >= 0, lowest / 2, -np.inf), np.where(highest <= 0, highest / 2, np.inf)
    )


def interpolate(values: Floats) -> Floats:
    """Straight lines through the gaps of one variable, level at either end."""
    seen = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), seen, values[seen])


def _estimate(values: Floats, seasons: Sequence[float], positions: Floats) -> tuple[Floats, Floats]:
    """The smoothed values (n,) of one variable, and their standard errors.

    The seasons are taken out by least squares, and the rest is smoothed. With too few values, or if the
    smoother diverges, straight lines fill the gaps, with the variable's standard deviation as their error.
    """
    observed = values[~np.isnan(values)]
    center, scale = observed.mean(), observed.std()
    if len(observed) >= _FEWEST_VALUES and scale > 1e-14 * abs(center):
        standard = (values - center) / scale
        fourier, line, remainder_std = _fixed_parts(standard, _frequencies(standard, seasons), positions)
        if remainder_std > 1e-9:
            smoothed, standard_errors = _smooth((standard - fourier) / remainder_std)
            estimates = fourier + smoothed * remainder_std
        else:
            estimates, standard_errors = fourier + line, np.zeros(len(values))
        # A smoother that has diverged is far outside the data, or not a number.
        if (
            np.abs(estimates).max() < 3 * np.nanmax(np.abs([standard, line]))
            and np.isfinite(standard_errors).all()
        ):
            return center + scale * estimates, scale * remainder_std * standard_errors
    return interpolate(values), np.full(len(values), scale if len(observed) > 1 else np.nan)


def _fixed_parts(
    values: Floats, frequencies: tuple[float, ...], positions: Floats
) -> tuple[Floats, Floats, float]:
    """Fit a straight line and Fourier terms of these `frequencies` to `values` (n,), by least squares.

    Returns the seasonal part (n,), the line (n,), and the standard deviation of the residuals.
    """
    seen = ~np.isnan(values)
    design = np.c_[
        np.ones(len(values)), np.linspace(0, 1, len(values)), fourier_terms(positions, frequencies)
    ]
    weights = np.linalg.lstsq(design[seen], values[seen], rcond=1e-6)[0]
    rest = values[seen] - design[seen] @ weights
    return design[:, 2:] @ weights[2:], design[:, :2] @ weights[:2], float(rest.std())


def _frequencies(values: Floats, seasons: Sequence[float]) -> tuple[float, ...]:
    """The harmonics to fit, in cycles per row: up to six of a short season, and three of a long one."""
    usable = [season for season in seasons if _is_covered(~np.isnan(values), season)]
    found = {*harmonics((season for season in usable if season <= 24), 6)}
    for season in usable:
        is_uncertain = season > _LONG_SEASON and len(values) < _MANY_CYCLES * season
        found |= {*harmonics([season], _telling_harmonics(values, season) if is_uncertain else 3)}
    return tuple(sorted(found))


def _telling_harmonics(values: Floats, season: float) -> int:
    """How many, up to three, by Whittle's likelihood. In a few cycles, a random walk looks seasonal too."""
    block = max(int(season / 183), 1)
    whole = interpolate(values)
    means = whole[: len(whole) // block * block].reshape(-1, block).mean(axis=1)
    rows, costs = np.arange(len(means)), []
    for count in range(4):
        fourier = _fixed_parts(means, harmonics([season / block], count), rows * 1.0)[0]
        costs.append(_whittle_estimate(means - fourier)[1] + _HARMONIC_PENALTY * count)
    return int(np.argmin(costs))


def _is_covered(seen: Bools, season: float) -> bool:
    """Whether the values span enough cycles, and every part of the cycle."""
    rows = np.flatnonzero(seen)
    if np.ptp(rows) + 1 < rows_needed_for(season) or len(rows) < 3 * min(season, 12):
        return False
    parts = min(int(season), 12)
    return bool(
        np.bincount(((rows % season + 0.5) * parts / season).astype(int) % parts, minlength=parts).min() >= 2
    )


def _smooth(values: Floats) -> tuple[Floats, Floats]:
    """Smoothed values and their standard errors, with any clear drift carried into a gap at either end."""
    rows, seen = np.arange(len(values)), np.flatnonzero(~np.isnan(values))
    beyond = np.abs(rows - np.clip(rows, seen[0], seen[-1]))
    slope, error = _drift(values[seen[0] : seen[-1] + 1]) if beyond.any() else (0.0, 0.0)
    if abs(slope) <= _CLEAR_DRIFT * error:
        slope = error = 0.0
    estimates, standard_errors = _smooth_without_drift(values - slope * rows)
    return estimates + slope * rows, np.hypot(standard_errors, error * beyond)


def _drift(values: Floats) -> tuple[float, float]:
    """The slope of `values` (n,) for each row by generalised least squares, and its standard error.

    Notes
    -----
    With the row numbers `t` and the precision matrix `Q` of trend, AR(1) and noise, the slope is
    `t'Q y / t'Q t`, and its variance is `s^2 / t'Q t`.
    """
    values = values[-4 * _FITTING_VALUES :]
    model, rows = LocalLevel.of(values, _likeliest(values[-_FITTING_VALUES:])), np.arange(len(values)) * 1.0
    weights = model.score(rows)
    information = weights @ rows
    slope = float(weights @ np.nan_to_num(values) / information)
    return slope, float(np.sqrt(model.scale(values - slope * rows) / information))


def _smooth_without_drift(values: Floats) -> tuple[Floats, Floats]:
    """Smoothed values and standard errors of trend + AR(1) + noise."""
    seen = np.flatnonzero(~np.isnan(values))
    stretch = values[seen[0] : seen[:_FITTING_VALUES][-1] + 1]
    model = LocalLevel.of(values, _likeliest(stretch if np.nanstd(stretch) > 1e-3 else values[seen[0] :]))
    return model.smoothed(values), np.sqrt(model.scale(values) * model.variances)


def _likeliest(values: Floats) -> Floats:
    """Estimate the model of one variable by maximum likelihood, through its gaps.

    Returns
    -------
    (3,)
        The AR coefficient, and the logarithms of the variances of the trend's steps and of the noise, both
        over the variance of the AR term's innovations.
    """
    rough = _whittle_estimate(interpolate(values))[0]
    observed = int((~np.isnan(values)).sum())
    if observed >= max((1 - _FEW_GAPS) * len(values), _LONG_SERIES):
        return rough
    return optimize.minimize(
        lambda parameters: -LocalLevel.of(values, parameters).log_likelihood(values) / observed,
        x0=np.clip(rough, [-0.8, -8, -3], [0.9, 2, 2]),  # at the edges the likelihood is too flat to climb
        bounds=[(-0.9, 0.98), (-14, 5), (-7, 5)],
        method="L-BFGS-B",
        options={"ftol": 1e-5, "eps": 1e-5, "maxiter": 25},
    ).x


def _whittle_estimate(values: Floats) -> tuple[Floats, float]:
    """A quick estimate of the same three parameters from `values` (n,) without gaps, and its deviance.

    Notes
    -----
    With the periodogram `I` of the `m` differences and their spectrum `f`, Whittle's deviance at the best
    scale is `m (log mean(I / f) + mean(log f))`. It is minimised over a grid.
    """
    changes = np.diff(values[: 4 * _FITTING_VALUES])
    periodogram = np.abs(np.fft.rfft(changes)[1:]) ** 2
    inverses, mean_logs = _spectra(len(changes))
    deviance = np.log(inverses @ periodogram / len(periodogram) + 1e-300) + mean_logs
    best = np.unravel_index(deviance.argmin(), deviance.shape)
    point = np.array([axis[position] for axis, position in zip(_GRID, best, strict=True)])
    return point, float(len(changes) * deviance[best])


@lru_cache(maxsize=2)
def _spectra(n: int) -> tuple[Floats, Floats]:
    """At each point of the grid: the inverse of the spectrum of `n` differences, and its mean logarithm.

    Notes
    -----
    With the AR coefficient `a`, and the relative variances `q` of the trend and `r` of the noise, the
    spectrum is `q + (2 - 2 cos w) (1 / (1 + a^2 - 2 a cos w) + r)` at the frequency `w`.
    """
    persistence, trend, noise, cosine = np.ix_(*_GRID, np.cos(2 * np.pi * np.fft.rfftfreq(n)[1:]))
    spectra = np.exp(trend) + (2 - 2 * cosine) * (
        1 / (1 + persistence**2 - 2 * persistence * cosine) + np.exp(noise)
    )
    return 1 / spectra, np.log(spectra).mean(axis=-1)
