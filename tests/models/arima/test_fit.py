"""Estimates for given orders."""

import pickle

import numpy as np
import pandas as pd
import pytest

from tests.models.arima.examples import sample_of, simulate, with_gaps
from tests.support import REFERENCE
from tsaet.errors import DataError
from tsaet.models.arima import AutoARIMA
from tsaet.models.base import Sample
from tsaet.models.mean import TimeAxis


def test_estimates_equal_those_of_r(r_answers):
    expected = r_answers["arima"]
    steps = pd.read_csv(REFERENCE / "arima_series.csv")["steps"]

    fit = AutoARIMA(expected["order"], expected["seasonal_order"]).fit(sample_of(steps))

    assert (fit.name, fit.order, fit.seasonal_order) == ("ARIMA(1,1,1)(0,0,1)[7]", (1, 1, 1), (0, 0, 1, 7))
    assert fit.coefficients == pytest.approx(expected["coefficients"], abs=0.01)
    assert fit.aicc == pytest.approx(expected["aicc"], abs=0.1)
    assert fit.details()["AICc"] == "6795.7"
    residuals = fit.fitted.resid()
    assert residuals[-5:] == pytest.approx(expected["last_residuals"], abs=0.01 * residuals[1:].std())


def test_the_process_has_its_polynomials_multiplied_out():
    values = simulate(300, 0, ar=[0.5], sar=[0.3], sma=[-0.6], D=1, m=4)
    fit = AutoARIMA((1, 1, 1), (1, 1, 1)).fit(sample_of(values, period=4))
    ar, ma, sar, sma = fit.coefficients.values()
    assert fit.process.ar.ravel() == pytest.approx([ar, 0, 0, sar, -ar * sar])
    assert fit.process.ma == pytest.approx([ma, 0, 0, sma, ma * sma])
    assert fit.process.differencing.tolist() == [1, -1, 0, 0, -1, 1]
    assert fit.lag_terms == 4


@pytest.mark.parametrize(("d", "D"), [(1, 0), (0, 1)])
def test_a_drift_is_per_row(d, D):
    values = 3 * np.arange(400) + simulate(400, 0, d=d, D=D)
    fit = AutoARIMA((0, d, 0), (0, D, 0, 7), constant=True).fit(sample_of(values))
    assert fit.name.endswith("with drift")
    assert fit.coefficients["drift"] == fit.process.mean.slope[0] == pytest.approx(3, abs=0.15)


def test_a_zero_mean_is_zero_in_the_units_of_the_data():
    values = 5 + simulate(100, 0)
    fit = AutoARIMA((0, 0, 0), constant=False).fit(sample_of(values))
    assert (fit.name, fit.coefficients, fit.process.mean.level[0]) == ("ARIMA(0,0,0) with zero mean", {}, 0)
    assert fit.process.covariance[0, 0] == pytest.approx(np.mean(values**2))


def test_more_gaps_than_values_do_not_bias_the_estimates():
    values = with_gaps(8000 + 1000 * simulate(4000, 0, ar=[0.6]), 0.65)
    fit = AutoARIMA((1, 0, 0)).fit(sample_of(values))
    # Taking the filled rows for data would give about 0.87 and 450.
    assert fit.coefficients["ar1"] == pytest.approx(0.6, abs=0.09)
    assert np.sqrt(fit.process.covariance[0, 0]) == pytest.approx(1000, rel=0.1)


def test_estimates_do_not_depend_on_the_filling():
    rows = np.arange(500)
    values = with_gaps(4 * np.cos(2 * np.pi * rows / 24) + simulate(500, 1, ar=[0.5], d=1), 0.1)
    lines = sample_of(values, frequencies=(1 / 24,))
    level = Sample(
        lines.values,
        np.nan_to_num(lines.values, nan=np.nanmean(values)),
        lines.names,
        lines.axis,
        1,
        (1 / 24,),
    )

    one, other = (AutoARIMA((1, 1, 0)).fit(sample) for sample in (lines, level))

    assert other.coefficients == pytest.approx(one.coefficients, abs=0.03)
    assert other.aicc == pytest.approx(one.aicc, abs=0.3)


def test_long_seasons_are_fitted_as_fourier_terms():
    rows = np.arange(24 * 7 * 8)
    cycles = 5 * np.cos(2 * np.pi * rows / 24) - 3 * np.sin(2 * np.pi * rows / 168)
    values = with_gaps(40 + cycles + simulate(rows.size, 0, ar=[0.5]), 0.05)

    fit = AutoARIMA().fit(sample_of(values, frequencies=(1 / 168, 1 / 24)))

    assert fit.seasonal_order == (0, 0, 0, 0)
    assert fit.process.mean.at(TimeAxis(rows))[:, 0] == pytest.approx(40 + cycles, abs=0.7)
    assert fit.process.covariance[0, 0] == pytest.approx(1, abs=0.16)


def test_a_seasonal_difference_replaces_the_waves_of_its_own_season():
    values = simulate(24 * 30, 0, sma=[-0.5], D=1, m=24)
    fit = AutoARIMA((0, 0, 0), (0, 1, 1, 24)).fit(sample_of(values, frequencies=(1 / 168, 1 / 24, 2 / 24)))
    assert fit.process.mean.frequencies == (1 / 168,)
    assert fit.coefficients["sma1"] == pytest.approx(-0.5, abs=0.1)


def test_a_refit_without_a_spike_equals_a_fresh_fit():
    values = 100 + simulate(400, 0, ar=[0.6], sma=[0.3]) + 2 * np.sin(2 * np.pi * np.arange(400) / 30)
    values[200] += 40
    model = AutoARIMA((1, 0, 0), (0, 0, 1, 7))
    first = model.fit(sample_of(values, frequencies=(1 / 30,)))
    values[200] = np.nan
    cleaner = sample_of(values, frequencies=(1 / 30,))

    again, fresh = first.refit(cleaner), model.fit(cleaner)

    assert first.process.covariance[0, 0] > 4
    assert again.name == first.name
    assert again.coefficients == pytest.approx(fresh.coefficients, abs=0.01)
    assert again.aicc == pytest.approx(fresh.aicc, abs=0.05)


def test_a_fit_survives_pickling_without_its_pmdarima_object():
    fit = AutoARIMA((1, 0, 1)).fit(sample_of(simulate(100, 0, ar=[0.5])))
    size = len(pickle.dumps(fit))
    forecast = fit.fitted.predict(3)
    assert len(pickle.dumps(fit)) == size
    assert pickle.loads(pickle.dumps(fit)).fitted.predict(3) == pytest.approx(forecast)


def test_too_few_rows_for_a_fixed_order_are_refused_with_the_number_that_works():
    model, values = AutoARIMA((1, 1, 1), (1, 1, 0, 7)), simulate(18, 0)
    with pytest.raises(DataError, match=r"needs at least 18 rows with a value, and steps has 17\. .*order="):
        model.fit(sample_of(values[:17]))
    assert np.isfinite(model.fit(sample_of(values)).aicc)
