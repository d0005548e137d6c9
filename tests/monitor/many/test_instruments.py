"""Faults, silence, neighbours and decisions."""

import re

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.monitor.many.study import DAYS, HOURS, part, started, stations, steps, told
from tests.support import slow

PLAIN = {"jobs": 1, "revise": "2D"}
NETWORK = {"jobs": 1, "network": True}
NOT_WEATHER = "scope != 'regional'"  # chance can make the shared weather unusual
FIRST, OWN = 24 * 24, slice(24 * 25, 24 * 28)  # the history, and the 72 hours of a fault


def station(names=("NO2",)):
    return stations(HOURS[: 24 * 30], 1, names)["A"]


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("stuck", lambda own: own[0]),
        ("stuck", lambda own: 0),
        ("flicker", lambda own: own[0].round() + np.resize([0, 0.1, 0.1, 0, 0.1, 0, 0], 72)),
        ("interpolated", lambda own: np.linspace(own[0], own[0] + 30, 72).round(1)),
        ("noisy", lambda own: own.mean() * (1 + 0.9 * np.resize([1, -1], 72)) + own / 10),
        ("impossible", lambda own: -50 - own),
    ],
)
def test_a_fault_is_one_alert_and_never_a_new_level(path, kind, values):
    frame = station().round(1)
    frame.iloc[OWN, 0] = values(frame["NO2"].to_numpy()[OWN])
    alerts = started({"A": frame}, FIRST, path, PLAIN).update({"A": frame})
    own = alerts[alerts["kind"] == kind]
    assert own["status"].tolist() == ["new", "ended"]
    assert own["time"].iloc[0] < HOURS[OWN.start + 48]
    assert abs(own["end"].iloc[1] - HOURS[OWN.stop - 1]) <= pd.Timedelta(hours=8)
    assert own["reason"].iloc[0].endswith("Check the instrument.")
    assert kind == "noisy" or len(alerts) == 2


def test_hour_by_hour_the_first_zero_is_a_spike_which_the_fault_then_replaces(path):
    frame = station()
    frame.iloc[OWN] = 0
    monitor = started({"A": frame}, OWN.start, path, PLAIN)
    for stop in [*range(OWN.start + 1, OWN.start + 7), OWN.start + 30, OWN.stop + 20]:
        monitor.update({"A": frame[:stop]})
    first, (status, kind), *later = told(monitor.alerts, "status", "kind")
    assert (first, status, later) == (("new", "spike"), "withdrawn", [("new", "stuck"), ("ended", "stuck")])
    assert kind in ("spike", "stretch")  # it may have become a stretch by then
    assert monitor.alerts["time"].iloc[2] == HOURS[OWN.start + 4]


@pytest.mark.slow
def test_a_sensor_that_stays_dead_for_longer_than_the_history_stays_one_alert(path):
    frame = stations(DAYS[:500], 1)["A"]
    frame.iloc[130:480] = 0
    alerts = started({"A": frame}, 120, path, PLAIN).update({"A": frame[:483]})
    assert told(alerts[:2], "status", "kind", "start") == [
        ("new", "stuck", DAYS[130]),
        ("ended", "stuck", DAYS[130]),
    ]
    assert alerts["end"].iloc[1] == DAYS[479]


def test_faults_in_the_hours_behind_daily_means_are_raised(path, tmp_path):
    frame = stations(HOURS, 1)["A"]
    frame.iloc[24 * 50 : 24 * 53] = 40
    frame.assign(station="A").to_csv(tmp_path / "hours.csv")
    days = tsaet.read(tmp_path / "hours.csv", by="station", every="1D")
    alerts = tsaet.CohortMonitor.start(days[:45], path, jobs=1).update(days)
    assert told(alerts.query("kind == 'stuck'"), "status", "start", "end") == [
        ("new", DAYS[50], DAYS[50]),
        ("ended", DAYS[50], DAYS[52]),
    ]


def test_a_person_is_silent_after_three_days_until_values_come_again(path):
    people, options = {"ann": steps(0), "gone": steps(1, 50)}, {"model": "none", "alpha": 1e-6}
    people["bob"] = steps(2, 120)
    monitor = started(people, 120, path, **options)
    assert monitor.update(part(people, stop=122)).empty
    assert told(monitor.update(part(people, stop=123)), "id", "status", "kind", "start") == [
        ("bob", "new", "silent", DAYS[120])
    ]
    assert monitor.update(part(people, stop=130)).empty
    assert monitor.summary["status"].tolist() == ["ok", "silent", "silent"]
    assert told(monitor.update({"bob": steps(2, 131)})) == [("bob", "ended", "silent")]


def test_a_variable_and_a_whole_station_are_silent_after_a_day_or_as_asked(path):
    network = stations(HOURS[:300], 3, ("NO2", "O3"))
    network["A"].iloc[250:, 1] = network["B"].iloc[250:] = np.nan
    for asked, hours in ((None, 24), ("6h", 6), (8, 8), (pd.Timedelta(hours=5), 5)):
        monitor = started(network, 240, path, silent_after=asked)
        assert monitor.update(part(network, stop=249 + hours)).empty
        assert told(monitor.update(part(network, stop=250 + hours)), "id", "variable") == [
            ("A", "O3"),
            ("B", ""),
        ]


def test_silence_is_measured_against_a_given_time(path):
    people = {"ann": steps(0, 120)}
    monitor = started(people, 120, path)
    with pytest.warns(tsaet.TsaetWarning, match="stopped advancing"):
        assert told(monitor.update(people, now=DAYS[125])) == [("ann", "new", "silent")]
    with pytest.raises(tsaet.OptionError, match="takes a time"):
        monitor.update(people, now="soon")


@pytest.mark.parametrize(("factor", "days"), [(2, 10), slow(0.75, 100)])
def test_an_offset_is_local_to_its_station_and_is_not_learned(path, factor, days):
    network = stations(DAYS[: 150 + days])
    network["B"].iloc[130 : 130 + days] *= factor
    alerts = started(network, 120, path, NETWORK).update(network).query("scope == 'local'")
    assert told(alerts, "id", "status") == [("B", "new"), ("B", "ended")]
    ended = alerts.iloc[1]
    assert DAYS.get_indexer([ended["start"], ended["end"]]) == pytest.approx([130, 129 + days], abs=2)
    assert ended["change"] == pytest.approx(100 * (factor - 1), rel=0.25)


def test_what_the_neighbours_share_is_regional(tmp_path):
    """So far beyond the history, the prediction from the neighbours is sometimes off as well."""
    scopes = []
    for seed in range(5):
        network = stations(DAYS[:140], seed=seed)
        for each in network.values():
            each.iloc[130] *= 6
        alerts = started(network, 120, tmp_path / f"{seed}.db", NETWORK).update(network)
        new = alerts[(alerts["status"] == "new") & (alerts["time"] == DAYS[130])]
        assert set(new["id"]) == set("ABCD")
        scopes += new["scope"].tolist()
    assert scopes.count("regional") >= 17  # of twenty
    assert scopes.count("local") <= 5


def test_a_network_needs_three_stations(path):
    with pytest.raises(tsaet.DataError, match="needs three series"):
        started(stations(DAYS[:140], 2), 120, path, NETWORK)


def decision(kind, start, end=None, key="ann"):
    return pd.DataFrame({"id": [key], "start": DAYS[start], "end": DAYS[end or start], "decision": kind})


@pytest.mark.parametrize(("kind", "status"), [("valid", "ended"), ("invalid", "withdrawn")])
def test_a_decision_closes_its_alert_and_holds_in_later_updates(path, kind, status):
    people = {"ann": steps(0, 170, slice(130, 150))}
    monitor = started(people, 120, path)
    assert told(monitor.update(part(people, stop=136)), "status") == [("new",)]
    alerts = monitor.update({}, review=decision(kind, 130, 149))
    assert told(alerts, "status", "event") == [(status, 1)]
    assert alerts["reason"].iloc[0].startswith(f"Reviewed as {kind}.")
    assert tsaet.CohortMonitor(path).update(people).empty


@pytest.mark.parametrize("known_at", [slow(125), 136, slow(165)])
def test_a_new_instrument_raises_nothing_once_its_break_is_known_and_is_then_judged(path, known_at):
    network = stations(DAYS[:215])
    network["B"].iloc[130:] *= 0.5
    network["B"].iloc[200:210] *= 0.5
    monitor = started(network, 120, path, NETWORK)
    before = monitor.update(part(network, stop=known_at), review=None).query(NOT_WEATHER)
    monitor.update({}, review=decision("break", 130, key="B"))
    assert monitor.update(part(network, stop=200)).query(NOT_WEATHER).empty
    assert monitor.summary.loc["B", "open_alerts"] == 0
    assert len(before) == (known_at > 130)
    after = monitor.update(network).query(NOT_WEATHER)
    assert told(after, "id", "status", "start")[0] == ("B", "new", DAYS[200])


def test_a_wrong_decision_names_its_line_and_changes_nothing(path):
    monitor = started({"ann": steps()}, 120, path)
    content = path.read_bytes()
    with pytest.raises(tsaet.DataError, match=r"row .*no id"):
        monitor.update({"ann": steps()}, review=decision("valid", 130, key="anne"))
    assert path.read_bytes() == content


def test_a_silence_says_what_came_before_it(path):
    people = {
        "ill": steps(0, 133, slice(130, 133), 0.2),
        "well": steps(1, 133, noise=0.01),
        "on": steps(2, 137),
    }
    people["well"].iloc[-3:] = 9000
    alerts = started(people, 120, path).update(people).query("kind == 'silent'").set_index("id")["reason"]
    assert re.search(r"Before that: 3 days from 2021-05-14, (7|8)\d% below the usual steps", alerts["ill"])
    assert "Ask how the person is" in alerts["ill"]
    assert "Before that" not in alerts["well"]


@pytest.mark.parametrize(("asked", "silences"), [(None, 1), (3, 4)])
def test_a_device_that_syncs_every_five_days_is_not_silent_each_time_unless_a_limit_is_given(
    path, asked, silences
):
    people = {"daily": steps(0, 70), "slow": steps(1, 60)}
    monitor = started(
        people, 40, path, silent_after=asked, method="published", model="none", center="estimate"
    )
    for stop in range(41, 68):
        monitor.update({"daily": people["daily"][:stop], "slow": people["slow"][: stop // 5 * 5]})
    silent = monitor.alerts.query("kind == 'silent'")
    assert silent["status"].tolist() == ["new", "ended"] * silences + ["new"]  # it has stopped for good


def test_a_shared_episode_asks_for_no_check_and_the_end_of_a_fault_is_no_event(path):
    network = stations(HOURS[: 24 * 40], 5)
    network["A"].iloc[24 * 30 : 24 * 35] *= 3
    for each in network.values():
        each.iloc[24 * 38 : 24 * 38 + 3] *= 6
    alerts = started(network, 24 * 29, path, NETWORK).update(network).query("status == 'new'")
    local, shared = alerts[alerts["scope"] != "regional"], alerts[alerts["scope"] == "regional"]
    assert told(local, "id", "direction", "start") == [("A", "high", HOURS[24 * 30])]
    assert local["time"].iloc[0] < HOURS[24 * 31]
    assert HOURS[24 * 38] in shared["start"].tolist()
    assert not shared["reason"].str.contains("heck the instrument").any()
