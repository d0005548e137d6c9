"""A Student t law for squared distances with heavy tails."""

import numpy as np
from scipy import optimize, special

from tsaet.arrays import Floats

# The farthest rows count only as "at least this far", or the anomalies would pass for a heavy tail.
_CENSORED_SHARE = 0.025
_DOF_RANGE = (1.0, 200.0)


def fit_student(distances: Floats, p: int) -> tuple[float, float]:
    """Degrees of freedom and squared scale of a `p`-variate t, by censored maximum likelihood."""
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


def student_cut(p: int, tail: float, dof: float, scale: float) -> float:
    """The squared distance that such a t exceeds with probability `tail`."""
    return float(scale * dof * (1 / special.betaincinv(dof / 2, p / 2, tail) - 1))
