import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tsaet
from tests.series import ar1, calm, daily, flagged
from tests.support import REFERENCE

seeded = settings(max_examples=6, deadline=None, derandomize=True, database=None)
cases = given(seed=st.integers(0, 10_000), p=st.sampled_from([None, 3]))
both_methods = pytest.mark.parametrize("method", ["published", "refined"])


def spiked(seed=0, p=None, n=200, size=10):
    values = 50 + calm(n, seed=seed, p=p)
    row = 20 + seed % (n - 40)
    values.reshape(n, -1)[row, -1] += size
    return daily(values), row


@both_methods
@seeded
@cases
def test_flags_depend_on_neither_units_nor_level(method, seed, p):
    data, row = spiked(seed, p)
    data.iloc[[5, 6]] = np.nan
    plain = flagged(tsaet.detect(data, method=method))
    assert row in plain
    for changed in (data * 1e-6, data * 1e9, data + 1e6):
        assert flagged(tsaet.detect(changed, method=method)) == plain


@seeded
@cases
def test_an_absent_row_is_a_row_of_nan(seed, p):
    data, _ = spiked(seed, p)
    gaps = np.random.default_rng(seed).choice(np.arange(1, 199), 15, replace=False)
    blanked = data.copy()
    blanked.iloc[gaps] = np.nan
    pd.testing.assert_frame_equal(
        tsaet.detect(data.drop(data.index[gaps])).table, tsaet.detect(blanked).table
    )


def test_arima_residuals_equal_r(r_answers):
    expected = r_answers["arima"]
    model = tsaet.AutoARIMA(order=tuple(expected["order"]), seasonal_order=tuple(expected["seasonal_order"]))
    residuals = tsaet.detect(pd.read_csv(REFERENCE / "arima_series.csv"), model=model).residuals["steps"]
    assert_allclose(residuals[-5:], expected["last_residuals"], atol=0.01 * residuals.std())


def test_without_a_model_every_rule_flags_the_rows_that_r_does(r_answers):
    sample = pd.read_csv(REFERENCE / "sample.csv")
    for key, data in (("multivariate", sample), ("univariate_a", sample["a"])):
        comparison = tsaet.detect(data, model="none").compare()
        for rule, rows in r_answers[key]["flagged"].items():
            assert np.flatnonzero(comparison[rule]).tolist() == rows
            assert flagged(tsaet.detect(data, model="none", rule=rule)) == rows


def test_the_table_by_hand():
    data = np.zeros((20, 2))
    data[3], data[4], data[9, 0] = [1, 20], [-13, 2], np.nan
    result = tsaet.detect(data, model="none", covariance=np.diag([4, 9]), center=[1, 2])
    table = result.table
    columns = [f"{name}_{part}" for name in ("x1", "x2") for part in ("observed", "expected", "z")]
    assert table.columns.tolist() == ["score", "threshold", "anomaly", "status", *columns]
    threshold = np.sqrt(2 * (2 + 1 / np.sqrt(np.log(19))) * np.log(19))
    assert table.loc[3].tolist() == [6, pytest.approx(threshold), True, "scored", 1, 1, 0, 20, 2, 6]
    assert table.loc[9, "status"] == "missing"
    episode = {"start": 3, "end": 4, "length": 2, "peak": 4, "score": 7, "direction": "low", "variable": "x1"}
    assert result.episodes.to_dict("records") == [episode]
    assert result.reasons.tolist() == ["x2 high, 20 against 2 expected.", "x1 low, -13 against 1 expected."]
    assert result.finding == (
        "2 of the 19 scored rows from 0 to 19 are unusual, in 1 episode. The most unusual is 4 (x1 low)."
    )


def test_a_result_without_flags():
    result = tsaet.detect(daily(np.random.default_rng(1).uniform(size=300)), model=tsaet.AutoARIMA((0, 0, 0)))
    assert result.anomalies.empty
    assert result.episodes.empty
    assert result.reasons.empty
    assert result.summary().startswith("None of the 300 scored days")


@both_methods
def test_neither_the_input_nor_the_result_can_be_changed(method):
    data, row = spiked(p=2)
    data = data.iloc[::-1].drop(data.index[7])
    before = data.copy()
    result = tsaet.detect(data, method=method)
    pd.testing.assert_frame_equal(data, before)
    assert data.attrs == {}
    data.iloc[:] = 0
    table = result.table
    table["anomaly"] = False
    result.notes.clear()
    assert row in flagged(result)
    assert result.table["a_observed"].mean() > 40
    assert "The rows were put in time order." in result.notes
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.table = table
    assert flagged(pickle.loads(pickle.dumps(result))) == flagged(result)


@pytest.mark.parametrize(
    "dress",
    [
        lambda series: series.to_numpy(),
        lambda series: series.tolist(),
        lambda series: series.astype("int32"),
        lambda series: series.astype("Int64").mask(np.arange(200) == 3),
        lambda series: series.astype("Float32").mask(np.arange(200) == 3).to_frame(),
        lambda series: series.astype(object),
        lambda series: series.to_period(),
        lambda series: series.set_axis(series.index.date),
        lambda series: series.set_axis(series.index.strftime("%Y-%m-%d")),
        lambda series: series.reset_index(),
        lambda series: series.reset_index(drop=True).drop([3, 4]),
        lambda series: np.ma.masked_array(series, np.arange(200) == 3),
    ],
)
def test_kinds_of_input(dress):
    data, row = spiked(seed=60)
    result = tsaet.detect(dress((100 * data).round()), model=tsaet.AutoARIMA(order=(1, 0, 0)))
    assert flagged(result)[0] == row
    assert len(result.table) == 200


@pytest.mark.parametrize(
    ("step", "zone", "noun"),
    [
        ("h", None, "hour"),
        ("h", "Europe/Prague", "hour"),
        ("D", "America/New_York", "day"),
        ("W-MON", None, "week"),
        ("MS", None, "month"),
        ("ME", "UTC", "month"),
        ("YS", None, "year"),
    ],
)
def test_time_steps(step, zone, noun):
    data, row = spiked(seed=60)
    timestamps = pd.date_range(
        "2021-03-25" if step in "hD" else "1850-01-01", periods=200, freq=step, tz=zone
    )
    result = tsaet.detect(data.set_axis(timestamps).drop(timestamps[[10, 11]]))
    assert result.table.index.equals(timestamps)
    assert result.anomalies.index[0] == timestamps[row]
    assert f"scored {noun}s" in result.finding


def test_a_monthly_season_is_followed():
    months = pd.date_range("2000-01-01", periods=180, freq="MS")
    series = pd.Series(20 * (months.month == 12) + ar1(180), months)
    series["2009-06-01"] += 10
    result = tsaet.detect(series)
    assert result.table["score"].idxmax() == pd.Timestamp("2009-06-01")
    assert not (result.anomalies.index.month == 12).any()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (daily(ar1(30)).iloc[[0, 1, 1, 2, 3, 4]], "2021-01-05 occurs more than once"),
        (pd.concat({"A": daily(ar1(30)), "B": daily(ar1(30))}), "detect_many"),
        (daily(ar1(30, p=2), columns=["a", "a"]), "More than one column is called a"),
        (np.zeros((3, 3, 3)), "shape"),
        ("steps.csv", "tsaet.read"),
    ],
)
def test_data_that_are_not_one_series(data, message):
    with pytest.raises(tsaet.DataError, match=message):
        tsaet.detect(data)


@pytest.mark.parametrize(
    "options",
    [
        *(
            {name: "other"}
            for name in ("method", "model", "rule", "covariance", "center", "transform", "season")
        ),
        {"direction": "up"},
        {"alpha": 5},
        {"delta": -1},
        {"season": -7},
    ],
)
def test_wrong_options(options):
    with pytest.raises(tsaet.OptionError, match=next(iter(options))):
        tsaet.detect(ar1(), **options)


def test_a_model_for_another_number_of_variables():
    with pytest.raises(tsaet.DataError, match="ARIMA models one variable"):
        tsaet.detect(ar1(p=2), model="arima")
    with pytest.raises(tsaet.DataError, match="several variables"):
        tsaet.detect(ar1(), model="var")


@pytest.mark.parametrize(("transform", "undo"), [("log", np.exp), ("sqrt", np.square)])
def test_a_transform_judges_on_its_scale_and_reports_in_the_users_units(transform, undo):
    data = spiked()[0] / 10
    model = tsaet.AutoARIMA(order=(1, 0, 0))
    plain, back = (
        tsaet.detect(data, model=model).table,
        tsaet.detect(undo(data), model=model, transform=transform).table,
    )
    assert_allclose(back["score"], plain["score"], atol=1e-5)
    assert_allclose(back[["y_observed", "y_expected"]], undo(plain[["y_observed", "y_expected"]]), rtol=1e-6)


@both_methods
@pytest.mark.parametrize("p", [None, 3])
def test_direction(method, p):
    values = calm(memory=0, p=p).clip(-2, 2)  # so that chance flags nothing
    values.reshape(300, -1)[[100, 200], 0] += [12, -12]
    found = {
        way: flagged(tsaet.detect(values, method=method, direction=way)) for way in ("high", "low", "both")
    }
    assert found == {"high": [100], "low": [200], "both": [100, 200]}


def test_many_expected_false_alarms_are_warned_of_with_their_number():
    with pytest.warns(tsaet.TsaetWarning, match=r"about 25\.6 false alarms.*refined"):
        result = tsaet.detect(ar1(1096, memory=0, p=10), model="none")
    assert any("25.6 false alarms" in note for note in result.notes)


@pytest.mark.filterwarnings("error")
def test_few_expected_false_alarms_are_not():
    result = tsaet.detect(ar1(1096, memory=0, p=5), model="none")
    assert result.expected_false_alarms == pytest.approx(1.64, abs=0.01)


def test_a_sample_that_is_not_centred_is_warned_of():
    values = 50 + calm(memory=0)
    values[7] += 9
    with pytest.warns(tsaet.TsaetWarning, match='center="estimate"'):
        assert flagged(tsaet.detect(values, model="none")) == []
    assert flagged(tsaet.detect(values, model="none", center="estimate")) == [7]


def test_known_values_are_matched_by_name():
    data = daily(ar1(p=2, memory=0) * [1, 100] + [0, 500])
    backwards = data[["b", "a"]]
    table = tsaet.detect(data, model="none", covariance=backwards.cov(), center=backwards.mean()).table
    assert_allclose(table[["a_z", "b_z"]], (data - data.mean()) / data.std())
    with pytest.raises(tsaet.DataError, match="labelled a and c"):
        tsaet.detect(data, model="none", center=pd.Series({"a": 0, "c": 500}))


def test_names_stay_text_in_a_notebook():
    shown = tsaet.detect(spiked()[0].rename("<b>PM</b>"))._repr_html_()
    assert "&lt;b&gt;PM&lt;/b&gt;" in shown
    assert "<b>" not in shown


def test_real_steps(real_data):
    table = tsaet.detect(tsaet.read(real_data / "daily_steps.csv")).table
    assert {"2021-04-10", "2021-05-09"} <= set(table["score"].nlargest(5).index.strftime("%Y-%m-%d"))
    assert not table["anomaly"].iloc[0]
    table = tsaet.detect(tsaet.read(real_data / "StepData.csv")).table
    assert table["score"].idxmax() == pd.Timestamp("2024-07-22")
    assert table.loc["2024-07-22", "steps_observed"] == 55_122
    assert not table["anomaly"].iloc[0]
