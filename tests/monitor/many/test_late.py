"""Values that come late, change, or are not finished."""

import numpy as np
import pandas as pd
import pytest

from tests.monitor.many.study import DAYS, HOURS, SCREENING, part, standing, started, stations, steps, told
from tests.support import slow


def in_any_order(series, first, seed, window, updates):
    """Exports in which each row is up to `window` rows late, and may first come with a wrong value."""
    random, stop = np.random.default_rng(seed), max(map(len, series.values()))
    ends = np.r_[np.sort(random.choice(np.arange(first, stop - 1), updates - 1, replace=False)), stop - 1]
    exports = [{key: [] for key in series} for _ in ends]
    for key, frame in series.items():
        for row in range(first, len(frame)):
            # The first export that reaches a row may have it too, since nothing after it is known by then.
            earliest = int(ends.searchsorted(row))
            turns = np.sort(
                random.integers(earliest, max(ends.searchsorted(row + window, "right"), earliest + 1), 2)
            )
            if turns[0] < turns[1] and random.random() < 0.3:
                exports[turns[0]][key].append(frame.iloc[[row]] * random.choice([0.1, 0.99, 3]))
            exports[turns[1]][key].append(frame.iloc[[row]])
    return [{key: pd.concat(rows[::-1]) for key, rows in each.items() if rows} for each in exports]


def check_any_order(path, series, first, seed, window, updates, options):
    on_time = started(series, first, path, options)
    on_time.update(series)
    expected, late = standing(on_time), started(series, first, path, options)
    for export in in_any_order(series, first, seed, window, updates):
        late.update(export)
    assert len(expected) >= 3
    pd.testing.assert_frame_equal(standing(late), expected)
    assert late.alerts.groupby(["event", "variable", "status"]).size().max() == 1


@pytest.mark.parametrize(("seed", "updates"), [(0, 5), slow(1, 12), slow(2, 20), slow(3, 40)])
def test_the_alerts_that_stand_do_not_depend_on_how_a_cohorts_rows_came(path, seed, updates):
    people = {"ill": steps(seed, 100, slice(62, 72)), "stuck": steps(seed + 1, 100, slice(90, None), 0.5)}
    people["stuck"].iloc[60:70] = 4321
    people["stuck"].iloc[78:81] = 0
    people["late"] = steps(seed + 2, 100, slice(85, 92))
    people["late"].iloc[:55] = people["late"].iloc[58::9] = np.nan
    check_any_order(path, people, 45, seed, 14, updates, SCREENING)


@pytest.mark.parametrize(("seed", "updates"), [(0, 5), slow(1, 15)])
def test_nor_on_how_a_networks_rows_came(path, seed, updates):
    network = stations(DAYS[:100], seed=seed)
    network["A"].iloc[65:85] *= 2
    network["B"].iloc[80:90] = 20
    check_any_order(path, network, 60, seed, 14, updates, {"network": True, "jobs": 1})


@pytest.mark.parametrize("seed", [0, slow(1)])
def test_nor_on_how_hours_came(path, seed):
    station = stations(HOURS[: 24 * 28], 1, ("NO2", "O3"), seed)
    station["A"].iloc[590:630, 0] = 0
    station["A"].iloc[650, 1] *= 20
    check_any_order(path, station, 24 * 24, seed, 48, 8, {"revise": "2D", "jobs": 1})


def test_ten_days_of_illness_that_come_late_are_judged(path):
    ann = steps(0, 145, slice(130, 140))
    monitor = started({"ann": ann}, 120, path)
    assert monitor.update({"ann": ann[:143].drop(DAYS[130:140])}).empty
    alerts = monitor.update({"ann": ann[130:]})
    assert told(alerts, "status", "start") == [("new", DAYS[130]), ("ended", DAYS[130])]


def test_a_small_revision_is_no_news_and_one_that_undoes_the_event_withdraws_it(path):
    ill, well = steps(0, 136, slice(130, 136)), steps(0, 136)
    monitor = started({"ann": ill}, 120, path)
    assert told(monitor.update({"ann": ill}), "status", "event") == [("new", 1)]
    assert monitor.update({"ann": ill[130:131] + 12}).empty
    assert monitor.alerts["observed"].tolist() == [ill["steps"].iloc[130] + 12]
    assert told(monitor.update({"ann": well}), "status", "event") == [("withdrawn", 1)]
    assert monitor.summary["status"].tolist() == ["ok"]


def test_a_change_older_than_revise_gets_a_note(path):
    monitor = started({"ann": steps(0)}, 140, path, revise="5D")
    assert monitor.update({"ann": steps(0, 141, slice(128, 134))}).empty
    assert "6 rows over 5 days old" in monitor.notes[0]
    assert "ann (2021-05-12 and later)" in monitor.notes[0]


def test_an_unfinished_day_raises_no_alert_until_a_later_one_shows_it_to_be_over(path):
    people = {"noon": steps(0, 133, slice(130, 131), 0.1), "synced": steps(1, 133)}
    monitor = started(people, 120, path)
    assert monitor.update(
        {"noon": people["noon"][:131], "synced": people["synced"][:132]}, now=DAYS[132]
    ).empty
    assert told(monitor.update(part(people, 131, 132)), "id", "time") == [("noon", DAYS[130])]


def test_the_last_day_of_an_export_is_over_if_the_given_time_is_later(path):
    ann = {"ann": steps(0, 131, slice(130, 131), 0.1)}
    monitor = started(ann, 120, path)
    assert monitor.update(ann, now="2021-05-14 23:00").empty
    assert told(monitor.update(ann, now="2021-05-15 06:00"), "status", "time") == [("new", DAYS[130])]


def test_many_steps_on_an_unfinished_day_are_enough(path):
    ann = {"ann": steps(0, 131, slice(130, 131), 5)}
    assert told(started(ann, 120, path, direction="both").update(ann), "direction") == [("high",)]


def test_a_mistyped_year_is_held_back_until_it_is_allowed(path):
    people = {"ann": steps(0, 122), "bob": steps(1, 122).rename({DAYS[121]: pd.Timestamp("2031-05-05")})}
    assert started(people, 122, path).summary["status"].tolist() == ["ok", "failed"]
    monitor = started(people, 120, path)
    with pytest.warns(UserWarning, match="Could not use bob.*allow_gap"):
        assert "silent" not in monitor.update(people)["kind"].tolist()
    assert monitor.summary["last_time"].tolist() == [DAYS[121], DAYS[120]]
    monitor.update(people, allow_gap=True)
    assert monitor.summary["last_time"].iloc[1].year == 2031
