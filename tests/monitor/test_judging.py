import math

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.statespace.sarimax import SARIMAX

import tsaet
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
from tsaet import Monitor
from tsaet.detection.rules import RULES
from tsaet.models.mean import TimeAxis

CASES = {
    "arma": (autoregression(0.7), arima(1, 0, 1)),
    "random walk": (autoregression(1), arima(0, 1, 1)),
    "var": (pollutants(), var(2)),
    "none": (pollutants(), {**PLAIN, "rule": "calibrated"}),
}
every_case = pytest.mark.parametrize("case", CASES)
both_methods = pytest.mark.parametrize("method", ["published", "refined"])


@every_case
@both_methods
@pytest.mark.parametrize("adapt", [False, True])
def test_row_by_row_equals_all_at_once_equals_saving_between_rows(case, method, adapt, tmp_path):
    frame, options = CASES[case]
    result = tsaet.detect(frame[:TRAINING], method=method, **options)
    new = frame[TRAINING : TRAINING + 30].copy()
    new.iloc[3, 0] += 15
    new.iloc[12:, -1] += 20
    new.iloc[[6, 7, 14]] = np.nan
    new.iloc[9, 0] = np.nan
    new = new.drop(new.index[[7, 8]])
    whole, single = (Monitor.from_detection(result, adapt=adapt) for _ in range(2))
    whole.save(path := tmp_path / "state.json")

    def reloading(row):
        monitor = Monitor.load(path)
        table = monitor.update(row)
        monitor.save(path)
        return table

    at_once, rows = whole.update(new), [new[k : k + 1] for k in range(len(new))]
    assert len(at_once) == 30
    assert {"spike", "shift"} <= set(at_once["kind"])
    pd.testing.assert_frame_equal(pd.concat(map(single.update, rows)), at_once, check_exact=True)
    pd.testing.assert_frame_equal(pd.concat(map(reloading, rows)), at_once, rtol=1e-12)


@every_case
@both_methods
def test_a_spike_is_flagged_and_the_next_row_is_not(case, method):
    frame, options = CASES[case]
    monitor, new = started(frame, {"method": method, **options})
    new.iloc[20, 0] += 40
    table = monitor.update(new)
    assert positions(table["anomaly"]) == positions(table["kind"] == "spike") == [20]
    assert abs(table.iloc[21][f"{frame.columns[0]}_z"]) < 3


def test_a_spike_in_the_last_row_of_training_has_no_echo():
    frame = autoregression(0.9)
    frame.iloc[TRAINING - 1] += 15
    monitor, new = started(frame, arima(1, 0, 0))
    assert abs(monitor.update(new)["steps_z"].iloc[0]) < 3


@both_methods
def test_the_table_is_that_of_the_detection_with_a_kind(method):
    frame = pollutants()
    result = tsaet.detect(frame[:TRAINING], method=method, **var())
    old, monitor = result.table, Monitor.from_detection(result)
    frame.iloc[TRAINING, 1] += 20
    table = monitor.update(frame)
    if method == "published":
        old.insert(4, "kind", old["status"])
    else:
        assert table["variables"].iloc[0] == "O3"
    pd.testing.assert_series_equal(table.dtypes, old.dtypes)
    assert table.index.equals(frame.index[TRAINING:])
    assert (table.index.dtype, table.index.name) == (old.index.dtype, "time")
    assert (table.filter(like="_observed").to_numpy() == frame[TRAINING:].to_numpy()).all()
    pd.testing.assert_series_equal(monitor.update(frame).dtypes, old.dtypes)


@pytest.mark.parametrize(
    ("coefficient", "options"),
    [(0.7, arima(2, 0, 1)), (1, arima(1, 1, 1)), (1, arima(0, 1, 1, seasonal_order=(1, 0, 0, 7)))],
)
def test_arima_forecasts_and_their_spread_equal_statsmodels(coefficient, options):
    frame = autoregression(coefficient)
    frame.iloc[[320, 321, 322, 350]] = np.nan
    result = tsaet.detect(frame[:TRAINING], **options)
    table, process = Monitor.from_detection(result).update(frame), result.model.process
    assert not result.flags.any() and not table["anomaly"].any()

    mean = process.mean.at(TimeAxis.of(frame.index))[:, 0]
    order = len(process.ar), len(process.differencing) - 1, len(process.ma)
    peer = SARIMAX(frame["steps"].to_numpy() - mean, order=order, use_exact_diffuse=True)
    run = peer.filter(np.r_[process.ar.ravel(), process.ma, process.covariance[0, 0]])
    np.testing.assert_allclose(table["steps_expected"], (mean + run.fittedvalues)[TRAINING:], atol=1e-6)
    stretch = math.sqrt(process.covariance[0, 0] / result.covariance.iloc[0, 0])
    z = run.resid / np.sqrt(run.forecasts_error_cov[0, 0]) * stretch
    np.testing.assert_allclose(table["steps_z"], z[TRAINING:], atol=1e-5)


def test_var_forecasts_equal_statsmodels():
    frame = pollutants()
    result = tsaet.detect(frame[:TRAINING], **var(2))
    assert not result.flags[-5:].any()
    table, values = Monitor.from_detection(result).update(frame), frame.to_numpy()
    forecasts = [result.model.fitted.forecast(values[k - 2 : k], 1)[0] for k in range(TRAINING, len(frame))]
    np.testing.assert_allclose(table.filter(like="_expected"), forecasts, rtol=1e-8)


def test_fixed_seasonal_waves_keep_their_phase_after_empty_first_and_last_rows():
    frame = autoregression(0) + 20 * np.sin(2 * np.pi * np.arange(400) / 50)[:, None]
    frame.iloc[:13] = frame.iloc[TRAINING - 4 : TRAINING] = np.nan
    monitor, new = started(frame, {**arima(0, 0, 0), "season": 50})
    table = monitor.update(new)
    assert table.index.equals(new.index)
    assert table["steps_z"].std() < 1.3


def test_a_single_row_is_scored_on_the_training_scale_with_a_growing_threshold():
    frame = daily(np.random.default_rng(1).normal(0, 50, TRAINING + 1))
    frame.iloc[-1] = 120
    result = tsaet.detect(frame[:-1], model="none", covariance="sample")
    row = Monitor.from_detection(result).update(frame[-1:]).iloc[0]
    assert row["score"] == pytest.approx(120 / np.sqrt((frame[:-1].to_numpy() ** 2).mean()))
    log_n = math.log(TRAINING + 1)
    assert row["threshold"] == pytest.approx(math.sqrt(2 * (1 + log_n**-0.5) * log_n))


def test_only_scored_rows_raise_the_threshold():
    monitor, new = started(autoregression(0), PLAIN)
    new.iloc[5] = np.nan
    rises = np.diff(monitor.update(new)["threshold"]) > 0
    assert positions(~rises) == [4]


def test_a_partial_row_is_scored_on_what_it_has():
    covariance = np.array([[4, 1, 1], [1, 9, 2], [1, 2, 1.0]])
    options = {"model": "none", "center": 50, "covariance": covariance, "rule": "calibrated"}
    monitor, new = started(pollutants(), options)
    new.iloc[0] = 53, np.nan, 48
    row, error = monitor.update(new).iloc[0], np.array([3, -2])
    assert row["score"] ** 2 == pytest.approx(error @ np.linalg.inv([[4, 1], [1, 1]]) @ error)
    assert row["threshold"] ** 2 == pytest.approx(-2 * math.log(0.05 / (TRAINING + 1)))
    assert (row["status"], row["NO2_z"], row["O3_expected"]) == ("scored", 1.5, 50)
    assert np.isnan(row["O3_z"])


def test_the_refined_scores_do_not_depend_on_the_order_of_the_columns():
    frame, scores = pollutants(), []
    frame.iloc[310:314] = frame.iloc[320, 0] = np.nan
    for columns in (["NO2", "O3", "PM10"], ["PM10", "NO2", "O3"]):
        monitor, new = started(frame[columns], {"method": "refined", **var()})
        scores.append(monitor.update(new)["score"])
    np.testing.assert_allclose(*scores, rtol=1e-4)


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_works_and_can_be_saved(rule, tmp_path):
    monitor, new = started(pollutants(), {**PLAIN, "rule": rule})
    monitor.save(tmp_path / "state.json")
    new.iloc[:2] = [50, 50, 50], [80, np.nan, 50]
    assert Monitor.load(tmp_path / "state.json").update(new[:2])["anomaly"].tolist() == [False, True]


def test_an_estimated_centre_is_part_of_the_forecast():
    result = tsaet.detect((frame := autoregression(0.7))[:TRAINING], center=0.3, **arima(1, 0, 0))
    process, values = result.model.process, frame["steps"].to_numpy()
    level = process.mean.level[0]
    expected = level + process.ar[0, 0, 0] * (values[TRAINING - 1 : -1] - level) + 0.3
    np.testing.assert_allclose(Monitor.from_detection(result).update(frame)["steps_expected"], expected)


def test_a_zero_under_the_log_is_noted_and_does_not_stop_the_next_update():
    frame = autoregression(0.5)
    frame.iloc[TRAINING + 2] = 0
    monitor, _ = started(frame, {"transform": "log", **arima(1, 0, 0)})
    table = monitor.update(frame[: TRAINING + 3])
    assert (table["status"].iloc[2], table["steps_observed"].iloc[2]) == ("missing", 0)
    assert any("steps is 0 at 2021-10-30" in note for note in monitor.notes)
    later = monitor.update(frame)
    assert len(later) == 97 and later["steps_expected"].between(96, 104).all()


def test_the_covariance_is_fixed_unless_it_adapts():
    frame = autoregression(0, n=1800)
    frame.iloc[TRAINING:] = 100 + 2.5 * (frame.iloc[TRAINING:] - 100)
    (fixed, new), (adapting, _) = started(frame, PLAIN), started(frame, PLAIN, adapt=True)
    before = fixed.covariance
    assert fixed.update(new)["anomaly"][-700:].sum() > 8
    assert adapting.update(new)["anomaly"][-700:].sum() <= 1
    pd.testing.assert_frame_equal(fixed.covariance, before)
    assert adapting.covariance.iloc[0, 0] == pytest.approx(new["steps"].var(), rel=0.25)


def test_wild_rows_barely_move_an_adapting_covariance():
    monitor, new = started(autoregression(0), PLAIN, adapt=True)
    new.iloc[::20] = 1e9
    assert positions(monitor.update(new)["anomaly"]) == [0, 20, 40, 60, 80]
    assert monitor.covariance.iloc[0, 0] < 1.3


def test_a_sensor_without_noise_cannot_shrink_an_adapting_covariance_to_nothing():
    frame = (autoregression(0, n=3000) - 100).set_axis(["x"], axis=1)
    frame.iloc[TRAINING:] *= 1e-4
    frame.iloc[TRAINING::20] = np.nan
    monitor, new = started(frame, {"model": "none"}, adapt=True)
    monitor.update(new)
    assert 5e-4 < monitor.covariance.iloc[0, 0] < 2e-3
