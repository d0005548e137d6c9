"""Tables for a colleague, and a summary for a screen."""

import datetime as dt
import os
import re
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.events.truth import COLUMNS
from tsaet import DataError
from tsaet.io import workbook, write_table

PLAIN = ("--model", "none", "--center", "estimate")
IDS = sorted(["=1+1", "{=A1}", "#REF!", "<r>x</r>", "007"])


def values(n, spikes):
    found = np.random.default_rng(0).uniform(90, 110, n).round(1)
    found[list(spikes)] = 200 + np.arange(len(spikes))
    return found


def rows_of(path):
    header, *rows = openpyxl.load_workbook(path).active.iter_rows()
    assert all(cell.data_type not in "fe" for row in [header, *rows] for cell in row)
    return [{name.value: cell.value for name, cell in zip(header, row, strict=True)} for row in rows]


@pytest.fixture
def cohort(tmp_path):
    days = pd.date_range("2024-01-01", periods=60)
    parts = [
        pd.DataFrame({"id": key, "day": days, "=v": values(60, [10, 11, 30 + 2 * k])})
        for k, key in enumerate(IDS)
    ]
    pd.concat(parts).to_csv(tmp_path / "all.csv", index=False)
    parts[0].drop(columns="id").to_csv(tmp_path / "one.csv", index=False)


def test_flagged_rows_and_episodes_come_with_their_reasons(run, cohort):
    result = run("detect", "one.csv", *PLAIN, "--out", "f.csv", "--flagged-only", "--episodes", "e.xlsx")
    flagged = pd.read_csv("f.csv")
    assert (result.exit_code, flagged["time"].tolist()) == (0, ["2024-01-11", "2024-01-12", "2024-01-31"])
    assert flagged["reason"].str.extract(r"^'=v high, (\d+)")[0].tolist() == ["200", "201", "202"]
    episodes = [(row["start"], row["length"], row["reason"][:12]) for row in rows_of("e.xlsx")]
    assert episodes == [
        (dt.datetime(2024, 1, 11), 2, "=v high, 201"),
        (dt.datetime(2024, 1, 31), 1, "=v high, 202"),
    ]


def test_the_workbooks_of_a_cohort_keep_text_as_text(run, cohort):
    files = ["--out", "f.xlsx", "--flagged-only", "--episodes", "e.xlsx", "--coincidences", "c.xlsx"]
    assert run("detect", "all.csv", "--by", "id", "--jobs", 1, *PLAIN, *files).exit_code == 0
    assert [(row["id"], row["=v_observed"]) for row in rows_of("f.xlsx")] == [
        (key, v) for key in IDS for v in (200, 201, 202)
    ]
    assert [row["reason"][9:12] for row in rows_of("e.xlsx")] == ["201", "202"] * len(IDS)
    assert [(row["time"].day, row["ids"]) for row in rows_of("c.xlsx")] == [
        (day, ", ".join(IDS)) for day in (11, 12)
    ]


@pytest.mark.parametrize("by", [(), ("--by", "id", "--jobs", 1)])
def test_nothing_flagged_gives_a_header(run, cohort, by):
    files = [
        "--out",
        "f.csv",
        "--flagged-only",
        "--episodes",
        "e.csv",
        *["--coincidences", "c.csv"] * bool(by),
    ]
    assert (
        run("detect", "all.csv" if by else "one.csv", *by, *PLAIN, "--direction", "low", *files).exit_code
        == 0
    )
    assert all(len(table) == 0 and "reason" in table for table in map(pd.read_csv, ["f.csv", "e.csv"]))


@pytest.mark.parametrize(
    ("flags", "remedy"), [(["--flagged-only"], "--out"), (["--coincidences", "c.csv"], "--by")]
)
def test_an_option_without_its_partner_is_refused(run, cohort, flags, remedy):
    result = run("detect", "one.csv", *flags)
    assert (result.exit_code, remedy in result.stderr) == (2, True)


def test_a_workbook_holds_what_excel_has_no_type_for(tmp_path, monkeypatch):
    hours = pd.date_range("2022-10-30 02:00+02:00", periods=2, freq="h").tz_convert("Europe/Prague")
    table = pd.DataFrame({"a": ["#N/A", "x\a"], "b": [np.inf, np.nan], "c": [10**17 + 1, 2]}, hours)
    write_table(table, tmp_path / "t.xlsx")
    assert [list(row.values()) for row in rows_of(tmp_path / "t.xlsx")] == [
        ["2022-10-30 02:00:00+02:00", "#N/A", "inf", "100000000000000001"],
        ["2022-10-30 02:00:00+01:00", "x_x0007_", None, 2],  # as the format spells a control character
    ]
    monkeypatch.setattr(workbook, "MOST_ROWS", 1)
    with pytest.raises(DataError, match=r"Write \.csv"):
        write_table(table, tmp_path / "t.xlsx")


def on_a_terminal(*arguments):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    size = os.environ | {"COLUMNS": "80", "LINES": "24"}
    command = [sys.executable, "-m", "tsaet", "detect", *arguments]
    subprocess.run(command, stdout=theirs, stderr=subprocess.DEVNULL, env=size, check=False)
    os.close(theirs)
    with os.fdopen(ours, "rb", buffering=0) as screen:
        return screen.read(1 << 16).decode()


def test_a_screen_gets_the_strongest_episodes_and_a_pipe_gets_all(run):
    days = pd.date_range("2020-01-01", periods=1500)
    pd.DataFrame({"day": days, "v": values(1500, range(0, 1200, 30))}).to_csv("long.csv", index=False)
    screen = on_a_terminal("long.csv", *PLAIN)
    assert len(screen.splitlines()) <= 21 and "of 40 episodes" in screen and "--events" in screen
    assert re.findall(r"(?m)^\d{4}-\S+", screen)[:2] == [f"{days[row]:%Y-%m-%d}" for row in (1170, 1140)]
    assert len(re.findall(r"(?m)^\d{4}-", run("detect", "long.csv", *PLAIN).stdout)) == 40


@pytest.mark.slow
def test_a_screen_gets_the_most_flagged_ids_and_one_line_for_those_without_data(run):
    days = pd.date_range("2020-01-01", periods=60)
    series = [values(60, range(1 + 2 * (k == 33))) if k < 40 else np.nan for k in range(86)]
    pd.concat(pd.DataFrame({"id": f"p{k}", "day": days, "v": v}) for k, v in enumerate(series)).to_csv(
        "many.csv", index=False
    )
    arguments = ("many.csv", "--by", "id", "--jobs", "1", *PLAIN)
    screen, piped = on_a_terminal(*arguments), run("detect", *arguments)
    assert len(screen.splitlines()) <= 21 and re.findall(r"(?m)^p\d+", screen)[0] == "p33"
    assert len(re.findall(r"(?m)^p\d+", piped.stdout)) == 40
    assert "failed" not in piped.output.lower() and "No data for 46 ids" in screen


def test_the_weekends_of_business_days_are_not_called_missing(run):
    days = pd.bdate_range("2021-01-04", periods=300).delete(50)
    pd.DataFrame({"day": days, "v": values(299, [])}).to_csv("work.csv", index=False)
    notes = run("detect", "work.csv").stderr
    assert "Saturdays and Sundays have no rows" in notes and "No value for 1 day of 300" in notes
    assert not re.search("11[89]", notes)


@pytest.mark.parametrize("name", ["events.csv", "events.xlsx"])
def test_the_events_of_a_cohort_are_written_with_room_for_decisions(run, cohort, tmp_path, name):
    run("detect", "all.csv", "--by", "id", "--jobs", 1, *PLAIN, "--events", name)
    path = tmp_path / name
    events = pd.read_csv(path) if name.endswith("csv") else pd.DataFrame(rows_of(path))
    assert list(events) == ["id", *COLUMNS, "decision", "comment"]
    assert events[["decision", "comment"]].isna().all(axis=None)
    assert events["event"].tolist() == list(range(1, 2 * len(IDS) + 1))
    assert [str(events[end][0])[:10] for end in ("start", "end")] == ["2024-01-11", "2024-01-12"]
    assert events["observed"][0] == 200.5
