"""A Student t distribution for squared distances with heavy tails."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from tsaet.arrays import Floats
from tsaet.messages import option

# The farthest rows count only as "at least this far", or the anomalies would pass for a heavy tail.
_CENSORED_SHARE = 0.025
_DOF_RANGE = (1.0, 200.0)  # from Cauchy to as good as Gaussian
_VERY_HEAVY_TAILS = 4  # degrees of freedom, below which the kurtosis is infinite


def fit_student(distances: Floats, p: int) -> tuple[float, float]:
    """Fit a Student distribution in `p` variables to squared `distances` (n,), by maximum likelihood.

    Returns
    -------
    dof, scale
        With those, `M / (p scale)` follows F(p, dof).

    Notes
    -----
    The largest 2.5% of the distances are censored: each counts by the chance to exceed the largest other.
    """
    ordered = np.sort(distances)
    censored = int(_CENSORED_SHARE * len(ordered))
    kept = ordered[: len(ordered) - censored]

    def cost(logs: Floats) -> float:
        dof, scale = np.exp(logs)
        constant = -special.betaln(p / 2, dof / 2) - p / 2 * np.log(dof * scale)
        inside = len(kept) * constant - (dof + p) / 2 * np.log1p(kept / (dof * scale)).sum()
        beyond = max(special.fdtrc(p, dof, kept[-1] / (p * scale)), 1e-300)
        return float(-(inside + censored * np.log(beyond)) / len(ordered))

    bounds = [tuple(np.log(_DOF_RANGE)), (-5.0, 5.0)]
    dof, scale = np.exp(optimize.minimize(cost, np.log([6.0, 0.8]), method="L-BFGS-B", bounds=bounds).x)
    return float(dof), float(scale)


def student_quantile(p: ArrayLike, tail: ArrayLike, dof: float, scale: float) -> Floats:
    """The `M` that such a t exceeds with probability `tail`: `M / (p scale)` is F(p, dof).

    Notes
    -----
    `M = scale dof (1 / B - 1)`, where `B` is the `tail` quantile of Beta(dof / 2, p / 2).
    """
    return scale * dof * (1 / special.betaincinv(dof / 2, np.divide(p, 2), tail) - 1)


def student_notes(dof: float) -> list[str]:
    note = f"The residuals are fitted by a Student t with {dof:.1f} degrees of freedom."
    if dof < _VERY_HEAVY_TAILS:
        note += (
            " Under tails so heavy, even large values are to be expected, and little can be flagged. "
            f"A transform such as {option('transform', 'log')} may lighten them."
        )
    return [note]
