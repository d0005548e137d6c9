"""`tsaet.illness`: the whole job in Python, with each person's recovery."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.survfunc import SurvfuncRight

import tsaet
from tests.cli.conftest import run  # noqa: F401
from tests.series import calm_noise
from tests.test_one_answer import events_in, page_of
from tsaet.events.event import Event, Size
from tsaet.jobs.illness.recovery import recovery_after

DAYS = pd.date_range("2021-01-04", periods=130, name="time")


def walker(seed, ill=slice(0), index=DAYS):
    steps = pd.Series(8000 + 250 * calm_noise(len(index), seed), index, name="steps")
    steps.iloc[ill] *= 0.3
    return steps.round()


def deep(events):
    return events[events["change"] < -50]


@pytest.fixture(scope="module")
def people():
    found = {"brief": walker(0, slice(60, 70)), "still ill": walker(1, slice(118, None)), "well": walker(2)}
    found["brief"].iloc[[5, 63]] = 0
    table = pd.concat(found, names=["id"]).to_frame()
    table["pulse"] = 60 + calm_noise(len(table), 3).round()
    table.loc[("brief", DAYS[60:68]), "pulse"] = np.nan
    return table


@pytest.fixture(scope="module")
def illnesses(people):
    return tsaet.illness(people, jobs=1)


def test_recoveries_go_straight_into_a_survival_analysis(illnesses):
    events = deep(illnesses.events)
    found = events[["valid_days", "recovery_days", "recovered"]].T.to_dict("list")
    assert found == {"brief": [9, 10, True], "still ill": [12, 12, False]}
    assert SurvfuncRight(events["recovery_days"], events["recovered"]).surv_prob.tolist() == [0.5]


@pytest.mark.parametrize(
    ("after", "days", "has_recovered"),
    [
        ([100] * 9, 10, True),
        ([50, 55, 60, 70, 80, 85, 91, 95, 100, 100, 100], 16, True),
        ([50, 50, 120, 50, 50, 50, 50], 17, False),
        ([np.nan] * 5 + [100] * 4, 15, True),
        ([100] * 3 + [np.nan] * 4, 13, False),
    ],
    ids=["at once", "slowly", "one good day", "after a gap", "too few to tell"],
)
def test_the_steps_are_back_at_nine_tenths_of_the_four_weeks_before(after, days, has_recovered):
    steps = np.r_[[300] * 40, [100] * 28, [20] * 10, after]
    period = Event("stretch", 0, 68, 78, -1, 68, Size(20, 300), None)
    assert recovery_after(period, steps, steps == 20) == (days, has_recovered)


def test_it_says_how_many_values_a_figure_rests_on(illnesses):
    assert "from 2 values" in deep(illnesses.events).loc["brief", "reason"]
    assert "% in 2 days" in str(illnesses)
    assert illnesses.summary.loc["brief", ["valid_days", "excluded_zero_steps"]].tolist() == [128, 2]
    assert "388 of the 390 days" in illnesses.methods


def test_python_and_the_command_agree(run, people, illnesses):  # noqa: F811
    earlier = (
        people.loc[["well"]]
        .iloc[:9]
        .assign(steps=np.nan)
        .rename(lambda day: day - pd.Timedelta("9D"), level=1)
    )
    pd.concat([people, earlier]).to_csv("people.csv")
    run("illness", "people.csv", "--by", "id", "--describe", "pulse", "--jobs", 1, "--events", "e.csv")
    from_file = tsaet.illness(tsaet.read("people.csv", by="id", columns="steps,pulse"), jobs=1)
    columns = ["id", "start", "end", "change", "pulse_change", "cohort_share", "reason", "recovery_days"]
    for events in (events_in("e.csv"), from_file.events.reset_index()):
        pd.testing.assert_frame_equal(
            events[columns], illnesses.events.reset_index()[columns], check_dtype=False
        )
    assert from_file.summary["days"].tolist() == [130] * 3


def test_it_is_reported_with_long_deep_periods_first_and_evaluated(tmp_path):
    steps = walker(0, slice(60, 75))
    steps.iloc[100] = 104
    found = tsaet.illness(steps)
    lead, series = page_of(tsaet.write_report(found, tmp_path / "r.html"))
    assert lead == found.finding
    assert [entry["start"] for entry in series[""][0][:2]] == ["2021-03-05", "2021-04-14"]
    assert tsaet.evaluate(found, pd.DataFrame({"onset": [DAYS[61]]})).sensitivity == 1


def test_people_whose_days_are_numbered_share_no_calendar():
    days = pd.RangeIndex(-60, 40)
    events = tsaet.illness({k: walker(k, slice(60, 70), days) for k in range(3)}, jobs=1).events
    assert deep(events)["start"].tolist() == [0] * 3
    assert events[["cohort_share", "cohort_size"]].isna().all(axis=None)


@pytest.mark.parametrize("name", ["resting_pulse", "pulse", "heart rate"])
def test_a_yearly_rate_holds_for_a_pulse_on_numbered_days(name):
    pulse = pd.Series(60 + calm_noise(365), name=name)
    result = tsaet.detect(pulse, method="adaptive", false_alarms_per_year=2)
    assert result.expected_false_alarms == pytest.approx(2, rel=0.05)


def test_a_pulse_is_no_steps_and_the_remedy_works(run):  # noqa: F811
    (walker(0) / 130).rename("resting_pulse").to_csv("pulse.csv")
    refused = run("illness", "pulse.csv", "--columns", "resting_pulse")
    assert refused.exit_code == 1
    remedy = " ".join(refused.stderr.split()).partition("use tsaet detect with ")[2].removesuffix(".")
    assert "--direction high" in remedy
    assert run("detect", "pulse.csv", "--columns", "resting_pulse", *remedy.split()).exit_code == 0


def test_a_list_of_people_serves_as_a_diary(run, people):  # noqa: F811
    people["steps"].to_csv("people.csv")
    diary = pd.DataFrame({"id": ["brief", "well"], "symptoms_onset": ["3/5/2021", ""]})
    diary.to_csv("diary.csv", index=False)
    evaluate = "evaluate", "people.csv", "--by", "id", "--known", "diary.csv", "--jobs", 1
    assert "may be" in run(*evaluate).stderr
    done = run(*evaluate, "--date-order", "mdy", "--aligned", "aligned.csv")
    assert "Found 1 of 1" in done.stdout and "Left out 1 row without a date" in done.stderr
    assert pd.read_csv("aligned.csv", index_col="step").loc[1, "change"] == pytest.approx(-70, abs=5)
