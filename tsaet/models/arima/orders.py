"""The shape of an ARIMA model, before any coefficient is known."""

from typing import NamedTuple

import numpy as np

from tsaet.arrays import Floats


class Orders(NamedTuple):
    """ARIMA(p,d,q)(P,D,Q)[m]. The constant is a mean without differencing, and a drift after one."""

    p: int = 0
    d: int = 0
    q: int = 0
    P: int = 0
    D: int = 0
    Q: int = 0
    m: int = 1
    constant: bool = False

    @property
    def counts(self) -> tuple[int, int, int, int]:
        """The coefficients in each factor, in the order in which they are always listed."""
        return self.p, self.q, self.P, self.Q

    @property
    def lag_terms(self) -> int:
        return sum(self.counts)

    @property
    def ar_lags(self) -> int:
        return self.p + self.m * self.P

    @property
    def ma_lags(self) -> int:
        return self.q + self.m * self.Q

    @property
    def lost_rows(self) -> int:
        """The leading rows that differencing uses up."""
        return self.d + self.m * self.D

    @property
    def is_seasonal(self) -> bool:
        return self.P + self.D + self.Q > 0

    @property
    def constant_name(self) -> str:
        return "drift" if self.lost_rows else "mean"

    @property
    def lag_names(self) -> list[str]:
        factors = zip(("ar", "ma", "sar", "sma"), self.counts, strict=True)
        return [f"{factor}{lag + 1}" for factor, count in factors for lag in range(count)]

    @property
    def name(self) -> str:
        """The name that R's forecast package would print."""
        name = f"ARIMA({self.p},{self.d},{self.q})"
        if self.is_seasonal:
            name += f"({self.P},{self.D},{self.Q})[{self.m}]"
        if self.lost_rows:
            return f"{name} with drift" if self.constant else name
        return f"{name} with {'non-zero' if self.constant else 'zero'} mean"

    def parameters(self, fourier_count: int) -> int:
        """How many numbers are estimated, the variance among them."""
        return self.lag_terms + self.constant + fourier_count + 1

    def rows_needed(self, fourier_count: int) -> int:
        """The fewest values with which every lag is seen and the AICc exists."""
        return self.lost_rows + max(self.parameters(fourier_count), self.ar_lags, self.ma_lags) + 2

    def difference(self, values: Floats) -> Floats:
        """Apply `(1 - B)^d (1 - B^m)^D` down the rows, which loses the first `lost_rows` of them."""
        for lag in [1] * self.d + [self.m] * self.D:
            values = values[lag:] - values[:-lag]
        return values

    def differencing(self) -> Floats:
        """The coefficients of `(1 - B)^d (1 - B^m)^D`."""
        return self.difference(np.pad([1.0], self.lost_rows))
