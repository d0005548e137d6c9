import warnings

import numpy as np
import pytest
from statsmodels.tsa.seasonal import STL
from statsmodels.tsa.stattools import kpss

from tests.models.arima.examples import simulate
from tsaet.models.arima.differences import differences_needed, kpss_statistic, seasonal_strength


@pytest.mark.parametrize("n", [12, 100, 400])
def test_kpss_statistic_equals_statsmodels(n):
    values = simulate(n, n, ar=[0.7])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a p-value beyond its table
        expected = kpss(values, nlags=int(3 * np.sqrt(n) / 13))[0]
    assert kpss_statistic(values) == pytest.approx(expected)


@pytest.mark.parametrize("d", [0, 1, 2])
def test_the_planted_number_of_differences_is_found(d):
    found = [differences_needed(simulate(400, seed, d=d), most=2) for seed in range(40)]
    assert found.count(d) >= 31


@pytest.mark.parametrize("period", [4, 7, 12])
@pytest.mark.parametrize("size", [0, 0.7, 1.2, 4])
def test_seasonal_strength_is_close_to_that_of_stl(period, size):
    rows = np.arange(30 * period)
    values = size * np.sin(2 * np.pi * rows / period) + 0.05 * rows + simulate(rows.size, period, ar=[0.5])
    parts = STL(values, period, seasonal=11, seasonal_deg=0).fit(inner_iter=2)
    expected = 1 - parts.resid.var() / (parts.resid + parts.seasonal).var()
    assert seasonal_strength(values, period) == pytest.approx(expected, abs=0.07)
