import math
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency, check_estimator

import tsaet
from tests.series import calm_noise
from tsaet import AETDetector, DataError, OptionError, TsaetWarning
from tsaet.detection.rules import RULES

NEEDS_FALSE_ALARMS = "demands outliers among clean Gaussian blobs, where this rule rightly finds none"
EXPECTED_FAILURES = dict.fromkeys(["check_outliers_train", "check_outliers_fit_predict"], NEEDS_FALSE_ALARMS)
PLANTED = [5, 77, 200]


@pytest.fixture
def sample():
    rows = calm_noise((300, 3), 1)
    rows[PLANTED] += 9
    return pd.DataFrame(rows * [1, 10, 1000] + 50, columns=["a", "b", "c"])


@pytest.mark.parametrize(("rule", "failures"), [("aet", EXPECTED_FAILURES), ("beta", {})])
def test_scikit_learns_checks(rule, failures):
    """The beta rule flags 5% of any sample, so it also goes through the checks that need outliers."""
    results = check_estimator(AETDetector(rule=rule), expected_failed_checks=failures, on_skip=None)
    assert {each["check_name"] for each in results if each["status"] == "xfail"} == set(failures)


def test_feature_names_are_kept_and_checked(sample):
    assert AETDetector().fit(sample).feature_names_in_.tolist() == ["a", "b", "c"]
    check_dataframe_column_names_consistency("AETDetector", AETDetector())


def test_planted_outliers_are_found_in_a_pipeline(sample):
    pipeline = make_pipeline(StandardScaler(), AETDetector(rule="calibrated", covariance="reweighted"))
    assert np.flatnonzero(pipeline.fit_predict(sample) == -1).tolist() == PLANTED
    assert pickle.loads(pickle.dumps(pipeline)).predict(sample[4:6]).tolist() == [1, -1]


def test_scores_have_scikit_learns_signs_and_the_papers_threshold():
    detector = AETDetector(covariance=np.diag([4, 9]), center=[1, 1], delta=0.5).fit(np.ones((100, 2)))
    threshold, rows = math.sqrt(2 * 2.5 * math.log(100)), [[3, -2], [21, 1]]
    assert detector.threshold_ == -detector.offset_ == pytest.approx(threshold)
    np.testing.assert_allclose(detector.score_samples(rows), [-2, -10])
    np.testing.assert_allclose(detector.decision_function(rows), [threshold - 2, threshold - 10])
    assert detector.predict(rows).tolist() == [1, -1]


@pytest.mark.parametrize("rule", RULES)
def test_it_agrees_with_detect_without_a_model(sample, rule):
    result = tsaet.detect(sample, model="none", center="estimate", rule=rule)
    detector = AETDetector(rule=rule).fit(sample)
    np.testing.assert_allclose(-detector.score_samples(sample), result.table["score"])
    assert detector.threshold_ == pytest.approx(result.threshold, rel=1e-4)


def test_many_features_bring_a_warning_of_false_alarms():
    with pytest.warns(TsaetWarning, match='rule="calibrated"'):
        AETDetector().fit(np.random.default_rng(0).normal(size=(500, 15)))


def test_bad_input_is_named(sample):
    with pytest.raises(DataError, match="d can be computed from a and b") as refusal:
        AETDetector().fit(sample.assign(d=sample["a"] + sample["b"]))
    assert "columns=" not in str(refusal.value)
    with pytest.raises(OptionError, match='rule="best"'):
        AETDetector(rule="best").fit(sample)


@pytest.mark.slow
def test_scikit_learn_loads_only_with_the_detector():
    program = (
        "import sys, tsaet, tsaet.cli.app; tsaet.Monitor; assert 'sklearn' not in sys.modules; "
        "tsaet.AETDetector; assert 'sklearn' in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_a_detector_saved_by_the_first_release_still_works():
    """The file holds `AETDetector(rule="student")`, fitted to these rows. Never write it again."""
    rows = np.random.Generator(np.random.PCG64(0)).normal(size=(200, 2))
    with warnings.catch_warnings(action="ignore"):  # scikit-learn remarks on its own version
        saved = joblib.load(Path(__file__).with_name("estimator-0.1.0.joblib"))
    pipeline = make_pipeline(StandardScaler(with_mean=False, with_std=False).fit(rows), saved)
    assert pipeline.score_samples([[0, 0], [9, -9]]) == pytest.approx([-0.10124459, -13.4494607])
    assert pipeline.predict([[0, 0], [9, -9]]).tolist() == [1, -1]
    assert saved.threshold_ == pytest.approx(AETDetector(rule="student").fit(rows).threshold_, rel=1e-3)
