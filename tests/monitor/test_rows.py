"""What an update may be given: times, columns, and rows that it has seen before."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.monitor.series import PLAIN, TRAINING, autoregression, pollutants, started
from tsaet import DataError, Monitor, OptionError

PRAGUE = "Europe/Prague"
INDEXES = {
    "days over daylight saving": pd.date_range("2021-02-01", periods=400, tz=PRAGUE),
    "days without a midnight": pd.date_range(
        "2018-09-01", periods=400, tz="America/Sao_Paulo", nonexistent="shift_forward"
    ),
    "hours in spring": pd.date_range("2021-03-25", periods=100, freq="h", tz=PRAGUE),
    "hours in autumn": pd.date_range("2021-10-28", periods=100, freq="h", tz=PRAGUE),
    "fixed offset": pd.date_range("2021", periods=80, freq="15min", tz=dt.timezone(dt.timedelta(hours=-3.5))),
    "utc": pd.date_range("2021", periods=80, tz="UTC"),
    "noon": pd.date_range("2021-01-01 12:00", periods=80, unit="s"),
    "weeks": pd.date_range("2021", periods=80, freq="W-WED"),
    "mid-month": pd.date_range("1960-01-15", periods=80, freq=pd.DateOffset(months=1)),
    **{freq: pd.date_range("1930", periods=80, freq=freq) for freq in ("MS", "ME", "QE", "YS", "BME", "BMS")},
    "years as numbers": pd.Index(np.arange(1600, 2000, 5)),
}


@pytest.mark.parametrize("name", INDEXES)
def test_skipped_steps_are_missing_on_every_kind_of_grid(name, tmp_path):
    index = INDEXES[name]
    frame = autoregression(0, len(index)).set_axis(index)
    monitor, new = started(frame, PLAIN, rows=40)
    monitor.save(tmp_path / "state.json")
    monitor = Monitor.load(tmp_path / "state.json")
    table = monitor.update(new.drop(new.index[[0, 5, 6]]))
    assert table.index.equals(new.index)
    assert table.index[table["status"] == "missing"].equals(new.index[[0, 5, 6]])
    assert monitor.last_time == index[-1]
    assert monitor.update(frame).empty


def test_the_same_instants_in_another_zone_are_the_same_rows():
    frame = autoregression(0).tz_localize(PRAGUE)
    monitor, new = started(frame, PLAIN)
    assert monitor.update(frame.tz_convert("UTC")).index.equals(new.index)
    with pytest.raises(DataError, match="time zone Europe/Prague, and these have none"):
        monitor.update(frame.tz_localize(None))


@pytest.mark.parametrize(
    "form",
    [
        lambda new: new[["PM10", "O3", "NO2"]],
        lambda new: new[::-1],
        lambda new: new.reset_index(),
        lambda new: new.astype("Float64"),
        lambda new: new.set_axis(new.index.strftime("%Y-%m-%d")),
    ],
)
def test_rows_may_come_in_other_forms(form):
    (monitor, new), (other, _) = started(pollutants(), PLAIN), started(pollutants(), PLAIN)
    pd.testing.assert_frame_equal(monitor.update(form(new)), other.update(new), check_index_type=False)


def test_a_series_is_a_variable_or_one_row():
    monitor, new = started(pollutants(), PLAIN)
    assert monitor.update(new.iloc[0])["O3_observed"].to_dict() == {new.index[0]: new["O3"].iloc[0]}
    monitor, new = started(autoregression(0), PLAIN)
    assert len(monitor.update(new.iloc[0])) == 1
    assert len(monitor.update(new["steps"][:3])) == 2
    assert len(monitor.update(new["steps"].rename(None))) == 97


def test_arrays_continue_a_numbered_series():
    one = Monitor.from_detection(tsaet.detect(autoregression(0).to_numpy(), **PLAIN))
    assert [one.update(rows).index.tolist() for rows in (100, [np.nan], [99, 101], [])] == [
        [400],
        [401],
        [402, 403],
        [],
    ]
    several = Monitor.from_detection(tsaet.detect(pollutants().to_numpy(), **PLAIN))
    assert several.update([49, 50, 51])["x3_observed"].to_dict() == {400: 51}
    with pytest.raises(DataError, match="Each row needs 3 values"):
        several.update(np.zeros((4, 2)))
    with pytest.raises(DataError, match="number them from row 404"):
        one.update(pd.Series([100.0]))


def changed(frame, row, by=1):
    frame = frame.copy()
    frame.iloc[row, -1] += by
    return frame


def mistyped(frame):
    return frame.rename({frame.index[-3]: frame.index[-3].replace(year=2202)})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: f.drop(columns="O3"), "follows NO2, O3 and PM10, but the new rows lack O3"),
        (lambda f: f.assign(CO=1), "also have CO"),
        (lambda f: f.shift(freq="6h"), "2021-01-01 06:00:00 falls between"),
        (lambda f: pd.concat([f, f[-1:]]), "2022-02-04 occurs more than once"),
        (lambda f: f.rename({f.index[-1]: pd.NaT}), "has no time"),
        (lambda f: f.to_numpy(), "these have none"),
        (lambda f: f.reset_index(drop=True), "these have none"),
        (lambda f: "air.csv", "is a path"),
        (lambda f: f.assign(O3="high"), "holds text"),
        (lambda f: changed(f, -1, np.inf), "PM10 is infinite at 2022-02-04"),
        (lambda f: changed(f, 100), "PM10 at 2021-04-11 has changed from .* accept_changes=True"),
        (lambda f: changed(f, TRAINING - 1), "hold_back=1"),
        (mistyped, "and 2202-02-02, .* mistyped"),
    ],
)
def test_a_refused_update_says_why_and_changes_nothing(spoil, message, tmp_path):
    monitor, _ = started(frame := pollutants(), PLAIN)
    monitor.save(tmp_path / "before.json")
    with pytest.raises(DataError, match=message):
        monitor.update(spoil(frame))
    monitor.save(tmp_path / "after.json")
    assert (tmp_path / "after.json").read_text() == (tmp_path / "before.json").read_text()


def test_a_long_gap_is_refused_even_as_empty_rows_until_it_is_allowed():
    frame = autoregression(0, 700)
    frame.iloc[TRAINING:-1] = np.nan
    monitor, _ = started(frame, PLAIN)
    with pytest.raises(DataError, match="allow_gap=True"):
        monitor.update(frame)
    assert monitor.update(frame, allow_gap=True)["status"].tolist() == ["missing"] * 399 + ["scored"]


def test_rows_already_seen_are_passed_over_with_a_note():
    frame = autoregression(0, 900)
    monitor, _ = started(frame, PLAIN)
    monitor.update(frame[:800])
    rounded_in_the_last_digit = frame * (1 + 1e-15)
    assert len(monitor.update(rounded_in_the_last_digit)) == 100
    assert monitor.notes == ["Passed over 800 rows already seen, up to 2023-03-11."]
    monitor.update(changed(frame, 20)[10:])
    assert "could not be checked" in monitor.notes[0]


@pytest.mark.parametrize(
    ("row", "message"), [(5, "Some value of PM10 before 2022-03-10"), (700, "PM10 at 2022-12-02")]
)
def test_a_changed_value_is_noticed_however_old_and_can_be_accepted_once(row, message):
    frame = pollutants(900)
    monitor, _ = started(frame, PLAIN, rows=500)
    monitor.update(frame[:799])
    revised = changed(frame, row, by=0.01)
    with pytest.raises(DataError, match=message):
        monitor.update(revised)
    assert len(monitor.update(revised[:850], accept_changes=True)) == 51
    assert message in monitor.notes[1]
    assert len(monitor.update(revised)) == 50


def test_old_values_that_trade_places_are_noticed():
    monitor, _ = started(frame := autoregression(0, 500), PLAIN, rows=500)
    frame.iloc[[3, 4]] = frame.iloc[[4, 3]].to_numpy()
    with pytest.raises(DataError, match="has changed"):
        monitor.update(frame)


@pytest.mark.parametrize(("row", "note"), [(450, "came too late"), (5, "gained or lost values")])
def test_a_late_value_is_noted_once_and_does_not_stop_the_job(row, note):
    frame = autoregression(0, 520)
    monitor, _ = started(changed(frame, row, np.nan), PLAIN, rows=500)
    assert len(monitor.update(frame[:510])) == 10
    assert note in monitor.notes[1]
    monitor.update(frame)
    assert len(monitor.notes) == 1


def test_an_empty_last_row_is_judged_when_its_value_arrives():
    monitor, new = started(autoregression(0), PLAIN)
    waiting = changed(new[:2], 1, np.nan)
    assert monitor.update(waiting)["status"].tolist() == ["scored", "missing"]
    assert monitor.update(waiting).empty
    assert monitor.update(changed(new[:3], 1, 20))["anomaly"].tolist() == [True, False]


def test_a_day_that_is_not_over_can_be_held_back():
    monitor, new = started(autoregression(0), PLAIN)
    assert len(monitor.update(changed(new[:3], 2, -60), hold_back=1)) == 2
    assert monitor.notes == ["Held back 1 row, from 2021-10-30."]
    table = monitor.update(new[:4], hold_back=1)
    assert table.index.equals(new.index[2:3]) and not table["anomaly"].any()


def test_wrong_options_are_refused():
    result = tsaet.detect(autoregression(0), **PLAIN)
    with pytest.raises(OptionError, match="accept_after="):
        Monitor.from_detection(result, accept_after=1)
    with pytest.raises(OptionError, match="hold_back="):
        Monitor.from_detection(result).update([], hold_back=-1)
    with pytest.raises(DataError, match="not from DataFrame"):
        Monitor.from_detection(result.table)


@pytest.mark.parametrize("ahead", [27, 178])
def test_a_row_dated_far_ahead_is_held_back_and_spoils_no_later_update(ahead):
    (monitor, new), (other, _) = started(autoregression(0), PLAIN), started(autoregression(0), PLAIN)
    with pytest.warns(tsaet.TsaetWarning, match="Held back .* mistyped.*allow_gap=True"):
        first = monitor.update(new[:3].rename({new.index[2]: new.index[2] + pd.Timedelta(days=ahead)}))
    assert first.index.equals(new.index[:2])
    pd.testing.assert_frame_equal(monitor.update(new), other.update(new)[2:], check_freq=False)


def test_rows_after_a_real_pause_are_judged_once_they_cover_three_days_or_are_allowed():
    (monitor, new), (other, _) = started(autoregression(0), PLAIN), started(autoregression(0), PLAIN)
    assert monitor.update(new[40:42]).empty
    assert monitor.update(new[40:43])["status"].tolist() == ["missing"] * 40 + ["scored"] * 3
    assert other.update(new[40:41], allow_gap=True)["status"].iloc[-1] == "scored"


def test_a_series_that_is_always_sparse_is_not_held_back():
    frame = autoregression(0, 700)
    frame[(np.arange(700) % 20 > 0) & (np.arange(700) > 5)] = np.nan
    monitor, new = started(frame, PLAIN, rows=661)
    assert monitor.update(new[:20])["status"].iloc[-1] == "scored"
