"""The banded likelihood, against statsmodels' Kalman filter and against dense linear algebra."""

import numpy as np
import pytest
from scipy.linalg import toeplitz
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.statespace.sarimax import SARIMAX

from tests.models.arima.examples import sample_of, simulate, with_gaps
from tsaet.models.arima import AutoARIMA
from tsaet.models.arima.orders import Orders
from tsaet.models.arima.polynomials import Arma
from tsaet.models.arima.series import Series
from tsaet.models.mean import fourier_terms


def random_orders(generator):
    p, q, d = generator.integers(0, [4, 4, 3]).tolist()
    P, Q, D = generator.integers(0, [3, 3, 2]).tolist()
    return Orders(p, d, q, P, D, Q, int(generator.choice([4, 7, 12])))


def statsmodels_likelihood(values, orders, parameters, regressors=None):
    # With any tolerance it declares a steady state too early when the variance is small.
    model = SARIMAX(values, regressors, orders[:3], orders[3:7], use_exact_diffuse=True, tolerance=0)
    return model.loglikeobs(np.array(parameters))[orders.lost_rows :].sum()


@pytest.mark.parametrize("gaps", [0, 0.05, 0.6])
@pytest.mark.parametrize("seed", range(20))
def test_likelihood_of_any_coefficients_equals_statsmodels(seed, gaps):
    generator = np.random.default_rng(seed)
    orders = random_orders(generator)
    arma = Arma(orders, generator.uniform(-0.9, 0.9, orders.lag_terms), margin=1.01)
    values = simulate(150, seed, ar=[0.5], d=orders.d, D=orders.D, m=orders.m)
    values = with_gaps(values, gaps, seed, keep_first=orders.lost_rows + 1)
    series = Series.of(sample_of(values), ())

    deviance, variance, _ = series.regression(orders).likelihood(arma)

    standardised = (values - series.centre) / series.scale
    expected = statsmodels_likelihood(standardised, orders, [*arma.coefficients().values(), variance])
    assert -deviance / 2 == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize("seed", range(10))
def test_reported_likelihood_equals_statsmodels_at_the_reported_parameters(seed, gaps):
    orders = random_orders(np.random.default_rng(seed))._replace(d=seed % 2, D=int(seed % 4 == 2))
    rows = np.arange(200)
    values = (
        50 + 0.1 * rows + 3 * np.sin(rows * 2 * np.pi / 30) + 4 * simulate(200, seed, ma=[0.4], sar=[0.4])
    )
    values = with_gaps(values, gaps, seed, keep_first=orders.lost_rows + 1)

    fit = AutoARIMA(orders[:3], orders[3:7], constant=True).fit(sample_of(values, frequencies=(1 / 30,)))

    *lag_coefficients, constant = fit.coefficients.values()
    regressors = np.column_stack([rows if orders.lost_rows else np.ones(200), fourier_terms(rows, (1 / 30,))])
    parameters = [
        constant,
        *fit.process.mean.amplitudes[:, 0],
        *lag_coefficients,
        fit.process.covariance[0, 0],
    ]
    assert fit.log_likelihood == pytest.approx(
        statsmodels_likelihood(values, orders, parameters, regressors), abs=1e-4
    )


def test_a_random_walk_with_gaps_has_the_likelihood_of_its_increments():
    values = with_gaps(simulate(300, 1, d=1), 0.7)
    values[100:200] = np.nan
    seen = np.flatnonzero(~np.isnan(values))
    spans, changes = np.diff(seen), np.diff(values[seen])
    variance = np.mean(changes**2 / spans)

    fit = AutoARIMA((0, 1, 0)).fit(sample_of(values))

    assert fit.process.covariance[0, 0] == pytest.approx(variance)
    assert fit.log_likelihood == pytest.approx(-0.5 * np.sum(np.log(2 * np.pi * variance * spans) + 1))


def test_gaps_among_the_first_rows_give_the_marginal_of_the_full_covariance():
    values = simulate(60, 2, ar=[0.6, 0.2], ma=[0.3])
    values[[1, 2, 4, 58]] = np.nan
    seen = ~np.isnan(values)

    fit = AutoARIMA((3, 0, 1)).fit(sample_of(values))

    process = fit.process
    autocovariances = arma_acovf(
        np.r_[1, -process.ar.ravel()], np.r_[1, process.ma], 60, process.covariance[0, 0]
    )
    covariance = toeplitz(autocovariances)[np.ix_(seen, seen)]
    centred = values[seen] - process.mean.level
    deviance = np.linalg.slogdet(2 * np.pi * covariance)[1] + centred @ np.linalg.solve(covariance, centred)
    assert fit.log_likelihood == pytest.approx(-deviance / 2)


def test_weekdays_that_are_never_seen_drop_out_of_a_seasonal_difference():
    values = simulate(7 * 40 + 1, 3, D=1)
    values[np.arange(values.size) % 7 >= 5] = np.nan
    changes = values[7:] - values[:-7]

    fit = AutoARIMA((0, 0, 0), (0, 1, 0, 7)).fit(sample_of(values))

    variance = np.nanmean(changes**2)
    assert fit.process.covariance[0, 0] == pytest.approx(variance)
    assert fit.log_likelihood == pytest.approx(
        -np.isfinite(changes).sum() / 2 * (np.log(2 * np.pi * variance) + 1)
    )
