"""Temporary changes of level. Where the claim is a rate, the test counts over seeds."""

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.series import ar1, calm, daily


def steps(seed=0, n=240):
    return daily(9000 * np.exp(0.15 * ar1(n, 0.3, seed))).to_frame("steps")


def screen(data):
    return tsaet.detect(data, method="adaptive", direction="low", false_alarms_per_year=2)


def adaptive(data):
    return tsaet.detect(data, method="adaptive")


def stretches(result, row):
    """Those that cover a row, with their `first` and `last` rows."""
    events, index = result.events, result.flags.index
    events = events.assign(first=index.get_indexer(events["start"]), last=index.get_indexer(events["end"]))
    return events.query("kind == 'stretch' and first <= @row <= last")


def test_an_illness_is_one_event_with_its_dates_and_size_across_a_gap():
    found, told = [], 0
    for seed in range(9):
        data = steps(seed)
        data.iloc[100:110] /= 2
        data.iloc[104] = np.nan
        result = screen(data)
        found.append(own := stretches(result, 105))
        told += result.reasons.get(data.index[105]) in own["reason"].tolist()

    assert told >= 8
    typical = pd.concat(found)[["first", "last", "change", "observed", "expected", "p_value"]].median()
    assert typical[["first", "last"]].tolist() == pytest.approx([100, 109], abs=1)
    assert typical[["change", "observed", "expected"]].tolist() == pytest.approx([-50, 4500, 9000], rel=0.12)
    assert typical["p_value"] < 1e-4


def test_a_holiday_is_one_stretch_at_the_default_level():
    right = 0
    for seed in range(8):
        data = steps(seed)
        data.iloc[100:108] *= np.array([2.4, 3, 3.2, 2.7, 1.9, 2.9, 2.5, 2.2])[:, None]
        right += stretches(adaptive(data), 104)[["first", "last"]].to_numpy().tolist() == [[100, 107]]
    assert right >= 4


def test_one_unworn_day_is_a_spike_and_no_stretch():
    kinds = []
    for seed in range(8):
        data = steps(seed)
        data.iloc[100] = 300
        kinds.append(screen(data).table["kind"].iloc[100])
    assert kinds.count("spike") >= 6


@pytest.mark.parametrize(("kind", "decay"), [("shift", 1), ("transient", 0.7)])
def test_other_events_keep_their_kinds(kind, decay):
    event = np.r_[np.zeros(100), 12 * decay ** np.arange(100)]
    found = [adaptive(daily(ar1(200, 0.3, seed) + event)).episodes["kind"].tolist() for seed in range(8)]
    assert found.count([kind]) >= 4


def test_variables_that_move_together_are_one_event():
    frame = daily(50 + ar1(300, 0.2, p=3), columns=["steps", "pulse", "sleep"])
    frame.iloc[150:164] += [-5, 5, 0]
    found = stretches(adaptive(frame), 156)
    assert set(zip(found["variable"], found["direction"], strict=True)) == {
        ("steps", "low"),
        ("pulse", "high"),
    }
    assert found["event"].nunique() == 1


def test_a_gap_in_one_variable_splits_no_stretch():
    frame = daily(50 + ar1(300, 0.2, p=2), columns=["NO2", "SO2"])
    frame.iloc[150:172, 0] += 7
    frame.iloc[157:165, 0] = np.nan
    result = adaptive(frame)
    assert stretches(result, 160)[["first", "last"]].to_numpy().ravel() == pytest.approx([150, 171], abs=2)
    assert (result.episodes["kind"] == "stretch").sum() == 1
    assert not result.flags.iloc[157:165].any()


def test_a_change_of_five_weeks_is_one_event_that_flags_no_stretch():
    counts = []
    for seed in range(12):
        values = 50 + calm(400, 0.3, seed)
        values[200:234] += 10
        result = adaptive(daily(values))
        ends = stretches(result, 215)[["first", "last"]].to_numpy().ravel()
        assert ends == pytest.approx([200, 233], abs=3)
        assert not (result.table["kind"].iloc[195:240] == "stretch").any()
        counts.append(len(result.events))
    # Neither the steps at its ends nor its rows are events of their own.
    assert counts.count(1) >= 9
    assert max(counts) <= 3


def test_the_first_six_weeks_before_a_rise_are_no_stretch():
    values = 50 + calm(300, 0.3) + 4 * np.clip((np.arange(300) - 36) / 12, 0, 1)
    assert not (adaptive(daily(values)).table["kind"].iloc[:30] == "stretch").any()


def test_the_model_is_fitted_without_the_stretch():
    values = ar1(400, 0.0)
    values[80:105] -= 7
    result = tsaet.detect(daily(values), method="adaptive", model=tsaet.AutoARIMA(order=(1, 0, 0)))
    assert abs(result.model.coefficients["ar1"]) < 0.25  # across it, 0.7


@pytest.mark.slow
def test_clean_series_have_about_the_rate_asked_for():
    episodes = sum(len(screen(steps(seed, 730)).episodes) for seed in range(10))
    assert 20 <= episodes <= 70  # of 40


@pytest.mark.slow
@pytest.mark.parametrize("make", [np.cumsum, lambda noise: noise * np.where(np.arange(400) < 250, 1, 3)])
def test_a_random_walk_and_noise_that_triples_have_no_stretch(make):
    tables = (adaptive(daily(100 + make(ar1(400, 0, seed)))).table for seed in range(40))
    assert sum((each["kind"] == "stretch").any() for each in tables) <= 2


@pytest.mark.slow
def test_one_more_day_seldom_changes_old_stretches(real_data):
    whole, changed = tsaet.read(real_data / "StepData.csv"), []
    for first in range(0, 1500, 30):
        tables = (screen(whole.iloc[first : first + n]).table.iloc[:670] for n in (730, 731))
        before, after = (each["kind"] == "stretch" for each in tables)
        changed.append((before ^ after).sum() / max((before | after).sum(), 1))
    assert np.mean(changed) < 0.04


def test_a_cohort_lists_each_persons_stretches(tmp_path):
    people = {"a": steps(1), "<b>": steps(2)}
    people["<b>"].iloc[100:110] /= 3

    cohort = tsaet.detect_many(
        people, method="adaptive", direction="low", false_alarms_per_year=2, jobs=1, progress=False
    )

    [reason] = stretches(cohort["<b>"], 105)["reason"]
    assert reason.removeprefix("A stretch: ").rstrip(".") in str(cohort)
    assert cohort.reasons["<b>"].tolist() == cohort["<b>"].reasons.tolist()
    page = tsaet.write_report(cohort, tmp_path / "cohort.html").read_text(encoding="utf-8")
    assert "no diagnosis" in page
    assert "<b>" not in page


@pytest.mark.parametrize("days", [14, 30, 50, 120, 300])
def test_a_lasting_fall_stays_one_event_however_long_the_data_go_on(days):
    found = []
    for seed in range(5):
        data = steps(seed, 42 + days)
        data.iloc[42:] *= 0.3
        events = screen(data).events.query("change < -50")
        found.append([*events["start"], *events["end"]] == [data.index[42], data.index[-1]])
    assert sum(found) >= 4


def test_an_illness_that_ends_a_long_rise_is_found():
    found = 0
    for seed in range(5):
        data = steps(seed, 175)
        data.iloc[70:155] *= 2
        found += len(stretches(screen(data), 165))
    assert found >= 4


def test_the_days_after_a_holiday_are_no_fall():
    found = 0
    for seed in range(12):
        data = steps(seed)
        data.iloc[100:120] *= 2.5
        days = screen(data).events.query("change < -35")["start"]
        found += days.between(data.index[120], data.index[130]).any()
    assert found <= 1


def test_an_interval_agrees_with_the_p_value():
    events = pd.concat(screen(steps(seed, 730)).events.query("kind == 'stretch'") for seed in range(3))
    assert len(events) >= 3
    assert (events["change_upper"] < 0).all()
