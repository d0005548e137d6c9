"""The simulations against means over 1,000 samples from a separate implementation."""

import dataclasses
import math

import joblib
import numpy as np
import pandas as pd
import pytest

import tsaet
from tsaet.studies.simulation import design, results
from tsaet.studies.simulation.claims import simulation_claims
from tsaet.studies.simulation.design import COVARIANCE, SHIFTS, Trial

SAMPLES = 100

# False positives and negatives of AET, ST, BD and BPR
TABLE_1 = {
    "a1": [(0.5, 0), (0.03, 0), (31.4, 0), (18.8, 0)],
    "a2": [(0.6, 0.03), (0.03, 0.5), (31.5, 0), (18.9, 0)],
}
AET1_MISSES = {"a1": [28, 28, 28, 0], "a2": [20.2, 23.2, 25.1, 26.2]}
RISKS = {
    300: [7.1, 17.1, 9.0, 4.8],
    400: [4.5, 11.6, 12.1, 5.9],
    600: [1.9, 5.0, 19.2, 9.8],
    800: [1.4, 3.3, 26.7, 14.2],
    1100: [0.9, 1.6, 38.3, 21.2],
    1500: [0.8, 1.2, 53.4, 30.4],
}


def assert_means(counts, expected):
    """Within 3.5 standard errors of the difference, and the rounding of `expected`."""
    error = counts.std(axis=0, ddof=1) * math.sqrt(1 / len(counts) + 1 / 1000)
    np.testing.assert_array_less(np.abs(counts.mean(axis=0) - expected), 3.5 * error + 0.05)


@pytest.mark.parametrize("name", SHIFTS)
def test_tables_1_and_2(name):
    joint, by_component = design.sample_errors(SHIFTS[name], SAMPLES, np.random.default_rng(1))
    assert_means(joint[:, :4], TABLE_1[name])
    assert_means(by_component[:, 0, :, 1], AET1_MISSES[name])
    # Of the other univariate rules only the paper's one sample is known.
    paper = np.array(list(results.PAPER_TABLE_2[name].values()))
    np.testing.assert_array_less(np.abs(by_component.mean(axis=0) - paper), 3 * by_component.std(axis=0) + 1)


@pytest.mark.parametrize("n", RISKS)
@pytest.mark.slow
def test_hamming_risk_with_a_fresh_shift_for_each_sample(n):
    random = np.random.default_rng(n)
    wrong, _ = design.hamming_errors(n, [design.draw_shift(n, random) for _ in range(SAMPLES)], random)
    assert_means(wrong[:, :4], RISKS[n])
    assert wrong[:, 4].mean() < 0.4  # the refined method


def test_shifts_follow_the_recipe_and_meet_the_detection_condition():
    random = np.random.default_rng(0)
    shifts = np.array([design.draw_shift(500, random) for _ in range(50)])
    boundary = math.sqrt(8 * math.log(500)) * (1 + math.sqrt(0.6))
    assert np.abs(shifts[:, :3]).max() < boundary / 3
    assert shifts[:, 3] == pytest.approx(1.3 * (boundary / 3 - np.abs(shifts[:, :3]).sum(axis=1)))
    assert np.abs(np.linalg.solve(np.linalg.cholesky(COVARIANCE), shifts.T)).sum(axis=0).min() > boundary


def test_the_loop_flags_what_detect_flags():
    # Anomalies this weak lie on both sides of every threshold.
    trial = Trial.draw(800, 0.5, 0.55 * SHIFTS["a2"], np.random.default_rng(2))
    published = tsaet.detect(trial.rows, model="none").compare()[["aet", "siotani", "beta", "boxplot"]]
    refined = tsaet.detect(trial.rows, model="none", method="refined").flags
    assert 0 < refined.sum() < trial.planted.sum() == 28
    np.testing.assert_array_equal(trial.flags(), np.column_stack([published, refined]).T)


def test_instability_is_the_product_of_spectral_norms():
    trial = Trial.draw(300, 0.5, SHIFTS["a1"], np.random.default_rng(0))
    norms = [np.linalg.norm(m, 2) for m in (np.linalg.inv(COVARIANCE), COVARIANCE - trial.scatter.covariance)]
    assert trial.instability() == pytest.approx(math.prod(norms))


@pytest.fixture
def few_sizes(monkeypatch):
    monkeypatch.setattr(design, "SIZES", [300, 700, 800, 1500])


def test_results_follow_the_seed_and_not_the_number_of_workers(few_sizes):
    with joblib.parallel_config(backend="threading"):
        alone, shared, other = (results.simulate(seed, 1, jobs) for seed, jobs in [(5, 1), (5, 3), (6, 1)])
    for table in ("shifts", "risks", "table_1", "table_2"):
        pd.testing.assert_frame_equal(getattr(alone, table), getattr(shared, table))
        assert not getattr(alone, table).equals(getattr(other, table))


def test_verdicts_follow_the_numbers(few_sizes):
    found = results.simulate(0, 1, 1)
    assert simulation_claims(found)[-1].holds is None  # ten samples cannot judge a table
    risks = {"AET": [7, 2, 1, 1], "ST": [17, 5, 3, 0], "BD": [9, 20, 27, 53], "BPR": [5, 10, 14, 30]}
    like = pd.DataFrame(risks, found.risks.index)
    unlike = like.rename(columns={"AET": "BD", "BD": "AET"}).assign(BD=[20, 2, 1, 1], BPR=30)
    for risks, instability, highest, verdict in [(like, 0.9, 99, True), (unlike, 1.1, 5, False)]:
        tables = {
            name: getattr(found, name).assign(total_low=0, total_high=highest)
            for name in ("table_1", "table_2")
        }
        changed = dataclasses.replace(
            found, runs=100, risks=risks, instabilities=np.array([0.5, instability]), **tables
        )
        assert {claim.holds for claim in simulation_claims(changed)} == {verdict}
