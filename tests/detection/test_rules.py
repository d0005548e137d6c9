import numpy as np
import pytest
from scipy import stats

from tests.detection.test_covariance import SAMPLE
from tsaet.detection.covariance import huber_scatter
from tsaet.detection.rules import RULES, Setting
from tsaet.detection.student import fit_student
from tsaet.detection.theory import aet_threshold, detection_boundary, signal_strength


def judge(name, z, n=None):
    rule = RULES[name]
    return rule.judge(z, rule.prepare(z, Setting(n or len(z))))


@pytest.mark.parametrize(("key", "p"), [("multivariate", 4), ("univariate_a", 1)])
def test_thresholds_and_flags_equal_r(r_answers, key, p):
    z = huber_scatter(SAMPLE[:, :p], np.zeros(p)).whiten(SAMPLE[:, :p])
    for name, rows in r_answers[key]["flagged"].items():
        scores, thresholds = judge(name, z)
        assert np.flatnonzero(scores > thresholds).tolist() == rows, name
    for name, threshold in r_answers[key]["thresholds"].items():
        assert judge(name, z)[1][0] == pytest.approx(threshold, abs=1e-6), name


def test_the_paired_rule_flags_what_either_half_flags():
    z = np.zeros((400, 4))
    z[0] = [5, 0, 0, 0]
    z[1] = [2, 2, 2, 2]
    flagged = {name: np.flatnonzero(np.greater(*judge(name, z))).tolist() for name in RULES if "aet" in name}
    assert flagged == {"aet": [1], "aet-max": [0], "aet-paired": [0, 1]}


def test_a_partial_row_is_judged_on_what_it_has():
    z = np.array([[3, 4, np.nan], [1, 2, 2], [np.nan] * 3])
    scores, thresholds = RULES["calibrated"].judge(z, Setting(100))
    np.testing.assert_allclose(scores, [5, 3, np.nan])
    np.testing.assert_allclose(thresholds[:2] ** 2, stats.chi2.isf(0.05 / 100, [2, 3]))


@pytest.mark.parametrize(
    ("n", "p", "expected"),
    [(400, 1, 0.016), (800, 4, 0.79), (1096, 5, 1.64), (1096, 8, 10.0), (1096, 10, 25.6), (1096, 20, 387)],
)
def test_false_alarms_of_the_exact_threshold(n, p, expected):
    assert RULES["aet"].expected_false_alarms(p, Setting(n)) == pytest.approx(expected, rel=0.01, abs=5e-4)


@pytest.mark.parametrize("name", sorted(set(RULES) - {"student"}))
@pytest.mark.parametrize("p", [1, 5])
def test_expected_false_alarms_match_a_count(name, p):
    z = np.random.default_rng(p).normal(size=(400_000, p))
    n = 50
    count = np.greater(*judge(name, z, n)).sum()
    expected = RULES[name].expected_false_alarms(p, RULES[name].prepare(z, Setting(n))) * len(z) / n
    assert count == pytest.approx(expected, abs=4 * np.sqrt(expected) + 1)


def test_the_student_fit_recovers_planted_tails():
    rows = stats.multivariate_t(shape=0.5 * np.eye(3), df=4, seed=0).rvs(20_000)
    assert fit_student((rows**2).sum(axis=1), 3) == pytest.approx((4, 0.5), rel=0.07)


def test_theory_by_hand():
    assert aet_threshold(100, 3, delta=0.5) == pytest.approx(5.67769, abs=1e-5)
    assert detection_boundary(800, 4, beta=0.5) == pytest.approx(12.4837, abs=1e-4)
    assert signal_strength(np.array([2.0, 1.0]), np.array([[4.0, 2.0], [2.0, 2.0]])) == pytest.approx(1)
