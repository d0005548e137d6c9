"""The lengths of period that the scan tries, and how often one stands out by chance."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from tsaet.arrays import Floats, Ints
from tsaet.events.sizes import SHORTEST
from tsaet.models.wandering import Noise

LONGEST = 90 / 28  # times four weeks
FULL_LENGTH = 7  # values, under which a period needs more evidence
_CALIBRATION = 0.26  # set by the clean series of the benchmark `stretches`


@lru_cache(maxsize=64)
def lengths_tried(four_weeks: int) -> Ints:
    """In values. Each is about a sixth longer than the one before."""
    longest = LONGEST * four_weeks
    count = int(6.5 * np.log(longest / SHORTEST))
    return np.unique(np.geomspace(SHORTEST, longest, count).round()).astype(int)


def excursion_rate(z: ArrayLike, length: int, noise: Noise, four_weeks: int, dof: float = 1e6) -> Floats:
    """The expected number of separate periods with as much evidence, for each row of a clean series.

    Parameters
    ----------
    z
        The change of a period of `length` values from the `four_weeks` values before it, in standard errors.
    noise
        That of the clean series.
    dof
        The degrees of freedom of the standard error. `z` is first lowered as from Student's distribution.

    Notes
    -----
    The rate is `C (z^2 + 2) exp(-z^2 / 2) / s(length)` times the integral of `c s` over the logarithm of the
    length, where `1 - c` is the correlation of two periods of that length that lie one value apart. For one
    length, the rate of high excursions is in proportion to `c z exp(-z^2 / 2)` (Pickands' approximation).
    The further power of `z` for the search over lengths, and `C`, were set by simulation.

    `s` is `min(length / 7, 1)^2`. Without it, periods of three or four values would spend most of the false
    alarms, since there are so many separate ones.

    References
    ----------
    Chan and Walther (2013), Detection with the scan and the average likelihood ratio, Statistica Sinica 23,
    explain why a scan without a penalty for short intervals loses power on all the others.
    """
    square = dof * np.log1p(np.minimum(np.abs(z), 1e50) ** 2 / dof)
    return _CALIBRATION * _integral(noise, four_weeks) / _share(length) * (square + 2) * np.exp(-square / 2)


@lru_cache(maxsize=64)  # a monitor asks again with every row
def _integral(noise: Noise, four_weeks: int) -> float:
    lengths = lengths_tried(four_weeks)
    pair, whole = (noise.change_variance(four_weeks, length) for length in (2, lengths))
    return float(np.gradient(np.log(lengths)) @ (_share(lengths) * pair / (lengths**2 * whole)))


def _share(lengths: ArrayLike) -> Floats:
    return np.minimum(np.divide(lengths, FULL_LENGTH), 1) ** 2
