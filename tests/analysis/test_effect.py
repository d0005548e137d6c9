"""`effect` against planted changes."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import tsaet
from tsaet import DataError, OptionError, TsaetWarning

PERIOD = "2021-06-01", "2021-06-28"
DAYS = slice(*PERIOD)
CHANGES = ["change", "change_lower", "change_upper"]


def noise(n, spread, seed=0, memory=0.0):
    return lfilter([1], [1, -memory], np.random.default_rng(seed).normal(0, spread, n))


def days(n=400, spread=0.05, name="NO2", **others):
    index = pd.date_range("2021-01-01", periods=n, name="time")
    return pd.DataFrame({name: 40 * np.exp(noise(n, spread, **others))}, index)


def hours(zone=None):
    index = pd.date_range("2021-03-01", periods=60 * 24, freq="h", tz=zone)
    rush = 1 + 2 * np.isin(index.hour, [7, 8, 9])
    return pd.DataFrame({"NO2": 20 * rush * np.exp(noise(len(index), 0.05))}, index)


def test_a_planted_fall_is_sized_by_means():
    data = days()
    data.loc[DAYS] *= 0.6
    table = tsaet.effect(data, *PERIOD)
    assert table.columns.tolist() == ["observed", "expected", *CHANGES]
    found = table.loc["NO2"]
    assert found["observed"] == pytest.approx(data.loc[DAYS, "NO2"].mean())
    assert found["expected"] == pytest.approx(40, rel=0.04)
    assert found["change"] == pytest.approx(100 * (found["observed"] / found["expected"] - 1))
    assert -47 < found["change_lower"] < found["change"] < found["change_upper"] < -33
    assert "does not prove its cause" in table.attrs["summary"]


@pytest.mark.parametrize("start", [130, 280], ids=["inside", "at the end"])
@pytest.mark.slow
def test_intervals_hold_the_truth_in_noise_with_a_long_memory(start):
    """An interval that took the days for independent would hold it about half of the time."""
    ends = []
    for seed in range(40):
        values = days(300, 0.1, seed=seed, memory=0.85).to_numpy(copy=True)
        values[start : start + 20] *= 0.6
        ends.append(tsaet.effect(values, start, start + 19).iloc[0, 3:].tolist())
    lower, upper = np.transpose(ends)
    assert np.mean((lower < -40) & (upper > -40)) >= 0.8
    assert np.mean(upper < 0) >= 0.55


def windy():
    data = days().assign(wind=3 + noise(400, 0.5, seed=1))
    data.loc[DAYS, "wind"] += 1
    return data.assign(NO2=data["NO2"] * np.exp(-0.4 * (data["wind"] - 3)))


def test_the_weather_is_not_taken_for_a_change():
    data = windy()
    assert tsaet.effect(data[["NO2"]], *PERIOD)["change"].item() < -20
    named = tsaet.effect(data, *PERIOD, covariates="wind")
    assert abs(named["change"].item()) < 6
    pd.testing.assert_frame_equal(named, tsaet.effect(data[["NO2"]], *PERIOD, covariates=data[["wind"]]))


def test_holidays_are_not_taken_for_a_change():
    data = days()
    dates = [*data.index[5:140:11], *data.loc[DAYS].index[::2]]
    data.loc[dates] *= 0.5
    assert abs(tsaet.effect(data, *PERIOD, holidays=dates)["change"].item()) < 6


@pytest.mark.filterwarnings("ignore::tsaet.TsaetWarning")
def test_the_period_has_no_say_in_what_is_expected():
    data = windy()
    data.iloc[[20, 160, 161], 1] = np.nan
    other = data.copy()
    other.loc[DAYS, "NO2"] = np.abs(noise(28, 500))
    first, second = (tsaet.effect(each, *PERIOD, covariates="wind")["expected"] for each in (data, other))
    assert first.item() == pytest.approx(second.item(), rel=1e-9)


def test_covariates_that_are_missing_in_the_period_get_a_warning():
    data = windy()
    data.loc[DAYS, "wind"] = np.nan
    with pytest.warns(TsaetWarning, match="no value of wind"):
        tsaet.effect(data, *PERIOD, covariates="wind")


def test_the_season_and_a_trend_are_expected():
    data, rows = days(1200), np.arange(1200)
    data["NO2"] *= np.exp(0.5 * np.cos(2 * np.pi * rows / 365.25) + rows / 1000)
    assert abs(tsaet.effect(data, data.index[-60], data.index[-1])["change"].item()) < 4


@pytest.mark.parametrize("zone", [None, "Europe/Prague"])
@pytest.mark.parametrize("end", ["2021-03-28", dt.date(2021, 3, 28), pd.Timestamp("2021-03-28")])
def test_an_end_without_a_time_includes_its_day_on_the_local_clock(zone, end):
    data = hours(zone)
    found = tsaet.effect(data, "2021-03-27", end)["observed"].item()
    assert found == pytest.approx(data.loc["2021-03-27":"2021-03-28", "NO2"].mean())


def test_some_hours_are_compared_with_the_same_hours():
    data = hours("Europe/Prague")
    local = tsaet.effect(data, "2021-04-07 07:00", "2021-04-07T09:00")
    assert local["expected"].item() == pytest.approx(60, rel=0.08)
    pd.testing.assert_frame_equal(local, tsaet.effect(data, "2021-04-07T05:00Z", "2021-04-07 09:00+02:00"))


def test_numbered_rows_go_by_their_labels():
    years = pd.Series(100 + noise(80, 1), range(1940, 2020))
    assert tsaet.effect(years, 2000, 2004)["observed"].item() == pytest.approx(years.loc[2000:2004].mean())


def test_gaps_and_faults_count_on_neither_side():
    data = days()
    data.loc[data.index.day_of_week >= 5] *= 0.5
    data.loc[DAYS] = data.loc[DAYS].mask(data.loc[DAYS] < 28)
    data.loc["2021-05-20":"2021-05-31"] = 300.0  # stuck
    data.loc["2021-06-02"] = -500.0
    with pytest.warns(TsaetWarning, match="only 19 of the period's 28 days"):
        found = tsaet.effect(data, *PERIOD).iloc[0]
    assert found[["observed", "expected"]].tolist() == pytest.approx([40, 40], rel=0.06)


def test_an_extreme_value_is_ignored_outside_the_period_and_named_inside():
    data = days()
    data.loc[["2021-05-30", "2021-06-10"]] = 4000.0
    with pytest.warns(TsaetWarning, match="4,000 at 2021-06-10"):
        assert tsaet.effect(data, *PERIOD)["expected"].item() == pytest.approx(40, rel=0.05)


def test_counts_with_many_zeros_keep_their_mean():
    index = pd.date_range("2021-03-01", periods=24 * 150, freq="h")
    rates = 3.0 * ((index.hour > 7) & (index.hour < 20))
    data = pd.Series(rates, index)
    data.loc[DAYS] *= 0.5
    counts = pd.Series(np.random.default_rng(0).poisson(data), index)
    found = tsaet.effect(counts, *PERIOD).iloc[0]
    assert found["expected"] == pytest.approx(1.5, rel=0.1)
    assert found["change"] == pytest.approx(-50, abs=9)
    assert -65 < found["change_lower"] < found["change"] < found["change_upper"] < -35


def test_a_temperature_gets_a_difference_in_words():
    data = days(name="TEMP") - 20
    data.loc[DAYS] += 5
    table = tsaet.effect(data, *PERIOD)
    assert table[CHANGES].isna().all(axis=None)
    assert (table["observed"] - table["expected"]).item() == pytest.approx(5, abs=1.6)
    summary = table.attrs["summary"]
    assert "a difference of +" in summary
    assert "(95% interval: +" in summary


def test_a_short_history_gives_no_interval():
    with pytest.warns(TsaetWarning, match="too short for an interval"):
        found = tsaet.effect(days().loc["2021-04-01":"2021-07-10"], *PERIOD).iloc[0]
    assert abs(found["change"]) < 6
    assert found[CHANGES[1:]].isna().all()


def test_a_period_beyond_the_data_is_cut_with_a_warning():
    data = days().loc[:"2021-06-20"]
    with pytest.warns(TsaetWarning, match="only a part"):
        found = tsaet.effect(data, *PERIOD)
    pd.testing.assert_frame_equal(found, tsaet.effect(data, PERIOD[0], "2021-06-20"))


@pytest.mark.parametrize(
    ("start", "end", "error", "words"),
    [
        (*PERIOD[::-1], OptionError, "ends before it starts"),
        ("01/06/2021", "2021-06-28", OptionError, "like 2021-03-31"),
        ("2021-02-30", "2021-06-28", OptionError, "like 2021-03-31"),
        (None, "2021-06-28", OptionError, "like 2021-03-31"),
        (5, "2021-06-28", OptionError, "mixes"),
        (5, 20, DataError, "as dates"),
        ("2019-01-01", "2019-02-01", DataError, "run from 2021-01-01 to 2022-02-04"),
        ("2021", "2022", DataError, "0 values outside"),
        ("2021-06-01T00:00Z", "2021-06-28", DataError, "no zone"),
    ],
)
def test_a_wrong_period_is_refused(start, end, error, words):
    with pytest.raises(error, match=words):
        tsaet.effect(days(), start, end)


def test_a_variable_without_values_in_the_period_stays_empty():
    data = days().assign(O3=days(seed=1)["NO2"])
    data.loc[DAYS, "O3"] = np.nan
    with pytest.warns(TsaetWarning, match="O3 has no value in the period"):
        table = tsaet.effect(data, *PERIOD)
    assert table.notna().sum(axis=1).to_dict() == {"NO2": 5, "O3": 0}


def test_each_id_is_measured_on_its_own():
    parts = {"a": windy(), "b": windy() * [2, 1], "late": windy().loc["2021-09":]}
    table = pd.concat(parts, names=["station"])
    with pytest.warns(TsaetWarning, match="late could not be measured"):
        found = tsaet.effect(table.reset_index(), *PERIOD, covariates="wind", by="station")
    assert found.index.tolist() == [("a", "NO2"), ("b", "NO2")]
    assert list(found.attrs["failures"]) == ["late"]
    pd.testing.assert_frame_equal(found.loc["b"], tsaet.effect(parts["b"], *PERIOD, covariates="wind"))
    both = table.drop("late")
    pd.testing.assert_frame_equal(found, tsaet.effect(both[["NO2"]], *PERIOD, covariates=both[["wind"]]))


def test_a_covariate_that_only_marks_the_period_explains_nothing():
    data = days().assign(lockdown=0.0)
    data.loc[DAYS] = data.loc[DAYS] * 0.5 + [0, 1]
    table = tsaet.effect(data, *PERIOD, covariates="lockdown")
    assert table["change"].item() == pytest.approx(-50, abs=4)
    assert "allowing for" not in table.attrs["summary"]
