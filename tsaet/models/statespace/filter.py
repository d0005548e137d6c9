"""One-step predictions of a whole series, through its gaps."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsaet.arrays import Bools, Floats
from tsaet.models.mean import Mean, TimeAxis
from tsaet.models.statespace.process import Process, StateSpace


@dataclass(frozen=True, eq=False)
class Forecasts:
    """Each row predicted from the rows before it. Warm-up rows have no prediction."""

    expected: Floats  # (n, p)
    innovations: Floats  # (n, p), rescaled to the usual covariance; NaN unless the row is complete
    inflation: Floats  # (n, p): each error's standard deviation over the usual one, which gaps raise
    warm_up: Bools  # (n,)
    log_likelihood: float
    next_state: Floats  # the prediction for the row after the last, in the units of `StateSpace`
    next_covariance: Floats


def kalman_filter(process: Process, values: Floats, axis: TimeAxis) -> Forecasts:
    """Run the Kalman filter over `values`, shape (n, p), with NaN in the gaps.

    Notes
    -----
    The error `v` of a prediction made across a gap has a covariance `F` larger than the usual `S`.
    It is shrunk to the usual covariance, so that every row can be held to one threshold.
    """
    space, mean = StateSpace.of(process), process.mean.at(axis)
    deviations, p = (values - mean) / space.scale, len(space.scale)
    complete, usual = np.isnan(deviations).sum(axis=1) == 0, space.noise[:p, :p]
    predicted, is_direct, is_run = _from_lags(process, space, deviations)
    run = _run(space, deviations[is_run])

    rows, of_run = np.flatnonzero(~is_direct), ~is_direct[is_run]
    predicted[rows] = run.predicted_state[:, :-1].T[of_run] @ space.design.T
    warm_up = np.zeros(len(values), dtype=bool)
    if space.integrated:
        warm_up = complete & (run.forecasts_error_diffuse_cov[0, 0] > 1e-8)
        predicted[~complete & (np.arange(len(values)) < run.nobs_diffuse)] = np.nan
    predicted[warm_up] = np.nan

    innovations = np.where(complete[:, None], deviations - predicted, np.nan)
    actual, inflation = run.forecasts_error_cov.transpose(2, 0, 1)[of_run], np.ones(values.shape)
    inflation[rows] = np.sqrt(np.maximum(np.einsum("tii->ti", actual), 1))
    is_inflated = (complete & ~warm_up)[rows] & (np.einsum("tii->t", actual) > p + 1e-10)
    innovations[rows[is_inflated]] = _deflated(innovations[rows[is_inflated]], actual[is_inflated], usual)

    errors = innovations[is_direct]
    squares = (errors @ np.linalg.inv(usual) * errors).sum()
    direct = -(squares + len(errors) * np.linalg.slogdet(2 * np.pi * usual)[1]) / 2
    jacobian = (~np.isnan(deviations[~warm_up])).sum(axis=0) @ np.log(space.scale)
    return Forecasts(
        expected=mean + predicted * space.scale,
        innovations=innovations * space.scale,
        inflation=inflation,
        warm_up=warm_up,
        log_likelihood=float(direct + run.llf_obs[of_run][~warm_up[rows]].sum() - jacobian),
        next_state=run.predicted_state[:, -1],
        next_covariance=run.predicted_state_cov[:, :, -1],
    )


def _from_lags(process: Process, space: StateSpace, deviations: Floats) -> tuple[Floats, Bools, Bools]:
    """Predictions from the lags alone, the rows where these are exact, and the rows that the filter needs.

    In a pure autoregression, as many complete rows as it has lags fix the state, whatever came before.
    So the filter may skip from the end of one gap's effect to just before the next gap.
    """
    (n, p), lags = deviations.shape, len(process.ar)
    predicted, is_direct = np.zeros((n, p)), np.zeros(n, bool)
    if n > lags > 0 and not (space.integrated or len(process.ma)):
        for lag, weights in enumerate(space.transition[:, :p].reshape(lags, p, p), 1):
            predicted[lag:] += deviations[:-lag] @ weights.T
        is_direct[lags:] = sliding_window_view(~np.isnan(deviations).any(axis=1), lags + 1).all(axis=1)
    # The row after the last is predicted too.
    is_ahead = np.r_[~is_direct, np.ones(lags, bool)]
    return predicted, is_direct, sliding_window_view(is_ahead, lags + 1).sum(axis=1) > 0


def _run(space: StateSpace, deviations: Floats) -> Any:
    from statsmodels.tsa.statespace import kalman_filter as library
    from statsmodels.tsa.statespace.initialization import Initialization

    p, states = space.design.shape
    own = states - space.integrated
    start = Initialization(states)
    start.set((0, own), "known", stationary_cov=space.stationary_covariance())
    if space.integrated:
        start.set((own, states), "diffuse")
    kalman = library.KalmanFilter(p, states, initialization=start)
    kalman.bind(np.ascontiguousarray(deviations))
    kalman["design"], kalman["transition"] = space.design, space.transition
    kalman["selection"], kalman["state_cov"] = np.eye(states), space.noise
    # The states' covariances would take gigabytes on a long series.
    kalman.set_conserve_memory(
        library.MEMORY_NO_PREDICTED_COV
        | library.MEMORY_NO_FILTERED
        | library.MEMORY_NO_GAIN
        | library.MEMORY_NO_SMOOTHING
        | library.MEMORY_NO_STD_FORECAST
    )
    return kalman.filter()


def _deflated(errors: Floats, actual: Floats, usual: Floats) -> Floats:
    """`(S inv(F)) ** 0.5 v` for each row. Unlike a Cholesky factor, it ignores the columns' order."""
    root = np.linalg.cholesky(usual)
    inverse = np.linalg.inv(root)
    inflation, axes = np.linalg.eigh(inverse @ actual @ inverse.T)
    along_axes = np.einsum("tij,ti->tj", axes, errors @ inverse.T)
    return np.einsum("tij,tj->ti", axes, along_axes / np.sqrt(np.maximum(inflation, 1))) @ root.T


def backcasts(process: Process, values: Floats, axis: TimeAxis) -> Forecasts:
    """Each row of one variable predicted from the rows after it. An ARIMA looks the same in reverse."""
    mean, centred = process.mean.at(axis), replace(process, mean=Mean.constant(np.zeros(1)))
    run = kalman_filter(centred, (values - mean)[::-1], axis)
    backwards = {name: getattr(run, name)[::-1] for name in ("innovations", "inflation", "warm_up")}
    return replace(run, expected=mean + run.expected[::-1], **backwards)
