import numpy as np
import pytest
from scipy import signal
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa import stattools

from tsaet.diagnostics.correlation import (
    autocorrelations,
    cross_correlations,
    lags_to_test,
    ljung_box,
    partial_autocorrelations,
)


def ar1(coefficient, n, seed=0):
    return signal.lfilter([1], [1, -coefficient], np.random.default_rng(seed).normal(size=n))


def test_acf_and_pacf_equal_statsmodels_without_gaps():
    values = 5 + ar1(0.5, 300)
    acf = autocorrelations(values, 20).values
    np.testing.assert_allclose(acf, stattools.acf(values, nlags=20)[1:], atol=1e-12)
    expected = stattools.pacf(values, nlags=20, method="ywm")[1:]
    np.testing.assert_allclose(partial_autocorrelations(acf), expected, atol=1e-10)


@pytest.mark.parametrize("lag_terms", [0, 3])
def test_ljung_box_equals_statsmodels_without_gaps(lag_terms):
    values = ar1(0.1, 250)
    statistic, freedom, p_value = ljung_box(autocorrelations(values, 14), lag_terms)
    expected = acorr_ljungbox(values, lags=[14], model_df=lag_terms).iloc[0]
    assert (statistic, p_value) == pytest.approx((expected["lb_stat"], expected["lb_pvalue"]), rel=1e-10)
    assert freedom == 14 - lag_terms


def test_cross_correlations_equal_statsmodels_and_say_who_leads():
    noise = np.random.default_rng(1).normal(size=(502, 2))
    leader, follower = noise[2:, 0], noise[:-2, 0] + noise[2:, 1]
    found = cross_correlations(np.column_stack([leader, follower]), 5).values
    np.testing.assert_allclose(
        found[:, 0, 1], stattools.ccf(follower, leader, adjusted=False)[1:6], atol=1e-12
    )
    assert found[1, 0, 1] == pytest.approx(2**-0.5, abs=0.07)
    assert abs(found[1, 1, 0]) < 0.15


def test_gaps_do_not_shift_the_lags():
    rng = np.random.default_rng(2)
    values = signal.lfilter([1, 0, 0, 0, 0, 0, 0, 1], [1], rng.normal(size=6000))  # 0.5 at lag 7 alone
    values[rng.random(6000) < 0.3] = np.nan
    acf = autocorrelations(values, 10).values
    np.testing.assert_allclose(acf, 0.5 * (np.arange(1, 11) == 7), atol=0.1)
    assert stattools.acf(values[np.isfinite(values)], nlags=7)[7] < 0.2  # closed up, the pattern is lost


def test_ljung_box_keeps_its_level_with_gaps():
    rng = np.random.default_rng(3)
    series = np.where(rng.random((400, 300)) < 0.4, np.nan, rng.normal(size=(400, 300)))
    p_values = np.array([ljung_box(autocorrelations(values, 10), 0)[2] for values in series])
    assert 0.01 < np.mean(p_values < 0.05) < 0.1


def test_lags_without_a_pair_are_left_out():
    values = ar1(0.8, 8000)
    values[::2] = np.nan
    acf = autocorrelations(values, 10)
    assert np.isnan(acf.values).tolist() == [True, False] * 5
    assert acf.values[1] == pytest.approx(0.64, abs=0.12)
    assert ljung_box(acf, 1)[1] == 4
    assert np.isnan(ljung_box(acf, 5)[2])


def test_pacf_stops_where_the_acf_is_impossible():
    np.testing.assert_array_equal(partial_autocorrelations(np.array([0.9, -0.9, 0.1])), [0.9, np.nan, np.nan])


@pytest.mark.parametrize(
    ("n", "period", "lag_terms", "lags"), [(1000, 1, 2, 30), (1000, 24, 2, 48), (30, 7, 0, 6), (30, 1, 8, 11)]
)
def test_lags_cover_two_seasons_and_leave_degrees_of_freedom(n, period, lag_terms, lags):
    assert lags_to_test(n, period, lag_terms) == lags
