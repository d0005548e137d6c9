"""Rows whose regressors are unknown or may be wrong, in the light of the values that they should explain."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from tsaet.arrays import Bools, Floats
from tsaet.covariates.regression import Calendar, Pilot, Response, complete_rows
from tsaet.models.imputation import fill_by_kalman, interpolate
from tsaet.models.mean import TimeAxis
from tsaet.models.robust import robust_std

CONTRADICTION = 9.0  # of deviance: a recorded value has the benefit of three standard deviations
_WINDOWS = (5, 25, 125, 625)  # rows: the time scales into which a series is split


def filled_regressors(regressors: Floats, values: Floats, axis: TimeAxis) -> Floats:
    """The regressors (n, k) without gaps, such that no row is flagged for weather that was not recorded.

    Notes
    -----
    The values (n, p), less their calendar, are split into bands by time scale. In each band, the regressors
    add the variance `s^2` to unit noise along some directions. There they are set to account for the share
    `1 - 1 / sqrt(1 + s^2)` of the values. So what is left has the spectrum of the noise, and an anomaly
    keeps the size in standard deviations that it has without covariates. The difference between that
    estimate and the known regressors is carried into each gap by Kalman smoothing.
    """
    if not np.isnan(regressors).any():
        return regressors
    if not (parts := _Parts.of(regressors, values, axis)):
        return fill_by_kalman(regressors, (), axis).values
    whole, known, estimate = np.apply_along_axis(interpolate, 0, parts.values), parts.is_complete, parts.usual
    windows = [window for window in _WINDOWS if 6 * window <= known.sum()]
    rest = whole[known] - parts.regressors[known] @ parts.coefficients
    for band, noise, own in zip(
        _bands(whole, windows, ndimage.median_filter),
        _bands(rest, windows, ndimage.median_filter),
        _bands(fill_by_kalman(parts.regressors, (), axis).values, windows, ndimage.uniform_filter),
        strict=True,
    ):
        scale = np.maximum(robust_std(noise.T), 1e-6 * robust_std(rest.T))
        root = np.transpose(np.linalg.qr(own[known] / np.sqrt(known.sum()), "r"))
        left, sizes, right = np.linalg.svd(root.T @ parts.coefficients / scale, full_matrices=False)
        roots = np.hypot(1, sizes)
        estimate = estimate + (band / scale) @ right.T * (sizes / (roots * (1 + roots))) @ (root @ left).T
    filled = estimate + fill_by_kalman(regressors - estimate, (), axis).values
    return np.where(np.isnan(regressors), filled, regressors)


def contradicted(recorded: Floats, trusted: Floats, values: Floats, axis: TimeAxis) -> Bools:
    """The rows whose values are much likelier with the gaps of `trusted` than with the `recorded` terms.

    Notes
    -----
    Each is normal. That of a gap has the variance of a fill from time, and that of the record the
    variance of the coefficients, which grows with the extrapolation. Deviances add up over a run of rows.
    """
    is_tried = (np.isnan(trusted) & ~np.isnan(recorded)).any(axis=1)
    if not is_tried.any() or not (parts := _Parts.of(trusted, values, axis)):
        return np.zeros(len(values), bool)
    guess, coefficients = fill_by_kalman(parts.regressors, (), axis), parts.coefficients
    rest = parts.values - guess.values @ coefficients
    around = fill_by_kalman(np.where(parts.is_complete[:, None], rest, np.nan), (), axis)
    least = [robust_std(fit.errors) / np.linalg.norm(fit.polynomial) for fit in parts.fits]
    steps = np.diff(parts.regressors[parts.is_complete], axis=0)
    steps /= np.linalg.norm(steps, axis=0) + 1e-300
    correlation, covariances = steps.T @ steps, np.array([fit.covariance for fit in parts.fits])
    changes = np.where(np.isnan(trusted), np.nan_to_num(recorded - parts.usual - guess.values), 0)
    gains = np.zeros(len(values))
    for row in np.flatnonzero(is_tried):
        change, error = changes[row], rest[row] - around.values[row]
        noise = np.diag(np.fmax(around.standard_errors[row], least) ** 2)
        tried = np.nan_to_num(guess.standard_errors[row, :, None]) * coefficients
        unknown = tried * np.isnan(recorded[row, :, None])
        as_recorded = noise + unknown.T @ correlation @ unknown + np.diag(covariances @ change @ change)
        gains[row] = deviance(error - change @ coefficients, as_recorded)
        gains[row] -= deviance(error, noise + tried.T @ correlation @ tried)
    runs = ndimage.label(is_tried)[0]
    return is_tried & (np.maximum(np.bincount(runs, gains)[runs], gains) > CONTRADICTION)


def deviance(error: Floats, covariance: Floats) -> float:
    """`e' C^-1 e + log det C`, over the variables that are not NaN."""
    seen = ~np.isnan(error)
    error, covariance = error[seen], covariance[seen][:, seen]
    covariance = covariance + 1e-12 * np.diag(covariance.diagonal())  # a wild value makes it singular
    return float(error @ np.linalg.solve(covariance, error) + np.linalg.slogdet(covariance)[1])


@dataclass(frozen=True, eq=False)
class _Parts:
    """Values and regressors less their calendar, which is fitted to the rows with complete regressors."""

    values: Floats
    regressors: Floats
    usual: Floats  # the calendar of the regressors
    is_complete: Bools
    fits: list[Pilot]

    @classmethod
    def of(cls, regressors: Floats, values: Floats, axis: TimeAxis) -> "_Parts | None":
        """It is None if too few rows are complete to tell the effects."""
        is_complete = complete_rows(regressors)
        responses = [Response.of(column, axis, is_complete) for column in values.T]
        if min(len(response.rows) for response in responses) < regressors.shape[1] + 8:
            return None
        fits = [Pilot.fit(response, regressors) for response in responses]
        coefficients = np.transpose([fit.coefficients for fit in fits])
        calendar, rest = Calendar.of(axis, int(is_complete.sum())), values - regressors @ coefficients
        usual = calendar.fitted(np.nan_to_num(regressors), is_complete * 1.0)
        own = np.transpose([calendar.robustly_fitted(column) for column in rest.T])
        return cls(values - own - usual @ coefficients, regressors - usual, usual, is_complete, fits)

    @property
    def coefficients(self) -> Floats:
        return np.transpose([fit.coefficients for fit in self.fits])


def _bands(columns: Floats, windows: list[int], smoother: Callable[..., Floats]) -> list[Floats]:
    """Differences of ever smoother copies, which add up to `columns`. Medians keep a spike in the first."""
    smooth = [
        ndimage.uniform_filter1d([smoother(column, window, mode="mirror") for column in columns.T], window).T
        for window in windows
    ]
    return [finer - coarser for finer, coarser in pairwise([columns, *smooth, 0 * columns])]
