import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from tests.series import calm_noise
from tests.support import slow
from tsaet.diagnostics import diagnose
from tsaet.errors import DataError, OptionError
from tsaet.messages import speaking


def diagnosed(values, cut=4.0, **options):
    """Diagnostics of residuals of unit scale, flagged where any lies beyond `cut`."""
    residuals = pd.DataFrame(values, index=pd.date_range("2021-01-01", periods=len(values), name="time"))
    residuals.columns = list("abcdefgh")[: residuals.shape[1]]
    covariance = pd.DataFrame(np.eye(residuals.shape[1]))
    return diagnose(
        residuals, covariance=covariance, anomalies=(residuals.abs() > cut).any(axis=1), **options
    )


def problems(diagnostics):
    return {check.problem for check in diagnostics.checks} - {""}


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def heavy(*shape, seed=0):
    return 0.8 * np.random.default_rng(seed).standard_t(3, size=shape)


def autocorrelated(n, coefficient=0.4, lag=1, seed=0):
    return signal.lfilter([1], [1, *[0] * (lag - 1), -coefficient], noise(n, seed=seed))


@pytest.mark.parametrize(
    ("draw", "passed", "verdict"),
    [
        (noise, True, "The residuals look independent, normal and steady in spread, as assumed."),
        (autocorrelated, False, "Read the flags with care: the residuals show autocorrelation."),
        (heavy, False, "Read the flags with care: the residuals show heavy tails."),
    ],
)
def test_clean_autocorrelated_and_heavy_tailed_residuals_get_three_verdicts(draw, passed, verdict):
    drawn = [diagnosed(draw(600, seed=seed)) for seed in range(20)]
    assert [(each.passed, each.verdict) for each in drawn].count((passed, verdict)) >= 14


@pytest.mark.parametrize(
    ("values", "problem", "remedy"),
    [
        (autocorrelated(600, lag=7), "autocorrelation", "season=7"),
        (heavy(600), "heavy tails", 'method="adaptive"'),
        (np.random.default_rng(0).gamma(4, 0.5, 600) - 2, "skew", 'method="adaptive"'),
        (np.random.default_rng(0).uniform(-1.7, 1.7, 600), "light tails", "cycle"),
        (noise(600) * np.linspace(0.45, 1.55, 600), "a changing spread", 'method="adaptive"'),
    ],
)
def test_each_fault_is_named_with_its_remedy(values, problem, remedy):
    table = diagnosed(values).table.set_index("problem")
    assert remedy in table.loc[problem, "remedy"]
    assert not table.loc[problem, "passed"]


@pytest.mark.parametrize("shape", [(25,), (400,), slow((300, 4))])
def test_clean_residuals_seldom_fail(shape):
    assert sum(not diagnosed(noise(*shape, seed=seed)).passed for seed in range(40)) <= 6


def test_true_anomalies_and_their_echoes_do_not_fail_normality():
    passed = 0
    for seed in range(80):
        values = noise(400, seed=seed)
        values[20::50] += 9
        values[21::50] -= 2.7
        diagnostics = diagnosed(values)
        passed += diagnostics.passed
        assert diagnostics.set_aside >= 16
    assert passed >= 72


@pytest.mark.parametrize("cut", [2.0, 4.0, np.inf])
def test_heavy_tails_fail_however_freely_the_rule_flags(cut):
    assert sum("heavy tails" in problems(diagnosed(heavy(500, seed=seed), cut)) for seed in range(20)) >= 18


def test_a_rule_that_flags_freely_does_not_cut_off_normal_tails():
    diagnostics = diagnosed(noise(2000), cut=1.96)
    assert diagnostics.passed
    assert diagnostics.set_aside <= 6


def test_a_slight_departure_in_a_long_series_passes():
    check = diagnosed(autocorrelated(85_000, 0.04)).checks[0]
    assert check.p_value < 1e-4
    assert check.passed
    assert "Only slight" in check.finding


def test_ljung_box_and_spread_equal_the_libraries():
    values = noise(300, seed=5)
    table = diagnosed(values, np.inf, lag_terms=2).table.set_index("name")[["statistic", "p_value"]]
    np.testing.assert_allclose(table.loc["autocorrelation"], acorr_ljungbox(values, [24], model_df=2).iloc[0])
    np.testing.assert_allclose(table.loc["spread"], stats.levene(*values.reshape(10, 30), center="median"))


def test_a_link_between_variables_is_found_and_named():
    values = noise(800, 3)
    values[2:, 0] = 0.9 * values[2:, 0] + 0.4 * values[:-2, 2]
    diagnostics = diagnosed(values, lag_terms=1)
    assert diagnostics.checks[-1].problem == "cross-correlation"
    assert "from c to a at lag 2" in str(diagnostics.checks[-1])
    assert "VAR(lag=2)" in str(diagnostics.checks[-1])
    assert diagnostics.cross_correlations().loc[(2, "c"), "a"] == pytest.approx(0.4, abs=0.12)


def test_the_verdict_names_the_variables_at_fault():
    diagnostics = diagnosed(np.column_stack([noise(900, seed=1), heavy(900)]))
    assert "heavy tails (b)" in diagnostics.verdict
    assert not diagnostics.table.set_index("name").loc["joint normality", "passed"]


def test_tails_that_are_allowed_for_without_a_number_are_fitted():
    drawn = [diagnosed(heavy(2000, seed=seed), np.inf, allows_heavy_tails=True) for seed in range(10)]
    assert sum(each.passed for each in drawn) >= 7
    assert np.median([each.dof for each in drawn]) == pytest.approx(3, abs=0.4)


def test_remedies_skip_what_was_tried_and_speak_the_interface():
    assert "adaptive" not in str(diagnosed(noise(600) * np.linspace(0.45, 1.55, 600), is_adaptive=True))
    with speaking("command line"):
        assert "--method adaptive" in str(diagnosed(heavy(600)))


def test_the_refined_method_is_offered_where_anomalies_may_have_bent_the_fit():
    values = autocorrelated(600).clip(-3.5, 3.5)  # so that chance flags nothing
    assert "refined" not in str(diagnosed(values, fits_anomalies=True))
    values[100] = 30
    assert 'method="refined"' in str(diagnosed(values, fits_anomalies=True))
    assert "refined" not in str(diagnosed(values, fits_anomalies=False))


def test_partial_rows_count_for_the_variables_that_they_have():
    values = calm_noise((10 * 200, 2))
    values[::2, 0] = values[1::2, 1] = np.nan
    values[51::200, 0] = 30
    passing = [each for each in map(diagnosed, np.split(values, 10)) if each.passed]
    assert len(passing) >= 7
    diagnostics = passing[0]
    assert diagnostics.set_aside == 2
    assert len(diagnostics.qq("a")) == 99
    assert diagnostics.distance_qq().empty
    assert "1 check could not be made" in diagnostics.verdict


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        (noise(12), "need 20 ordinary rows, and have 12"),
        (np.zeros(50), "do not vary"),
        ([np.nan] * 5, "have 0"),
    ],
)
def test_checks_that_cannot_be_made_say_why(values, reason):
    diagnostics = diagnosed(values)
    assert diagnostics.passed is None
    assert reason in diagnostics.verdict
    assert diagnostics.table["passed"].isna().all()
    with pytest.raises(DataError, match=reason):
        diagnostics.qq()


def test_a_series_constant_but_for_its_anomalies_is_not_checked():
    residuals = pd.DataFrame({"a": np.where(np.arange(60) == 30, 5.0, 0.0)})
    diagnostics = diagnose(residuals, covariance=pd.DataFrame([[0.0]]), anomalies=residuals["a"] > 0)
    assert "do not vary" in diagnostics.verdict


@pytest.mark.parametrize("values", [np.tile([1.0, -1.0], 40), np.r_[np.zeros(70), noise(10)]])
def test_residuals_of_few_distinct_values_fail_without_a_warning(values):
    diagnostics = diagnosed(values)
    assert diagnostics.passed is False
    assert "nan" not in str(diagnostics)


def test_units_do_not_matter():
    statistics = [diagnosed(scale * noise(100, 2), np.inf).table["statistic"] for scale in (1, 1e-170, 1e170)]
    np.testing.assert_allclose(statistics[1:], [statistics[0]] * 2, rtol=1e-6)


def test_diagnostics_are_immutable_and_can_be_pickled():
    diagnostics = diagnosed(noise(100, 2))
    with pytest.raises(dataclasses.FrozenInstanceError):
        diagnostics.checks = ()
    table = diagnostics.table
    del table["finding"]
    assert "finding" in diagnostics.table
    assert repr(pickle.loads(pickle.dumps(diagnostics))) == str(diagnostics)
    with pytest.raises(OptionError, match="a or b"):
        diagnostics.qq()
