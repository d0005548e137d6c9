"""The one form that every fitted model takes, whatever estimated it."""

from dataclasses import dataclass, field

import numpy as np

from tsaet.arrays import Floats
from tsaet.models.mean import Mean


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
