"""One monitor reports faults, and says when it alerts too often."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.monitor.series import PLAIN, autoregression, positions, started


def sensor(n=1000):
    return autoregression(0.5, n).set_axis(["NO2"], axis=1)


@pytest.mark.parametrize("method", ["published", "adaptive"])
@pytest.mark.parametrize("level", [0, 100.5])
def test_a_frozen_sensor_is_reported_once_and_is_no_new_level(method, level, tmp_path):
    frame = sensor()
    frame.iloc[320:900] = level
    monitor, new = started(frame, {"method": method})
    kinds, notes = [], []
    for rows in np.split(np.arange(620), [22, 25, 300, 590]):
        kinds += monitor.update(new.iloc[rows])["kind"].tolist()
        notes += monitor.notes
        monitor.save(tmp_path / "state.json")
        monitor = tsaet.Monitor.load(tmp_path / "state.json")
    [evident] = positions(np.array(kinds) == "stuck")
    assert 24 <= evident <= 26
    assert "shift" not in kinds
    assert sum(f"NO2 is stuck at {level:.0f} for {evident - 19} days" in each for each in notes) == 1
    assert sum("is over. It lasted 580 days" in each for each in notes) == 1


def test_a_fault_at_the_end_of_the_history_is_no_news():
    frame = sensor()
    frame.iloc[290:320] = 0
    monitor, new = started(frame, PLAIN)
    assert not monitor.update(new[:20])["kind"].any()


def test_alerts_far_above_the_rate_bring_advice_and_those_at_the_rate_do_not():
    frame, options = sensor(660), {"method": "adaptive"}
    monitor, new = started(frame, options)
    monitor.update(new)
    assert not any("Start a new" in each for each in monitor.notes)
    monitor = started(frame, options)[0]
    with pytest.warns(tsaet.TsaetWarning, match=r"There were \d+ alerts .* Start a new monitor"):
        monitor.update(new + 9 * (np.arange(360) % 15 == 0)[:, None])


def test_a_version_5_state_goes_on_with_its_fault():
    # Never rewrite this file. NO2 is about 100, and stuck at zero from 2021-10-28.
    monitor = tsaet.Monitor.load(Path(__file__).with_name("state-version-5.json"))
    table = monitor.update(pd.DataFrame({"NO2": [0] * 9 + [100.2]}, pd.date_range("2021-11-03", periods=10)))
    assert table["status"].tolist() == ["missing"] * 9 + ["scored"]
    assert "It lasted 15 days from 2021-10-28." in monitor.notes[-1]
