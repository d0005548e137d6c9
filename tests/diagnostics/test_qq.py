import numpy as np
import pytest
from scipy import stats

from tests.diagnostics.test_diagnose import diagnosed, problems
from tsaet.diagnostics.distribution import Distribution
from tsaet.diagnostics.qq import qq_of_distances, qq_of_values


def student(random, n, p, dof):
    mixing = 1 if dof is None else np.sqrt(random.chisquare(dof, (n, 1)) / dof)
    return random.normal(size=(n, p)) / mixing


def leaves_the_band(points):
    return not points["observed"].between(points["lower"], points["upper"]).all()


@pytest.mark.parametrize("dof", [None, 15, 3])
@pytest.mark.parametrize(("n", "p"), [(40, 1), (400, 1), (150, 4)])
def test_the_band_and_the_p_value_keep_their_level_under_the_true_law(dof, n, p):
    random, law, found = np.random.default_rng(0), Distribution.of(dof), []
    for _ in range(150):
        centred, distances = law.centred(7 + 3 * student(random, n, p, dof))
        values = np.sign(centred[:, 0]) * np.sqrt(distances)
        found.append(qq_of_values(values, law, 0.01) if p == 1 else qq_of_distances(distances, p, law, 0.01))
    # Of 150, chance gives 1.5 and 30. The limits are each passed once in 10,000 draws or less.
    assert sum(leaves_the_band(each.points) for each in found) <= 8
    assert 8 <= sum(each.p_value < 0.2 for each in found) <= 50


@pytest.mark.parametrize(
    ("true", "assumed", "problem"),
    [(3, 26, "heavy tails"), (3, None, "heavy tails"), (None, 4, "light tails")],
)
def test_another_law_than_the_assumed_one_fails(true, assumed, problem):
    diagnostics = diagnosed(student(np.random.default_rng(0), 1500, 1, true), dof=assumed, is_adaptive=True)
    assert problem in problems(diagnostics)
    assert diagnostics.long_tails == (("low", "high") if true else ())
    assert ("Student's t" in diagnostics.verdict) == bool(assumed)


def test_heavy_tails_that_were_assumed_pass_and_are_not_called_normal():
    random = np.random.default_rng(0)
    drawn = [diagnosed(student(random, 1500, 3, 4), np.inf, dof=4) for _ in range(10)]
    passing = [each for each in drawn if each.passed]
    assert len(passing) >= 5  # about nine in ten do
    diagnostics = passing[0]
    assert "Student's t with 4.0 degrees of freedom" in diagnostics.verdict
    assert "normal" not in str(diagnostics)
    for points, law in [
        (diagnostics.qq("a"), stats.t(4)),
        (diagnostics.distance_qq(), stats.f(3, 4, scale=3)),
    ]:
        chances = stats.beta.median(points.index, 1501 - points.index)
        np.testing.assert_allclose(points["theoretical"], law.ppf(chances), rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("dof", [None, 26, 5])
def test_a_check_fails_exactly_when_a_point_leaves_its_band(dof):
    random, outcomes = np.random.default_rng(0), set()
    for n in (30, 200, 3000):
        for true in (None, 12, 5, 2):
            diagnostics = diagnosed(student(random, n, 2, true), dof=dof)
            for check in (each for each in diagnostics.checks if "normality" in each.name):
                points = diagnostics.qq(check.variable) if check.variable else diagnostics.distance_qq()
                assert check.passed is not leaves_the_band(points)
                assert check.passed or check.p_value < 0.01
                outcomes.add(check.passed)
    assert outcomes == {True, False}


def test_a_slight_skew_in_a_long_series_stays_in_the_band():
    quantiles = stats.gamma.ppf((np.arange(60_000) + 0.5) / 60_000, 400, scale=0.05) - 20
    diagnostics = diagnosed(np.random.default_rng(0).permutation(quantiles), np.inf)
    assert diagnostics.checks[1].p_value < 0.001
    assert not leaves_the_band(diagnostics.qq())


def test_a_skew_names_its_long_side():
    values = np.random.default_rng(0).gamma(4, 0.5, 800) - 2
    assert [diagnosed(sign * values, dof=26).long_tails for sign in (1, -1)] == [("high",), ("low",)]


def test_many_variables_in_few_rows_pass():
    distances = Distribution().centred(np.random.default_rng(0).normal(size=(120, 40)))[1]
    assert not qq_of_distances(distances, 40, Distribution(), 0.01).outside


def test_the_centre_and_scale_are_those_of_maximum_likelihood():
    values = 5 + 2 * np.random.default_rng(0).standard_t(3, 500)
    _, centre, scale = stats.t.fit(values, fix_df=3)
    observed = diagnosed(values, np.inf, dof=3).qq()["observed"]
    np.testing.assert_allclose(observed, (np.sort(values)[observed.index - 1] - centre) / scale, 2e-3, 2e-3)


def test_a_long_qq_is_thinned_but_keeps_its_extremes():
    values = np.random.default_rng(1).standard_t(3, 100_000)
    observed = qq_of_values(values, Distribution(3), 0.01).points["observed"].to_numpy()
    assert len(observed) <= 200
    np.testing.assert_array_equal(observed[[0, 1, 2, -3, -2, -1]], np.sort(values)[[0, 1, 2, -3, -2, -1]])


@pytest.mark.parametrize("dof", [1, 26])
@pytest.mark.parametrize("ties", [70, 300])
def test_residuals_that_are_mostly_equal_fail_without_a_warning(dof, ties):
    values = np.r_[np.zeros((ties, 2)), np.random.default_rng(0).normal(size=(10, 2))]
    diagnostics = diagnosed(values, np.inf, dof=dof)
    assert diagnostics.passed is False
    assert "nan" not in str(diagnostics)
    assert np.isfinite(diagnostics.qq("a")).all(axis=None)
