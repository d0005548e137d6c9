"""The monitor under a learned null model."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tsaet
from benchmarks import laws
from tests.methods.adaptive.test_stretches import screen, steps


def started(history):
    return tsaet.Monitor.from_detection(tsaet.detect(history, method="adaptive"))


@pytest.mark.parametrize(
    "law", [laws.weekends, laws.winters, laws.restless, laws.counts, laws.office, laws.closed_sundays]
)
@pytest.mark.slow
def test_new_rows_are_judged_rightly_and_alike_after_saving(law, tmp_path):
    planted = law(np.random.default_rng(0))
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


def test_a_stretch_alerts_once_and_its_start_and_end_are_told(tmp_path):
    data = steps(n=260)
    data.iloc[200:212] *= 0.55
    monitor, notes, tables = tsaet.Monitor.from_detection(screen(data[:195])), [], []

    for row in range(195, 225):
        tables.append(monitor.update(data.iloc[[row]]))
        notes += monitor.notes
        monitor.save(tmp_path / "state.json")
        monitor = tsaet.Monitor.load(tmp_path / "state.json")

    table = pd.concat(tables)
    (alert,) = table.index[table["kind"] == "stretch"]
    assert data.index[201] <= alert <= data.index[204]
    assert not table.loc[alert:, "anomaly"].iloc[1:].any()
    assert (table["kind"] == "recovery").sum() == 1
    began, ended = (pd.Timestamp(word.rstrip(".")) for word in notes[1].split() if word[0].isdigit())
    assert [data.index.get_loc(day) for day in (began, ended)] == pytest.approx([200, 211], abs=2)


def test_a_stretch_that_never_ends_becomes_the_level():
    data = steps(n=330)
    data.iloc[200:] *= 0.7
    table = tsaet.Monitor.from_detection(screen(data[:195])).update(data[195:])
    assert (table["kind"] == "shift").sum() == 1
    assert table["steps_expected"].iloc[-40:].median() == pytest.approx(6300, rel=0.15)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("transform_parameters", "shift"), [0]),
        (("null_model", "kernels"), [[2, 1], [0, 1]]),
        (("null_model", "tail", "dof"), -1),
        (("null_model", "cycles"), [{"variable": 3, "cycle": "time of day", "table": [1], "parameters": 1}]),
        (("null_model", "stretches", "scan", "lengths"), [9, 3]),
        (("null_model", "watch"), None),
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
