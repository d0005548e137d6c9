"""In `validate` and `illness`, a decision raises no flag and opens no entry outside its period."""

import warnings

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.cli.conftest import run  # noqa: F401
from tests.series import calm

DAYS = pd.date_range("2021-01-04", periods=200, name="time")


def rough_network(seed):
    """Heavy tails and offsets, so that many values lie near a threshold."""
    random, found = np.random.default_rng(seed), {}
    air = 0.4 * random.normal(size=(200, 2)).cumsum(axis=0) / 4
    for name in "abc":
        values = 30 * np.exp(air + 0.08 * random.standard_t(2.5, (200, 2)).clip(-25, 25))
        start = random.integers(20, 160)
        values[start : start + 20, random.integers(2)] *= 0.4
        found[name] = pd.DataFrame(values, DAYS, ["NO2", "O3"]).round(2)
    return found


def random_review(events, seed):
    """Some entries as listed, some with other ends, and a period without an event. None overlap."""
    random = np.random.default_rng(seed)
    review = events.reset_index().drop_duplicates(["id", "variable"]).sample(frac=0.7, random_state=random)
    review["end"] += pd.to_timedelta(random.choice([0, 0, 3], len(review)), "D")
    review["start"] += (
        (review["end"] - review["start"]) * random.choice([0, 0, 0.3, 0.7], len(review))
    ).dt.floor("D")
    return review.assign(decision=random.choice(["valid", "invalid"], len(review)))


def open_entries(events):
    return events[events["decision"] == ""].reset_index()[["id", "variable", "start", "end"]]


def assert_none_opened(before, after):
    pairs = open_entries(after).reset_index().merge(open_entries(before), on=["id", "variable"], how="left")
    is_within = (pairs["start_x"] >= pairs["start_y"]) & (pairs["end_x"] <= pairs["end_y"])
    assert is_within.groupby(pairs["index"]).any().all()
    assert len(open_entries(after)) < len(open_entries(before))


@pytest.mark.parametrize("seed", range(2))
def test_validate(seed):
    data = rough_network(seed)
    first = tsaet.validate(data, jobs=1)
    review = random_review(first.events, seed)
    second = tsaet.validate(data, review=review, jobs=1)
    before, after = (each.table.filter(like="_flag").copy() for each in (first, second))
    for row in review.itertuples():
        cells = (row.id, slice(row.start, row.end)), f"{row.variable}_flag"
        assert (after.loc[cells] == {"valid": 1, "invalid": 4}[row.decision]).all()
        before.loc[cells] = after.loc[cells] = 1
    assert not (after > before).any(axis=None)
    cleared = int((after < before).to_numpy().sum())
    assert (f"also clear {cleared} flag" in second.finding) if cleared else ("clear" not in second.finding)
    assert_none_opened(first.events, second.events)


def test_a_break_leaves_the_other_instruments_as_they_were():
    data = rough_network(0)
    data["a"].iloc[100:, 0] *= 3
    review = pd.DataFrame({"id": ["a"], "variable": "NO2", "start": DAYS[100], "decision": "break"})
    first, second = (tsaet.validate(data, review=each, jobs=1) for each in (None, review))
    assert second.events.query("decision == 'break'")["start"].to_dict() == {"a": DAYS[100]}
    before, after = (each.table.filter(like="_flag").copy() for each in (first, second))
    before.loc["a", "NO2_flag"] = after.loc["a", "NO2_flag"] = 1
    pd.testing.assert_frame_equal(before, after)


def test_illness(run):  # noqa: F811
    steps = {name: (300 * frame["NO2"]).round().rename("steps") for name, frame in rough_network(3).items()}
    for k, own in enumerate(steps.values()):
        own.iloc[60 + 30 * k : 70 + 30 * k] //= 8
    pd.concat(steps, names=["id"]).to_csv("people.csv")

    def screened(*more):
        run(
            "illness",
            "people.csv",
            "--by",
            "id",
            "--jobs",
            1,
            "--events",
            "e.csv",
            "--out",
            "days.csv",
            *more,
        )
        events = pd.read_csv(
            "e.csv", index_col="id", parse_dates=["start", "end"], converters={"decision": str}
        )
        return events, pd.read_csv("days.csv")["anomaly"]

    events, before = screened()
    random_review(events, 0).to_csv("e.csv", index=False)
    reviewed, after = screened("--review", "e.csv")
    assert not (after & ~before).any()
    assert len(open_entries(reviewed).merge(open_entries(events))) == len(open_entries(reviewed))


def spikes_days_apart():
    no2 = pd.Series(30 * np.exp(0.05 * calm(200, 0.2)), DAYS, name="NO2").round(2)
    no2.iloc[[100, 104, 108]] *= 6
    return no2


@pytest.mark.parametrize(
    ("decision", "failed"), [("invalid", list(range(100, 109))), ("Invalid  flagged", [100, 104, 108])]
)
def test_a_merged_entry_counts_its_values_and_can_fail_only_the_flagged(decision, failed):
    entry = tsaet.validate(spikes_days_apart(), jobs=1).events.query("merged == 3")
    assert entry[["values", "flagged"]].to_numpy().tolist() == [[9, 3]]
    assert "3 of the 9 values" in entry["reason"].item()
    result = tsaet.validate(spikes_days_apart(), review=entry.assign(decision=decision), jobs=1)
    assert np.flatnonzero(result.table["NO2_flag"] == 4).tolist() == failed


@pytest.mark.parametrize("job", [tsaet.detect, tsaet.validate])
def test_a_long_valid_period_is_no_gap(job):
    review = pd.DataFrame({"start": [DAYS[30]], "end": DAYS[170], "decision": "valid"})
    assert [each for each in job(spikes_days_apart(), review=review).warnings if "gaps" in each] == []


@pytest.mark.parametrize("job", [tsaet.detect, tsaet.validate])
def test_an_end_years_after_the_data_gives_a_warning(job):
    review = pd.DataFrame({"start": ["2021-07-01"], "end": "2031-07-03", "decision": "invalid"})
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        result = job(spikes_days_apart(), review=review)
    assert ["the end is in 2031" in str(each.message) for each in given] == [True]
    assert sum("the end is in 2031" in each for each in result.warnings) == 1
