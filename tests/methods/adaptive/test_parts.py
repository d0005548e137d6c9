"""Each part of the null model, against a formula or a planted truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.series import ar1
from tsaet.methods.adaptive.cycles import fit_cycles
from tsaet.methods.adaptive.moving_covariance import calendar_variances
from tsaet.methods.adaptive.tail import Tail
from tsaet.models.censoring import Censoring
from tsaet.models.mean import Mean, TimeAxis
from tsaet.models.profiles import profiles_at
from tsaet.models.statespace.precision import Windows
from tsaet.models.statespace.process import Process
from tsaet.models.transforms import Power
from tsaet.models.wandering import Noise


def days(n):
    return TimeAxis.of(pd.date_range("2021-01-04", periods=n))


@pytest.mark.parametrize(
    ("law", "power"),
    [(lambda z: z, 1), (np.exp, 0), (lambda z: (4 + z) ** 2, 0.5), (lambda z: 100 - np.exp(z), 0)],
)
def test_the_power_that_made_the_data_is_recovered(law, power):
    samples = [law(0.6 * ar1(2000, seed=seed))[:, None] for seed in range(3)]
    assert np.median([Power.fit(each, days(2000)).power[0] for each in samples]) == pytest.approx(
        power, abs=0.25
    )


def test_a_power_is_box_and_coxs_and_can_be_undone_everywhere():
    transform = Power(np.array([0.5, 0]), np.array([0.0, 10]), np.array([1.0, -2]))
    values = np.array([[-7.0, 15], [8, 10 - 2 * (np.e - 1)]])

    assert transform.apply(values) == pytest.approx(np.array([[-7, 15], [4, 8]]))
    assert transform.undo(transform.apply(values)) == pytest.approx(values)


def test_rounding_and_masses_are_told_apart():
    random = np.random.default_rng(0)
    is_zero = random.random(500) < 0.3

    assert Censoring.of(random.normal(size=500)) == Censoring()
    assert Censoring.of(random.poisson(30, 500) / 2) == Censoring(0.5)
    assert Censoring.of(np.where(is_zero, 0, random.exponential(size=500))) == Censoring(0, 0, is_apart=False)
    assert Censoring.of(np.where(is_zero, 0, random.normal(9, size=500))) == Censoring(0, 0, is_apart=True)


def test_a_profile_follows_the_local_clock_and_ignores_a_wild_value():
    times = pd.date_range("2022-03-07", periods=24 * 42, freq="h", tz="Europe/Prague")
    truth = 20.0 * ((times.hour == 3) | (times.hour >= 18))
    values = (truth + ar1(len(times), 0.3))[:, None]
    values[500] = 1e6

    fitted = profiles_at(fit_cycles(values, TimeAxis.of(times)), TimeAxis.of(times), 1)[:, 0]

    assert fitted == pytest.approx(truth - truth.mean(), abs=1)


def test_the_variance_of_weekends_is_recovered():
    is_weekend = np.arange(2100) % 7 >= 5
    z = np.random.default_rng(0).normal(size=(2100, 1)) * (1 + is_weekend[:, None])
    logs = profiles_at(calendar_variances(z / z.std(), days(2100)), days(2100), 1)[:, 0]
    assert np.exp(logs[is_weekend].mean() - logs[~is_weekend].mean()) == pytest.approx(4, rel=0.25)


def test_anomalies_do_not_fatten_the_tail_and_heavy_tails_stop_at_the_floor():
    random = np.random.default_rng(0)
    gaussian = np.r_[random.normal(size=5000), np.full(250, 8)]

    assert Tail.fit(gaussian**2, 1, None, np.inf, 15).dof > 60
    assert Tail.fit(random.standard_t(3, 5000) ** 2, 1, None, np.inf, 15).dof == pytest.approx(15, rel=0.05)


def test_the_p_value_of_one_variable_is_students():
    found = Tail(12, 4).p_values(np.array([[3.0], [-9]]), np.full((2, 1, 1), 0.25))
    assert found == pytest.approx(2 * stats.t.sf([3, 9], 12))


def test_the_p_value_of_several_variables_keeps_its_level():
    covariance = 0.5 + 0.5 * np.eye(4)
    rows = stats.multivariate_t(shape=covariance, df=15, seed=0).rvs(40_000)
    found = Tail(15).p_values(rows, np.broadcast_to(covariance, (len(rows), 4, 4)))
    assert 0.005 < (found < 0.01).mean() < 0.011


@pytest.mark.parametrize("p", [1, 2])
def test_the_precision_under_a_moving_covariance_gives_the_sum_of_squared_innovations(p):
    random = np.random.default_rng(0)
    variances, values = random.uniform(0.5, 3, 30), random.normal(size=(30, p))
    values[0] = 0  # so that the law of the first row does not matter
    process = Process(Mean.constant(np.zeros(p)), np.eye(p), 0.6 * np.eye(p)[None])
    windows = Windows.over(process, values, days(30), variances[:, None, None] * np.eye(p))

    found = values.ravel() @ windows.precision(next(iter(windows))) @ values.ravel()

    assert found == pytest.approx((((values[1:] - 0.6 * values[:-1]) ** 2).T / variances[1:]).sum())


def test_the_variance_of_a_contrast_is_that_of_an_autoregression_whose_level_stands_still():
    weights = np.r_[np.full(20, -1 / 40), np.full(5, 1 / 5), np.full(20, -1 / 40)]
    covariance = 0.6 ** np.abs(np.subtract.outer(range(45), range(45))) / (1 - 0.6**2)
    assert Noise(0.6, 1).contrast_variance(weights) == pytest.approx(weights @ covariance @ weights)


def test_the_noise_of_an_autoregression_and_of_a_random_walk_is_recovered():
    still, walk = Noise.fit(ar1(20_000, 0.5), 28), Noise.fit(ar1(20_000, 0).cumsum(), 28)
    assert still == pytest.approx((0.5, 1), abs=0.07)
    assert walk.ar == pytest.approx(walk.ma, abs=0.15)
