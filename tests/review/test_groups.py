"""The answer for a group: the curve around people's own dates, and the pooled change in a period."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tsaet
from tests.series import ar1, calm_noise
from tsaet.jobs.effect.pooling import pooled_mean
from tsaet.jobs.evaluate.onsets import median_curve

DAYS = pd.date_range("2021-01-04", periods=400, name="time")


def test_each_person_is_aligned_on_their_own_date_and_their_own_level():
    people, onsets = {}, {k: 70 + 5 * k for k in range(8)}
    for k, onset in onsets.items():
        level = np.where(np.arange(200) < 30, 9000, 3000 + 500 * k) * (1 + 0.02 * calm_noise(200, k))
        level[onset : onset + 7] *= 0.5
        people[k] = pd.Series(level, DAYS[:200], name="steps")
    people[0].iloc[72] = np.nan
    diary = pd.DataFrame({"id": [*onsets, 1], "start": DAYS[[*onsets.values(), 160]]})
    evaluation = tsaet.evaluate(tsaet.detect_many(people, model="none", center="estimate", jobs=1), diary)
    aligned = evaluation.aligned
    assert aligned.loc[-10:20, "change"].to_numpy() == pytest.approx(
        np.repeat([0, -50, 0], [10, 7, 14]), abs=5
    )
    assert aligned.loc[1:3, "count"].tolist() == [8, 7, 8]
    assert (aligned.loc[0:6, "change_upper"] < -15).all()
    drawn = [line.get_ydata() for line in evaluation.plot().axes[0].lines]
    assert any(np.array_equal(each, aligned["change"]) for each in drawn)


@pytest.mark.parametrize("n", [5, 6, 17, 60])
def test_the_interval_is_that_of_the_sign_test(n):
    values = np.random.default_rng(0).lognormal(size=n)
    row = median_curve(pd.DataFrame(np.r_[values, np.nan])).iloc[0]
    expected = tuple(stats.quantile_test(values).confidence_interval())
    np.testing.assert_array_equal(row[["change_lower", "change_upper"]], expected)


@pytest.mark.parametrize(("name", "join"), [("NO2", np.multiply), ("temperature", np.add)])
def test_gaps_do_not_move_the_pooled_mean(name, join):
    whole = pd.DataFrame(join.outer(2 + np.sin(np.arange(60)), [1.0, 5.0, 30.0]))
    with_gaps = whole.copy()
    with_gaps.iloc[10:28, 2] = with_gaps.iloc[40:, 0] = np.nan
    with_gaps[3] = np.where(np.arange(60) < 15, 1000, np.nan)  # it left before the period
    assert pooled_mean(with_gaps, slice(20, 30), name).to_numpy() == pytest.approx(
        whole.mean(axis=1), rel=1e-3
    )


def test_the_pooled_interval_allows_for_shared_weather():
    held = 0
    for seed in range(20):
        weather = np.exp(0.3 * ar1(400, 0.7, seed))
        weather[200:228] *= 0.6
        own = np.exp(0.05 * np.random.default_rng(seed).normal(size=(400, 4)))
        stations = pd.DataFrame(own * weather[:, None] * [10, 20, 30, 40], DAYS)
        row = tsaet.effect(dict(stations.items()), DAYS[200], DAYS[227], pooled=True).loc["value"]
        held += row["change_lower"] < -40 < row["change_upper"]
    assert held >= 14


def test_a_series_that_cannot_be_pooled_is_named():
    values = pd.Series(30 + calm_noise(400), DAYS, name="NO2")
    with pytest.warns(tsaet.TsaetWarning, match="left could not be measured"):
        table = tsaet.effect(
            {"a": values, "b": 2 * values, "left": values[:90]}, DAYS[200], DAYS[227], pooled=True
        )
    assert table.loc["NO2", "observed"] == pytest.approx(1.5 * values[200:228].mean())
    assert (list(table.attrs["failures"]), table.attrs["summary"][:21]) == (["left"], "The mean of 2 series.")


def unworn(seed, worn):
    steps = pd.Series(8000 + 900 * calm_noise(400, seed), DAYS, name="steps").round()
    steps.iloc[200 + worn : 220] = 0
    return steps


def test_days_without_a_step_are_gaps_and_one_day_has_no_interval():
    five, one = (tsaet.effect(unworn(0, worn), DAYS[200], DAYS[219]) for worn in (5, 1))
    assert five.loc["steps", "observed"] == unworn(0, 5)[200:205].mean()
    assert "in 5 of the 20 days" in five.attrs["summary"]
    assert one.loc["steps"].isna().tolist() == [False, False, False, True, True]
    assert one.attrs["warnings"] == [
        "steps has only one value in the period, which is too few for an interval."
    ]


def test_the_warnings_of_a_cohort_are_summed_up():
    table = tsaet.effect({k: unworn(k, 2 + k) for k in range(6)}, DAYS[200], DAYS[219])
    [warning] = table.attrs["warnings"]
    assert warning.startswith("Treat 6 series with care")
    assert sum(": steps has a value in only" in note for note in table.attrs["notes"] if note != warning) == 6
