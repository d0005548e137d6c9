"""`tsaet validate`, the loop of a review, and the way to the right command."""

import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.review.people import person
from tests.series import calm_noise
from tsaet.studies.examples import simulated_stations

VALIDATE = ["validate", "stations.csv", "--by", "station", "--jobs", 1]


def test_from_the_file_through_a_spreadsheet_to_the_validated_table(run):
    simulated_stations().to_csv("stations.csv")
    files = ["--out", "validated.csv", "--events", "events.xlsx"]
    assert run(*VALIDATE, *files).exit_code == 0
    book = openpyxl.load_workbook("events.xlsx")
    header, worst = book.active[1], book.active[2]
    cells = {name.value: cell for name, cell in zip(header, worst, strict=True)}
    assert worst[0].value == "Harbour"
    cells["decision"].value, cells["comment"].value = " INVALID", "span gas ran out"
    book.save("events.xlsx")
    saved = Path("events.xlsx").read_bytes()

    refused = run(*VALIDATE, *files)
    assert (refused.exit_code != 0, "--review" in refused.stderr) == (True, True)
    assert Path("events.xlsx").read_bytes() == saved

    tables = ["--capture", "capture.csv", "--instruments", "instruments.csv", "--report", "report.html"]
    assert run(*VALIDATE, *files, *tables, "--review", "events.xlsx").exit_code == 0
    kept = pd.read_excel("events.xlsx", engine="openpyxl").dropna(subset="decision")
    assert kept[["station", "decision", "comment"]].values.tolist() == [
        ["Harbour", "invalid", "span gas ran out"]
    ]
    table = pd.read_csv("validated.csv")
    assert table["NO2"].tolist() == pd.read_csv("stations.csv")["NO2"].tolist()
    assert set(table.query("station == 'Harbour' and '2024-03-10' < time < '2024-05-20'")["NO2_flag"]) == {4}
    share = pd.read_csv("capture.csv", index_col="station").loc["Harbour", "valid_share"]
    assert share == pytest.approx(1 - 84 / 366, abs=0.02)
    assert pd.read_csv("instruments.csv")["station"][0] == "Harbour"
    assert "span gas ran out" in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize("every", [[], ["--every", "1D"]])
def test_one_quiet_station_in_a_time_zone(run, every):
    hours = pd.date_range("2024-03-20", periods=24 * 20, freq="h", tz="Europe/Prague")
    pd.Series(40 + 3 * calm_noise(len(hours)), hours, name="NO2").to_csv("one.csv")
    files = ["--out", "validated.csv", "--events", "events.csv", "--report", "report.html"]
    done = run("validate", "one.csv", "--timezone", "Europe/Prague", "--jobs", 1, *every, *files)
    assert (done.exit_code, "1 series" in done.stderr) == (0, False)
    assert pd.read_csv("events.csv").empty
    assert (pd.read_csv("validated.csv")["NO2_flag"] == 1).mean() > 0.99


@pytest.mark.parametrize("every", [[], ["--every", "1W"]])
def test_points_of_an_index_are_not_inconsistent(run, every):
    points = np.random.default_rng(0).integers([100, 30], [160, 60], (70, 2))
    days = pd.date_range("2024-01-01", periods=70, name="date")
    unpadded = pd.Index([f"{day.year}/{day.month}/{day.day}" for day in days], name="date")
    pd.DataFrame(points, unpadded, ["pm25", "pm10"]).to_csv("aqicn.csv")
    pd.DataFrame(points, days, ["PM2.5", "PM10"]).to_csv("masses.csv")
    said = [run("screen", name, *every).stdout for name in ("aqicn.csv", "masses.csv")]
    assert ["above PM10" in each for each in said] == [False, True]


def test_a_slip_in_the_review_is_named_with_its_line(run):
    simulated_stations().to_csv("stations.csv")
    Path("review.csv").write_text("station;start;decision\nPark;5.8.2024;valid\nPark;20.8.2024;broken\n")
    refused = run(*VALIDATE, "--review", "review.csv", "--out", "validated.csv")
    assert refused.exit_code == 1
    assert ("line 3" in refused.stderr.lower(), "broken" in refused.stderr) == (True, True)
    assert not Path("validated.csv").exists()


def test_a_column_that_describes_is_sized_and_not_judged(run):
    data = person(0, 30).assign(pulse=60.0 + np.arange(120) % 3 - 1)
    data.iloc[30:38, 1] += 12
    data.iloc[90, 1] = 140
    data.to_csv("one.csv")
    run("detect", "one.csv", "--method", "adaptive", "--describe", "pulse", "--events", "events.csv")
    events = pd.read_csv("events.csv")
    assert set(events["variable"]) == {"steps"}
    assert events.query("start <= '2021-02-03' <= end")["pulse_change"].item() == pytest.approx(20, abs=7)


@pytest.mark.parametrize(("name", "job"), [("steps", "illness"), ("NO2", "validate"), ("sales", "detect")])
def test_the_last_line_is_a_command_that_suits_skewed_data(run, name, job):
    days = pd.date_range("2024-01-01", periods=300, name="date")
    values = np.random.default_rng(0).lognormal(7 if name == "steps" else 3, 0.8, 300).round()
    pd.Series(values, days, name=name).to_csv("my data.csv")
    program, *words = shlex.split(run("detect", "my data.csv").stderr.splitlines()[-1])
    assert [program, *words[:2]] == ["tsaet", job, "my data.csv"]
    assert run(*words).exit_code == 0
    assert "suits these data" not in run("detect", "my data.csv", "--method", "published").stderr


def test_a_cohort_is_given_its_command_though_its_first_series_are_short(run):
    days, random = pd.date_range("2024-01-01", periods=300, name="date"), np.random.default_rng(0)
    people = {f"a{k}": pd.Series(random.normal(8000, 900, 25), days[:25]) for k in range(6)}
    people["z"] = pd.Series(random.lognormal(7, 0.8, 300), days)
    pd.concat(people, names=["id"]).round().rename("steps").to_csv("people.csv")
    lines = run("detect", "people.csv", "--by", "id", "--jobs", 1).stderr.splitlines()
    assert lines[-1] == "tsaet illness people.csv --by id"


def test_limits_and_reasons(run):
    simulated_stations().to_csv("stations.csv")
    assert run(*VALIDATE, "--limit", "NO2=:60", "--reasons", "--out", "out.csv").exit_code == 0
    table = pd.read_csv("out.csv")
    assert (table["NO2"] > 60).any()
    assert (table["NO2_reason"] == "limit").equals(table["NO2"] > 60)
    refusal = run(*VALIDATE, "--limit", "NO2=0,60")
    assert (refusal.exit_code, "NAME=LOW:HIGH" in refusal.stderr) == (2, True)
