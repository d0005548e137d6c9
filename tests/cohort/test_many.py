import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.cohort.people import (
    DAYS,
    START,
    Mishap,
    assert_same,
    long_table,
    people,
    person,
    spike_day,
)
from tsaet import DataError, OptionError, TsaetWarning


def quick(data, **options):
    return tsaet.detect_many(data, **{"jobs": 1, "model": "none", "center": "estimate"} | options)


@pytest.mark.parametrize("method", ["published", "refined"])
def test_each_series_gets_what_detect_gives_it(method):
    members = people(3)
    many = tsaet.detect_many(members, jobs=1, method=method)
    assert list(many) == ["p3", "p2", "p1"]
    for number, (key, frame) in enumerate(members.items()):
        alone = tsaet.detect(frame, method=method)
        pd.testing.assert_frame_equal(many.table.loc[key], alone.table, check_freq=False)
        pd.testing.assert_frame_equal(
            many[key].table, many.table.loc[key], check_freq=False, check_exact=True
        )
        assert many.reasons[key].tolist() == alone.reasons.tolist()
        row = many.summary.loc[key]
        assert (row["peak"], row["model"], row["observed"]) == (spike_day(number), alone.model.name, DAYS)


def in_every_form(members):
    indexed, long = pd.concat(members, names=["id"]), long_table(members)
    by_day = long.sort_values("time", kind="stable")
    return {
        "id and time index": (indexed, None),
        "time and id index": (indexed.swaplevel(), None),
        "named level": (indexed.swaplevel(), "id"),
        "series": (indexed["steps"], None),
        "time column": (long, "id"),
        "interleaved": (by_day, "id"),
        "time index": (by_day.set_index("time"), "id"),
        "id index": (long.set_index("id"), "id"),
        "categories": (long.astype({"id": pd.CategoricalDtype(["p0", "p1", "p2", "p3"])}), "id"),
        "dates as text": (long.astype({"time": str}), "id"),
    }


@pytest.mark.parametrize("form", in_every_form(people(3)))
def test_every_form_of_data_gives_the_planted_spikes(form):
    data, by = in_every_form(people(3))[form]
    before = data.copy()
    many = quick(data, by=by)
    assert many.anomalies.index.tolist() == [("p3", spike_day(0)), ("p2", spike_day(1)), ("p1", spike_day(2))]
    assert (many.table.index.names, many.failures) == (["id", "time"], {})
    assert data.equals(before)


def test_the_columns_of_a_wide_table_are_one_variable():
    wide = pd.concat({key: frame["steps"] for key, frame in people(3).items()}, axis=1)
    assert list(quick(dict(wide.items())).table.columns[4:]) == [
        "value_observed",
        "value_expected",
        "value_z",
    ]


def test_row_numbers_of_a_long_table_are_not_taken_for_time():
    undated = long_table(people(3)).sort_values("time", kind="stable", ignore_index=True).drop(columns="time")
    assert quick(undated, by="id").anomalies.index.tolist() == [("p3", 10), ("p2", 11), ("p1", 12)]


def test_ids_stay_as_they_are():
    ids = ["007", 7, "7", "A", "a", "../a", ("site", 1), "", "NA"]
    many = quick({key: person(number) for number, key in enumerate(ids)})
    assert list(many) == many.summary.index.tolist() == ids
    assert many.anomalies.index.tolist() == [(key, spike_day(number)) for number, key in enumerate(ids)]
    assert len(str(many).splitlines()) == 3 + len(ids)


def test_bad_series_fail_alone_and_keep_their_place():
    good = person(0)
    members = {
        "empty": good * np.nan,
        "good": good,
        "short": good[:3],
        "twice": pd.concat([good, good]),
        "text": good.assign(steps="many"),
        "nothing": None,
    }
    many = quick(members)
    causes = {
        "empty": "no value of steps",
        "short": "3 values",
        "twice": "more than once",
        "text": "holds text",
    }
    assert list(many.failures) == [*causes, "nothing"]
    assert all(cause in many.failures[key] for key, cause in causes.items())
    summary = many.summary
    assert summary.index.tolist() == list(members)
    assert summary["status"].tolist() == ["failed", "analysed", *["failed"] * 4]
    assert summary["flagged"].isna().tolist() == [True, False, *[True] * 4]
    assert summary.loc["short", "observed"] == 3
    assert (list(many), len(many), "short" in many) == (["good"], 1, False)
    with pytest.raises(KeyError, match="3 values"):
        many["short"]
    with pytest.raises(KeyError, match="no id 'absent'"):
        many["absent"]


@pytest.mark.parametrize(("kind", "reason"), [("bug", "ZeroDivisionError"), ("memory", "not enough memory")])
def test_any_exception_is_a_failure(kind, reason):
    many = tsaet.detect_many(people(3, marked=1), jobs=1, model=Mishap(kind))
    assert list(many) == ["p3", "p1"]
    assert reason in many.failures["p2"]


def test_a_result_in_which_all_failed_still_has_its_tables():
    many = quick({"a": person(0)[:3], "b": None})
    assert many.table.empty and many.anomalies.empty and many.reasons.empty and many.coincidences.empty
    assert str(many).startswith("None of the 2 series could be analysed.")


@pytest.mark.parametrize("values", [0, 3])
def test_a_variable_that_one_station_lacks_is_left_out_there(values):
    full = pd.DataFrame({"NO2": person(0)["steps"], "O3": person(1)["steps"]})
    lacking = full.assign(NO2=full["NO2"][:values])
    many = quick(pd.concat({"hill": lacking, "town": full}, names=["station"]))
    assert many.anomalies.index.tolist() == [
        ("hill", spike_day(1)),
        ("town", spike_day(0)),
        ("town", spike_day(1)),
    ]
    assert list(many.table.columns[4::3]) == ["NO2_observed", "O3_observed"]
    assert many.table.loc["hill", "NO2_z"].isna().all()
    assert "NO2 is left out" in many.summary.loc["hill", "notes"]
    assert "Analysed without NO2: hill." in many.notes


def test_warnings_come_once_for_all_series():
    members = {f"few{k}": person(k, days=20) for k in range(5)} | {"a": None, "b": None}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        many = quick(members)
        many["few0"]
    assert [each.category for each in caught] == [TsaetWarning] * 2
    assert "2 of 7 series could not" in str(caught[0].message)
    assert "Treat 5 series with care" in str(caught[1].message)
    assert "Only 20 days" in many.summary.loc["few3", "warnings"]


def test_notes_of_the_file_stay_with_the_cohort_and_units_reach_each_series():
    frame = pd.concat(people(2), names=["id"])
    frame.attrs = {"notes": ["p1 has a repeated day."], "units": {"steps": "paces"}, "source": ["all.csv"]}
    many = quick(frame)
    assert many.notes == ["p1 has a repeated day."]
    assert "p1 has a repeated day." not in many["p2"].notes
    assert many["p2"].source == many.source == ["all.csv"]
    assert "16,000 paces" in many.reasons.iloc[0]
    assert frame.attrs["source"] == ["all.csv"]


@pytest.mark.parametrize(
    "options",
    [
        {"rule": "best"},
        {"alpha": 2},
        {"metod": "refined"},
        {"covariance": [[1, "a"]]},
        {"center": [np.nan]},
        {"jobs": 0},
        {"jobs": 1.5},
        {"client": 5},
        {"by": ["a", "b"]},
    ],
    ids=str,
)
def test_a_wrong_option_is_refused_at_once(options):
    with pytest.raises(OptionError, match=next(iter(options))):
        quick(people(2), **options)


@pytest.mark.parametrize(
    ("data", "by", "message"),
    [
        (person(0), None, "Nothing tells the series apart"),
        (long_table(people(2)), "who", "no column 'who'.*id, time and steps"),
        (long_table(people(2)).replace({"id": {"p1": None}}), "id", "id is missing in 60 rows"),
        (long_table(people(2))[:0], "id", "empty"),
        ({}, None, "empty"),
        ("cohort.csv", "id", "Read it first"),
        ([person(0)], None, "not as list"),
    ],
)
def test_data_that_cannot_be_split_are_refused(data, by, message):
    with pytest.raises(DataError, match=message):
        quick(data, by=by)


def test_the_result_cannot_be_changed_and_can_be_sent_on():
    many = quick(people(2))
    table, summary = many.table, many.summary
    table["anomaly"], summary["flagged"] = True, 99
    assert many.flags.sum() == many.summary["flagged"].sum() == 2
    assert_same(pickle.loads(pickle.dumps(many)), many)


def test_users_text_stays_text():
    many = quick({"<b>\x1b[2J": person(0), "<i>": None})
    assert "<b>" not in many._repr_html_() and "<i>" not in many._repr_html_()
    assert "\x1b" not in str(many)


def test_coincidences_follow_the_binomial_bound():
    members = {key: person(0) for key in "abc"} | {"d": person(5), "e": person(5), "f": person(9)}
    many = quick(members)
    found = many.coincidences
    assert found.index.tolist() == [spike_day(0), spike_day(5)]
    assert found["ids"].tolist() == [["a", "b", "c"], ["d", "e"]]
    assert found[["flagged", "scored"]].to_numpy().tolist() == [[3, 6], [2, 6]]
    p, q = 1 / 60, 59 / 60
    two_or_more = 1 - q**6 - 6 * p * q**5
    assert found["expected"].tolist() == pytest.approx([0.1, 0.1])
    assert found["p_value"].tolist() == pytest.approx(
        [60 * (two_or_more - 15 * p**2 * q**4), 60 * two_or_more]
    )
    assert many.finding == (
        "6 series were analysed. 6 of the 360 scored days are unusual, in 6 series. "
        "On 2024-01-11, 3 of 6 series are flagged: too many to be chance."
    )


def test_series_in_other_zones_meet_on_their_local_dates():
    members = {zone: person(0).tz_localize(zone) for zone in ("Europe/Prague", "Asia/Tokyo")}
    many = quick(members | {"undated": person(0).to_numpy()})
    assert many.coincidences["ids"].to_dict() == {spike_day(0): list(members)}
    assert many.summary["start"].tolist() == [*(START.tz_localize(zone) for zone in members), 0]
    assert many.flags.sum() == 3
