import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import REFERENCE
from tsaet import DataError
from tsaet.detection.covariance import ESTIMATORS, huber_constants, huber_scatter, reweighted_scatter
from tsaet.detection.estimation import COLLAPSE_NOTE, estimate_scatter

SAMPLE = np.loadtxt(REFERENCE / "sample.csv", delimiter=",", skiprows=1)


def test_huber_with_a_free_centre_equals_robmed(r_answers):
    expected = r_answers["huber_free_centre"]
    scatter = huber_scatter(SAMPLE, None)
    assert_allclose(scatter.center, expected["centre"], atol=1e-6)
    assert_allclose(scatter.covariance, expected["covariance"], atol=1e-6)
    assert huber_constants(4)[1] == pytest.approx(expected["c"], abs=1e-9)


def test_huber_about_zero_equals_robmed(r_answers):
    expected = r_answers["huber_zero_centre"]
    assert_allclose(huber_scatter(SAMPLE, np.zeros(4)).covariance, expected["covariance"], atol=1e-6)
    assert_allclose(
        huber_scatter(SAMPLE[:, :1], np.zeros(1)).covariance, expected["variance_of_a"], atol=1e-6
    )


def test_the_sample_covariance_equals_numpy():
    assert_allclose(estimate_scatter(SAMPLE, "sample", "estimate", "abcd")[0].covariance, np.cov(SAMPLE.T))


@pytest.mark.parametrize("name", ESTIMATORS)
def test_each_variable_may_have_its_own_units(name):
    units = np.array([1e-6, 1, 1e9, 3])
    plain, scaled = (ESTIMATORS[name](rows, None) for rows in (SAMPLE, SAMPLE * units))
    assert_allclose(scaled.covariance, plain.covariance * np.outer(units, units), rtol=1e-6)


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("p", [1, 6])
def test_estimates_are_consistent_on_clean_rows(name, p):
    rows = np.random.default_rng(p).normal(size=(40_000, p))
    assert_allclose(ESTIMATORS[name](rows, np.zeros(p)).covariance, np.eye(p), atol=0.025)


def test_like_anomalies_inflate_huber_but_not_the_reweighted_estimate():
    rows = np.random.default_rng(0).normal(size=(1000, 4))
    rows[:100, 0] += 8
    assert huber_scatter(rows, np.zeros(4)).covariance[0, 0] > 3
    assert reweighted_scatter(rows, np.zeros(4)).covariance[0, 0] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("name", ["huber", "reweighted"])
def test_one_wild_row_changes_little(name):
    rows = np.random.default_rng(1).normal(size=(2000, 3))
    rows[7] = 1e12
    scatter, notes = estimate_scatter(rows, name, None, "abc")
    assert_allclose(scatter.covariance, np.eye(3), atol=0.12)
    assert not notes


@pytest.mark.parametrize("name", ["huber", "reweighted"])
def test_mostly_identical_rows_fall_back_on_the_ordinary_covariance(name):
    rows = np.zeros((100, 1))
    rows[:10] = 3
    scatter, notes = estimate_scatter(rows, name, None, "a")
    assert scatter.covariance[0, 0] == pytest.approx(0.9)
    assert notes == [COLLAPSE_NOTE]


def test_a_centre_is_estimated_beside_a_known_covariance():
    rows = np.random.default_rng(2).normal(size=(4000, 2)) + np.array([5, -3])
    rows[:40] = 1e4
    assert_allclose(estimate_scatter(rows, np.eye(2), "estimate", "ab")[0].center, [5, -3], atol=0.07)


@pytest.mark.parametrize(
    ("covariance", "center", "message"),
    [
        (np.eye(3), None, "4 by 4"),
        (np.ones((4, 4)), None, "positive definite"),
        (np.triu(np.ones((4, 4))), None, "symmetric"),
        ("huber", [1, 2], "one number for each of the 4"),
    ],
)
def test_known_values_that_do_not_fit_are_refused(covariance, center, message):
    with pytest.raises(DataError, match=message):
        estimate_scatter(SAMPLE, covariance, center, "abcd")
