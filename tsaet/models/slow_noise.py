"""Regression under noise that may wander, so that a slow swing is not taken for a change."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from tsaet.arrays import Floats

_MEMORIES = (0.6, 0.9, 0.99)
_SHARES = (0, 0.02, 0.06, 0.2, 0.6, 2, 10, 100)


class SlowNoise(NamedTuple):
    """White noise plus an AR(1), fitted by maximum likelihood beside some regressors.

    Notes
    -----
    The cosine transform makes such noise nearly independent, with variances in proportion to
    `1 + q / (1 + a^2 - 2 a cos w)` at the frequency `w` (Whittle 1953). `a` and `q` come from a grid.

    The transformed regressors and values are factorised once, as `Q R`. Under the weights `W` of a point of
    the grid their triangle is `L' R`, where `L L' = Q' W Q`. Only its diagonal is needed.
    """

    deviance: float  # by full likelihood, so that its differences do not depend on the unit
    variances: Floats  # at each frequency, by restricted likelihood, as the regressors take up slow noise

    @classmethod
    def fit(cls, y: Floats, design: Floats) -> "SlowNoise":
        (n, k), spectra = design.shape, _spectra(len(y))
        basis, triangle = np.linalg.qr(fft.dct(np.c_[design, y], axis=0, norm="ortho"))
        factors = np.linalg.cholesky(basis.T / spectra[:, None] @ basis)
        diagonals = (np.einsum("gii->gi", factors) * triangle.diagonal()) ** 2 + 1e-300
        squares = diagonals[:, -1] + 1e-9 * y.var()
        deviances = n * np.log(squares) + np.log(spectra).sum(axis=1)
        best = (deviances - k * np.log(squares) + np.log(diagonals[:, :-1]).sum(axis=1)).argmin()
        return cls(deviances.min(), spectra[best] * squares[best] / (n - k))

    def regression(self, y: Floats, design: Floats) -> tuple[Floats, Floats]:
        """The coefficients (k,) of `y` (n,) on the `design` (n, k), and their standard errors.

        It is generalised least squares: ordinary least squares on the cosine transforms, each divided by the
        standard deviation of the noise at its frequency.
        """
        columns = fft.dct(np.c_[design, y], axis=0, norm="ortho") / np.sqrt(self.variances)[:, None]
        weights = np.linalg.pinv(columns[:, :-1])
        return weights @ columns[:, -1], np.linalg.norm(weights, axis=1)


@lru_cache(maxsize=8)
def _spectra(n: int) -> Floats:
    cosines = np.cos(np.pi * np.arange(n) / n)
    return np.array([1 + q / (1 + a**2 - 2 * a * cosines) for a in _MEMORIES for q in _SHARES])
