"""Everything that needs pmdarima, which is slow to import: its own search, and its model object."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pmdarima
from statsmodels.tsa.statespace.sarimax import SARIMAX

from tsaet.arrays import Floats
from tsaet.models.arima.likelihood import aicc
from tsaet.models.arima.limits import Limits
from tsaet.models.arima.polynomials import LEAST_MARGIN, Arma, partials_of
from tsaet.models.arima.series import Series
from tsaet.models.mean import TimeAxis
from tsaet.models.statespace.process import Process

_TINY_VARIANCE = 1e-9


def pmdarima_search(series: Series, limits: Limits) -> Arma | None:
    """The model that `auto_arima` chooses by AICc on the filled series, if it finds one."""
    least, most = limits.least, limits.most
    start = limits.nearest(2, 2, 1, 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            found = pmdarima.auto_arima(
                series.remainder,
                **{name: getattr(most, name) for name in ("d", "D")},
                **{f"start_{name}": getattr(start, name) for name in "pqPQ"},
                **{f"max_{name}": getattr(most, name) for name in "pqPQ"},
                m=most.m if most.is_seasonal else 1,
                seasonal=most.is_seasonal,
                with_intercept=most.constant,
                information_criterion="aicc",
                error_action="ignore",
                return_valid_fits=True,
            )
        except (ValueError, IndexError, ZeroDivisionError):  # its ways of saying that nothing fits
            return None
    # A constant series gets one model, not a list of them from best to worst.
    for model in [found] if isinstance(found, pmdarima.ARIMA) else found:
        (p, _, q), (P, _, Q, _) = model.order, model.seasonal_order
        constant = least.constant or (most.constant and bool(model.with_intercept))
        orders = most._replace(p=p, q=q, P=P, Q=Q, constant=constant)
        if limits.allow(orders):
            return Arma(orders, _partials(model.arima_res_), LEAST_MARGIN)
    return None


def _partials(results: Any) -> Floats:
    factors = [-results.arparams, results.maparams, -results.seasonalarparams, results.seasonalmaparams]
    return np.array([partial for terms in factors for partial in partials_of(terms, LEAST_MARGIN)])


def _design_table(axis: TimeAxis, frequencies: tuple[float, ...]) -> pd.DataFrame:
    names = [f"{name}(2 pi t/{1 / frequency:.6g})" for name in ("cos", "sin") for frequency in frequencies]
    rows = range(axis.rows[0], axis.rows[-1] + 1)
    return pd.DataFrame(axis.design(frequencies), rows, [*names, *axis.regressor_names])


class ARIMA(pmdarima.ARIMA):
    """pmdarima's model, with the AICc that R reports."""

    def aicc(self) -> float:
        """Neither gaps nor the rows that differencing uses up count as observations."""
        results = self.arima_res_
        rows = np.isfinite(results.model.endog).sum() - results.loglikelihood_burn
        return aicc(-2 * results.llf, results.df_model, rows)


class ARIMAWithFourier(ARIMA):
    """An `ARIMA` that continues its Fourier terms by itself, and takes other regressors at their average."""

    frequencies_: tuple[float, ...]
    axis_: TimeAxis

    def predict(self, n_periods: int = 10, X: Any = None, *args: Any, **kwargs: Any) -> Any:
        if X is None:
            past, rows = self.axis_, self.nobs_ + np.arange(n_periods)
            usual = None if past.regressors is None else np.tile(past.regressors.mean(axis=0), (n_periods, 1))
            future = replace(
                past, rows=rows, clock_change=past.positions[-1] - past.rows[-1], regressors=usual
            )
            X = _design_table(future, self.frequencies_)
        return super().predict(n_periods, X, *args, **kwargs)

    def predict_in_sample(self, X: Any = None, *args: Any, **kwargs: Any) -> Any:
        if X is None:
            X = _design_table(self.axis_, self.frequencies_)
        return super().predict_in_sample(X, *args, **kwargs)


def _parameter_covariance(sarimax: SARIMAX, parameters: Floats, sizes: Floats) -> Floats:
    """The outer-product estimate. statsmodels' own goes wrong when the parameters differ widely in size."""
    step = 1e-6
    moved = np.array([sarimax.loglikeobs(point) for point in parameters + step * np.diag(sizes)])
    scores = np.nan_to_num(moved.reshape(-1, sarimax.nobs) - sarimax.loglikeobs(parameters)) / step
    information = scores @ scores.T
    lengths = np.sqrt(information.diagonal()) + step
    correlation = information / np.outer(lengths, lengths) + 1e-12 * np.eye(sizes.size)
    return np.linalg.inv(correlation) * np.outer(sizes / lengths, sizes / lengths)


def _parameters(arma: Arma, process: Process) -> tuple[Floats, Floats]:
    """The parameters in statsmodels' order, the variance last, and a natural unit for each."""
    orders, mean, variance = arma.orders, process.mean, process.covariance[0, 0]
    # statsmodels' intercept belongs to the differenced, AR-filtered series.
    constant = mean.slope[0] * orders.lost_rows if orders.lost_rows else mean.level[0]
    intercept = [constant * (1 - process.ar.sum())] if orders.constant else []
    weights = [*intercept, *mean.amplitudes[:, 0]]
    sizes = [np.sqrt(variance)] * len(weights) + [1.0] * orders.lag_terms
    return np.array([*weights, *arma.coefficients().values(), variance]), np.array([*sizes, variance])


def as_pmdarima(
    arma: Arma, process: Process, values: Floats, axis: TimeAxis, log_likelihood: float
) -> pmdarima.ARIMA:
    """An `ARIMA` in the state that its `fit` would leave, had it arrived at these parameters."""
    orders, frequencies = arma.orders, process.mean.frequencies
    parameters, sizes = _parameters(arma, process)
    # statsmodels' default start and its test for a steady state both assume values near 1. Its filter also
    # skips rows of tiny variance, unless the variance is worked out afterwards instead of being a parameter.
    is_tiny = parameters[-1] < _TINY_VARIANCE
    settings = {
        "order": orders[:3],
        "seasonal_order": orders[3:7] if orders.is_seasonal else (0, 0, 0, 0),
        "use_exact_diffuse": True,
        "loglikelihood_burn": orders.lost_rows,
        "tolerance": 0.0,
        "concentrate_scale": is_tiny,
    }
    if is_tiny:
        parameters, sizes = parameters[:-1], sizes[:-1]
    fourier = _design_table(axis, frequencies) if len(process.mean.amplitudes) else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sarimax = SARIMAX(values, fourier, trend="c" if orders.constant else None, **settings)
        covariance = {
            "custom_cov_type": "opg",
            "custom_cov_params": _parameter_covariance(sarimax, parameters, sizes),
            "custom_description": "Covariance matrix calculated using the outer product of gradients.",
        }
        results = sarimax.filter(parameters, cov_type="custom", cov_kwds=covariance)
    # statsmodels would count the rows lost to differencing as parameters, which R does not.
    results._results.df_model = orders.parameters(len(process.mean.amplitudes))
    # It would also skip the first rows, where a gap makes differencing use up later ones instead.
    results._results._cache["llf"] = log_likelihood

    kind = ARIMA if fourier is None else ARIMAWithFourier
    model = kind(start_params=parameters, with_intercept=orders.constant, suppress_warnings=True, **settings)
    model.arima_res_, model.nobs_, model.endog_index_ = results, values.size, None
    model.fit_with_exog_, model.frequencies_, model.axis_ = fourier is not None, frequencies, axis
    model.oob_, model.oob_preds_ = np.nan, None
    model.pkg_version_ = pmdarima.__version__
    return model
