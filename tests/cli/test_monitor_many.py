import io
import json
from pathlib import Path

import pandas as pd
import pytest

from tests.monitor.many.study import DAYS, HOURS, part, stations, steps

STATE = ("--state", "study.db")
UPDATE = ("monitor", "update", "export.csv", *STATE)


def export(series):
    pd.concat(series, names=["id", "date"]).to_csv("export.csv")


@pytest.fixture
def people(run):
    """`=ann` is ill from day 45, bob stops on day 50, and cat joins then."""
    people = {"=ann<b>": steps(0, 70, slice(45, 60), 0.1, noise=0.04), "bob": steps(1, 50)}
    export(part(people, stop=42))
    options = ("--by", "id", "--direction", "low", "--alpha", 0.001, "--jobs", 1)
    assert (
        "2 series at 2021-02-14: 2 as usual."
        in run("monitor", "start", "export.csv", *STATE, *options).stdout
    )
    return people | {"cat": steps(2, 70).iloc[50:].reindex(DAYS[:70])}


def test_cron_hears_only_of_news(run, people):
    def night(day, *options):
        export(part(people, day - 1, day))
        result = run(*UPDATE, "--quiet", "--exit-code", *options)
        return result.exit_code, result.stdout, result.stderr

    assert [night(day) for day in (43, 44, 45, 46)] == [(0, "", "")] * 4
    status, output, errors = night(47, "--format", "jsonl")
    assert (status, errors) == (4, "")
    assert json.loads(output).items() >= {"id": "=ann<b>", "status": "new", "start": "2021-02-18"}.items()
    status, output, errors = night(47)
    assert (status, output, "Warning: The export has stopped advancing" in errors) == (0, "", True)


def test_alerts_are_added_to_a_file_that_serves_as_the_review(run, people):
    for stop in (44, 56):
        export(part(people, stop=stop))
        assert run(*UPDATE, "--out", "alerts.csv").exit_code == 0
    alerts = pd.read_csv("alerts.csv")
    assert alerts["kind"].tolist() == ["spike", "silent"]
    assert not Path("alerts.csv").read_text().splitlines()[1].startswith("=")
    alerts[:1].assign(end="2021-03-04", decision="Valid").to_csv("review.csv", sep=";", index=False)
    reviewed = pd.read_csv(io.StringIO(run(*UPDATE, "--review", "review.csv").stdout))
    assert reviewed["reason"].str[:17].tolist() == ["Reviewed as valid"]


def test_alerts_wait_for_an_output_that_can_take_them(run, people):
    export(people)
    Path("alerts.csv").write_text("other,columns\n")
    assert run(*UPDATE, "--out", "alerts.csv").exit_code == 1
    assert run(*UPDATE).stdout.count(",new,") >= 2


def test_the_status_names_who_needs_attention(run, people):
    export(part(people, stop=56))
    run(*UPDATE)
    result = run("monitor", "status", *STATE, "--report", "today.html", "--out", "today.csv")
    lines = [line.split(":")[0].strip() for line in result.stdout.splitlines()[1:] if line]
    assert lines == ["With an open alert", "=ann<b>", "Silent", "bob", "Warming up", "cat"]
    assert pd.read_csv("today.csv")["status"].tolist() == ["alert", "silent", "warming up"]
    page = Path("today.html").read_text("utf-8")
    assert page.count('alt="The recent steps of') == 3
    assert "ann<b>" not in page


@pytest.mark.parametrize("date", ["2021-08-16", "2023-02-16"])
def test_a_wrong_date_gives_a_warning_and_status_3_even_when_quiet(run, people, date):
    export(part(people, stop=44) | {"bob": steps(1, 44).rename({DAYS[43]: pd.Timestamp(date)})})
    result = run(*UPDATE, "--quiet")
    assert (result.exit_code, "Could not use bob" in result.stderr) == (3, True)


def test_an_hourly_network_with_a_file_of_covariates(run):
    network = stations(HOURS[: 24 * 27], 3)
    network["B"].iloc[24 * 26 - 4 :] = 17
    stations(HOURS, 1, ("TEMP",), seed=1)["A"].to_csv("weather.csv")
    export(part(network, stop=24 * 25))
    options = ("--by", "id", "--network", "--covariates", "weather.csv", "--revise", "36h", "--jobs", 1)
    assert "change for 36 hours" in run("monitor", "start", "export.csv", *STATE, *options).stderr
    export(part(network, 24 * 25))
    result = run(*UPDATE)
    assert "B,2021-01-30 00:00:00,new," in result.stdout
    assert "TEMP is missing" not in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("update", "export.csv", *STATE, "--hold-back", 1), "Leave out --hold-back"),
        (("update", "export.csv", *STATE, "--now", "tomorrow"), "--now takes a time"),
        (("update", "export.csv", *STATE, "--out", "study.db", "--format", "csv"), "is an input"),
        (("status", *STATE, "--report", "study.db"), "is an input"),
        (("start", "export.csv", *STATE, "--by", "id"), "exists already"),
        (("start", "export.csv", "--state", "other.db", "--silent-after", "2D"), "--by"),
    ],
)
def test_wrong_usage_says_what_to_do(run, people, arguments, message):
    content, result = Path("study.db").read_bytes(), run("monitor", *arguments)
    assert result.exit_code in (1, 2)
    assert message in result.stderr
    assert Path("study.db").read_bytes() == content
