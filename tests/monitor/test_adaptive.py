"""The monitor under a learned null model."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tsaet
from benchmarks import distributions
from tests.methods.adaptive.test_stretches import screen, steps
from tests.series import ar1, calm_noise, daily


def started(history):
    return tsaet.Monitor.from_detection(tsaet.detect(history, method="adaptive"))


@pytest.mark.parametrize(
    "simulate",
    [
        distributions.weekends,
        distributions.winters,
        distributions.restless,
        distributions.counts,
        distributions.office,
        distributions.closed_sundays,
    ],
)
@pytest.mark.slow
def test_new_rows_are_judged_rightly_and_alike_after_saving(simulate, tmp_path):
    planted = simulate(np.random.default_rng(0))
    first = min(len(planted.data) * 2 // 3, 2400)
    new, monitor = planted.data.iloc[first : first + 1000], started(planted.data.iloc[:first])
    monitor.save(tmp_path / "state.json")

    table = monitor.update(new)
    parts = []
    for rows in (new.iloc[:20], new.iloc[20:]):
        again = tsaet.Monitor.load(tmp_path / "state.json")
        parts.append(again.update(rows))
        again.save(tmp_path / "state.json")

    pd.testing.assert_frame_equal(pd.concat(parts), table, check_freq=False)
    truth = {row - first for row in planted.spikes if 0 <= row - first < len(new)}
    assert len(truth ^ set(np.flatnonzero(table["anomaly"]))) <= 2
    assert list(table) == list(tsaet.detect(new.iloc[:60], method="adaptive").table)


def test_a_stretch_alerts_once_with_its_start_and_size_and_its_end_is_told():
    told = []
    for seed in range(7):
        data = steps(seed)
        data.iloc[200:212] *= 0.4
        monitor = started(data[:200])
        table = monitor.update(data)
        alerts, recoveries = (table[table["kind"] == kind] for kind in ("stretch", "recovery"))
        assert (alerts["steps_observed"] < alerts["steps_expected"]).all()
        assert not recoveries["anomaly"].any()
        begun = re.search(r"low steps has begun: \d+ days from (\S+), (\d+)% below", " ".join(monitor.notes))
        ended = re.search(r"It ended at (\S+)\.", " ".join(monitor.notes))
        if len(alerts) == len(recoveries) == 1 and not table.loc[alerts.index[0] :, "anomaly"].iloc[1:].any():
            told.append([data.index.get_loc(begun[1]), data.index.get_loc(ended[1]), int(begun[2]) / 6])

    assert len(told) >= 4
    assert np.median(told, axis=0) == pytest.approx([200, 211, 10], abs=1.5)


def test_a_stretch_goes_on_alike_after_saving(tmp_path):
    data, path, tables = steps(), tmp_path / "state.json", []
    data.iloc[200:212] *= 0.4
    started(data[:195]).save(path)
    whole = tsaet.Monitor.load(path).update(data[:225])
    for row in range(195, 225):
        monitor = tsaet.Monitor.load(path)
        tables.append(monitor.update(data.iloc[[row]]))
        monitor.save(path)
    pd.testing.assert_frame_equal(pd.concat(tables), whole, check_freq=False)


def test_a_stretch_at_the_end_of_the_history_raises_no_second_alert():
    data = steps()
    data.iloc[190:210] *= 0.3
    table = started(data[:200]).update(data[:210])
    assert not (table["kind"] == "stretch").any()


def test_a_history_too_short_for_stretches_finds_them_later():
    data = steps()
    data.iloc[150:165] *= 0.3
    assert (
        "stretch"
        in tsaet.Monitor.from_detection(screen(data[:28])).update(data)["kind"].iloc[110:137].tolist()
    )


@pytest.mark.parametrize(
    ("factor", "start"), [(0.6, screen), (0.2, lambda data: tsaet.detect(data, method="adaptive"))]
)
def test_one_change_is_one_shift_to_the_new_level(factor, start):
    shifts, levels = [], []
    for seed in range(5):
        data = steps(seed, 290)
        data.iloc[200:] *= factor
        table = tsaet.Monitor.from_detection(start(data[:195])).update(data)
        shifts.append((table["kind"] == "shift").sum())
        levels.append(table["steps_expected"].iloc[-40:].median())
    assert shifts.count(1) >= 3
    assert np.median(levels) == pytest.approx(9000 * factor, rel=0.15)


@pytest.mark.parametrize("name", ["NO2", "SO2"])
def test_an_error_inside_a_stretch_alerts(name):
    frame = daily(np.exp([3, 1] + 0.2 * ar1(340, 0, p=2)), columns=["NO2", "SO2"])
    frame.iloc[320:, 0] *= 3
    frame.loc[frame.index[333], name] *= 100
    row = started(frame[:300]).update(frame).iloc[33]
    assert row["anomaly"]
    assert row["variables"].startswith(name)
    assert row[f"{name}_z"] > 6


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("setup", "transform", "shift"), [0]),
        (("setup", "null", "kernels"), [[2, 1], [0, 1]]),
        (("setup", "detector", "tail"), [-1, 1]),
        (
            ("setup", "null", "cycles"),
            [{"variable": 3, "cycle": "time of day", "table": [1], "parameters": 1}],
        ),
        (("progress", "watch", "noises"), [[0, 1]]),
        (("progress", "watch", "open"), {"1": [200, -1]}),
    ],
)
def test_a_damaged_null_model_is_refused(path, value, tmp_path):
    file = tmp_path / "state.json"
    started(steps()).save(file)
    part = document = json.loads(file.read_text())
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    file.write_text(json.dumps(document))

    with pytest.raises(tsaet.DataError, match="is damaged"):
        tsaet.Monitor.load(file)


def test_a_version_2_state_goes_on_where_it_stopped():
    # Never rewrite this file. Its usual steps are 9,000, and it holds an open stretch from 2021-07-22.
    monitor = tsaet.Monitor.load(Path(__file__).with_name("state-version-2.json"))
    days = pd.date_range("2021-07-29", periods=8)

    table = monitor.update(pd.DataFrame({"steps": [5000] * 2 + [9200] * 6}, days))

    assert not table["anomaly"].any()
    assert "began at 2021-07-22 is over. It ended at 2021-07-30." in monitor.notes[0]


def test_a_version_4_state_goes_on_with_its_open_stretch():
    # Never rewrite this file. Its usual steps are 9,000, and they are a third of that from 2021-07-22.
    monitor = tsaet.Monitor.load(Path(__file__).with_name("state-version-4-adaptive.json"))
    days = pd.date_range("2021-07-29", periods=8)

    table = monitor.update(pd.DataFrame({"steps": [3000] * 2 + [9200] * 6}, days))

    assert not table["anomaly"].any()
    assert "began at 2021-07-22 is over. It ended at 2021-07-30." in monitor.notes[0]


def test_a_version_6_state_goes_on_with_its_open_stretch_and_its_least_change():
    # Never rewrite this file. Its usual steps are 9,000, and they are a third of that from 2021-07-22.
    # It drops changes of under 50%.
    monitor = tsaet.Monitor.load(Path(__file__).with_name("state-version-6.json"))
    values = [3000] * 2 + [9200, 8800] * 10 + [5400, 9000, 900]

    table = monitor.update(pd.DataFrame({"steps": values}, pd.date_range("2021-07-29", periods=25)))

    assert table["steps_z"].iloc[22] < -5
    assert np.flatnonzero(table["anomaly"]).tolist() == [24]
    assert "began at 2021-07-22 is over. It ended at 2021-07-30." in monitor.notes[0]


@pytest.mark.parametrize("method", ["published", "refined", "adaptive"])
def test_a_spike_under_min_change_is_dropped_also_after_saving(method, tmp_path):
    frame = daily(100 + 2 * calm_noise(360))
    frame.iloc[[345, 355]] = 120, 170
    tsaet.Monitor.from_detection(tsaet.detect(frame[:340], method=method, min_change=50)).save(
        tmp_path / "state"
    )
    table = tsaet.Monitor.load(tmp_path / "state").update(frame)
    assert table["kind"][table["kind"] != ""].to_dict() == {frame.index[355]: "spike"}
    assert table["anomaly"].sum() == 1


def test_a_stretch_under_min_change_alerts_only_once_it_has_grown():
    frame = daily(100 + 2 * calm_noise(240))
    frame.iloc[210:216] *= 0.8
    frame.iloc[216:] *= 0.3
    monitor = tsaet.Monitor.from_detection(tsaet.detect(frame[:200], method="adaptive", min_change=50))
    assert not monitor.update(frame[:216])["anomaly"].any()
    assert monitor.update(frame[:230])["anomaly"].any()


def test_days_of_usual_steps_end_a_small_stretch_and_the_next_fall_is_another():
    # The steps take turns around 9,000, with a standard deviation of 17%. Then they are 22% lower.
    values = 9000 * (1 + 0.12 * np.resize([0, 1, -1, 2, -2], 230))
    values[200:212] *= 0.78
    values[218:] *= 0.3
    frame = daily(values + 150 * calm_noise(230))
    monitor = tsaet.Monitor.from_detection(screen(frame[:195]))
    table = monitor.update(frame)
    assert [kind for kind in table["kind"] if kind in ("stretch", "recovery")] == [
        "stretch",
        "recovery",
        "stretch",
    ]
    assert table.index[table["kind"] == "recovery"][0] < frame.index[218]
