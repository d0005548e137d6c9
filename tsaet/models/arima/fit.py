"""A fitted ARIMA model, in the units of the data."""

from dataclasses import dataclass
from functools import cached_property
from math import isfinite, log
from typing import Any

import numpy as np

from tsaet.arrays import Floats
from tsaet.errors import DataError
from tsaet.messages import option
from tsaet.models.arima.estimation import exact_estimate
from tsaet.models.arima.likelihood import LEAST_VARIANCE, aicc
from tsaet.models.arima.orders import Orders
from tsaet.models.arima.polynomials import Arma
from tsaet.models.arima.series import Series
from tsaet.models.base import Fit, Sample
from tsaet.models.mean import Mean, TimeAxis
from tsaet.models.statespace.process import Process

_PERFECT_FIT = "The model reproduces the series exactly, so nothing is left but rounding error."


@dataclass(frozen=True, eq=False, repr=False)
class ArimaFit(Fit):
    """An ARIMA model estimated by maximum likelihood.

    Attributes
    ----------
    coefficients
        By R's names: `ar1`, `ma1`, `sar1`, `sma1` and so on, then `mean` or `drift` (per row), then any
        regressors.
    log_likelihood, aicc
        Of the observed values, given those that differencing uses up, as R reports them.
    """

    coefficients: dict[str, float]
    log_likelihood: float
    aicc: float
    _arma: Arma
    _values: Floats
    _axis: TimeAxis

    @property
    def order(self) -> tuple[int, int, int]:
        """(p, d, q)."""
        return self._arma.orders[:3]

    @property
    def seasonal_order(self) -> tuple[int, int, int, int]:
        """(P, D, Q, m), all zero for a model without a seasonal part."""
        return self._arma.orders[3:7] if self._arma.orders.is_seasonal else (0, 0, 0, 0)

    @property
    def lag_terms(self) -> int:
        return self._arma.orders.lag_terms

    @cached_property
    def fitted(self) -> Any:
        """A pmdarima `ARIMA` with these parameters. It predicts on the scale of any transform."""
        from tsaet.models.arima.wrapped import as_pmdarima

        return as_pmdarima(self._arma, self.process, self._values, self._axis, self.log_likelihood)

    def details(self) -> dict[str, str]:
        details = {"AICc": f"{self.aicc:.1f}", "Log-likelihood": f"{self.log_likelihood:.1f}"}
        if self.coefficients:
            details["Coefficients"] = ", ".join(f"{name} {x:.4g}" for name, x in self.coefficients.items())
        if self.process.mean.frequencies:
            details["Pairs of Fourier terms"] = str(len(self.process.mean.frequencies))
        return details

    @np.errstate(all="ignore")
    def refit(self, sample: Sample) -> "ArimaFit":
        orders, mean = self._arma.orders, self.process.mean
        series = Series.of(sample, mean.frequencies, is_centred=orders.constant or orders.lost_rows > 0)
        require_rows(series, orders, sample.names[0])
        notes = tuple(note for note in self.notes if note != _PERFECT_FIT)
        return fit_from(self._arma, series.less(mean.amplitudes[:, 0] / series.scale), sample, notes)

    def __getstate__(self) -> dict[str, Any]:
        # The pmdarima object is large and can be built again.
        return {name: value for name, value in vars(self).items() if name != "fitted"}


def require_rows(series: Series, orders: Orders, variable: str) -> None:
    """Refuse a series that is too short for the orders."""
    needed = orders.rows_needed(series.amplitudes.size)
    if series.observed < needed:
        fourier = f" beside {2 * len(series.frequencies)} Fourier terms" if series.frequencies else ""
        fourier += " with the covariates" if series.amplitudes.size > 2 * len(series.frequencies) else ""
        remedy = f" or a smaller {option('order')}" if orders.lag_terms + orders.lost_rows else ""
        raise DataError(
            f"{orders.name}{fourier} needs at least {needed} rows with a value, and {variable} has "
            f"{series.observed}. Use a longer series{remedy}."
        )


def fit_from(start: Arma, series: Series, sample: Sample, notes: tuple[str, ...]) -> ArimaFit:
    """Maximise the likelihood of the observed values from `start`, then fit the Fourier terms."""
    orders = start.orders
    # Least squares estimates cycles as well as the likelihood does, but not the effects of regressors.
    regression = series.regression(orders, with_fourier=sample.axis.regressors is not None)
    arma = exact_estimate(regression, start)
    if series.amplitudes.size:
        regression = series.regression(orders, with_fourier=True)
    deviance, variance, weights = regression.likelihood(arma)
    if not isfinite(deviance):
        raise DataError(
            f"{orders.name} cannot be estimated for {sample.names[0]}, which is too regular for it. "
            f"Choose another {option('order')}."
        )
    deviance += 2 * regression.observations * log(series.scale)

    mean = _mean(series, orders, weights)
    coefficients = arma.coefficients()
    if orders.constant:
        coefficients[orders.constant_name] = float((mean.slope if orders.lost_rows else mean.level)[0])
    coefficients |= dict(zip(sample.axis.regressor_names, mean.coefficients[:, 0].tolist(), strict=True))
    ar, ma = arma.polynomials()
    covariance = np.array([[variance * series.scale**2]])
    return ArimaFit(
        name=orders.name,
        process=Process(mean, covariance, -ar[1:].reshape(-1, 1, 1), ma[1:], orders.differencing()),
        notes=notes if variance > LEAST_VARIANCE else (*notes, _PERFECT_FIT),
        coefficients=coefficients,
        log_likelihood=-deviance / 2,
        aicc=aicc(deviance, orders.parameters(series.amplitudes.size), regression.observations),
        _arma=arma,
        _values=sample.values[:, 0].copy(),
        _axis=sample.axis,
    )


def _mean(series: Series, orders: Orders, weights: Floats) -> Mean:
    """The deterministic part in the data's units, from the weights of the constant and the Fourier terms."""
    constant = series.scale * weights[0] if orders.constant else 0.0
    if orders.lost_rows:
        # Differencing turns a slope of 1 into a constant of `lost_rows`.
        level, slope = series.centre, constant / orders.lost_rows
    else:
        level, slope = series.centre + constant, 0.0
    amplitudes = series.scale * (series.amplitudes + weights[int(orders.constant) :])
    return Mean(np.array([level]), np.array([slope]), series.frequencies, amplitudes[:, np.newaxis])
