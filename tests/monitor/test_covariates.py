"""New rows whose covariates are wrong, missing, far out, or act with a lag."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.covariates.weather import bent_and_lagged, table
from tests.monitor.test_saving import places
from tsaet import DataError, Monitor

each_method = pytest.mark.parametrize("method", ["published", "adaptive"])
# Never rewrite this file. Its values are 100, plus twice TEMP, less 12 on Czech holidays.
VERSION_4 = Path(__file__).with_name("state-version-4.json")


def started(history, method="adaptive", covariates="TEMP"):
    return Monitor.from_detection(tsaet.detect(history, method=method, covariates=covariates))


@each_method
@pytest.mark.parametrize("value", [28, 85, 850, -60, 1e20])
def test_a_wrong_covariate_blames_nothing_and_hides_no_gross_error(method, value):
    frame = table(n=420)
    frame.iloc[[405, 415], 1] = value  # in winter
    frame.iloc[415, 0] += 400 * np.sign(value)
    rows = started(frame[:400], method).update(frame)
    assert rows["anomaly"].iloc[[5, 6, 15]].tolist() == [False, False, True]
    assert abs(rows["y_expected"].iloc[5] - frame["y"].iloc[405]) < 50


@each_method
@pytest.mark.parametrize("stops_at", [np.inf, 38, 30])
def test_an_effect_beyond_the_range_that_was_seen_may_go_on_or_stop(method, stops_at):
    frame = table(n=410)
    frame.iloc[405] += [2 * min(45, stops_at), 45] - frame.iloc[405, 1] * np.array([2, 1])
    monitor = started(frame[:400], method)
    assert not monitor.update(frame)["anomaly"].iloc[5:7].any()
    assert "unlike any in the history (TEMP)" in monitor.notes[-1]


@each_method
def test_a_summer_after_a_history_of_winter_is_still_judged(method):
    counts = []
    for seed in range(5):
        frame = table(n=580, seed=seed)[270:]
        frame.loc["2022-07-10", "y"] -= 12
        flags = started(frame[:190], method).update(frame)["anomaly"]
        counts.append([flags["2022-07-10"], flags.sum()])
    is_found, flagged = np.median(counts, axis=0)
    assert is_found
    assert flagged <= 3


@each_method
def test_a_missing_covariate_is_guessed_from_the_row_before(method):
    frame = table(n=420)
    frame.iloc[[405, 415], 1] = np.nan
    frame.iloc[415, 0] += 55  # nine innovations of the series without its covariate
    assert started(frame[:400], method).update(frame)["anomaly"].iloc[[5, 15]].tolist() == [False, True]


def test_curves_and_lags_do_not_depend_on_portions_or_saves(tmp_path):
    frame = table(bent_and_lagged, 460)
    frame["y"] += 2 * frame["TEMP"].rolling(7, min_periods=1).mean().shift().bfill()
    frame.iloc[[398, 399, 410, 411, 430], 0] = np.nan
    frame.iloc[[415, 416], 1], frame.iloc[425, 1] = np.nan, 85
    frame.iloc[445, 0] += 15
    frame = frame.drop(frame.index[435])
    started(frame[:400]).save(path := tmp_path / "state.json")
    whole = Monitor.load(path).update(frame)
    assert whole["anomaly"].iloc[45]
    assert whole["anomaly"].sum() <= 3
    for cuts in (range(400, 460), (400, 411, 412, 426, 434, 437, 459)):
        parts, own = [], tmp_path / f"{len(cuts)}.json"
        own.write_bytes(path.read_bytes())
        for start, stop in pairwise(cuts):
            monitor = Monitor.load(own)
            parts.append(monitor.update(frame[start:stop]))
            monitor.save(own)
        pd.testing.assert_frame_equal(pd.concat(parts), whole, check_freq=False)


@pytest.mark.parametrize("snow", [0.0, np.r_[np.full(300, np.nan), np.arange(110.0)]])
def test_a_covariate_that_the_model_does_not_use_may_still_come(tmp_path, snow):
    frame = table(lambda t: 0, 410).assign(TEMP=snow)
    started(frame[:400]).save(tmp_path / "state.json")
    for rows in (frame, frame[["y"]]):
        assert len(Monitor.load(tmp_path / "state.json").update(rows)) == 10


def test_one_row_is_read_as_its_column_was_in_the_history():
    frame = table(n=403).assign(kind=np.arange(403) % 3, gust=np.array([*"NESW"])[np.arange(403) % 4])
    frame["y"] += 20 * (frame["kind"] == 1) + 20 * (frame["gust"] == "E") - 20 * (frame["gust"] == "W")
    monitor = started(frame[:400].astype({"kind": "category"}), "published", "TEMP,kind,gust")
    rows = [monitor.update(frame[k : k + 1].astype({"kind": float})) for k in (400, 401)]
    np.testing.assert_allclose(pd.concat(rows)["y_expected"], frame["y"][400:402], atol=4)
    assert not monitor.update(frame[402:].assign(TEMP="ERR"))["anomaly"].any()
    assert any("missing in 1 new row" in note for note in monitor.notes)


def test_a_version_3_state_gives_the_scores_that_it_gave(tmp_path):
    rows = pd.DataFrame(
        {"y": [128, 128, 160, 270, 120], "temp": [20, np.nan, 30, 85, 85]},
        pd.date_range("2021-07-05", periods=5),
    )
    monitor = Monitor.load(Path(__file__).with_name("state-version-3.json"))
    first = monitor.update(rows[:1])
    monitor.save(tmp_path / "state.json")
    z = pd.concat([first, Monitor.load(tmp_path / "state.json").update(rows)])["y_z"]
    np.testing.assert_allclose(
        z, [1.413099, 3.764293, 0.27293, 0.637032, -150.484896], atol=1e-6
    )  # from tsaet 0.2.0


def test_a_version_4_state_goes_on_with_its_covariates():
    rows = pd.DataFrame(
        {"y": [128, 128, 140, 120], "TEMP": [20, 20, 85, 20]}, pd.date_range("2021-07-05", periods=4)
    )
    assert Monitor.load(VERSION_4).update(rows)["anomaly"].tolist() == [False, False, False, True]


@pytest.mark.parametrize("junk", ["absent", float("nan"), [[1], 2], {"a": 1}])
def test_every_part_of_the_encoding_is_checked(tmp_path, junk):
    for *route, last in places(json.loads(VERSION_4.read_text())):
        parent = document = json.loads(VERSION_4.read_text())
        if [*route, last][0] not in ("encoding", "lagged", "has_covariates"):
            continue
        for key in route:
            parent = parent[key]
        if junk != "absent":
            parent[last] = junk
        elif route in (["lagged"], ["encoding", "ranges"]):  # these may have any length
            continue
        else:
            del parent[last]
        (tmp_path / "state.json").write_text(json.dumps(document))
        with pytest.raises(DataError, match="damaged"):
            Monitor.load(tmp_path / "state.json")
