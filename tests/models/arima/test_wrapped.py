"""The pmdarima object of a fit."""

import numpy as np
import pmdarima
import pytest

from tests.models.arima.examples import sample_of, simulate, with_gaps
from tsaet.models.arima import AutoARIMA


@pytest.mark.parametrize("unit", [1e-6, 1, 1e3, 1e9])
@pytest.mark.parametrize(
    "model",
    [
        AutoARIMA((0, 0, 0)),
        AutoARIMA((1, 0, 1), (1, 0, 0)),
        AutoARIMA((1, 1, 0), constant=True),
        AutoARIMA((1, 0, 0), (0, 1, 1), constant=True),
        AutoARIMA((0, 1, 1), (0, 1, 1)),
    ],
    ids=repr,
)
def test_it_carries_the_fit_in_any_units(model, unit):
    values = with_gaps(8 + 0.01 * np.arange(150) + simulate(150, 0, ar=[0.5]), 0.05, keep_first=9)
    fit = model.fit(sample_of(unit * values, period=7))

    fitted = fit.fitted

    assert isinstance(fitted, pmdarima.ARIMA)
    assert (fitted.order, fitted.seasonal_order) == (fit.order, fit.seasonal_order)
    assert fitted.arima_res_.llf == pytest.approx(fit.log_likelihood, abs=1e-3)
    assert fitted.aic() == pytest.approx(2 * (len(fit.coefficients) + 1 - fit.log_likelihood), abs=1e-2)
    assert "SARIMAX Results" in str(fitted.summary())


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_forecasts_and_standard_errors_follow_the_formulas_of_an_ar1(unit):
    values = unit * (8 + simulate(2000, 0, ar=[0.6]))
    fit = AutoARIMA((1, 0, 0)).fit(sample_of(values))
    ar, mean = fit.coefficients.values()

    forecast, interval = fit.fitted.predict(3, return_conf_int=True)

    assert fit.fitted.params()[1] == ar
    assert forecast / unit == pytest.approx((mean + (values[-1] - mean) * ar ** np.arange(1, 4)) / unit)
    assert np.ptp(interval[0]) / unit == pytest.approx(2 * 1.96, rel=0.07)
    assert fit.fitted.bse()[1] == pytest.approx(np.sqrt((1 - ar**2) / 2000), rel=0.1)


def test_it_continues_seasonal_waves_by_itself():
    cycle = 50 + 10 * np.cos(2 * np.pi * np.arange(524) / 24)
    fitted = AutoARIMA((1, 0, 0)).fit(sample_of(cycle[:500] + 0.1 * simulate(500, 0), 1, (1 / 24,))).fitted
    assert np.asarray(fitted.predict(24)) == pytest.approx(cycle[500:], abs=0.1)
    assert np.asarray(fitted.predict_in_sample()) == pytest.approx(cycle[:500], abs=0.1)
