"""Temporary changes of level."""

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.series import ar1, daily


def steps(seed=0, n=240):
    return daily(9000 * np.exp(0.15 * ar1(n, 0.3, seed))).to_frame("steps")


def screen(data):
    return tsaet.detect(data, method="adaptive", direction="low", false_alarms_per_year=2)


def covering(result, day):
    episodes = result.episodes
    return episodes[(episodes["start"] <= day) & (episodes["end"] >= day)].iloc[0]


@pytest.mark.parametrize("seed", range(3))
def test_an_illness_is_one_episode_with_its_dates_and_size_across_a_gap(seed):
    data = steps(seed)
    data.iloc[100:110] /= 2
    data.iloc[104] = np.nan

    result = screen(data)
    found = covering(result, data.index[105])

    assert (found["kind"], found["direction"]) == ("stretch", "low")
    assert [data.index.get_loc(found[end]) for end in ("start", "end")] == pytest.approx([100, 109], abs=4)
    assert (found["percent"], found["size"]) == pytest.approx((50, -4500), rel=0.25)
    assert found["p_value"] < 1e-4
    words = "{length} days from {start:%Y-%m-%d}, at {percent:.0f}% of the usual steps".format(**found)
    assert words in result.summary()
    assert result.reasons[data.index[105]] == f"A stretch: {words}."


def test_a_holiday_is_one_stretch_at_the_default_level():
    data = steps()
    data.iloc[100:108] *= np.array([2.4, 3, 3.2, 2.7, 1.9, 2.9, 2.5, 2.2])[:, None]
    episodes = tsaet.detect(data, method="adaptive").episodes
    assert episodes[["kind", "start", "length"]].to_numpy().tolist() == [["stretch", data.index[100], 8]]


def test_one_unworn_day_is_a_spike():
    kinds = []
    for seed in range(5):
        data = steps(seed)
        data.iloc[100] = 300
        kinds.append(screen(data).table["kind"].iloc[100])
    assert kinds.count("spike") >= 4


@pytest.mark.parametrize(("kind", "decay"), [("shift", 1), ("transient", 0.7)])
def test_other_events_keep_their_kinds(kind, decay):
    values = ar1(400, 0.3)
    values[200:] += 12 * decay ** np.arange(200)
    assert tsaet.detect(daily(values), method="adaptive").episodes["kind"].tolist() == [kind]


def test_variables_add_their_evidence_and_are_named():
    frame = daily(50 + ar1(300, 0.2, p=3), columns=["steps", "pulse", "sleep"])
    frame.iloc[150:164] += [-2.2, 2.2, 0]
    table = tsaet.detect(frame, method="adaptive", false_alarms_per_year=1).table
    assert table["kind"].iloc[156] == "stretch"
    assert set(table["variables"].iloc[156].split(", ")) == {"steps", "pulse"}


def test_the_model_is_fitted_without_the_stretch():
    values = ar1(200, 0.0)
    values[80:100] -= 5
    result = tsaet.detect(daily(values), method="adaptive", model=tsaet.AutoARIMA(order=(1, 0, 0)))
    assert abs(result.model.coefficients["ar1"]) < 0.25  # across it, 0.65


@pytest.mark.slow
def test_clean_series_have_about_the_rate_asked_for():
    episodes = sum(len(screen(steps(seed, 730)).episodes) for seed in range(10))
    assert 20 <= episodes <= 65  # of 40


def test_a_cohort_lists_each_persons_stretches(tmp_path):
    people = {"a": steps(1), "<b>": steps(2)}
    people["<b>"].iloc[100:110] /= 2

    cohort = tsaet.detect_many(
        people, method="adaptive", direction="low", false_alarms_per_year=2, jobs=1, progress=False
    )

    own = cohort["<b>"].episodes
    pd.testing.assert_frame_equal(cohort.episodes.loc[["<b>"]].reset_index(drop=True), own)
    assert f"days from {covering(cohort['<b>'], people['a'].index[105])['start']:%Y-%m-%d}, at" in str(cohort)
    assert cohort.reasons["<b>"].tolist() == cohort["<b>"].reasons.tolist()
    page = tsaet.write_report(cohort, tmp_path / "cohort.html").read_text(encoding="utf-8")
    assert "no diagnosis" in page
    assert "<b>" not in page
