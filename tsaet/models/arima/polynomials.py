"""Lag polynomials, described by partial autocorrelations.

A polynomial has its roots outside the unit circle exactly when its partial autocorrelations lie between
-1 and 1 (Barndorff-Nielsen and Schou, 1973). So the stationary, invertible models form a box, an optimiser
needs no root finding, and a model stays in the box when a term is added or dropped.
"""

from collections.abc import Sequence
from operator import mul
from typing import Any

import numpy as np
from scipy.linalg.lapack import dtbtrs

from tsaet.arrays import Floats
from tsaet.models.arima.orders import Orders

LEAST_MARGIN = 1.001  # nearer to a unit root, the autocovariances cannot be computed reliably
Derivative = Any  # a derivative: of one number, or of a whole array


def _durbin_levinson(partials: list[float]) -> list[list[float]]:
    """The terms `c[1:]` of the polynomials that have the first 0, 1, 2 ... of those partials."""
    stages: list[list[float]] = [[]]
    for partial in partials:
        terms = stages[-1]
        stages.append([term - partial * terms[-lag] for lag, term in enumerate(terms, 1)] + [-partial])
    return stages


def factor_of(partials: list[float], margin: float) -> list[float]:
    """The polynomial `1 + c[1] B + ...` with those partials, its roots moved outwards by `margin` times."""
    if len(partials) < 2:  # as most are; a search comes here thousands of times
        return [1.0, -partials[0] / margin] if partials else [1.0]
    if len(partials) == 2:
        return [1.0, partials[0] * (partials[1] - 1) / margin, -partials[1] / margin**2]
    return [1.0] + [term / margin**lag for lag, term in enumerate(_durbin_levinson(partials)[-1], 1)]


def _gradient_of_partials(
    gradients: list[Derivative], partials: list[float], margin: float
) -> list[Derivative]:
    """The chain rule through `factor_of`, from the derivatives with respect to `c[1:]`."""
    if len(partials) == 1:
        return [-gradients[0] / margin]
    gradients = [gradient / margin**lag for lag, gradient in enumerate(gradients, 1)]
    if len(partials) == 2:
        return [gradients[0] * (partials[1] - 1), gradients[0] * partials[0] - gradients[1]]
    found = []
    for terms in reversed(_durbin_levinson(partials[:-1])):
        total, partial = gradients.pop(), partials[len(terms)]
        found.append(-sum(map(mul, gradients, reversed(terms)), total))
        gradients = [gradient - partial * gradients[-lag] for lag, gradient in enumerate(gradients, 1)]
    return found[::-1]


def partials_of(terms: Floats, margin: float) -> list[float]:
    """The inverse of `factor_of`, from `c[1:]`. Roots inside the margin still give a point inside the box."""
    terms = terms * margin ** np.arange(1, terms.size + 1)
    partials = []
    while terms.size:
        partial = float(np.clip(-terms[-1], -0.999, 0.999))
        terms = (terms[:-1] + partial * terms[-2::-1]) / (1 - partial**2)
        partials.append(partial)
    return partials[::-1]


def multiply(plain: list[float], seasonal: list[float], period: int) -> Floats:
    """The product of a polynomial in `B` and one in `B^period`."""
    if len(seasonal) == 1:
        return np.array(plain)
    product = [0.0] * (len(plain) + period * (len(seasonal) - 1))
    for cycle, weight in enumerate(seasonal):
        for lag, term in enumerate(plain, cycle * period):
            product[lag] += weight * term
    return np.array(product)


def divide(values: Floats, polynomial: Floats) -> Floats:
    """Apply the recursive filter `1 / polynomial(B)` down the rows, starting from zeros."""
    if polynomial.size == 1:
        return values
    # This is scipy.signal.lfilter, whose import alone would take as long as ten searches.
    band = polynomial[np.newaxis].repeat(len(values), axis=0).T
    return dtbtrs(band, values, uplo="L", diag="U")[0]


class Arma:
    """Orders with values for their coefficients. No factor has a root of modulus below `margin`.

    `groups` holds the partials, and `factors` the polynomials, of AR, MA, seasonal AR and seasonal MA.
    """

    def __init__(self, orders: Orders, partials: Floats, margin: float) -> None:
        self.orders, self.partials, self.margin = orders, partials, margin
        values, seasonal = partials.tolist(), orders.p + orders.q
        last = seasonal + orders.P
        self.groups = [values[: orders.p], values[orders.p : seasonal], values[seasonal:last], values[last:]]
        self.factors = [factor_of(group, margin) for group in self.groups]

    @classmethod
    def white_noise(cls, orders: Orders, margin: float) -> "Arma":
        return cls(orders, np.zeros(orders.lag_terms), margin)

    def at(self, partials: Floats) -> "Arma":
        return self if partials is self.partials else Arma(self.orders, partials, self.margin)

    def resized(self, orders: Orders) -> "Arma":
        """The nearest model of other orders: new terms are zero, and surplus ones are dropped."""
        groups = zip(self.groups, orders.counts, strict=True)
        partials = [partial for group, count in groups for partial in (group + [0.0] * count)[:count]]
        return Arma(orders, np.array(partials), self.margin)

    def polynomials(self) -> tuple[Floats, Floats]:
        """`ar` and `ma` of `ar(B) w = ma(B) e`, multiplied out. Each starts with 1."""
        ar, ma, seasonal_ar, seasonal_ma = self.factors
        return multiply(ar, seasonal_ar, self.orders.m), multiply(ma, seasonal_ma, self.orders.m)

    def chain_rule(self, ar_gradients: Sequence[Derivative], ma_gradients: Sequence[Derivative]) -> Floats:
        """Derivatives with respect to the partials, from those with respect to the terms of `polynomials`."""
        m = self.orders.m
        found = []
        for which, partials in enumerate(self.groups):
            if partials:
                gradients = ma_gradients if which % 2 else ar_gradients
                # A term of one factor enters the product once with each term of the other.
                other, step, other_step = (which + 2, 1, m) if which < 2 else (which - 2, m, 1)
                own = [
                    sum(map(mul, self.factors[other], gradients[lag * step :: other_step]))
                    for lag in range(1, len(partials) + 1)
                ]
                found += _gradient_of_partials(own, partials, self.margin)
        return np.array(found)

    def coefficients(self) -> dict[str, float]:
        """The coefficients by name, with the signs that R and statsmodels give them."""
        factors = zip((-1, 1, -1, 1), self.factors, strict=True)
        values = [sign * term for sign, factor in factors for term in factor[1:]]
        return dict(zip(self.orders.lag_names, values, strict=True))
