import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.events.truth import assert_true_events
from tests.screening.test_screen import found
from tests.series import ar1


def hourly(values, name="NO2"):
    return pd.Series(
        values, pd.date_range("2023-04-03", periods=len(values), freq="h", name="time"), name=name
    )


def no2(n=1200, seed=0):
    return hourly((20 * np.exp(0.2 * ar1(n, 0.8, seed))).round(1))


def assert_one(series, kind, first, last, slack):
    [(_, start, end, fault)] = found(series)
    assert fault == kind
    assert (start, end) == pytest.approx((first, last), abs=slack)


@pytest.mark.parametrize("levels", [2, 3])
def test_flicker_in_the_last_digit(levels):
    series = no2()
    series.iloc[500:572] = 21.3 + 0.1 * np.random.default_rng(1).integers(0, levels, 72)
    assert_one(series, "flicker", 500, 571, 2)


@pytest.mark.parametrize("digits", [1, 2, 12])
def test_a_gap_filled_by_a_line(digits):
    series = no2()
    series.iloc[500:548] = np.linspace(14.2, 29.9, 48).round(digits)
    assert_one(series, "interpolated", 501, 546, 2)


def test_a_burst_of_noise():
    faults = []
    for seed in range(9):
        series = no2(seed=seed).rename("signal")
        series.iloc[500:560] += np.random.default_rng(100 + seed).normal(0, 30, 60)
        faults += found(series)
    assert 8 <= [kind for *_, kind in faults].count("noisy") == len(faults) <= 10
    assert np.median([each[1:3] for each in faults], axis=0) == pytest.approx([500, 559], abs=8)


@pytest.mark.parametrize("level", [0, 500])
def test_dead_again_and_again(level):
    series, runs = no2(), [(100, 104), (230, 238), (400, 413), (520, 525), (610, 629), (800, 847)]
    for first, last in runs:
        series.iloc[first : last + 1] = level
    assert found(series) == [("NO2", *run, "stuck") for run in runs]


def test_a_detection_limit_passes_beside_a_spike_but_not_after_a_jump():
    values = np.exp(1.6 + 0.25 * ar1(6000, 0.9)).round().clip(2)
    values[997:1026] = [3] * 3 + [2] * 20 + [60] + [3] * 5
    values[2994:3023] = values[997:1026][::-1]
    assert "stuck" not in [kind for *_, kind in found(hourly(values, "SO2"))]
    values[4000:4060] = [30] * 6 + [2] * 48 + [30] * 6
    assert [each for each in found(hourly(values, "SO2")) if "stuck" in each] == [
        ("SO2", 4006, 4053, "stuck")
    ]


def test_what_only_looks_like_a_fault_passes():
    level, hours = np.exp(2 + 0.25 * ar1(2000, 0.95)), np.arange(2000)
    limit, is_day = np.quantile(level, 0.2), hours % 24 >= 8
    columns = {
        "limit written as zero": np.where(level < limit, 0, level),
        "limit written as half": np.where(level < limit, limit / 2, level),
        "visitors": is_day * (200 + 10 * ar1(2000)),
        "steps": is_day * np.exp(5 + ar1(2000, 0.3)),
        "showers": (ar1(2000, 0.7) - 1.5).clip(0) ** 2,
        "smooth cycle": 10 + np.sin(hours * 2 * np.pi / 300) + 0.02 * ar1(2000, 0.9),
        "steady rise": 0.05 * hours + 0.03 * ar1(2000, 0),
        "smog": 20 * np.exp(0.2 * ar1(2000, 0.98)),
    }
    assert found(pd.DataFrame(columns, hourly(level).index).round(1)) == []


def test_a_smooth_curve_between_noisy_periods_is_no_line():
    curve = np.convolve(ar1(4000, 0), np.hanning(61), "same")
    is_noisy = np.arange(4000) // 400 % 4 > 0
    faults = found(hourly((curve + is_noisy * ar1(4000, 0, 1)).round(2), "level"))
    assert sum(fault == "interpolated" for *_, fault in faults) <= 2  # without the test of a slope, about 15


def test_a_month_without_a_step_is_no_flicker():
    steps = pd.Series((8000 + 1000 * ar1(300, 0)).round(), pd.date_range("2021", periods=300), name="steps")
    steps.iloc[100:130] = 0
    assert_one(steps, "unworn", 100, 130, slack=1)


def station(seed=0, is_stuck=True):
    """Sixty days. NO2 is stuck for most of days 20 to 22, and for six hours of day 40."""
    frame = pd.DataFrame({"NO2": no2(1440, seed), "O3": no2(1440, seed + 50)})
    if is_stuck:
        frame.iloc[20 * 24 + 3 : 23 * 24 - 2, 0] = 23.45
        frame.iloc[40 * 24 + 3 : 40 * 24 + 9, 0] = round(frame.iloc[40 * 24 : 41 * 24, 0].mean(), 1) + 0.01
    return frame


def read(frame, folder, **options):
    frame.to_csv(folder / "air.csv")
    return tsaet.read(folder / "air.csv", **{"every": "1D"} | options)


def spoiled(result):
    events = result.events[result.events["kind"] == "stuck"]
    return [(each.variable, f"{each.start:%m-%d}", f"{each.end:%m-%d}") for each in events.itertuples()]


SPOILED = [("NO2", "04-23", "04-25")]


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
@pytest.mark.parametrize("every", ["3h", "1D"])
def test_resampled_data_keep_their_values_and_their_faults(tmp_path, zone, every):
    hours = station().tz_localize(zone)
    frame = read(station(), tmp_path, every=every, timezone=zone)
    np.testing.assert_allclose(frame, hours.resample(every).mean())
    assert tsaet.screen(frame).values.tolist() == tsaet.screen(hours).values.tolist()
    assert tsaet.screen(frame)["start"][0] == hours.index[20 * 24 + 3]
    assert any("own step" in note for note in frame.attrs["notes"])


@pytest.mark.parametrize("method", ["published", "refined", "adaptive"])
def test_spoiled_days_are_events_and_adaptive_leaves_them_out(tmp_path, method):
    result = tsaet.detect(read(station(), tmp_path)["NO2"], method=method)
    assert spoiled(result) == SPOILED
    assert any("NO2 is stuck at 23.4 for 67 hours" in note for note in result.notes)
    assert np.flatnonzero(result.table["status"] == "missing").tolist() == [20, 21, 22] * (
        method == "adaptive"
    )
    assert_true_events(result)


def test_one_impossible_hour_spoils_the_mean_that_it_moves(tmp_path):
    hours = station(is_stuck=False)
    hours.iloc[100, 1] = -137
    [fault] = tsaet.detect(read(hours, tmp_path)).events.query("kind == 'impossible'").itertuples()
    assert (fault.variable, fault.start, fault.end) == ("O3", *[pd.Timestamp("2023-04-07")] * 2)


def test_faults_follow_the_values_through_pandas(tmp_path):
    pytest.importorskip("pyarrow")
    frame = read(station(), tmp_path)
    frame.to_parquet(tmp_path / "air.parquet")
    for same in (pd.read_parquet(tmp_path / "air.parquet"), pd.concat([frame[:21], frame[21:]])):
        assert spoiled(tsaet.detect(same[["O3", "NO2"]])) == SPOILED
    assert spoiled(tsaet.detect(frame["2023-04-24":])) == [("NO2", "04-24", "04-25")]
    corrected = frame.copy()
    corrected.iloc[20:23, 0] = [19, 25, 21]
    for other in (frame[["O3"]], frame[:15], corrected[:35], frame.resample("W").mean()):
        assert tsaet.screen(other).empty


def test_each_id_has_its_own_faults(tmp_path):
    both = pd.concat({"a": station(1, is_stuck=False), "b": station()}, names=["station"])
    frame = read(both, tmp_path, by="station")
    assert set(tsaet.screen(frame).index) == {"b"}
    assert (spoiled(tsaet.detect(frame.loc["a"])), spoiled(tsaet.detect(frame.loc["b"]))) == ([], SPOILED)
    options = {"jobs": 1, "progress": False, "checkpoint": tmp_path / "done"}
    assert tsaet.detect_many(frame, **options).events.query("kind == 'stuck'").index.tolist() == ["b"]
    del frame.attrs["faults"]  # the stored outcome must not be taken for this one
    assert spoiled(tsaet.detect_many(frame, **options)) == []


def test_the_daily_ozone_of_tiantan(real_data):
    days = tsaet.read(real_data / "PRSA_Data_Tiantan_20130301-20170228.csv", every="1D")
    status = tsaet.detect(days["O3"][:"2013-08-31"], method="adaptive").table["status"]
    assert set(status["2013-03-05":"2013-03-18"]) == {"missing"}
