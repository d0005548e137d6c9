import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.series import ar1, daily
from tsaet import DataError, Monitor

STATE = ("--state", "state.json")
PLAIN = ("--model", "none", "--center", "estimate")
STEPS = pd.Series(
    np.random.default_rng(0).normal(8000, 500, 120).round(),
    pd.date_range("2021-01-01", periods=120, name="date"),
    name="steps",
)
STEPS["2021-04-13"] = 20_000  # row 102


def export(rows, steps=STEPS):
    steps[:rows].to_csv("steps.csv")


def rows_of(text):
    return pd.read_csv(io.StringIO(text), index_col="time")


@pytest.fixture
def update(run):
    """Start from 100 days, and give a function that exports more days and updates."""
    export(100)
    assert run("monitor", "start", "steps.csv", *STATE, *PLAIN).exit_code == 0

    def update(rows, *options, steps=STEPS):
        export(rows, steps)
        return run("monitor", "update", "steps.csv", *STATE, *options)

    return update


def test_new_rows_go_to_standard_output_and_notes_to_standard_error(update):
    result = update(104)
    assert result.exit_code == 0
    assert rows_of(result.stdout)["anomaly"].to_dict() == {
        "2021-04-11": False,
        "2021-04-12": False,
        "2021-04-13": True,
        "2021-04-14": False,
    }
    assert "Passed over 100 rows" in result.stderr
    assert rows_of(update(104).stdout).empty


def test_a_cron_job_is_silent_until_something_is_flagged(update):
    options = "--quiet", "--flagged-only", "--exit-code", "--format", "jsonl"
    calm, alarmed = update(102, *options), update(105, *options)
    assert (calm.exit_code, calm.stdout, calm.stderr) == (0, "", "")
    assert alarmed.exit_code == 4
    assert json.loads(alarmed.stdout)["steps_observed"] == 20_000
    assert update(105, *options).exit_code == 0


@pytest.mark.parametrize("name", ["log.csv", "log.tsv", "log.jsonl"])
def test_an_alert_survives_later_runs_and_is_not_doubled_by_a_crash(update, monkeypatch, name):
    def fail(*_):
        raise DataError("The disk is full.")

    update(101, "--out", name)
    before = Path("state.json").read_text()
    with monkeypatch.context() as patch:
        patch.setattr(Monitor, "save", fail)
        assert update(103, "--out", name).exit_code == 1
    assert "2021-04-13" in Path(name).read_text()
    assert Path("state.json").read_text() == before

    corrected = STEPS + 10 * (STEPS.index == "2021-04-13")
    for rows in (105, 105, 106):
        assert update(rows, "--out", name, steps=corrected).exit_code == 0
    log = pd.read_json(name, lines=True) if "json" in name else pd.read_csv(name, sep=None, engine="python")
    assert log["steps_observed"].tolist() == STEPS[100:106].tolist()


def test_a_correction_after_a_crash_repeats_only_the_row_whose_verdict_it_changes(update):
    before = Path("state.json").read_text()
    update(104, "--out", "log.csv")
    Path("state.json").write_text(before)
    update(104, "--out", "log.csv", steps=STEPS.mask(STEPS.index == "2021-04-12", 30_000))
    log = pd.read_csv("log.csv")
    assert log.loc[log["anomaly"], "time"].tolist() == ["2021-04-13", "2021-04-12"]
    assert len(log) == 5


def test_two_monitors_that_share_a_log_both_keep_their_alerts_of_one_day(run, update):
    export(100, 2 * STEPS)
    run("monitor", "start", "steps.csv", "--state", "other.json", *PLAIN)
    export(103, 2 * STEPS)
    run("monitor", "update", "steps.csv", "--state", "other.json", "--out", "log.csv", "--flagged-only")
    update(103, "--out", "log.csv", "--flagged-only")
    assert pd.read_csv("log.csv")["steps_observed"].tolist() == [40_000, 20_000]


@pytest.mark.parametrize(
    ("out", "status", "message"),
    [
        ("other.csv", 1, "other columns"),
        ("other.jsonl", 1, "other columns"),
        ("steps.csv", 1, "is an input"),
        ("state.json", 1, "is an input"),
        ("absent/log.csv", 1, "no folder"),
        ("log.parquet", 2, ".csv, .tsv or .jsonl"),
    ],
)
def test_the_state_stays_put_if_the_results_cannot_be_written(update, out, status, message):
    for name in ("other.csv", "other.jsonl"):
        Path(name).write_text("mine\n")
    result = update(104, "--out", out)
    assert (result.exit_code, message in result.stderr) == (status, True)
    assert Path("other.csv").read_text() == Path("other.jsonl").read_text() == "mine\n"
    assert len(rows_of(update(104).stdout)) == 4


def test_a_changed_value_stops_the_job_until_it_is_accepted(update):
    revised = STEPS.where(STEPS.index != "2021-04-10", 9999)
    refused = update(102, steps=revised)
    assert refused.exit_code == 1
    assert all(words in refused.stderr for words in ("to 9999", "--accept-changes", "--hold-back 1"))
    assert len(rows_of(update(102, "--accept-changes", steps=revised).stdout)) == 2


def test_updates_read_and_hold_back_as_the_start_did(run):
    hours = pd.date_range("2021-01-01", periods=24 * 45, freq="h", name="date")
    air = pd.DataFrame(np.random.default_rng(0).normal(40, 5, (len(hours), 2)), hours, ["NO2", "O3"])
    air[: 24 * 40 + 20].to_csv("air.csv")
    run("monitor", "start", "air.csv", *STATE, *PLAIN, "--columns", "NO2", "--every", "1D", "--hold-back", 1)
    air[: 24 * 42 + 20].to_csv("air.csv")
    table = rows_of(run("monitor", "update", "air.csv", *STATE).stdout)
    assert table["NO2_observed"].to_dict() == {
        day: pytest.approx(air["NO2"][day].mean()) for day in ("2021-02-10", "2021-02-11")
    }
    assert len(rows_of(run("monitor", "update", "air.csv", *STATE, "--hold-back", 0).stdout)) == 1


def test_midnight_keeps_its_time_of_day_in_an_hourly_log(run):
    hourly = STEPS.set_axis(pd.date_range("2021-01-01", periods=120, freq="h", name="date")).rename("NO2")
    export(96, hourly)
    run("monitor", "start", "steps.csv", *STATE, *PLAIN)
    export(97, hourly)
    assert rows_of(run("monitor", "update", "steps.csv", *STATE).stdout).index.tolist() == [
        "2021-01-05 00:00:00"
    ]


def test_a_start_replaces_a_state_only_when_told_to(run, update):
    update(110)
    start = "monitor", "start", "steps.csv", *STATE, *PLAIN
    export(90)
    assert "--overwrite" in run(*start).stderr
    assert Monitor.load("state.json").last_time == STEPS.index[109]
    assert run(*start, "--overwrite").exit_code == 0
    assert Monitor.load("state.json").last_time == STEPS.index[89]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 6', '"version": 7', "newer"),
        ("}\n", "", "damaged"),
        ('"reading": {}', '"reading": {"every": 5}', "damaged"),
    ],
)
def test_a_damaged_or_newer_state_is_refused_and_left_untouched(update, old, new, message):
    state = Path("state.json")
    state.write_text(spoiled := state.read_text().replace(old, new))
    result = update(104)
    assert (result.exit_code, result.stdout, message in result.stderr) == (1, "", True)
    assert state.read_text() == spoiled


def test_a_second_process_is_refused_while_the_first_holds_the_state(update):
    hold = "import filelock\nwith filelock.FileLock('.state.json.lock'): input('held\\n')"
    with subprocess.Popen(
        [sys.executable, "-c", hold], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as first:
        first.stdout.readline()
        refused = update(104, "--wait", 0)
        first.communicate(b"\n")
    assert (refused.exit_code, "Another process is using state.json" in refused.stderr) == (1, True)
    assert len(rows_of(update(104).stdout)) == 4


def test_wrong_usage_says_what_to_do(run):
    export(100)
    assert (
        "tsaet monitor start FILE --state state.json" in run("monitor", "update", "steps.csv", *STATE).stderr
    )
    assert run("monitor", "start", "steps.csv", *STATE, "--network").exit_code == 2
    assert "is an input" in run("monitor", "start", "steps.csv", "--state", "steps.csv", "--overwrite").stderr


@pytest.mark.parametrize(("header", "row"), [("x", ""), ("steps", ""), ("NO2,PM10", ","), ("x,y", "0.1,")])
def test_an_update_with_empty_cells_is_no_error(run, header, row):
    names = header.split(",")
    daily(ar1(200, p=len(names)), columns=names).to_csv("history.csv", index_label="date")
    Path("new.csv").write_text(f"date,{header}\n2021-07-23,{row}\n")
    run("monitor", "start", "history.csv", "--state", "state.json")
    result = run("monitor", "update", "new.csv", "--state", "state.json")
    assert result.exit_code == 0
    assert ("2021-07-23" in result.stdout) == ("0.1" in row)


def test_an_empty_column_is_found_under_the_name_that_it_got_at_the_start(run):
    table = pd.DataFrame({"pm2.5_atm": STEPS[:100] / 500, "pm10.0_atm": STEPS[:100].to_numpy()[::-1] / 300})
    table[:99].to_csv("air.csv")
    assert run("monitor", "start", "air.csv", *STATE).exit_code == 0
    table[99:].assign(**{"pm10.0_atm": None}).to_csv("air.csv")
    assert "New rows: 1." in run("monitor", "update", "air.csv", *STATE).stderr


def test_a_frozen_sensor_is_news_even_when_quiet(run):
    frame = daily(50 + ar1(220), columns=["NO2"])
    frame.iloc[205:] = 50
    frame[:200].to_csv("air.csv", index_label="date")
    run("monitor", "start", "air.csv", *STATE)
    frame.to_csv("air.csv", index_label="date")
    result = run("monitor", "update", "air.csv", *STATE, "--flagged-only", "--quiet", "--exit-code")
    assert (result.exit_code, result.stdout.count(",stuck,")) == (4, 1)
