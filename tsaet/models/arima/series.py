"""One variable as the estimators see it: standardised, and with its Fourier terms taken out."""

from dataclasses import dataclass, replace

import numpy as np

from tsaet.arrays import Bools, Floats
from tsaet.models.arima.likelihood import GapSystem, Regression, free_gaps, least_squares
from tsaet.models.arima.orders import Orders
from tsaet.models.base import Sample


@dataclass(frozen=True, eq=False)
class Series:
    """The filled data are `centre + scale * (remainder + fourier @ amplitudes)`.

    Any regressors follow the Fourier terms in `fourier`, and are treated as those are.
    """

    remainder: Floats
    is_gap: Bools
    centre: float
    scale: float
    frequencies: tuple[float, ...]
    fourier: Floats
    amplitudes: Floats

    @classmethod
    def of(cls, sample: Sample, frequencies: tuple[float, ...], is_centred: bool = True) -> "Series":
        """The sample's one variable, with its Fourier terms still in. A zero-mean model is not centred."""
        is_gap = np.isnan(sample.values[:, 0])
        filled = np.where(is_gap, sample.filled[:, 0], sample.values[:, 0])
        centre = float(filled.mean()) if is_centred else 0.0
        scale = float(np.sqrt(np.mean((filled - centre) ** 2))) or 1.0
        fourier = sample.axis.design(frequencies)
        return cls(
            (filled - centre) / scale, is_gap, centre, scale, frequencies, fourier, np.zeros(fourier.shape[1])
        )

    @property
    def observed(self) -> int:
        return int(np.count_nonzero(~self.is_gap))

    def without_fourier(self, orders: Orders) -> "Series":
        """Take out the Fourier terms that least squares finds after differencing."""
        if not self.amplitudes.size:
            return self
        columns = self._columns(orders._replace(constant=True), with_fourier=True)
        products = columns[1:] @ columns.T
        return self.less(least_squares(products[:, 1:], products[:, 0])[1:])

    def less(self, amplitudes: Floats) -> "Series":
        """Take out Fourier terms of those amplitudes, beside any that are out already."""
        remainder = self.remainder - self.fourier @ amplitudes
        return replace(self, remainder=remainder, amplitudes=self.amplitudes + amplitudes)

    def _columns(self, orders: Orders, with_fourier: bool) -> Floats:
        differenced = orders.difference(self.remainder)
        columns = [differenced, np.ones((int(orders.constant), differenced.size))]
        if with_fourier:
            columns.append(orders.difference(self.fourier).T)
        return np.ascontiguousarray(np.vstack(columns))

    def regression(self, orders: Orders, with_fourier: bool = False) -> Regression:
        """The differenced remainder on the constant, if there is one, and then on the Fourier terms."""
        columns = self._columns(orders, with_fourier)
        gaps = free_gaps(self.is_gap, orders)
        return Regression(columns, GapSystem(orders, columns.shape[1], gaps) if gaps.size else None)

    def filled_regression(self, orders: Orders) -> Regression:
        """The same with the filled values taken as observed. It serves all orders of that differencing."""
        return Regression(self._columns(orders, with_fourier=False))
