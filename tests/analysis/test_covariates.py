"""Covariates and holidays explain the data, and are not judged."""

import json
from io import StringIO
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.arima.model import ARIMA

import tsaet
from tests.series import calm, daily, flagged

each_method = pytest.mark.parametrize("method", ["published", "refined", "adaptive"])


def weather(n=500, p=1):
    """Row 200 has extreme weather, and row 300 an ordinary value in weather that calls for another."""
    temperature = 10 + 3 * calm(n, 0.3, seed=1)
    # A monitor doubts a covariate that jumps, or that is beyond its history.
    temperature[97:102] = temperature[297:302] = 11, 14, 16, 18, 14
    temperature[200] = 35
    values = 100 + 2 * temperature[:, None] + calm(n, p=p)
    values[300] -= 16
    return daily(values).assign(temp=temperature)


@each_method
@pytest.mark.parametrize("p", [1, 2])
def test_the_weather_excuses_one_row_and_accuses_another(method, p):
    frame = weather(p=p)
    plain = flagged(tsaet.detect(frame.drop(columns="temp"), method=method))
    assert 200 in plain
    assert 300 not in plain
    result = tsaet.detect(frame, method=method, covariates=["temp"], rule="calibrated")
    assert set(flagged(result)) - {301} == {300}
    assert "higher due to temp" in result.reasons.iloc[0]
    truth = 2 * (frame["temp"] - frame["temp"].mean())
    np.testing.assert_allclose(result.effects["a"], truth, rtol=0.1, atol=0.6)


@pytest.mark.parametrize("is_cancelled", [False, True])
def test_an_annual_cycle_is_an_effect_unless_the_data_lack_it(is_cancelled):
    year, spells = 10 * np.cos(np.arange(1096) * 2 * np.pi / 365.25), 3 * calm(1096, 0.3, seed=1)
    truth = 2 * (spells if is_cancelled else spells + year)
    frame = daily(100 + truth + calm(1096)).to_frame().assign(dew=year + spells)
    effects = tsaet.detect(frame, method="adaptive", covariates="dew").effects["y"]
    assert np.std(effects - truth) < 2  # the cycle would add 14


def test_a_fixed_order_gives_the_coefficients_of_statsmodels():
    frame = weather().assign(wind=calm(500, 0.9, seed=2))
    frame["a"] -= 0.5 * frame["wind"]
    peer = ARIMA(frame["a"], frame[["temp", "wind"]], order=(1, 0, 1)).fit().params
    ours = tsaet.detect(frame, model=tsaet.AutoARIMA((1, 0, 1)), covariates="temp,wind").model
    found = [ours.coefficients[name] for name in ("temp", "wind", "ar1", "ma1")]
    assert found == pytest.approx(peer[["temp", "wind", "ar.L1", "ma.L1"]].tolist(), abs=2e-3)
    assert ours.fitted.params()["temp"] == pytest.approx(peer["temp"], abs=2e-3)
    assert len(ours.fitted.predict(3)) == 3


@each_method
def test_gaps_in_a_covariate_raise_no_alarm_and_hide_no_gross_error(method):
    frame = weather().drop(index=pd.Timestamp("2021-07-23"))  # row 200
    frame.iloc[5::10, 1] = np.nan
    frame.iloc[405, 0] += 80
    found = flagged(tsaet.detect(frame, method=method, covariates="temp"))
    assert set(found) - {301, 407} == {300, 406}


@each_method
def test_a_covariate_that_ends_halfway_raises_few_alarms(method):
    frame = weather()
    assert tsaet.detect(frame[["a"]], method=method, covariates=frame[["temp"]][:250]).flags.sum() <= 3


@pytest.mark.parametrize("form", ["category", "compass", "degrees"])
def test_categories_and_directions(form):
    points = np.random.default_rng(0).integers(4, size=400)
    wind = {
        "category": np.array([*"wxyz"])[points],
        "compass": np.array([*"NESW"])[points],
        "degrees": 90.0 * points,
    }
    frame = daily(50 + 12 * np.cos(points * np.pi / 2) + calm(400)).to_frame()
    frame.iloc[100] += 9
    result = tsaet.detect(frame, covariates=pd.DataFrame({"wd": wind[form]}, frame.index), method="refined")
    assert flagged(result) == [100]
    by_point = result.effects["y"].groupby(points).mean()
    assert by_point[0] - by_point[2] == pytest.approx(24, abs=0.6)


def test_finer_covariates_are_averaged_and_rain_is_summed():
    hours = pd.date_range("2021-01-04", periods=24 * 200, freq="h")
    hourly = pd.DataFrame({"temp": calm(len(hours), 0.9), "rain": calm(len(hours), seed=1).clip(0)}, hours)
    values = (
        4 * hourly["temp"].resample("D").mean() - hourly["rain"].resample("D").sum() + 0.1 * calm(200, seed=2)
    )
    found = tsaet.detect(values, covariates=hourly).model.coefficients
    assert (found["temp"], found["rain"]) == pytest.approx((4, -1), abs=0.03)


@each_method
@pytest.mark.parametrize("as_dates", [False, True])
def test_holidays_are_allowed_for_and_named(method, as_dates):
    series = daily(100 + calm(730))
    fixed = [
        "01-01",
        "05-01",
        "05-08",
        "07-05",
        "07-06",
        "09-28",
        "10-28",
        "11-17",
        "12-24",
        "12-25",
        "12-26",
    ]
    dates = [f"{year}-{day}" for year in (2021, 2022, 2023) for day in fixed]
    dates += ["2021-04-02", "2021-04-05", "2022-04-15", "2022-04-18"]
    series[series.index.isin(pd.to_datetime(dates))] -= 12
    series["2022-04-18"] -= 10
    result = tsaet.detect(series, method=method, holidays=dates if as_dates else "CZ")
    assert set(result.reasons.index[result.table["anomaly"][result.reasons.index]].strftime("%F")) - {
        "2022-04-19"
    } == {"2022-04-18"}
    assert f"It falls on {'a holiday' if as_dates else 'Easter Monday'}." in result.reasons["2022-04-18"]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"covariates": "wind"}, tsaet.DataError, "names wind, but"),
        ({"covariates": ["a", "temp"]}, tsaet.DataError, "nothing is left"),
        ({"covariates": pd.DataFrame({"x": range(500)})}, tsaet.DataError, "same kind of index"),
        ({"covariates": weather()[["temp"]].shift(900, "D")}, tsaet.DataError, "no value at the times"),
        ({"holidays": "XX"}, tsaet.OptionError, "is not known"),
        ({"holidays": ["24.12.2021"]}, tsaet.OptionError, "written like"),
    ],
)
def test_refusals(options, error, words):
    with pytest.raises(error, match=words):
        tsaet.detect(weather(), **options)


def test_a_useless_covariate_is_named():
    result = tsaet.detect(
        weather().assign(flat=1.0, copy=lambda f: 2 * f["temp"]), covariates="temp,flat,copy"
    )
    assert any("Not used" in note and "flat and copy" in note for note in result.notes)


def test_read_resamples_each_kind_in_its_own_way():
    lines = [
        f"2021-03-0{1 + k // 24} {k % 24:02}:00,{k},0.5,{['NNW', 'NNE'][k % 2]},{'fog' if k < 6 else 'sun'}"
        for k in range(48)
    ]
    frame = tsaet.read(
        StringIO("\n".join(["time,NO2,RAIN,wd,sky", *lines])), every="1D", covariates="RAIN,wd,sky"
    )
    assert frame.iloc[0].to_dict() == {"NO2": 11.5, "RAIN": 12, "wd": 0, "sky=fog": 0.25, "sky=sun": 0.75}


@each_method
def test_a_monitor_goes_on_with_covariates_and_holidays(method, tmp_path):
    frame = weather(p=2)
    frame.iloc[250::10, 2] = frame["temp"].iloc[250::10].where(lambda each: each == 18)
    start = tsaet.detect(frame[:190], method=method, covariates="temp", holidays="US-CA")
    tsaet.Monitor.from_detection(start).save(tmp_path / "state.json")
    assert json.loads((tmp_path / "state.json").read_text())["version"] == 6
    whole, by_row = (tsaet.Monitor.load(tmp_path / "state.json") for _ in range(2))
    table = whole.update(frame)
    assert table["anomaly"].iloc[[10, 110]].tolist() == [False, True]
    assert table["anomaly"].sum() <= 3
    cuts = pairwise([190, 191, 192, 249, 250, 251, 252, 260, 261, 270])  # rows 250 and 260 have no weather
    rows = [by_row.update(frame[["a", "b"]][slice(*cut)], covariates=frame[["temp"]]) for cut in cuts]
    pd.testing.assert_frame_equal(pd.concat(rows), table[:80], check_freq=False)
    with pytest.raises(tsaet.DataError, match="need temp"):
        by_row.update(frame[["a", "b"]])


def test_a_cohort_takes_names_a_shared_frame_or_one_by_id():
    cohort = pd.concat({"x": weather(), "y": weather()}, names=["id", "time"])
    for data, covariates in (
        (cohort, "temp"),
        (cohort[["a"]], weather()[["temp"]]),
        (cohort[["a"]], cohort[["temp"]]),
    ):
        found = tsaet.detect_many(data, covariates=covariates, method="refined", jobs=1)
        assert np.flatnonzero(found.flags).tolist() == [300, 800]
        assert flagged(found["y"]) == [300]


def test_the_weather_explains_a_third_of_the_errors_in_beijing(real_data):
    file, names = real_data / "PRSA_Data_Tiantan_20130301-20170228.csv", "TEMP,DEWP,PRES,RAIN,WSPM,wd"
    days = tsaet.read(file, every="1D", columns="NO2", covariates=names)
    spreads = [tsaet.detect(each, transform="log").residuals["NO2"].std() for each in (days, days[["NO2"]])]
    assert spreads[0] < 0.75 * spreads[1]
