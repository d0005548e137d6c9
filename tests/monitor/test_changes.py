"""Changes that last: reported, then accepted."""

import numpy as np
import pytest

from tests.monitor.series import (
    PLAIN,
    TRAINING,
    arima,
    autoregression,
    daily,
    pollutants,
    positions,
    started,
    var,
)


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (autoregression(0), PLAIN),
        (autoregression(0.7), arima(1, 0, 0)),
        (autoregression(0.7), {"method": "refined", **arima(1, 0, 0)}),
        (autoregression(1), arima(0, 1, 0)),
        (autoregression(1) + 5 * np.arange(400)[:, None], {}),
        (pollutants(), var()),
        (pollutants(), {"method": "refined", **var()}),
    ],
    ids=["none", "ar", "ar refined", "random walk", "trend", "var", "var refined"],
)
def test_a_shift_is_flagged_for_seven_rows_and_later_spikes_are_still_found(frame, options):
    monitor, new = started(frame, options)
    new.iloc[10:, -1] += 30
    new.iloc[60, -1] -= 12
    table = monitor.update(new)
    assert positions(table["anomaly"]) == [*range(10, 17), 60]
    assert positions(table["kind"] == "shift") == [16]
    assert table.filter(like="_z").iloc[17:60].mean().abs().max() < 1.3
    assert f"The change in {frame.columns[-1]} has lasted" in monitor.notes[0]


def test_the_number_of_rows_can_be_chosen_and_gaps_do_not_count():
    monitor, new = started(autoregression(0), PLAIN, accept_after=3)
    new.iloc[10:] -= 20
    new.iloc[11:13] = np.nan
    table = monitor.update(new)
    assert table["kind"].iloc[9:16].tolist() == ["", "spike", "", "", "spike", "shift", ""]


@pytest.mark.parametrize(("coefficient", "size"), [(0, 3.5), (0.7, 6)])
@pytest.mark.slow
def test_a_shift_that_is_flagged_only_now_and_then_is_accepted_too(coefficient, size):
    followed = 0
    for seed in range(10):
        monitor, new = started(autoregression(coefficient, 500, seed), arima(1, 0, 0))
        table = monitor.update(new + size)
        assert table["anomaly"].iloc[100:].sum() <= 1
        followed += (table["kind"] == "shift").sum() == 1 and abs(table["steps_z"].iloc[100:].mean()) < 0.3
    assert followed >= 8


@pytest.mark.parametrize(("coefficient", "order"), [(0, (0, 0, 0)), (0.7, (1, 0, 0)), (1, (0, 1, 0))])
def test_a_short_episode_is_not_a_shift(coefficient, order):
    for seed in range(4):
        monitor, new = started(autoregression(coefficient, seed=seed), arima(*order))
        new.iloc[10:14] += 25
        table = monitor.update(new)
        assert positions(table["anomaly"]) == [10, 11, 12, 13]
        assert "shift" not in set(table["kind"])


def test_a_wild_first_row_does_not_spoil_the_new_level():
    monitor, new = started(autoregression(0), PLAIN)
    new.iloc[10:] += 15
    new.iloc[10] += 1e6
    assert positions(monitor.update(new)["anomaly"]) == list(range(10, 17))


def test_a_ramp_is_accepted_once_it_levels_off():
    monitor, new = started(autoregression(1), arima(0, 1, 0))
    new += 20 * np.clip(np.arange(100) - 9, 0, 10)[:, None]
    table = monitor.update(new)
    assert positions(table["anomaly"]) == list(range(10, 21))
    assert positions(table["kind"] == "shift") == [20]


def test_a_shift_in_a_variable_that_is_measured_every_third_day():
    monitor, new = started(pollutants(), var())
    new["O3"] = (new["O3"] + 30).where(np.arange(100) % 3 == 0)
    assert positions(monitor.update(new)["anomaly"]) == list(range(0, 19, 3))


def test_departures_in_the_other_direction_are_not_flagged_but_cause_no_echo_and_are_followed():
    monitor, new = started(autoregression(0.8), {"direction": "high", **arima(1, 0, 0)})
    new.iloc[5] -= 30
    new.iloc[20:] -= 30
    new.iloc[70] += 12
    table = monitor.update(new)
    assert positions(table["anomaly"]) == [70]
    assert positions(table["kind"] == "shift") == [26]


@pytest.mark.parametrize("level", [0, 5000])
@pytest.mark.parametrize("adapt", [False, True])
def test_after_a_constant_history_any_departure_is_flagged_and_a_new_constant_is_accepted(level, adapt):
    frame = daily(np.full(400, float(level)))
    frame.iloc[310] += 1
    frame.iloc[330:] += 8000.3
    monitor, new = started(frame, {}, adapt=adapt)
    assert positions(monitor.update(new)["anomaly"]) == [10, *range(30, 37)]


def test_a_series_that_the_model_no_longer_describes_gets_advice():
    frame = autoregression(0)
    frame.iloc[:TRAINING] = 0
    monitor, new = started(frame, {})
    assert monitor.update(new)["anomaly"].all()
    assert "Start a new monitor" in monitor.notes[-1]
