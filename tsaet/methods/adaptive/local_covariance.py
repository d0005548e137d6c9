"""A covariance from the neighbouring rows: for a whole series at once, or carried on row by row."""

from typing import NamedTuple

import numpy as np
import scipy  # loads `signal` on first use, which is slow

from tsaet.arrays import Floats
from tsaet.detection.attribution import decorrelated
from tsaet.detection.covariance import huber_constants

_BOUND_TAIL = 0.005  # a row counts at most as much as one that Gaussian rows exceed so rarely


class Kernel(NamedTuple):
    """Weights `decay ^ distance` for the neighbours, and `prior` for the overall covariance."""

    decay: float = 0.0
    prior: float = 1.0

    @property
    def rows(self) -> float:
        """The effective number of neighbours on both sides: `sum(w) ^ 2 / sum(w ^ 2)`."""
        return (
            (2 * self.decay / (1 - self.decay) + self.prior) ** 2 * (1 - self.decay**2) / (2 * self.decay**2)
        )

    def average(self, overall: Floats | float, products: Floats, weights: Floats) -> Floats:
        """`(prior S + sum(w z z')) / (prior + sum(w))`, for the `overall` covariance `S`.

        `products` and `weights` are the two sums over the neighbours, from `neighbour_sums`.
        """
        return (self.prior * overall + products) / (self.prior + weights)


def distances_under(z: Floats, covariances: Floats) -> tuple[Floats, Floats]:
    """Each row's squared distance under its own covariance, and the logarithm of its determinant."""
    errors, variances = decorrelated(z, covariances)
    return (errors**2 / variances).sum(axis=1), np.log(variances).sum(axis=1)


def bounded_products(z: Floats, distances: Floats) -> Floats:
    """`min(1, r / M) z z' / c` for each row of `z` (n, p), whose squared distances `M` are given.

    `r` and `c` are those of `huber_constants`. The result is (n, p, p), and zero for a row with a gap.
    """
    cut, consistency = huber_constants(z.shape[1], _BOUND_TAIL)
    weights = cut / np.maximum(distances, cut) / consistency
    bounded = np.nan_to_num(z * np.sqrt(weights)[:, None])
    return bounded[:, :, None] * bounded[:, None, :]


def neighbour_sums(terms: Floats, decay: float, two_sided: bool) -> Floats:
    """The sum of `decay ^ distance` times each other row's term, which is a symmetric matrix.

    A spike disturbs two innovations in a row, so each is left out of the other's sum if both sides count.
    """
    numerator, denominator = [0, 0, decay] if two_sided else [0, decay], [1, -decay]
    i, j = np.triu_indices(terms.shape[1])
    distinct, sums = terms.T[i, j], np.empty(terms.T.shape)
    upper = scipy.signal.lfilter(numerator, denominator, distinct)
    if two_sided:
        upper += scipy.signal.lfilter(numerator, denominator, distinct[:, ::-1])[:, ::-1]
    sums[i, j] = sums[j, i] = upper
    return sums.T


class RunningSums(NamedTuple):
    """The one-sided `neighbour_sums` of the next row: of each variable, and last of all together."""

    squares: Floats  # (p,)
    products: Floats  # (p, p)
    weights: Floats  # (p + 1,)

    def covariance(self, kernels: tuple[Kernel, ...], correlation: Floats) -> Floats:
        """That of the next innovation, over its standard deviations overall and by the calendar."""
        scales, inner = self._parts(kernels, correlation)
        return inner * np.outer(scales, scales)

    def after(self, z: Floats, kernels: tuple[Kernel, ...], correlation: Floats) -> "RunningSums":
        """With one more innovation in those units. A row that lacks a variable only lets the others fade."""
        (squares, products, weights), decays = self, np.array(kernels)[:, 0]
        if decays.any() and not np.isnan(z).any():
            scales, inner = self._parts(kernels, correlation)
            rest = (z / scales)[None]
            squares = squares + bounded_products(z[:, None], rest[0] ** 2)[:, 0, 0]
            products = products + bounded_products(rest, distances_under(rest, inner[None])[0])[0]
            weights = weights + 1
        return RunningSums(decays[:-1] * squares, decays[-1] * products, decays * weights)

    def _parts(self, kernels: tuple[Kernel, ...], correlation: Floats) -> tuple[Floats, Floats]:
        variances = Kernel(*np.array(kernels[:-1]).T).average(1, self.squares, self.weights[:-1])
        return np.sqrt(variances), kernels[-1].average(correlation, self.products, self.weights[-1])
