"""One event gives one alert, and later its end."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.monitor.many.study import DAYS, QUIET, SCREENING, part, standing, started, stations, steps, told
from tests.series import calm_noise
from tests.support import slow
from tsaet import CohortMonitor


def test_an_illness_is_one_alert_that_keeps_its_number_as_it_grows_from_a_spike(path):
    people = {"ann": steps(0, 150, ill=slice(130, 140)), "bob": steps(1, 150)}
    monitor = started(people, 120, path)
    news = [monitor.update(part(people, stop=day)) for day in range(121, 151)]

    alerts = monitor.alerts
    pd.testing.assert_frame_equal(pd.concat([each for each in news if len(each)], ignore_index=True), alerts)
    assert told(alerts, "id", "status", "event", "kind") == [
        ("ann", "new", 1, "spike"),
        ("ann", "ended", 1, "stretch"),
    ]
    new, ended = alerts.itertuples()
    assert (new.time, ended.start, ended.end) == (DAYS[130], DAYS[130], DAYS[139])
    assert ended.change == pytest.approx(-70, abs=5)
    assert "Ask how the person is" in new.reason
    assert "10 days from 2021-05-14" in ended.reason
    assert list(alerts) == ["id", "time", "status", *tsaet.detect(people["ann"], method="adaptive").events]


def test_the_same_export_twice_gives_nothing_but_a_warning_that_it_stands_still(path):
    people = {"ann": steps(0, 150, ill=slice(130, 140))}
    monitor = started(people, 120, path)
    assert len(monitor.update(people))
    with pytest.warns(tsaet.TsaetWarning, match="stopped advancing.*2021-06-02"):
        assert CohortMonitor(path).update(people).empty


def test_what_is_over_at_the_start_is_history_and_what_is_open_is_raised_by_the_next_update(path):
    people = {"over": steps(0, ill=slice(107, 111)), "open": steps(1, ill=slice(114, 130))}
    monitor = started(people, 120, path)
    assert monitor.summary["status"].to_dict() == {"over": "ok", "open": "alert"}
    assert monitor.update(part(people, stop=120)).empty
    assert told(monitor.update(part(people, stop=121)), "id", "status", "start") == [
        ("open", "new", DAYS[114])
    ]


def test_a_change_that_lasts_ends_as_a_shift_and_later_fits_do_not_raise_it_again(path):
    people = {"ann": steps(0, 330, ill=slice(130, None), factor=0.4)}
    alerts = started(people, 120, path).update(people)
    assert told(alerts, "status") == [("new",), ("ended",)]
    assert DAYS.get_indexer(alerts["start"]) == pytest.approx([130, 130], abs=4)
    assert alerts["kind"].iloc[1] == "shift"


@pytest.mark.parametrize("method", ["published", "refined"])
def test_the_other_methods_raise_spikes_and_shifts(path, method):
    frame = pd.DataFrame({"x": 100 + calm_noise(260)}, DAYS[:260])
    frame.iloc[210] += 15
    frame.iloc[230:] += 20
    options = {"method": method, "model": tsaet.AutoARIMA(order=(1, 0, 0)), "season": None, "jobs": 1}
    alerts = started({7: frame}, 200, path, options).update({7: frame[:245]})
    assert told(alerts, "id", "status", "kind", "start") == [
        (7, "new", "spike", DAYS[210]),
        (7, "ended", "spike", DAYS[210]),
        (7, "new", "spike", DAYS[230]),
        (7, "ended", "shift", DAYS[230]),
    ]


def test_variables_that_depart_together_share_an_event(path):
    station = {"A": stations(DAYS[:190], names=("NO2", "SO2", "O3"))["A"]}
    station["A"].iloc[185, :2] *= 30
    alerts = started(station, 180, path, {"jobs": 1}).update(part(station, stop=186))
    own = alerts[alerts["start"] == DAYS[185]]
    assert (own["variable"].tolist(), own["event"].nunique()) == (["NO2", "SO2"], 1)


def test_small_events_are_dropped_and_others_are_described(path):
    people = {"ann": steps(0, 150, slice(130, 140)), "bob": steps(1, 150, slice(130, 140), 0.65)}
    for each in people.values():
        each["pulse"] = np.random.default_rng(2).normal(60, 1, 150) + 12 * each.index.isin(DAYS[130:140])
    alerts = started(people, 120, path, SCREENING, min_change=50, describe="pulse").update(people)
    assert told(alerts, "id", "status") == [("ann", "new"), ("ann", "ended")]
    assert alerts["pulse_change"].iloc[1] == pytest.approx(20, abs=3)
    assert "Meanwhile: pulse" in alerts["reason"].iloc[1]


@pytest.mark.parametrize("is_apart", [slow(False), True])
def test_covariates_explain_a_change_across_fits(path, is_apart):
    random = np.random.default_rng(0)
    weather = pd.DataFrame(
        {"temp": random.normal(10, 4, 240), "wd": random.choice(list("NESW"), 240)}, DAYS[:240]
    )
    weather.iloc[200:208, 0] = 2
    values = pd.DataFrame({"x": 100 + 5 * weather["temp"] + random.uniform(-3, 3, 240)})
    values.iloc[220] -= 30
    data, given = ({"a": values}, {"covariates": weather}) if is_apart else ({"a": values.join(weather)}, {})
    monitor = started(data, 130, path, **{"covariates": ["temp", "wd"]} | given)
    for start, stop in pairwise([0, 199, 201, 203, 209, 219, 221, 223, 231, 240]):
        monitor.update(part(data, start, stop), **given)
    assert told(monitor.alerts, "status", "time") == [
        ("new", DAYS[220]),
        ("ended", monitor.alerts["time"].iloc[1]),
    ]
    assert monitor.summary["fitted_to"].iloc[0] > DAYS[130]
    with pytest.raises(tsaet.DataError, match="need temp and wd"):
        monitor.update({"a": values})


def test_numbered_days_in_a_long_table(path):
    frame = steps(0, 150, slice(130, 140)).set_axis(pd.RangeIndex(1, 151, name="day")).assign(person="007")
    alerts = CohortMonitor.start(frame[:120], path, by="person", overwrite=True, **QUIET).update(
        frame, now=160
    )
    assert told(alerts, "id", "status", "start") == [
        ("007", "new", 131),
        ("007", "ended", 131),
        ("007", "new", 151),
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"revise": "a fortnight"}, "length of time"),
        ({"silent_after": -1}, "length of time"),
        ({"false_alarms_per_year": 200}, "at most"),
        ({"checkpoint": "folder"}, "Leave out checkpoint"),
        ({"colour": 1}, "does not take"),
    ],
)
def test_a_wrong_option_is_refused_and_makes_no_file(path, options, message):
    with pytest.raises(tsaet.OptionError, match=message):
        started({"ann": steps()}, 120, path, **options)
    assert not path.exists()


def test_processes_and_a_cluster_give_the_same_alerts(path):
    distributed = pytest.importorskip("distributed")
    people = {k: steps(k, 75, slice(50 + k, 60)) for k in range(3)}

    def alerts(**engine):
        return started(people, 40, path, SCREENING | engine).update(people, **engine)

    expected = alerts(jobs=1)
    assert len(expected) >= 6
    pd.testing.assert_frame_equal(alerts(jobs=2), expected)
    with distributed.Client(
        n_workers=1, processes=False, dashboard_address=None, host="127.0.0.1", protocol="tcp://"
    ) as client:
        pd.testing.assert_frame_equal(alerts(client=client), expected)


@pytest.mark.slow
def test_the_rate_of_alerts_holds_under_heavy_tails(path):
    random = np.random.default_rng(0)
    people = {
        k: pd.DataFrame({"steps": 9000 * np.exp(0.2 * random.standard_t(3, 760).clip(-20, 8))}, DAYS[:760])
        for k in range(8)
    }
    monitor = started(people, 30, path, SCREENING)
    monitor.update(people, jobs=1)
    assert 0.5 < (standing(monitor)["status"] == "new").sum() / 16 < 3


def test_what_is_open_at_the_start_is_raised_for_a_person_who_sends_nothing_more(path):
    people = {"ann": steps(0, 70, slice(62, 70)), "bob": steps(1, 71)}
    monitor = started(people, 70, path)
    assert "The next update that brings values raises its alert" in monitor.summary["reason"]["ann"]
    assert told(monitor.update({"bob": people["bob"]}), "id", "status", "start") == [("ann", "new", DAYS[62])]


@pytest.mark.parametrize("has_time", [False, slow(True)])
def test_a_long_illness_is_one_alert_though_each_last_day_is_corrected(path, has_time):
    ann = steps(3, 146, slice(110, None), 0.25)
    monitor, news = started({"ann": ann}, 110, path), []
    for stop in range(111, 147):
        export = ann[:stop].copy()
        export.iloc[-1] //= 10
        news += told(monitor.update({"ann": export}, now=DAYS[stop] if has_time else None), "status", "event")
    assert news == [("new", 1), ("ended", 1)]


def test_an_end_that_a_correction_undoes_raises_no_second_alert(path):
    ann, well = steps(0, 150, slice(130, 142)), steps(0, 150)
    ann.iloc[142] = 9000  # or a poor day could belong to the illness
    monitor = started({"ann": ann}, 120, path)
    wrong = pd.concat([ann[:135], well[135:139]])
    assert told(monitor.update({"ann": wrong}), "status") == [("new",), ("ended",)]
    assert monitor.update({"ann": ann[:140]}).empty
    assert monitor.summary["status"].tolist() == ["alert"]
    assert told(monitor.update({"ann": ann}), "status", "event", "end") == [("ended", 1, DAYS[141])]
    assert told(monitor.alerts, "status") == [("new",), ("ended",)]


def test_a_person_who_stays_down_has_not_recovered(path):
    ann = {"ann": steps(0, 168, slice(130, None), 0.4)}
    monitor = started(ann, 120, path)
    reason = monitor.update(ann)["reason"].iloc[-1]
    assert reason.startswith("Not recovered.")
    assert reason.endswith("Ask how the person is.")
    assert monitor.summary.loc["ann", ["status", "reason"]].tolist() == ["new level", reason]


@pytest.mark.parametrize(("factor", "count"), [(0.65, 0), (0.2, 1)])
def test_a_further_fall_of_one_who_has_not_recovered_is_news_only_if_it_is_deep(path, factor, count):
    ann = steps(0, 176, slice(130, None), 0.25, noise=0.05)
    ann.iloc[168:] = (factor * ann.iloc[168:]).round()
    alerts = started({"ann": ann}, 120, path, SCREENING).update({"ann": ann})
    assert ((alerts["status"] == "new") & (alerts["time"] >= DAYS[168])).sum() == count
