"""What each decision does, and that none is lost."""

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.series import calm

DAYS = pd.date_range("2021-01-04", periods=400)


def no2(seed=0, region=0):
    return pd.Series(40 * np.exp(0.1 * calm(400, 0.4, seed) + region), DAYS, name="NO2")


def decisions(*rows, **columns):
    return pd.DataFrame(
        [(DAYS[first], DAYS[last], kind) for first, last, kind in rows], columns=["start", "end", "decision"]
    ).assign(**columns)


@pytest.mark.parametrize("method", ["published", "adaptive"])
@pytest.mark.parametrize("kind", ["valid", "invalid"])
def test_the_model_learns_nothing_from_a_decided_period(kind, method):
    data, review = no2(), decisions((100, 109, kind), comment="seen")
    blanked = tsaet.detect(data.mask(data.index.isin(DAYS[100:110])), method=method)
    data.iloc[100:110] *= 3
    result = tsaet.detect(data, method=method, review=review)
    pd.testing.assert_series_equal(result.table["score"], blanked.table["score"])
    assert result.table["NO2_observed"].tolist() == data.tolist()
    [event] = result.events.query("decision != ''").itertuples()
    assert (event.start, event.end, event.decision, event.comment) == (DAYS[100], DAYS[109], kind, "seen")
    assert event.change == pytest.approx(200, abs=60)
    is_kept = result.cleaned["NO2"].iloc[100:110] == data.iloc[100:110]
    assert is_kept.tolist() == [kind == "valid"] * 10


def test_valid_overrules_the_screening():
    data = no2()
    data.iloc[100:120] = 41
    assert "stuck" in set(tsaet.detect(data).events["kind"])
    result = tsaet.detect(data, review=decisions((100, 119, "valid")))
    assert "stuck" not in set(result.events["kind"])
    assert (result.cleaned["NO2"].iloc[100:120] == 41).all()


@pytest.mark.parametrize("method", ["published", "refined", "adaptive"])
def test_a_break_is_expected_and_sized_and_a_monitor_goes_on_from_it(method):
    data = no2() * np.where(np.arange(400) < 250, 1, 0.5)
    result = tsaet.detect(data, method=method, transform="log", review=decisions((250, 250, "break")))
    assert not result.flags.iloc[245:260].any()
    [event] = result.events.query("kind != 'spike'").itertuples()
    assert (event.kind, event.decision, event.start, event.end) == ("shift", "break", DAYS[250], DAYS[-1])
    assert event.change == pytest.approx(-50, abs=10)
    assert event.change_lower < event.change < event.change_upper < -30
    later = pd.Series([20, 60], pd.date_range("2022-02-08", periods=2), name="NO2")
    assert tsaet.Monitor.from_detection(result).update(later)["anomaly"].tolist() == [False, True]


@pytest.mark.parametrize("method", ["published", "refined", "adaptive"])
def test_a_break_does_no_harm_to_a_variable_that_ended_before_it(method):
    data = pd.DataFrame({"NO2": no2(), "O3": no2(1)[:340]})
    data.iloc[350:, 0] *= 0.5
    data.iloc[200, 1] *= 3
    result = tsaet.detect(data, method=method, review=decisions((350, 350, "break"), variable="NO2"))
    assert result.flags.iloc[200]
    assert result.table["O3_expected"].dropna().between(15, 100).all()


def stations(weather=0.4):
    return {name: no2(k, weather * calm(400, 0.6, 9)) for k, name in enumerate("abcd")}


@pytest.mark.parametrize("kind", ["valid", "invalid"])
def test_a_decision_inside_a_local_event_leaves_the_rest_flagged(kind):
    data = stations()
    data["a"].iloc[200:220] *= 0.3
    review = decisions((206, 208, kind), id="a")
    cohort = tsaet.detect_many(data, network=True, method="adaptive", review=review, jobs=1)
    assert not cohort.failures
    assert cohort["a"].flags.iloc[204:211].tolist() == [True] * 2 + [False] * 3 + [True] * 2


@pytest.mark.parametrize("is_decided", [False, True])
def test_a_stretch_does_not_flag_the_faults_or_decisions_that_it_spans(is_decided):
    data = no2()
    data.iloc[200:222] *= 0.6
    data.iloc[207:213] = 24.5
    review = decisions((207, 212, "valid")) if is_decided else None
    result = tsaet.detect(data, method="adaptive", false_alarms_per_year=2, review=review)
    assert result.flags.iloc[205:215].tolist() == [True] * 2 + [False] * 6 + [True] * 2
    assert "stretch" in result.reasons[DAYS[213]]


def test_a_break_is_expected_by_the_neighbours_too():
    data = stations(weather=0.1)
    data["a"].iloc[250:] *= 2
    review = decisions((250, 250, "break"), id="A")
    events = tsaet.detect_many(data, network=True, method="adaptive", jobs=1, review=review).events
    [event] = events.query("kind != 'spike'").itertuples()
    assert (event.Index, event.decision) == ("a", "break")
    assert event.change == pytest.approx(100, abs=20)


def test_invalid_values_are_gaps_to_the_neighbours():
    tables = []
    for factor in (1.3, 50):
        data = stations()
        data["a"].iloc[100:130] *= factor
        review = decisions((100, 129, "invalid"), id="a")
        tables.append(tsaet.detect_many(data, network=True, jobs=1, review=review).table.loc["b"])
    pd.testing.assert_frame_equal(*tables)


def test_decisions_outside_the_data_and_bare_comments_are_carried_forward():
    data = no2()
    data.iloc[200] *= 5
    rows = (10, 19, "valid"), (95, 104, "invalid"), (200, 200, ""), (300, 300, ""), (350, 350, "")
    review = decisions(*rows, comment=["a", "b", "c", "d", ""])
    for _ in range(2):
        review = tsaet.detect(data.iloc[100:], method="adaptive", review=review).events
        kept = review[review["comment"] != ""].sort_values("start")
        assert kept[["start", "end", "decision"]].to_numpy().tolist() == [
            [DAYS[first], DAYS[last], kind] for first, last, kind in rows[:4]
        ]
        assert kept["comment"].tolist() == ["a", "b", "c", "d"]
        assert kept["kind"].iloc[2] == "spike"


@pytest.mark.parametrize(
    ("review", "message"),
    [
        (decisions((1, 2, "valid"), (5, 6, "wrong")), 'row 2: the decision "wrong" is not known'),
        (decisions((1, 2, "valid"), variable="SO2"), 'row 1: "SO2" is not among the variables'),
        (decisions((1, 9, "valid"), (9, 12, "INVALID")), "row 2: NO2 is invalid here, but valid .* row 1"),
        (decisions((1, 2, "valid"), (5, 6, "valid"), station=["a", "b"]), "row 2: .* more than one station"),
        (decisions((0, 399, "invalid")), "leave too little of NO2"),
        (decisions((1, 2, "valid")).drop(columns="decision"), "no column decision"),
    ],
)
def test_a_wrong_review_is_refused_with_its_line(review, message):
    with pytest.raises(tsaet.DataError, match=message):
        tsaet.detect(no2(), review=review)


def test_other_variables_describe_an_event_and_are_not_judged():
    data = no2().to_frame().assign(pulse=60 + calm(400, 0, 1), sleep=400 + 20 * calm(400, 0, 2))
    data.iloc[100:110] *= [0.4, 1.2, 1]
    data.iloc[300, 1] = 200
    result = tsaet.detect(data, method="adaptive", describe="pulse,sleep")
    [event] = result.events.itertuples()
    assert result.variables == ["NO2"]
    assert (event.pulse_change, event.sleep_change) == pytest.approx((20, 0), abs=6)
    assert "% above the usual" in event.reason.partition("Meanwhile: pulse")[2]
    cohort = tsaet.detect_many({"a": data}, method="adaptive", describe=["pulse", "sleep"], jobs=1)
    pd.testing.assert_frame_equal(cohort.events.reset_index(drop=True), result.events)
