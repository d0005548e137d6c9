"""Lag polynomials, described by partial autocorrelations.

A polynomial has its roots outside the unit circle exactly when its partial autocorrelations lie between
-1 and 1 (Barndorff-Nielsen and Schou, 1973). So the stationary, invertible models form a box, an optimiser
needs no root finding, and a model stays in the box when a term is added or dropped.
"""

from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
from scipy.linalg.lapack import dtbtrs

from tsaet.arrays import Floats
from tsaet.models.arima.orders import Orders


def factor_of(partials: list[float], margin: float) -> list[float]:
    """The polynomial `1 + c[1] B + ...` with those partials, its roots moved outwards by `margin` times."""
    terms: list[float] = []
    for partial in partials:
        terms = [term - partial * terms[-lag] for lag, term in enumerate(terms, 1)]
        terms.append(-partial)
    return [1.0] + [term / margin**lag for lag, term in enumerate(terms, 1)]


def partials_of(factor: Floats, margin: float) -> list[float]:
    """The inverse of `factor_of`. A polynomial with roots inside the margin gives a point inside the box."""
    terms = factor[1:] * margin ** np.arange(1, factor.size)
    partials = []
    while terms.size:
        partial = float(np.clip(-terms[-1], -0.999, 0.999))
        terms = (terms[:-1] + partial * terms[-2::-1]) / (1 - partial**2)
        partials.append(partial)
    return partials[::-1]


def multiply(plain: list[float], seasonal: list[float], period: int) -> Floats:
    """The product of a polynomial in `B` and one in `B^period`."""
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


@dataclass(frozen=True, eq=False)
class Arma:
    """Orders with values for their coefficients. No factor has a root of modulus below `margin`."""

    orders: Orders
    partials: Floats
    margin: float

    @classmethod
    def white_noise(cls, orders: Orders, margin: float) -> "Arma":
        return cls(orders, np.zeros(orders.lag_terms), margin)

    def at(self, partials: Floats) -> "Arma":
        return Arma(self.orders, partials, self.margin)

    def groups(self) -> list[list[float]]:
        """The partials of the AR, MA, seasonal AR and seasonal MA factors."""
        partials = self.partials.tolist()
        return [partials[start:end] for start, end in pairwise(accumulate(self.orders.counts, initial=0))]

    def resized(self, orders: Orders) -> "Arma":
        """The nearest model of other orders: new terms are zero, and surplus ones are dropped."""
        groups = zip(self.groups(), orders.counts, strict=True)
        partials = [partial for group, count in groups for partial in (group + [0.0] * count)[:count]]
        return Arma(orders, np.array(partials), self.margin)

    def factors(self) -> list[list[float]]:
        return [factor_of(group, self.margin) for group in self.groups()]

    def polynomials(self) -> tuple[Floats, Floats]:
        """`ar` and `ma` of `ar(B) w = ma(B) e`, multiplied out. Each starts with 1."""
        ar, ma, seasonal_ar, seasonal_ma = self.factors()
        return multiply(ar, seasonal_ar, self.orders.m), multiply(ma, seasonal_ma, self.orders.m)

    def derivatives(self) -> tuple[list[bool], list[Floats]]:
        """For each partial, whether it belongs to `ar`, and the derivative of its polynomial."""
        factors = self.factors()
        is_ar, derivatives = [], []
        for which, group in enumerate(self.groups()):
            for place, partial in enumerate(group):
                # A factor is linear in each partial, so a difference of any size is exact.
                moved = factor_of([*group[:place], partial + 1, *group[place + 1 :]], self.margin)
                change = [after - before for after, before in zip(moved, factors[which], strict=True)]
                pair = (change, factors[which + 2]) if which < 2 else (factors[which - 2], change)
                is_ar.append(which % 2 == 0)
                derivatives.append(multiply(*pair, self.orders.m))
        return is_ar, derivatives

    def coefficients(self) -> dict[str, float]:
        """The coefficients by name, with the signs that R and statsmodels give them."""
        factors = zip((-1, 1, -1, 1), self.factors(), strict=True)
        values = [sign * term for sign, factor in factors for term in factor[1:]]
        return dict(zip(self.orders.lag_names, values, strict=True))
