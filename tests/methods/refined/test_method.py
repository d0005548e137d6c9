from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.datasets import nile
from statsmodels.tsa.statespace.sarimax import SARIMAX

import tsaet
from benchmarks import scenarios
from tests.series import calm, calm_noise, calm_walk, daily, flagged
from tests.support import slow

refined = partial(tsaet.detect, method="refined")


def kinds(result):
    return dict(zip(flagged(result), result.anomalies["kind"], strict=True))


def test_a_spike_echoes_when_published_and_not_when_refined():
    values = calm(400, memory=0.9)
    values[200] += 9
    published = tsaet.detect(daily(values))
    assert flagged(published) == [200, 201]
    assert any("echo" in note and "refined" in note for note in published.notes)
    result = refined(daily(values))
    assert kinds(result) == {200: "spike"}
    assert result.table["y_expected"].iloc[200] == pytest.approx(values[200] - 9, abs=2)


def test_scores_are_deletion_residuals_of_a_kalman_smoother():
    values = calm_walk(700, seed=1) + calm(700, memory=0, seed=2)
    values[[40, 41, 430]] = np.nan
    result = refined(values, model=tsaet.AutoARIMA(order=(0, 1, 1)))
    assert flagged(result) == []
    parameters = [result.model.coefficients["ma1"], result.covariance.iloc[0, 0]]
    for row in (0, 39, 42, 431, 432, 699):
        peer = SARIMAX(
            np.where(np.arange(700) == row, np.nan, values), order=(0, 1, 1), use_exact_diffuse=True
        )
        smoothed = peer.smooth(parameters).get_prediction(information_set="smoothed")
        mean, spread = smoothed.predicted_mean[row], smoothed.se_mean[row]
        assert_allclose(
            result.table.loc[row, ["value_expected", "value_z"]].tolist(),
            [mean, (values[row] - mean) / spread],
            atol=1e-5,
        )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("patch", [[8, 8], [8, -8], [-9, -9, -9], [9, 0, 9], [10, 10, 10, 10]])
def test_adjacent_spikes_of_a_smooth_series_are_not_blamed_on_their_neighbours(patch, seed):
    values = calm_walk(300, seed)
    values[150 : 150 + len(patch)] += patch
    nearby = [row for row in flagged(refined(daily(values))) if abs(row - 150) < 30]
    assert nearby == (150 + np.flatnonzero(patch)).tolist()


@pytest.mark.parametrize("p", [None, 3])
def test_each_kind_is_named_and_a_shift_is_one_event(p):
    values = calm(900, memory=0.4, p=p)
    last = values.reshape(900, -1)[:, -1]
    last[100] -= 9
    last[300:] += 7 * 0.7 ** np.arange(600)
    last[500:] += 9
    last[700] -= 9  # back at the old level, which is now unusual
    result = refined(daily(values))
    found = kinds(result)
    assert found.pop(301, "transient") == "transient"
    assert found == {100: "spike", 300: "transient", 500: "shift", 700: "spike"}
    assert result.episodes["kind"].tolist() == ["spike", "transient", "shift", "spike"]
    assert result.episodes["direction"].tolist() == ["low", "high", "high", "low"]
    assert "The level shifts at 2022-05-19" in result.finding
    assert result.reasons.iloc[-2].startswith("A new level")


def test_a_long_outage_in_wandering_variables():
    values = np.column_stack([calm_walk(1200, seed) for seed in range(3)])
    values[300:700, 1] = np.nan
    values[[100, 500, 900], 0] += 8
    values[1000:] += 9
    result = refined(daily(values))
    assert kinds(result) == {100: "spike", 500: "spike", 900: "spike", 1000: "shift"}
    assert_allclose(result.covariance, np.eye(3), atol=0.15)


def test_the_nile_shifts_in_1899():
    result = refined(nile.load_pandas().data.set_index("year")["volume"])
    assert result.table.loc[1899, "kind"] == "shift"
    assert len(result.anomalies) <= 3


def test_spikes_in_the_first_and_last_row():
    values = calm()
    values[[0, -1]] += 9
    assert kinds(refined(daily(values))) == {0: "spike", 299: "spike"}


@pytest.mark.parametrize("model", ["auto", "none"])
def test_a_partial_row_is_scored_on_what_it_has(model):
    values = calm(p=3, memory=0 if model == "none" else 0.6)
    values[[100, 200], 0] = values[250] = np.nan
    values[100, 2] += 9
    result = refined(daily(values), model=model)
    table = result.table
    assert flagged(result) == [100]
    assert table["status"].iloc[[100, 200, 250]].tolist() == ["scored", "scored", "missing"]
    assert table["variables"].iloc[100] == "c"
    assert table["threshold"].iloc[200] < table["threshold"].iloc[199]


def test_the_variable_that_broke_ranks_is_named_though_others_moved_more():
    values = calm_noise((500, 4)) @ np.linalg.cholesky(0.95 + 0.05 * np.eye(4)).T
    values[100] = [2.5, -0.5, 2.5, 2.5]
    values[200] = [7, 0, -7, 0]
    result = refined(daily(values), model="none")
    assert result.anomalies["variables"].map(lambda names: set(names.split(", "))).tolist() == [
        {"b"},
        {"a", "c"},
    ]


def test_the_order_of_the_columns_does_not_matter():
    data = scenarios.several_variables(4, 0.1, np.random.default_rng(0), spikes=6, n=400).data
    one, other = refined(data).table, refined(data[[2, 0, 3, 1]]).table
    pd.testing.assert_frame_equal(one, other[one.columns], rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize(
    ("case", "model", "seeds"),
    [
        (partial(scenarios.one_variable, scenarios.autoregression), "auto", 6),
        (partial(scenarios.one_variable, scenarios.random_walk), "auto", 6),
        (partial(scenarios.one_variable, scenarios.weekly_with_gaps), "auto", 6),
        (partial(scenarios.several_variables, 5, 0.11), "auto", 2),
        (partial(scenarios.several_variables, 12, 0), "auto", 2),
        (partial(scenarios.paper_sample, 300), "none", 10),
    ],
)
@pytest.mark.slow
def test_planted_spikes_are_found_with_few_errors(case, model, seeds):
    planted = [case(np.random.default_rng(seed)) for seed in range(seeds)]
    assert sum(each.errors(refined(each.data, model=model).flags) for each in planted) <= 2


def test_the_student_rule_allows_for_heavy_tails():
    noise = np.random.default_rng(0).standard_t(4, size=(20, 400))
    counts = sum(refined(sample, model="none").compare().sum() for sample in noise)
    assert counts["student"] <= 10
    assert counts["calibrated"] > 60
    noise[0, 7] = 80
    found = flagged(refined(noise[0], model="none", rule="student"))
    assert 7 in found
    assert len(found) <= 3


def test_libus(real_data, monkeypatch):
    monkeypatch.setenv("TSAET_DATA", str(real_data))
    data = tsaet.load_dataset("libus")
    result = refined(data)
    assert (result.table["status"] == "scored").sum() >= 1040
    assert result.flags["2017-01-19":"2017-01-23"].all()
    assert result.flags.mean() <= 0.05
    assert flagged(refined(data.iloc[:, [3, 1, 4, 0, 2]])) == flagged(result)


@pytest.mark.parametrize("p", [None, 3, 6])
@pytest.mark.parametrize("size", [1e3, slow(1e6), -1e7, slow(1e9), 1e30])
def test_a_wild_row_is_flagged_and_hides_nothing(p, size):
    for seed, n in enumerate([60, 150, 300, 300, 700]):
        values, wild = calm(n, p=p, seed=seed), [0, n - 1, 100, 7, 350][seed]
        values[wild] = size
        values[40] += 25
        result = tsaet.detect(daily(values), method="refined")
        assert {wild, 40} <= set(flagged(result))
        assert len(flagged(result)) <= 4


@pytest.mark.slow
def test_a_wild_hour_of_a_real_station(real_data):
    hours = tsaet.read(real_data / "PRSA_Data_Dongsi_20130301-20170228.csv").loc["2015-05":"2015-06"]
    before = tsaet.detect(hours, method="refined").flags
    hours.iloc[700] = 1e7
    after = tsaet.detect(hours, method="refined").flags
    assert after.iloc[700]
    assert (before != after).mean() < 0.05
