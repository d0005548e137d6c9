"""What the theory promises: the threshold, the detection boundary, and the tail of the score."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft, special

from tsaet.arrays import Floats
from tsaet.detection.covariance import Scatter
from tsaet.errors import OptionError
from tsaet.messages import option


def aet_threshold(n: int, p: int, delta: float | None = None) -> float:
    """The asymptotically exact threshold: `sqrt(2 (p + delta) log n)`.

    A row is flagged if the sum of the sizes of its whitened residuals exceeds this.

    Parameters
    ----------
    n
        The number of rows that are judged.
    p
        The number of variables.
    delta
        A margin that keeps false alarms rare. By default `1 / sqrt(log n)`.

    References
    ----------
    Turčičová and Martinková, Asymptotically exact threshold for detecting anomalies in multivariate
    Gaussian data with application to time series.

    Examples
    --------
    >>> round(aet_threshold(400, 1), 2)
    4.11
    """
    _check_size(n, p)
    log_n = math.log(n)
    return math.sqrt(2 * (p * log_n + (math.sqrt(log_n) if delta is None else delta * log_n)))


def detection_boundary(n: int, p: int, beta: float) -> float:
    """The strength that `n ** (1 - beta)` anomalies must exceed for exact detection.

    Notes
    -----
    The boundary is `sqrt(2 p log n) (1 + sqrt(1 - beta))`, for the l1 length of the whitened shift.
    Below it no detector is exact, provided that `p <= floor(8 / beta (1 + sqrt(1 - beta)) - 4)`.
    """
    _check_size(n, p)
    if not 0 < beta < 1:
        raise OptionError(f"{option('beta')} must lie between 0 and 1, not {beta!r}.")
    return math.sqrt(2 * p * math.log(n)) * (1 + math.sqrt(1 - beta))


def _check_size(n: int, p: int) -> None:
    if n < 2 or p < 1:
        raise OptionError(f"The theory needs at least 2 rows and 1 variable, not n = {n} and p = {p}.")


def signal_strength(shift: Floats, covariance: Floats) -> float:
    """The l1 length of a mean shift after whitening."""
    return float(np.abs(Scatter(np.zeros(len(shift)), covariance).whiten(shift)).sum())


@lru_cache(maxsize=256)
def l1_tail(p: int, cut: float, largest: float = math.inf) -> float:
    """`P(sum |z| > cut or max |z| > largest)` for `p` independent standard normals.

    Notes
    -----
    The sum of half-normals has no closed form, so their binned distribution is convolved `p` times.
    """
    if p == 1:
        return float(special.erfc(min(cut, largest) / math.sqrt(2)))
    bins = 4096
    # Each bin stands for its middle, so the sums lie at (k + p / 2) widths and `cut` falls between two.
    width = cut / (bins + (p - 1) / 2)
    edges = np.minimum(np.arange(bins + 1) * width, largest)
    one = fft.rfft(np.diff(special.erf(edges / math.sqrt(2))), 2 * bins)
    total = np.ones(1)
    for _ in range(p):
        total = fft.irfft(fft.rfft(total, 2 * bins) * one)[:bins]
    return max(0.0, 1 - float(total.sum()))
