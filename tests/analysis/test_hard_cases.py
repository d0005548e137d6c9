"""Data on which a plain fit goes wrong."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tsaet
from tests.series import ar1, calm, daily, flagged

WEEK = np.array([0, 0, 0, 0, 0, 9.0, 12.0])


def mentions(notes, words):
    return any(words in note for note in notes)


@pytest.mark.parametrize("seed", range(4))
def test_one_glitch_does_not_hide_another_anomaly(seed):
    steps = 9000 + 600 * (calm(365, 0.7, seed) + np.resize(WEEK, 365))
    steps[[100, 250]] = 200_000, steps[250] + 5500
    result = tsaet.detect(daily(steps))
    assert {100, 250} <= set(flagged(result))
    assert not result.flags.iloc[101:130].any()
    assert mentions(result.notes, "kept out of the fit and the forecasts")


def test_one_glitch_among_several_variables_is_flagged_without_an_echo():
    values = calm(600, 0.9, p=3)
    values[200, 1], values[400, 0] = 4900, values[400, 0] + 9
    found = flagged(tsaet.detect(daily(values), rule="calibrated"))
    assert {200, 400} <= set(found) <= {200, 400, 401}


@pytest.mark.parametrize("method", ["published", "refined", "adaptive"])
@pytest.mark.parametrize(("n", "rate"), [(100, 0.07), (400, 0.02), (1000, 0.04), (400, 0.12)])
def test_rare_counts_are_ordinary_and_a_large_one_is_not(method, n, rate):
    counts = np.random.default_rng(2).poisson(rate, n)
    assert flagged(tsaet.detect(daily(counts), method=method)) == []
    counts[n // 2] = 40
    assert n // 2 in flagged(tsaet.detect(daily(counts), method=method))


@pytest.mark.parametrize("seed", range(5))
def test_many_zeros_leave_the_refined_method_a_spread(seed):
    random = np.random.default_rng(seed)
    values = np.where(random.random(400) < 0.89, 0, random.integers(1, 4, 400))
    values[200] = 30
    assert flagged(tsaet.detect(daily(values), method="refined")) == [200]


def test_most_wet_days_pass_under_the_refined_method():
    random = np.random.default_rng(0)
    rain = np.where(random.random(1096) < 1 / 3, random.gamma(0.8, 8, 1096), 0).round(1)
    assert tsaet.detect(daily(rain), method="refined").flags.mean() < 0.04


@pytest.mark.parametrize("method", ["published", "refined"])
def test_the_days_after_a_tracker_was_bought_are_ordinary(method):
    steps = np.r_[np.zeros(1000), (8000 + 1500 * ar1(45, 0)).round()]
    steps[1030] = 40_000
    found = flagged(tsaet.detect(daily(steps), method=method))
    assert 1030 in found
    assert len(found) <= 4


@pytest.mark.parametrize("row", [0, 3, 6])
def test_a_spike_in_the_seasonal_warm_up_is_flagged_in_place_of_its_echoes(row):
    values = calm(300, 0.2) + np.resize(WEEK, 300)
    values[row] += 15
    result = tsaet.detect(daily(values))
    assert result.model.seasonal_order[1] == 1
    assert [each for each in flagged(result) if each < 30] == [row]


def test_a_spike_after_the_warm_up_is_not_blamed_on_it():
    values = calm(300, 0.2) + np.resize(WEEK, 300)
    values[10] += 15
    result = tsaet.detect(daily(values), model=tsaet.AutoARIMA((0, 0, 0), (0, 1, 0, 7)))
    assert flagged(result) == [10, 17]
    assert mentions(result.notes, "or of an earlier season")


@pytest.mark.parametrize(("months", "peak"), [(36, 8), (38, 15), (40, 30)])
@pytest.mark.slow
def test_a_spike_is_found_beside_three_decembers(months, peak):
    index, errors = pd.date_range("2020-01-01", periods=months, freq="MS"), 0
    for seed in range(8):
        values = 100 + calm(months, 0, seed) + peak * (index.month == 12)
        values[row := 5 + 3 * seed] += 10
        found = flagged(tsaet.detect(pd.Series(values, index), method="refined"))
        errors += len({row} ^ set(found))
    assert errors <= 4


@pytest.fixture
def oxides():
    frame = daily(np.exp(3 + 0.2 * ar1(200, p=2)).round(1), columns=["NO", "NO2"])
    return frame.assign(NOx=1.533 * frame["NO"] + frame["NO2"])


@pytest.mark.parametrize("digits", [1, 9])
def test_a_computed_nox_is_left_out_and_a_monitor_passes_over_it(oxides, digits, tmp_path):
    oxides.round(digits)[:190].to_csv(tmp_path / "air.csv")
    result = tsaet.detect(tsaet.read(tmp_path / "air.csv"))
    assert result.variables == ["NO", "NO2"]
    assert mentions(result.notes, "NOx is left out")
    assert len(tsaet.Monitor.from_detection(result).update(oxides[190:])) == 10


def test_a_nox_that_is_measured_or_asked_for_stays(oxides, tmp_path):
    oxides.assign(NOx=oxides["NOx"] + 3 * ar1(200, seed=1)).to_csv(tmp_path / "air.csv")
    assert "NOx" in tsaet.detect(tsaet.read(tmp_path / "air.csv")).variables
    oxides.to_csv(tmp_path / "air.csv")
    with pytest.raises(tsaet.DataError, match="NOx can be computed"):
        tsaet.detect(tsaet.read(tmp_path / "air.csv", columns="NO,NO2,NOx"))


def test_a_sparse_column_is_named_with_a_remedy_that_works():
    frame = daily(ar1(300, p=3))
    frame.iloc[70:, 1] = np.nan
    with pytest.warns(
        tsaet.TsaetWarning, match=r"230 of 300 days are not scored for lack of b\..*\['a', 'c'\]"
    ):
        tsaet.detect(frame)
    assert tsaet.detect(frame, method="adaptive").table["score"].count() == 300


@pytest.mark.parametrize("method", ["refined", "adaptive"])
def test_too_many_variables_are_refused(method):
    with pytest.raises(tsaet.DataError, match="100 variables at most, and there are 200"):
        tsaet.detect(ar1(1000, p=200), method=method)


def test_forty_variables_are_judged_in_narrow_windows():
    values = calm(400, p=40)
    values[200, 3] += 15
    assert flagged(tsaet.detect(values, method="refined")) == [200]


@pytest.mark.parametrize("by", ["day of the week", "hour of the day", "level"])
def test_the_spread_check_sees_the_calendar_and_the_level(by):
    index = pd.date_range("2021-01-04", periods=1400, freq="h" if "hour" in by else "D")
    level = 20 * np.sin(np.arange(1400) * 2 * np.pi / 20)
    spread = {"d": index.day_of_week >= 5, "h": index.hour < 6, "l": level > 0}[by[0]] * 2 + 1
    series = pd.Series(level + spread * ar1(1400, 0), index)
    checks = tsaet.detect(series, season=20, method="refined").diagnostics.checks
    [check] = [each for each in checks if each.name == "spread"]
    assert check.passed is False
    assert f"changes with the {by}" in check.finding


def test_one_direction_expects_half_the_false_alarms():
    both, high = (tsaet.detect(ar1(), rule="calibrated", direction=way) for way in ("both", "high"))
    assert (both.expected_false_alarms, high.expected_false_alarms) == pytest.approx((0.05, 0.025))


def test_estimated_lags_raise_the_calibrated_threshold():
    result = tsaet.detect(ar1(103, p=2), model=tsaet.VAR(lag=3), rule="calibrated")
    dof = 0.75 * (100 - 2 * 3 * 2)
    hotelling = 2 * dof / (dof - 1) * stats.f.isf(0.05 / 100, 2, dof - 1)
    assert result.threshold == pytest.approx(np.sqrt(hotelling))


@pytest.mark.parametrize("gaps", [[], [1, 2, 3, 9, 10]])
def test_the_wrapped_model_has_the_same_aicc(gaps):
    values = ar1(120) + np.resize(WEEK, 120)
    values[gaps] = np.nan
    model = tsaet.detect(daily(values), model=tsaet.AutoARIMA((1, 0, 0), (0, 1, 1, 7))).model
    assert model.fitted.aicc() == pytest.approx(model.aicc)
