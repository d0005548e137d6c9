"""Everything that needs pmdarima, which is slow to import: its own search, and its model object."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import pmdarima
from pmdarima.compat.statsmodels import bind_df_model
from statsmodels.tsa.statespace.sarimax import SARIMAX

from tsaet.arrays import Floats
from tsaet.models.arima.polynomials import Arma, partials_of
from tsaet.models.arima.search import Limits
from tsaet.models.arima.series import Series
from tsaet.models.process import Process, wave_terms


def pmdarima_search(series: Series, limits: Limits, margin: float) -> Arma | None:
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
            )
        except (ValueError, IndexError):  # how it reports that no model could be fitted
            return None
    (p, _, q), (P, _, Q, _) = found.order, found.seasonal_order
    constant = least.constant if least.constant == most.constant else bool(found.with_intercept)
    orders = most._replace(p=p, q=q, P=P, Q=Q, constant=constant)
    if orders.lag_terms > limits.lag_terms:
        return None
    values = dict(zip(found.arima_res_.param_names, found.arima_res_.params, strict=True))
    partials = []
    for factor, sign in [("ar.L", -1), ("ma.L", 1), ("ar.S.L", -1), ("ma.S.L", 1)]:
        terms = [sign * value for name, value in values.items() if name.startswith(factor)]
        partials += partials_of(np.array([1.0, *terms]), margin)
    return Arma(orders, np.array(partials), margin)


def _wave_table(rows: range, frequencies: tuple[float, ...]) -> pd.DataFrame:
    names = [f"{wave}(2 pi t/{1 / frequency:.6g})" for wave in ("cos", "sin") for frequency in frequencies]
    return pd.DataFrame(wave_terms(np.array(rows), frequencies), index=rows, columns=names)


class ARIMAWithWaves(pmdarima.ARIMA):
    """An `ARIMA` whose regressors are seasonal waves, which it continues by itself."""

    frequencies_: tuple[float, ...]

    def predict(self, n_periods: int = 10, X: Any = None, *args: Any, **kwargs: Any) -> Any:
        if X is None:
            X = _wave_table(range(self.nobs_, self.nobs_ + n_periods), self.frequencies_)
        return super().predict(n_periods, X, *args, **kwargs)

    def predict_in_sample(self, X: Any = None, *args: Any, **kwargs: Any) -> Any:
        if X is None:
            X = _wave_table(range(self.nobs_), self.frequencies_)
        return super().predict_in_sample(X, *args, **kwargs)


def as_pmdarima(arma: Arma, process: Process, values: Floats) -> pmdarima.ARIMA:
    """An `ARIMA` in the state that its `fit` would leave, had it arrived at these parameters."""
    orders, mean = arma.orders, process.mean
    # statsmodels' intercept belongs to the differenced, AR-filtered series.
    constant = mean.slope[0] * orders.lost_rows if orders.lost_rows else mean.level[0]
    intercept = [constant * (1 - process.ar.sum())] if orders.constant else []
    parameters = np.array(
        [*intercept, *mean.amplitudes[:, 0], *arma.coefficients().values(), process.covariance[0, 0]]
    )
    shape = {"order": orders[:3], "seasonal_order": orders[3:7] if orders.is_seasonal else (0, 0, 0, 0)}
    # The default start and the default test for a steady state both assume values near 1.
    settings = {"use_exact_diffuse": True, "loglikelihood_burn": orders.lost_rows, "tolerance": 0.0}
    kind = ARIMAWithWaves if mean.frequencies else pmdarima.ARIMA
    model = kind(
        **shape, start_params=parameters, with_intercept=orders.constant, suppress_warnings=True, **settings
    )
    waves = _wave_table(range(values.size), mean.frequencies) if mean.frequencies else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sarimax = SARIMAX(values, waves, **shape, trend="c" if orders.constant else None, **settings)
        model.arima_res_ = sarimax.filter(parameters)
    bind_df_model(sarimax, model.arima_res_)
    vars(model).update(
        fit_with_exog_=waves is not None,
        frequencies_=mean.frequencies,
        nobs_=values.size,
        endog_index_=None,
        oob_=np.nan,
        oob_preds_=None,
        pkg_version_=pmdarima.__version__,
    )
    return model
