"""Exports with a wrong date, a respelled id, or zeros for the days that have not come."""

import pandas as pd
import pytest

import tsaet
from tests.monitor.many.study import DAYS, HOURS, part, started, stations, steps, told
from tests.support import slow

PLAIN = {"method": "published", "model": "none", "center": "estimate", "alpha": 1e-6}


def misdated(frame, row, ahead):
    return frame.rename({frame.index[row]: frame.index[row] + pd.Timedelta(days=ahead)})


@pytest.mark.parametrize(("ahead", "ids"), [(178, "a"), slow(27, "a"), slow(178, "abc"), (9, "a")])
def test_a_row_dated_ahead_spoils_no_later_night(path, ahead, ids):
    people = {"a": steps(0, 85, slice(70, 78)), "b": steps(1, 85), "c": steps(2, 85)}
    monitor = started(people, 62, path)
    export = {key: misdated(each, 0, ahead * (key in ids)) for key, each in part(people, 62, 63).items()}
    assert monitor.update(export).empty
    assert list(monitor.failures) == (list(ids) if ahead > 14 else [])
    for stop in (64, 65, 76, 85):
        monitor.update(part(people, stop=stop))
    assert told(monitor.alerts, "id", "status", "start") == [("a", "new", DAYS[70]), ("a", "ended", DAYS[70])]
    assert monitor.summary["status"].tolist() == ["ok"] * 3


def test_days_and_months_that_are_swapped_in_hours_are_held_back(path):
    station = stations(HOURS[: 24 * 33], 1)["A"]  # up to the 5th of February
    monitor = started({"A": station}, 24 * 28, path, **PLAIN)
    swapped = station[24 * 28 :].rename(lambda time: time.replace(day=time.month, month=time.day))
    with pytest.warns(tsaet.TsaetWarning, match="Held back the rows from 2021-03-02"):
        monitor.update({"A": swapped})
    assert monitor.summary["last_time"].tolist() == [pd.Timestamp("2021-02-02 23:00")]


def test_a_wrong_date_in_the_history_is_held_back(path):
    monitor = started({"a": misdated(steps(0, 50), 49, 178), "b": steps(1, 50)}, 50, path, **PLAIN)
    assert monitor.summary["status"].tolist() == ["failed", "ok"]
    assert monitor.update({"a": steps(0, 52), "b": steps(1, 52)}).empty
    assert monitor.summary["status"].tolist() == ["ok", "ok"]


def test_a_study_goes_on_after_a_real_pause(path):
    ann = steps(0, 93).drop(DAYS[50:90])
    monitor = started({"ann": ann}, 50, path, **PLAIN)
    monitor.update({"ann": ann[:-1]})
    assert monitor.summary["last_time"].tolist() == [DAYS[49]]
    monitor.update({"ann": ann})
    assert monitor.summary.loc["ann", ["status", "last_time"]].tolist() == ["ok", DAYS[92]]


def test_a_date_that_was_allowed_by_mistake_is_dropped_by_the_next_right_export(path):
    people = {"a": steps(0, 54), "b": steps(1, 54)}
    monitor = started(people, 50, path, **PLAIN)
    monitor.update({"a": misdated(people["a"][:51], 50, 178)}, allow_gap=True)
    with pytest.warns(tsaet.TsaetWarning, match="Dropped the stored rows of a"):
        monitor.update(people)
    assert monitor.summary["last_time"].tolist() == [DAYS[53]] * 2
    assert monitor.summary["status"].tolist() == ["ok", "ok"]


def test_an_old_export_drops_nothing(path):
    people = {"a": steps(0, 90), "b": steps(1, 90)}
    monitor = started(people, 90, path, **PLAIN)
    assert monitor.update(part(people, stop=40)).empty
    assert monitor.summary["last_time"].tolist() == [DAYS[89]] * 2


@pytest.mark.parametrize(("first", "later"), [("007", 7), ("Ab", "ab"), (1, 1.0), (7, "007"), ("p1", "P1 ")])
def test_a_respelled_id_is_the_same_series(path, first, later):
    monitor = started({first: steps(0), "other": steps(1)}, 40, path, **PLAIN)
    assert monitor.update({later: steps(0, 46), "other": steps(1, 46)}).empty
    assert monitor.summary["last_time"].to_dict() == {first: DAYS[45], "other": DAYS[45]}
    assert monitor.notes == [f"Some ids are spelled otherwise than before. Took {later} for {first}."]


@pytest.mark.parametrize(
    ("known", "given"), [(["007", "07"], ["7"]), (["007"], ["007", "7"]), (["007"], ["07", "7"])]
)
def test_an_id_that_may_be_anothers_is_refused(path, known, given):
    monitor = started({key: steps(0) for key in known}, 40, path, **PLAIN)
    with pytest.warns(tsaet.TsaetWarning, match="Could not use 7. It may be 007"):
        monitor.update({key: steps(0, 41) for key in given})
    assert (monitor.summary.index.tolist(), list(monitor.failures)) == (known, ["7"])


@pytest.mark.parametrize("zeros", [1, 2, slow(4)])
def test_a_half_synced_day_before_padded_zeros_is_unfinished(path, zeros):
    ann = steps(0, 70)
    monitor = started({"ann": ann}, 55, path)
    for stop in range(62, 70):
        export = ann[:stop].copy()
        export.iloc[-zeros:], export.iloc[-zeros - 1] = 0, 900
        monitor.update({"ann": export}, now=DAYS[stop - 1])
    # Four days without a step are a silence, until the habit is known.
    assert told(monitor.alerts, "kind") == [("silent",)] * (2 if zeros > 2 else 0)


def test_days_without_a_step_are_one_event_whether_or_not_they_end_the_export(path):
    ann = steps(0, 70)
    ann.iloc[60:65] = 0
    monitor = started({"ann": ann}, 55, path)
    news = [told(monitor.update({"ann": ann[:stop]}), "status", "event", "start") for stop in (64, 70)]
    assert news == [[("new", 1, DAYS[60])], [("ended", 1, DAYS[60])]]
