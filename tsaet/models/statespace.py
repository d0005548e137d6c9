"""A process in state-space form, and its one-step predictions through gaps."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from tsaet.arrays import Bools, Floats
from tsaet.models.process import Process

# The prior variance of an explosive process, which has no stationary law to start from.
_VAGUE = 1e7


@dataclass(frozen=True, eq=False)
class StateSpace:
    """`x[t] = design @ state[t]` and `state[t + 1] = transition @ state[t] + noise`.

    `x` is the deviation from the mean divided by `scale`, the innovations' standard deviations, so that
    units do not matter. The last `integrated` states hold past values of `x`, to undo differencing.
    """

    design: Floats
    transition: Floats
    noise: Floats  # its covariance
    scale: Floats
    integrated: int

    @classmethod
    def of(cls, process: Process) -> "StateSpace":
        scale = np.sqrt(np.diag(process.covariance))
        p, lags = len(scale), len(process.ar)
        blocks = max(lags, len(process.ma) + 1)
        own, integrated = p * blocks, len(process.differencing) - 1

        design = np.eye(p, own + integrated)
        design[:, own:] = -process.differencing[1:]
        transition = linalg.block_diag(np.eye(own, k=p), np.eye(integrated, k=-1))[:, : own + integrated]
        transition[: p * lags, :p] = (process.ar * scale / scale[:, None]).reshape(-1, p)
        transition[own : own + 1] = design[:1]
        loading = np.zeros((own + integrated, p))
        loading[: p * (len(process.ma) + 1)] = np.kron(np.r_[1, process.ma][:, None], np.eye(p))
        noise = loading @ (process.covariance / np.outer(scale, scale)) @ loading.T
        return cls(design, transition, noise, scale, integrated)

    def stationary_covariance(self) -> Floats:
        """The long-run covariance of the states that are not integrated."""
        own = len(self.transition) - self.integrated
        power, total = self.transition[:own, :own], self.noise[:own, :own]
        # Doubling stays positive definite next to a unit root, where direct solvers do not.
        for _ in range(50):
            total = total + power @ total @ power.T
            power = power @ power
            if np.abs(power).max() < 1e-9:
                return total
            if np.abs(total).max() > 1e30:
                break
        return _VAGUE * np.eye(own)


@dataclass(frozen=True, eq=False)
class Forecasts:
    """Each row predicted from the rows before it. Warm-up rows have no prediction."""

    expected: Floats  # (n, p)
    innovations: Floats  # (n, p), rescaled to the usual covariance; NaN unless the row is complete
    warm_up: Bools  # (n,)
    log_likelihood: float
    next_state: Floats  # the prediction for the row after the last, in the units of `StateSpace`
    next_covariance: Floats


def forecast_each_row(process: Process, values: Floats) -> Forecasts:
    """Run the Kalman filter over `values`, shape (n, p), with NaN in the gaps.

    Notes
    -----
    The error `v` of a prediction made across a gap has a covariance `F` larger than the usual `S`.
    It is shrunk to the usual covariance, so that every row can be held to one threshold.
    """
    from statsmodels.tsa.statespace import kalman_filter
    from statsmodels.tsa.statespace.initialization import Initialization

    space = StateSpace.of(process)
    p, states = space.design.shape
    own = states - space.integrated
    mean = process.mean.at(np.arange(len(values)))
    deviations = np.ascontiguousarray((values - mean) / space.scale)

    start = Initialization(states)
    start.set((0, own), "known", stationary_cov=space.stationary_covariance())
    if space.integrated:
        start.set((own, states), "diffuse")
    kalman = kalman_filter.KalmanFilter(p, states, initialization=start)
    kalman.bind(deviations)
    kalman["design"], kalman["transition"] = space.design, space.transition
    kalman["selection"], kalman["state_cov"] = np.eye(states), space.noise
    # The states' covariances would take gigabytes on a long series.
    kalman.set_conserve_memory(
        kalman_filter.MEMORY_NO_PREDICTED_COV
        | kalman_filter.MEMORY_NO_FILTERED
        | kalman_filter.MEMORY_NO_GAIN
        | kalman_filter.MEMORY_NO_SMOOTHING
        | kalman_filter.MEMORY_NO_STD_FORECAST
    )
    run = kalman.filter()

    predicted = run.predicted_state[:, :-1].T @ space.design.T
    complete = np.isnan(deviations).sum(axis=1) == 0
    warm_up = np.zeros(len(values), dtype=bool)
    if space.integrated:
        warm_up = complete & (run.forecasts_error_diffuse_cov[0, 0] > 1e-8)
        predicted[~complete & (np.arange(len(values)) < run.nobs_diffuse)] = np.nan
    predicted[warm_up] = np.nan

    innovations = np.where(complete[:, None], deviations - predicted, np.nan)
    usual, actual = space.noise[:p, :p], run.forecasts_error_cov.transpose(2, 0, 1)
    inflated = complete & ~warm_up & (np.einsum("tii->t", actual) > p + 1e-10)
    innovations[inflated] = _deflated(innovations[inflated], actual[inflated], usual)

    jacobian = (~np.isnan(deviations[~warm_up])).sum(axis=0) @ np.log(space.scale)
    return Forecasts(
        expected=mean + predicted * space.scale,
        innovations=innovations * space.scale,
        warm_up=warm_up,
        log_likelihood=float(run.llf_obs[~warm_up].sum() - jacobian),
        next_state=run.predicted_state[:, -1],
        next_covariance=run.predicted_state_cov[:, :, -1],
    )


def _deflated(errors: Floats, actual: Floats, usual: Floats) -> Floats:
    """`(S inv(F)) ** 0.5 v` for each row. Unlike a Cholesky factor, it ignores the columns' order."""
    root = np.linalg.cholesky(usual)
    inverse = np.linalg.inv(root)
    inflation, axes = np.linalg.eigh(inverse @ actual @ inverse.T)
    along_axes = np.einsum("tij,ti->tj", axes, errors @ inverse.T)
    return np.einsum("tij,tj->ti", axes, along_axes / np.sqrt(np.maximum(inflation, 1))) @ root.T
