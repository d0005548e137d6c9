import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.varmax import VARMAX

from tests.series import ar1, numbered, walk
from tsaet.models.mean import Mean
from tsaet.models.statespace.filter import kalman_filter
from tsaet.models.statespace.precision import Windows
from tsaet.models.statespace.process import Process
from tsaet.models.statespace.smoother import smooth

VAR_AR = np.array([[[0.5, 0.2], [-0.1, 0.3]], [[0.1, 0.0], [0.2, -0.2]]])
VAR_COVARIANCE = np.array([[4.0, 0.6], [0.6, 0.25]])


def arima_case(n=200):
    values = walk(n)[:, None]
    values[[0, 1, 9, 50, 51, 52, 120]] = np.nan
    differencing = np.convolve([1, -1], [1, 0, 0, 0, -1])
    ma = np.convolve([1, -0.3], [1, 0, 0, 0, -0.6])[1:]
    process = Process(
        Mean.constant(np.zeros(1)), np.array([[2.0]]), np.full((1, 1, 1), 0.4), ma, differencing
    )
    peer = SARIMAX(values, order=(1, 1, 1), seasonal_order=(0, 1, 1, 4), use_exact_diffuse=True)
    return values, process, peer.smooth([0.4, -0.3, -0.6, 2.0])


def var_case(n=200):
    values = ar1(n, p=2)
    values[[0, 30, 31, 90], 0] = values[[1, 31, 32, 150, -1], 1] = values[100:140, 0] = np.nan
    process = Process(Mean.constant(np.zeros(2)), VAR_COVARIANCE, VAR_AR)
    parameters = np.r_[np.hstack(VAR_AR).ravel(), np.linalg.cholesky(VAR_COVARIANCE)[np.tril_indices(2)]]
    return values, process, VARMAX(values, order=(2, 0), trend="n").smooth(parameters)


@pytest.mark.parametrize("case", [arima_case, var_case])
def test_forecasts_and_innovations_through_gaps_equal_statsmodels(case):
    values, process, peer = case()
    ours = kalman_filter(process, values, numbered(values))
    later = slice(20, None)
    assert_allclose(ours.expected[later], peer.forecasts.T[later], atol=1e-7)
    whole = np.flatnonzero(~np.isnan(values).any(axis=1))[15:]
    errors, covariances = peer.forecasts_error.T[whole], peer.forecasts_error_cov.T[whole]
    shrunk = [
        sqrtm(process.covariance @ np.linalg.inv(f)) @ v for v, f in zip(errors, covariances, strict=True)
    ]
    assert_allclose(ours.innovations[whole], shrunk, atol=1e-7)
    assert ours.log_likelihood == pytest.approx(peer.llf_obs[~ours.warm_up].sum())


def test_warm_up_takes_one_observed_row_for_each_difference():
    values, process, _ = arima_case()
    assert np.flatnonzero(kalman_filter(process, values, numbered(values)).warm_up).tolist() == [
        2,
        3,
        4,
        5,
        6,
    ]


def test_completed_gaps_equal_the_kalman_smoother():
    values, process, peer = var_case()
    ours = smooth(process, values, numbered(values))
    assert_allclose(ours.values, peer.smoothed_state[:2].T, atol=1e-7)
    assert_allclose(ours.variances, np.einsum("iit->ti", peer.smoothed_state_cov[:2, :2]), atol=1e-7)
    # The peer's state is a row and the one before it.
    assert_allclose(ours.lagged_covariance[0], peer.smoothed_state_cov[:2, :2].sum(axis=-1), atol=1e-6)
    assert_allclose(ours.lagged_covariance[1], peer.smoothed_state_cov[:2, 2:, 1:].sum(axis=-1), atol=1e-6)


@pytest.mark.parametrize("n", [5, 255, 256, 257, 1000])
def test_every_row_is_owned_by_one_window(n):
    windows = Windows.over(
        Process(Mean.constant(np.zeros(2)), VAR_COVARIANCE, VAR_AR), np.zeros((n, 2)), numbered(range(n))
    )
    assert [row for window in windows for row in range(n)[window.owned]] == list(range(n))
