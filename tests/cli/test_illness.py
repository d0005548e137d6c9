"""`tsaet illness` and `tsaet evaluate`."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.review.people import DAYS, SCREENING, person


def save(people, path="cohort.csv"):
    pd.concat(people, names=["id"]).to_csv(path)


def covering(events, key, row):
    day = f"{DAYS[row]:%Y-%m-%d}"
    return events[(events["id"] == key) & (events["start"] <= day) & (events["end"] >= day)].iloc[0]


def test_a_cohort_from_the_file_to_the_tables(run):
    people = {f"p{k}": person(k, 80) for k in range(3)} | {"ill": person(3, 30), "gone": person(4)[:60]}
    people["ill"]["resting_hr"] = 60 + np.arange(120) % 3 - 1 + 9 * np.isin(np.arange(120), range(30, 38))
    people["ill"].iloc[[5, 6, 7], 0] = 0, np.nan, 900_000
    save(people)
    outputs = ["--events", "events.csv", "--summary", "people.csv"]
    assert run("illness", "cohort.csv", "--by", "id", "--jobs", 1, *outputs).exit_code == 0
    events = pd.read_csv("events.csv")
    data = tsaet.read("cohort.csv", by="id", zero_as_missing=True)
    plain = tsaet.detect_many(data, jobs=1, progress=False, **SCREENING).events
    assert events["start"].tolist() == plain["start"].astype(str).tolist()

    alone, locked_down = covering(events, "ill", 33), covering(events, "p0", 83)
    assert alone["resting_heart_rate_change"] == pytest.approx(15, abs=3)
    assert (alone["cohort_share"], alone["cohort_size"]) == (0, 4)
    assert (locked_down["cohort_share"], locked_down["cohort_size"]) == (pytest.approx(2 / 3), 3)
    assert "2 of the 3 others" in locked_down["reason"]
    assert "others" not in alone["reason"]
    days = pd.read_csv("people.csv", index_col="id").loc["ill", "days":"excluded_faulty"]
    assert days.tolist() == [120, 117, 1, 0, 1, 1]


def test_one_person_with_numbered_days_and_wear_time(run):
    data = person(0, 30).set_axis(pd.RangeIndex(-20, 100, name="study_day")).assign(wear_hours=14)
    data.iloc[[60, 61], 1] = 3
    data.to_csv("one.csv")
    reading = ["one.csv", "--time", "study_day", "--min-wear-hours", 10]
    done = run("illness", *reading, "--summary", "days.csv", "--events", "events.csv", "--report", "r.html")
    assert done.exit_code == 0
    assert len(pd.read_csv("events.csv").query("start <= 13 <= end")) == 1
    assert pd.read_csv("days.csv").loc[0, "days":].tolist() == [120, 118, 0, 2, 0, 0]
    assert "under 10 hours of wear" in Path("r.html").read_text("utf-8")
    Path("diary.csv").write_text("start\n13\n")
    assert "Found 1 of 1 known event" in run("evaluate", *reading, "--known", "diary.csv").stdout


def test_decisions_come_back_and_invalid_days_are_counted(run):
    save({"a": person(0, 30, 70), "b": person(1, 50)})
    Path("events.csv").write_text(
        "id,start,end,decision,comment\n"
        "a,2021-01-31,2021-02-07,invalid,\na,2021-03-12,2021-03-19,valid,flu\na,2022-01-01,,valid,\n"
    )
    files = ["--review", "events.csv", "--events", "events.csv", "--summary", "people.csv"]
    done = run("illness", "cohort.csv", "--by", "id", "--jobs", 1, *files, "--report", "r.html")
    assert pd.read_csv("events.csv")["decision"].dropna().tolist() == ["invalid", "valid", "valid"]
    assert pd.read_csv("people.csv")["excluded_faulty"].tolist() == [8, 0]
    assert ("2021-03-12" in done.stdout, "2021-01-31" in done.stdout) == (True, False)
    assert [line.split()[-1] for line in done.stdout.splitlines() if "2021-03-12" in line] == ["valid"]
    assert "8 faulty or marked invalid" in done.stdout
    page = Path("r.html").read_text("utf-8")
    assert "2 false episodes per person-year" in page
    assert "This left 232 of the 240 days" in page


def test_archives_of_which_only_one_has_the_resting_heart_rate(run):
    for k, name in enumerate("abc"):
        steps = person(k, 30)["steps"][:60]
        files = {"steps": [str(int(each)) for each in steps]}
        if name == "b":
            files["resting_heart_rate"] = [{"value": 66 if 30 <= row < 38 else 60} for row in range(60)]
        with zipfile.ZipFile(f"{name}.zip", "w") as archive:
            for kind, values in files.items():
                days = zip(steps.index.strftime("%m/%d/%y 12:00:00"), values, strict=True)
                records = [{"dateTime": day, "value": value} for day, value in days]
                archive.writestr(f"Fitbit/{kind}-2021-01-01.json", json.dumps(records))
    run("illness", "a.zip", "b.zip", "c.zip", "--by", "file", "--jobs", 1, "--events", "events.csv")
    events = pd.read_csv("events.csv").rename(columns={"file": "id"})
    assert covering(events, "b", 33)["resting_heart_rate_change"] == pytest.approx(10)


def test_the_remedy_for_an_unknown_column_works(run):
    person(0, 30).rename(columns={"steps": "walked"}).to_csv("one.csv")
    refused = run("illness", "one.csv")
    assert (refused.exit_code, "--columns" in refused.stderr) == (1, True)
    assert run("illness", "one.csv", "--columns", "walked", "--timezone", "Asia/Tokyo").exit_code == 0
    assert "not days" in run("illness", "one.csv", "--columns", "walked", "--every", "1W").stderr


def test_evaluate_judges_steps_as_illness_does(run):
    people = {"001": person(0, 30), "002": person(1, 60)}
    people["002"].iloc[20:25] = 0
    save(people)
    Path("diary.csv").write_text("ID;Start;Note\n1;31.1.2021;=fever\n2;2.3.2021;\n2;23.1.2021;\n")
    given = ["evaluate", "cohort.csv", "--by", "id", "--jobs", 1, "--known", "diary.csv"]
    done = run(*given, "--window=0,2", "--out", "found.csv", "--curve", "curve.csv", "--report", "r.html")
    assert "--method adaptive --direction low --false-alarms-per-year 2." in done.stderr
    assert "zero steps as unworn" in done.stderr
    found = pd.read_csv("found.csv", dtype={"id": str})
    assert found.loc[0, ["id", "note"]].tolist() == ["001", "'=fever"]
    assert found["found"].tolist()[:2] == [True, True]
    assert pd.read_csv("curve.csv")["false_alarms_per_year"].tolist() == [0.25, 0.5, 1, 2, 4, 8]
    assert Path("r.html").read_text("utf-8").count("<figure>") == 3

    assert run(*given, "--window", "soon").exit_code == 2
    assert run(*given, "--out", "diary.csv").exit_code != 0
    assert Path("diary.csv").read_text().startswith("ID;Start")
