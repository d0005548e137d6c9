"""Changes of over four weeks, against a planted truth."""

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.events.truth import assert_true_events
from tests.series import ar1, calm
from tests.support import slow


def series(gains, seed=0, noise=0.1, step="D", name="NO2"):
    n = len(gains)
    index = pd.date_range("2021-01-04", periods=n, freq=step)
    return pd.Series(40 * gains * np.exp(noise * calm(n, 0.4, seed)), index, name=name)


def gains(n, *knots):
    return np.interp(np.arange(n), knots[::2], knots[1::2])


def lasting(events):
    return events[events["end"] - events["start"] > pd.Timedelta(weeks=4)]


def is_near(time, index, row, days=5):
    return abs(time - index[row]) <= pd.Timedelta(days=days)


@pytest.mark.parametrize(
    ("knots", "kind", "last", "change"),
    [
        ((299, 1, 300, 0.6, 389, 0.6, 390, 1), "stretch", 389, -40),
        ((299, 1, 300, 1.5), "shift", 799, 50),
        ((300, 1, 499, 2, 500, 1), "drift", 499, 50),
    ],
)
def test_each_kind_has_its_ends_and_its_size(knots, kind, last, change):
    season = np.exp(0.3 * np.cos(np.arange(800) / 58.13))
    result = tsaet.detect(data := series(season * gains(800, *knots), noise=0.05), method="adaptive")
    [event] = lasting(result.events).itertuples()
    assert event.kind == kind
    assert is_near(event.start, data.index, 300, 45 if kind == "drift" else 5)
    assert is_near(event.end, data.index, last)
    assert event.change_lower - 10 < change < event.change_upper + 10
    assert event.change_upper - event.change_lower < 40
    assert result.flags.sum() < 30
    assert "lasts over four weeks" in result.finding
    assert_true_events(result)


def test_a_deep_first_fall_does_not_raise_what_was_expected():
    swings = gains(300, 99, 1, 100, 0.2, 114, 0.3, 150, 0.55, 190, 0.35, 230, 0.55, 270, 0.35, 299, 0.5)
    events = lasting(tsaet.detect(series(swings, noise=0.25), method="adaptive").events)
    assert events["expected"].max() == pytest.approx(40, rel=0.35)


@pytest.mark.parametrize("seed", range(5))
def test_no_day_of_a_fall_that_eases_in_stages_is_in_two_changes(seed):
    data = series(gains(1000, 399, 1, 400, 0.23, 469, 0.23, 470, 0.4, 999, 0.7), seed, 0.2)
    events = lasting(tsaet.detect(data, method="adaptive").events)
    assert is_near(events["start"].iloc[0], data.index, 400)
    assert events["direction"].iloc[0] == "low"
    assert (events["end"].to_numpy()[:-1] < events["start"].to_numpy()[1:]).all()


def test_the_steps_of_a_fall_in_its_first_weeks_are_no_events_of_their_own():
    counts = []
    for seed in range(5):
        data = series(gains(400, 199, 1, 200, 0.6, 229, 0.6, 230, 0.4, 259, 0.4, 260, 0.55), seed, 0.03)
        counts.append(len(tsaet.detect(data, method="adaptive").events))
    assert np.median(counts) == 1


def test_a_step_is_not_extended_along_a_trend_beyond_its_lasting_change():
    for seed in range(3):
        data = series(gains(800, 399, 1, 400, 0.4, 469, 0.4, 520, 1) * np.exp(-np.arange(800) / 500), seed)
        events = lasting(tsaet.detect(data, method="adaptive").events)
        [event] = events[(events["start"] < data.index[430]) & (events["end"] > data.index[430])].itertuples()
        assert data.index[460] < event.end < data.index[540]


def test_hourly_data_have_their_ends_placed_within_the_day():
    data = series(gains(5000, 2009, 1, 2010, 0.5, 3509, 0.5, 3510, 1), step="h")
    [event] = lasting(tsaet.detect(data, method="adaptive").events).itertuples()
    assert is_near(event.start, data.index, 2010, 0.2)
    assert is_near(event.end, data.index, 3509, 0.2)


def test_a_sensor_drifts_from_its_reference():
    reference = series(np.ones(365), 1, 0.6, name="reference")
    data = pd.concat([reference * series(gains(365, 0, 1, 364, 1 / 3), noise=0.03) / 40, reference], axis=1)
    result = tsaet.detect(
        data.set_axis(["sensor", "reference"], axis=1), method="adaptive", covariates="reference"
    )
    [event] = lasting(result.events).itertuples()
    assert (event.kind, event.direction, event.end) == ("drift", "low", data.index[-1])
    assert float(event.reason.split()[-3]) == pytest.approx(1 / 3, abs=0.08)


def test_the_unit_has_no_say():
    for seed in range(4):
        walk = pd.Series(calm(400, 1, seed), pd.date_range("2021", periods=400), name="level")
        for data in (walk, series(gains(400, 199, 1, 200, 0.7, 280, 0.7, 281, 1), seed, 0.2)):
            small, large = (tsaet.detect(data * each, method="adaptive").events for each in (2**-10, 2**10))
            assert lasting(small)["start"].tolist() == lasting(large)["start"].tolist()


@pytest.mark.parametrize("n", [200, 800])
@pytest.mark.parametrize("shape", ["season", "trend"])
def test_the_character_of_a_series_is_no_change(shape, n):
    rows = np.arange(n)
    logs = {"season": 0.5 * np.cos(rows / 58.13), "trend": rows / n}[shape]
    assert lasting(tsaet.detect(series(np.exp(logs)), method="adaptive").events).empty


@pytest.mark.parametrize(("n", "most"), [(200, 4), slow(800, 6)])
def test_most_random_walks_have_no_change(n, most):
    """One in five of the longer ones has, as the manual says."""
    walks = (series(np.exp(0.04 * ar1(n, 1, 100 + seed)), seed) for seed in range(12))
    assert sum(not lasting(tsaet.detect(each, method="adaptive").events).empty for each in walks) <= most


def test_a_minimum_reveals_small_changes_and_drops_small_events():
    data = series(gains(600, 200, 1, 399, 1.2, 400, 1), noise=0.02)
    data.iloc[[50, 100]] *= [1.25, 3]
    usual, keen, strict = (tsaet.detect(data, method="adaptive", min_change=each) for each in (None, 5, 50))
    assert lasting(usual.events).empty
    assert lasting(keen.events)["kind"].tolist() == ["drift"]
    assert usual.flags.iloc[50]
    assert strict.events["start"].tolist() == strict.anomalies.index.tolist() == [data.index[100]]
    with pytest.raises(tsaet.OptionError, match="percentage"):
        tsaet.detect(data, min_change=-1)


def network(own, count=5, shared=1, **options):
    region = series(np.ones(len(own)) * shared, 99, 0.4) / 40
    stations = {k: series((1 if k else own) * region.to_numpy(), k, 0.06) for k in range(count)}
    return tsaet.detect_many(stations, network=True, jobs=1, **{"method": "adaptive"} | options)


@pytest.mark.parametrize(("count", "method"), [(3, "adaptive"), (5, "published")])
def test_an_offset_is_one_local_event_of_its_own_station(count, method):
    events = network(gains(500, 199, 1, 200, 1.5, 289, 1.5, 290, 1), count, method=method).events
    [event] = lasting(events).itertuples()
    assert (event.Index, event.kind, event.scope) == (0, "stretch", "local")
    assert event.change == pytest.approx(50, abs=15)
    assert (events.loc[[0], "kind"] == "stretch").sum() == 1


@pytest.mark.filterwarnings("ignore::tsaet.TsaetWarning")
def test_a_fall_is_regional_only_if_the_others_fall_too():
    fall = gains(500, 299, 1, 300, 0.3)
    alone, together = network(3 * fall).events, network(np.ones(500), shared=fall).events
    assert set(alone.loc[[0]].query("direction == 'low' and end > '2021-10-31'")["scope"]) == {"local"}
    assert set(lasting(together)["scope"]) == {"regional"}


@pytest.mark.filterwarnings("ignore::tsaet.TsaetWarning")
def test_catching_up_with_the_neighbours_is_no_second_change():
    late = gains(800, 299, 1, 300, 0.4, 449, 0.4, 450, 1)
    events = network(late, shared=gains(800, 299, 1, 300, 2.5)).events
    found = lasting(events.loc[[0]]).query("scope != 'regional'")
    assert found[["scope", "direction"]].to_numpy().tolist() == [["local", "low"]]


@pytest.mark.filterwarnings("ignore::tsaet.TsaetWarning")
def test_a_station_that_is_always_far_off_gets_a_warning():
    summary = network(np.full(200, 4)).summary
    assert ["Check its unit" in str(each) for each in summary["warnings"]] == [True, *[False] * 4]


def test_stations_without_shared_dates_get_a_warning():
    stations = {k: series(np.ones(100), k).shift(400 * k, "D") for k in range(3)}
    with pytest.warns(tsaet.TsaetWarning, match="neighbours"):
        tsaet.detect_many(stations, network=True, jobs=1)


def test_rain_at_one_gauge_alone_is_local():
    rain = {k: np.maximum(0, calm(300, 0.3, 9) + 0.4 * calm(300, 0, k) - 0.4) ** 1.6 * 9 for k in range(4)}
    dry = np.flatnonzero(sum(rain.values()) == 0)[40]
    rain[0][dry] = 100
    gauges = {k: pd.Series(each.round(1), name="rain") for k, each in rain.items()}
    assert tsaet.detect_many(gauges, network=True, jobs=1).table.loc[(0, dry), "scope"] == "local"


@pytest.mark.parametrize("name", ["temperature", "probe"])
def test_celsius_and_kelvin_give_the_same_local_events(name):
    index, weather = pd.date_range("2021", periods=400), 20 + 2 * calm(400, 0.7, 9)
    stations = {k: pd.Series(weather + 0.3 * calm(400, 0.3, k), index, name=name) for k in range(4)}
    stations[0].iloc[100:180] += 2
    stations[1].iloc[300:310] -= 5
    celsius, kelvin = (
        tsaet.detect_many({k: each + zero for k, each in stations.items()}, network=True, jobs=1).suspects
        for zero in (0, 273.15)
    )
    assert {0, 1} <= set(celsius.index)
    pd.testing.assert_frame_equal(celsius.drop(columns="percent"), kelvin.drop(columns="percent"), atol=1e-3)


@pytest.mark.parametrize(("rise", "days", "covered"), [(10, 20, 20), (10, 100, 1), (40, 100, 100)])
def test_a_small_step_covers_its_own_row_once_it_is_four_weeks_old(rise, days, covered):
    data = series(gains(300, 299 - days, 1, 300 - days, 1 + rise / 100), noise=0.005)
    [event] = tsaet.detect(data, method="refined").events.query("change > 5").itertuples()
    assert (event.start, (event.end - event.start).days + 1) == (data.index[-days], covered)


def test_a_fall_that_fades_is_one_event_from_its_first_day():
    data = series(gains(400, 199, 1, 200, 0.5, 400, 1), noise=0.02)
    [event] = tsaet.detect(data, method="adaptive").events.itertuples()
    assert (event.start, event.direction) == (data.index[200], "low")
    assert data.index[270] < event.end < data.index[360]


def test_a_slow_fall_and_recovery_is_one_drift():
    right = 0
    for seed in range(5):
        data = series(gains(600, 200, 1, 400, 0.4, 600, 1), seed, 0.05)
        events = lasting(tsaet.detect(data, method="adaptive").events)
        if events[["kind", "direction"]].to_numpy().tolist() == [["drift", "low"]]:
            [event] = events.itertuples()
            is_wide = event.start < data.index[300] < data.index[500] < event.end
            right += is_wide and "and back to" in event.reason
    assert right >= 3


def test_each_step_of_a_staircase_keeps_its_date_and_size():
    right = 0
    for seed in range(5):
        data = series(1.5 ** np.searchsorted([173, 331, 467], np.arange(600), "right"), seed, 0.07)
        events = lasting(tsaet.detect(data, method="adaptive").events)
        assert (events["end"].to_numpy()[:-1] < events["start"].to_numpy()[1:]).all()
        right += (
            events["kind"].tolist() == ["shift"] * 3
            and data.index.get_indexer(events["start"]) == pytest.approx([173, 331, 467], abs=3)
            and events["change"].tolist() == pytest.approx([50] * 3, abs=15)
        )
    assert right >= 3


@pytest.mark.parametrize(("before", "after", "days"), [(420, 950, 26), (950, 420, 26), (400, 800, 100)])
def test_a_step_without_noise(before, after, days):
    data = pd.Series(np.repeat([before, after], [44, days]) * 1.0, pd.date_range("2021", periods=44 + days))
    [event] = tsaet.detect(data, method="adaptive").events.itertuples()
    assert (event.start, event.end) == (data.index[44], data.index[-1])
    assert (event.observed, event.expected) == pytest.approx((after, before))


def test_one_year_on_its_own_cannot_tell_a_slow_change_from_its_season():
    data = series(gains(365, 100, 1, 160, 0.6, 340, 1), noise=0.03)
    assert lasting(tsaet.detect(data, method="adaptive").events).empty


def test_the_end_of_a_brief_start_is_no_change():
    data = series(gains(65, 9, 3, 10, 1), noise=0.05)
    assert lasting(tsaet.detect(data, method="refined").events).empty


def test_the_return_from_two_steps_is_no_change():
    data = series(gains(300, 99, 1, 100, 2, 109, 2, 110, 3, 119, 3, 120, 1), noise=0.01)
    assert tsaet.detect(data, method="refined").events["end"].max() in data.index[[119, 120]]


@pytest.mark.slow
def test_a_cold_front_does_not_make_a_stations_summer_suspect(real_data):
    [file] = real_data.glob("PRSA_Data_Wanshouxigong*")
    year = tsaet.read(file).loc["2014"]  # the air cleared within the hour on 4 March
    result = tsaet.validate(year, jobs=1, progress=False)
    summer = result.table.loc["2014-05":"2014-08", ["SO2_flag", "CO_flag", "O3_flag"]]
    assert (summer == 3).mean().max() < 0.1


@pytest.mark.parametrize(("days", "may_be"), [(500, True), (1100, False)])
def test_a_short_record_cannot_rule_out_the_season(days, may_be):
    events = lasting(tsaet.detect(series(gains(days, 299, 1, 300, 0.5)), method="adaptive").events)
    assert ("may be the season" in events["reason"].iloc[0]) == may_be
