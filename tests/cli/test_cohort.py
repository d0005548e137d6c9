import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.cohort.people import long_table, person, spike_day

IDS = ["007", "../a", "A", "a"]
QUICK = ["--by", "id", "--jobs", "1", "--order", "1,0,0"]


def write(members, name="all.csv"):
    long_table(members).to_csv(name, index=False)


@pytest.fixture
def cohort(run):
    write({key: person(number) for number, key in enumerate(IDS)})


def test_each_id_gets_its_flags(run, cohort):
    done = run("detect", "all.csv", *QUICK, "--out", "rows.csv")
    assert done.exit_code == 0
    rows = pd.read_csv("rows.csv", dtype={"id": str}, parse_dates=["time"])
    assert list(rows.columns[:5]) == ["id", "time", "score", "threshold", "anomaly"]
    flagged = rows[rows["anomaly"]]
    assert dict(zip(flagged["id"], flagged["time"], strict=True)) == {
        k: spike_day(n) for n, k in enumerate(IDS)
    }
    assert ["007", "60", "1", "2024-01-11"] in [line.split() for line in done.stdout.splitlines()]


def test_some_failures_give_status_3_and_everything_else(run):
    write({"good": person(0), "=short": person(1)[:3], "empty": person(2) * np.nan})
    done = run("detect", "all.csv", *QUICK, "--out", "-", "--summary", "ids.csv")
    assert done.exit_code == 3
    assert set(pd.read_csv(io.StringIO(done.stdout))["id"]) == {"good"}
    assert "Failed: =short. steps has 3 values" in done.stderr
    assert "No data for 1 id: empty." in done.stderr
    status = pd.read_csv("ids.csv", index_col="id")["status"].to_dict()
    assert status == {"good": "analysed", "'=short": "failed", "empty": "failed"}


def test_nothing_but_failures_is_unusable_data(run):
    write({"a": person(0)[:3], "b": person(1)[:4]})
    done = run("detect", "all.csv", *QUICK, "--out", "rows.csv")
    assert (done.exit_code, Path("rows.csv").exists()) == (1, False)
    assert "No series could be analysed" in done.stderr


def test_a_second_run_resumes(run, cohort):
    first, second = (run("detect", "all.csv", *QUICK, "--checkpoint", "kept", "--out", "-") for _ in range(2))
    assert first.stdout == second.stdout
    assert ["checkpoint: 4 of 4" in done.stderr for done in (first, second)] == [False, True]


def test_the_report_has_a_page_for_each_analysed_id(run):
    write({"good": person(0), "short": person(1)[:3]})
    assert run("detect", "all.csv", *QUICK, "--report", "all.html").exit_code == 3
    (page,) = Path("all_pages").iterdir()
    assert f'href="all_pages/{page.name}"' in Path("all.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("--report nowhere/r.html", 1, "no folder nowhere"),
        ("--report unread.csv", 1, "is an input"),
        ("--report .", 1, "is a folder"),
        ("--report -", 2, "--report needs the name of a file"),
        ("--report same.csv --out ./same.csv", 2, "--out and --report both name"),
        ("--by id --out - --summary -", 2, "--out and --summary both name"),
        ("--by id --summary unread.csv", 1, "is an input"),
        ("--by id --report taken.html", 1, "taken_pages, but that is a file"),
        ("--by id --checkpoint taken_pages", 1, "it is a file"),
        ("--by id --jobs 0", 2, "--jobs takes a number"),
        ("--by id --rule best", 2, "--rule best is not known"),
        ("--jobs 2 --checkpoint kept", 2, "Only many series can use --jobs and --checkpoint"),
    ],
)
def test_mistakes_are_refused_before_the_file_is_read(run, arguments, status, message):
    Path("unread.csv").write_bytes(b"\0")
    Path("taken_pages").touch()
    done = run("detect", "unread.csv", *arguments.split())
    assert (done.exit_code, message in done.stderr) == (status, True), done.stderr
    assert sorted(file.name for file in Path().iterdir()) == ["taken_pages", "unread.csv"]


@pytest.mark.slow
def test_without_a_report_nothing_is_loaded_for_drawing(cohort):
    program = (
        "import sys; from tsaet.cli.app import app;"
        f"app(['detect', 'all.csv', *{QUICK}], standalone_mode=False);"
        "print({'matplotlib', 'jinja2', 'distributed'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stdout.startswith("4 series were analysed.") and done.stdout.endswith("set()\n")


def test_impute_fills_each_id_from_its_own_values(run):
    members = {"low": person(0) / 100, "high": person(1), "empty": person(2) * np.nan}
    for key in ("low", "high"):
        members[key].iloc[30:33] = np.nan
    write(members)
    done = run("impute", "all.csv", "--by", "id", "--standard-errors", "--out", "filled.csv")
    assert done.exit_code == 3
    assert "6 values of steps" in done.stderr and "No data for 1 id: empty." in done.stderr
    filled = pd.read_csv("filled.csv", index_col="id")
    assert filled.loc[["empty"], "steps"].isna().all()
    for key, level in (("low", 80), ("high", 8000)):
        rows, given = filled.loc[key], members[key]["steps"].to_numpy()
        assert rows["steps"].to_numpy()[np.isnan(given)] == pytest.approx(level, rel=0.25)
        assert rows["steps"].to_numpy()[~np.isnan(given)] == pytest.approx(given[~np.isnan(given)], rel=1e-12)
        assert (rows["steps_se"] > 0).tolist() == np.isnan(given).tolist()


def test_impute_leaves_a_variable_that_one_id_lacks(run):
    full = pd.DataFrame({"NO2": person(0)["steps"], "O3": person(1)["steps"]}) / 100
    full.iloc[20] = np.nan
    write({"hill": full.assign(NO2=np.nan), "town": full})
    done = run("impute", "all.csv", "--by", "id")
    counts = pd.read_csv(io.StringIO(done.stdout)).groupby("id")[["NO2", "O3"]].count()
    assert (done.exit_code, counts.to_numpy().tolist()) == (0, [[0, 60], [60, 60]])
    assert "NO2 stays empty where it has no value at all: hill." in done.stderr


def test_impute_never_writes_over_its_input(run, cohort):
    before = Path("all.csv").read_bytes()
    assert run("impute", "all.csv", "--by", "id", "--out", "all.csv").exit_code == 1
    assert Path("all.csv").read_bytes() == before


def test_the_wearables_cohort(run, real_data):
    file = real_data / "wearables.csv"
    done = run("detect", file, "--by", "user_code", "--jobs", "1", "--summary", "ids.csv")
    days = pd.read_csv(file).groupby("user_code")["steps_count"].count()
    status = pd.read_csv("ids.csv", index_col="user_code")["status"]
    assert (done.exit_code, len(status), set(status.index)) == (3, 79, set(days.index))
    assert status[days[days >= 30].index].tolist() == ["analysed"] * 23
