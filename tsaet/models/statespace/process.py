"""The one form that every fitted model takes, whatever estimated it, and its state-space form."""

from dataclasses import dataclass, field

import numpy as np
from scipy import linalg

from tsaet.arrays import Floats
from tsaet.models.mean import Mean

# The prior variance of an explosive process, which has no stationary distribution to start from.
_VAGUE = 1e7


@dataclass(frozen=True, eq=False)
class Process:
    """A linear Gaussian process in `p` variables, in the units of the data.

    Notes
    -----
    With `x[t] = y[t] - mean.at(t)` and `w[t] = sum(differencing[k] * x[t - k])`::

        w[t] = sum(ar[k] @ w[t - 1 - k]) + e[t] + sum(ma[k] * e[t - 1 - k]),   e ~ N(0, covariance)

    Seasonal polynomials are multiplied out. Only one variable can have `ma` or `differencing` terms.
    """

    mean: Mean
    covariance: Floats  # (p, p)
    ar: Floats  # (lags, p, p)
    ma: Floats = field(default_factory=lambda: np.zeros(0))
    differencing: Floats = field(default_factory=lambda: np.ones(1))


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
        """The long-run covariance `P = T P T' + noise` of the states that are not integrated.

        It is the sum of `T^k noise T'^k` over `k`, of which each step doubles the number of terms.
        """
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
