"""Stations against one another."""

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.browser import chromium, visit  # noqa: F401
from tests.series import calm, daily
from tests.support import slow

DAYS = pd.date_range("2021-01-04", periods=400)


def stations(count=6):
    """Day 100 is a smog everywhere. The first station reads double for ten days from day 200."""
    region = 0.2 * calm(400, 0.6, seed=99)
    region[100] += 2.2
    frames = {
        f"s{k}": daily(np.exp(3 + 0.1 * (k % 5) + region + 0.05 * calm(400, 0.3, k))).to_frame("PM10")
        for k in range(count)
    }
    frames["s0"].iloc[200:210] *= 2
    return frames


def run(frames, **options):
    return tsaet.detect_many(frames, network=True, **{"jobs": 1, "method": "adaptive"} | options)


def scoped(cohort, scope):
    return {(key, DAYS.get_loc(day)) for key, day in cohort.table.query("scope == @scope").index}


FAULT = {("s0", day) for day in range(200, 210)}


@pytest.mark.parametrize(
    ("count", "method"), [(3, "adaptive"), (6, "published"), (6, "refined"), slow(14, "adaptive")]
)
def test_a_fault_is_local_and_a_smog_regional(count, method):
    frames = stations(count)
    cohort = run(frames, method=method)
    assert scoped(cohort, "local") == FAULT
    assert {(key, 100) for key in frames} <= scoped(cohort, "regional")
    [suspect] = cohort.suspects.itertuples()
    assert (suspect.Index, suspect.start, suspect.length) == ("s0", DAYS[200], 10)
    assert suspect.percent == pytest.approx(200, rel=0.1)
    start, end, *shared = cohort.regional.iloc[0]
    assert DAYS[99] <= start <= DAYS[100] <= end <= DAYS[101]
    assert shared == ["PM10", "high", count]
    assert {(key, DAYS.get_loc(day)) for key, day in cohort.replacements.index} == FAULT
    np.testing.assert_allclose(cohort.cleaned.loc["s0"][200:210], frames["s0"][200:210] / 2, rtol=0.2)
    pd.testing.assert_frame_equal(
        cohort["s0"].table, cohort.table.loc["s0"], check_freq=False, check_dtype=False
    )


def test_gaps_two_faults_at_once_and_stations_that_come_and_go():
    frames = stations()
    frames["s1"].iloc[203:215] *= 0.4
    frames["s2"], frames["s3"] = frames["s2"][:150], frames["s3"][180:]
    frames["s4"].iloc[::9] = np.nan
    assert scoped(run(frames), "local") == FAULT | {("s1", day) for day in range(203, 215)}


def test_a_drift_a_dead_sensor_and_a_tripled_value_in_the_smog():
    frames = stations()
    frames["s1"].iloc[250:340, 0] *= np.linspace(1, 2, 90)
    frames["s2"].iloc[30:40], frames["s3"].iloc[100] = 0, 3 * frames["s3"].iloc[100]
    cohort = run(frames)
    local = scoped(cohort, "local")
    [change] = cohort.events.query("kind == 'drift'")["change"]
    assert change == pytest.approx(50, abs=6)
    sure = (
        FAULT
        | {("s1", day) for day in range(310, 340)}
        | {("s2", day) for day in range(30, 40)}
        | {("s3", 100)}
    )
    assert sure <= local <= sure | {("s1", day) for day in range(250, 310)}


def test_days_at_a_shared_detection_limit_leave_a_spread():
    frames = {key: frame.clip(lower=28) for key, frame in stations().items() if key != "s0"}
    assert len(scoped(run(frames, method="published"), "local")) <= 10


def test_a_direction_keeps_the_other_side_out():
    assert scoped(run(stations(), direction="low"), "local") == set()


def test_processes_and_a_checkpoint_give_the_same_and_follow_a_neighbour(tmp_path):
    frames = stations(4)
    first = run(frames, method="published", jobs=2, checkpoint=tmp_path)
    again = run(frames, method="published", checkpoint=tmp_path)
    assert "Taken from the checkpoint: 4 of 4" in again.notes[0]
    pd.testing.assert_frame_equal(first.table, again.table)
    pd.testing.assert_frame_equal(first.regional, again.regional)
    for key in ("s1", "s2", "s3"):
        frames[key].iloc[200:210] *= 2
    assert scoped(run(frames, method="published", checkpoint=tmp_path), "local") == set()


def test_two_stations_are_refused():
    with pytest.raises(tsaet.DataError, match="needs three series"):
        run(stations(2))


def test_the_overview_lists_both(visit, tmp_path):  # noqa: F811
    page = visit(tsaet.write_report(run(stations(3), method="refined"), tmp_path / "network.html"))
    assert page.faults() == []
    for words in ("Suspect instruments", "2021-07-23 to 2021-08-01", "Regional episodes", "2021-04-14"):
        assert words in page.text()


@pytest.mark.slow
def test_beijing(real_data):
    days = tsaet.read(sorted(real_data.glob("PRSA_*")), by="station", every="1D", columns="PM2.5,PM10")
    fault = days.loc[["Dongsi"]].loc[:, "2015-11-10":"2015-11-19", :].index
    days.loc[fault, "PM2.5"] *= 2
    scope = run(days).table["scope"]
    assert (scope[fault] == "local").mean() >= 0.8
    assert (scope.drop(fault) == "local").mean() < 0.03  # in either variable
    for day in ("2016-03-05", "2017-01-28"):
        assert (scope.xs(day, level="time") == "regional").sum() >= 3


def test_a_local_flag_does_not_split_a_regional_stretch():
    frames = stations()
    for frame in frames.values():
        frame.iloc[300:320] *= 6
    frames["s1"].iloc[310] *= 4
    episodes = run(frames).episodes.loc[["s1"]]
    inside = episodes[episodes["start"].between(DAYS[295], DAYS[320])]
    assert inside[["kind", "scope"]].to_numpy().tolist() == [["stretch", "regional"], ["spike", "local"]]
    assert inside["length"].iloc[0] >= 17
