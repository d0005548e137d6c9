"""The file: whole after any mishap, and refused if it is not."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import tsaet
from tests.monitor.many.study import DAYS, started, steps, told
from tests.support import slow
from tsaet import CohortMonitor, DataError
from tsaet.cli.app import app
from tsaet.monitor.log import append_rows
from tsaet.monitor.many.store import opened

COMMAND = """
import os, resource, signal, sys
from tsaet.cli import main
from tsaet.monitor.many import store

mishap = sys.argv.pop(1)
if mishap == "full disk":
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
elif mishap == "killed before it stores":
    def put_fact(self, *_):
        self._run("PRAGMA cache_size = 0")
        self._run("UPDATE snapshots SET snapshot = randomblob(50000)")  # reaches the file itself
        os.kill(os.getpid(), 9)
    store.Store.put_fact = put_fact
elif mishap.startswith("killed"):
    from tsaet.monitor import log
    write = log.append_rows
    log.append_rows = lambda *each: ("after" in mishap and write(*each), os.kill(os.getpid(), 9))
main()
"""


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """A monitor, an export with an illness, and the alerts that it gives."""
    folder = tmp_path_factory.mktemp("study")
    people = {"ann": steps(0, 60, slice(45, 52), 0.1), "bob": steps(1, 60)}
    started(people, 40, folder / "study.db")
    pd.concat(people, names=["id"]).to_csv(folder / "export.csv")
    alerts = CohortMonitor(shutil.copy(folder / "study.db", folder / "copy.db")).update(people)
    assert len(alerts) >= 2
    return folder, told(alerts, "id", "status", "event")


@pytest.fixture
def update(prepared, path):
    shutil.copy(prepared[0] / "study.db", path)
    line = [
        "monitor",
        "update",
        prepared[0] / "export.csv",
        "--state",
        path,
        "--out",
        "alerts.csv",
        "--quiet",
    ]
    return lambda mishap="": subprocess.Popen(
        [sys.executable, "-B", "-c", COMMAND, mishap, *line],
        cwd=path.parent,
        stderr=subprocess.PIPE,
        text=True,
    )


def check_told_once(path, expected):
    assert told(pd.read_csv(path.with_name("alerts.csv")), "id", "status", "event") == expected
    assert told(CohortMonitor(path).alerts, "id", "status", "event") == expected


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")
@pytest.mark.parametrize(
    "mishap",
    [
        slow("full disk"),
        "killed before it stores",
        slow("killed before it tells"),
        slow("killed after it tells"),
    ],
)
def test_no_alert_is_lost_or_raised_twice(prepared, path, update, mishap):
    with update(mishap) as process:
        message = process.stderr.read()
    assert process.returncode == (1 if mishap == "full disk" else -9)
    assert mishap != "full disk" or "Cannot write" in message
    with update() as process:
        assert "Error" not in process.stderr.read()
    check_told_once(path, prepared[1])


def test_an_alert_that_was_written_before_a_crash_is_not_written_again_after_a_correction(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    ann = steps(0, 50, slice(45, 50), 0.1)
    line = f"monitor update export.csv --state {path.name} --out alerts.csv"
    started({"ann": ann}, 40, path)

    def crash(*arguments):
        append_rows(*arguments)
        raise DataError("The power has failed.")

    with monkeypatch.context() as patch:
        patch.setattr("tsaet.monitor.log.append_rows", crash)
        ann.assign(id="ann").to_csv("export.csv")
        assert CliRunner().invoke(app, line.split()).exit_code == 1
    (ann + 12).assign(id="ann").to_csv("export.csv")
    assert CliRunner().invoke(app, line.split()).exit_code == 0
    check_told_once(path, [("ann", "new", 1)])
    assert CohortMonitor(path).alerts["observed"].tolist() == [ann["steps"].iloc[45] + 12]


@pytest.mark.slow
def test_two_updates_at_once_take_turns(prepared, path, update):
    with update() as first, update() as second:
        assert "Error" not in first.stderr.read() + second.stderr.read()
    check_told_once(path, prepared[1])


def test_whoever_cannot_wait_is_told_so(update, path):
    with opened(path, writes=True), pytest.raises(DataError, match="Another process"), opened(path, True, 0):
        pass


def changed(statement):
    def change(path):
        with closing(sqlite3.connect(path)) as connection, connection:
            connection.execute(statement)

    return change


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(b""), "damaged"),
        (lambda path: path.write_text("id,steps"), "not a monitor"),
        (lambda path: path.write_bytes(path.read_bytes()[:-3000]), "damaged"),
        (
            lambda path: path.write_bytes(path.read_bytes()[:8192] + bytes(len(path.read_bytes()) - 8192)),
            "damaged",
        ),
        (changed("PRAGMA user_version = 3"), "newer tsaet"),
        (changed("PRAGMA application_id = 1"), "not that of a monitor"),
        (changed("UPDATE snapshots SET snapshot = substr(snapshot, 1, 99)"), "checksum"),
        (changed("DELETE FROM histories"), "missing"),
        (changed("DROP TABLE alerts"), "damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_and_left_alone(update, path, spoil, message):
    spoil(path)
    content = path.read_bytes()
    with pytest.raises(DataError, match=message):
        CohortMonitor(path).update({"ann": steps(0, 60)})
    assert path.read_bytes() == content


def test_a_start_replaces_a_file_only_if_asked_and_opening_makes_none(update, path):
    with pytest.raises(DataError, match="exists already"):
        CohortMonitor.start({"cat": steps()}, path)
    assert CohortMonitor(path).summary.index.tolist() == ["ann", "bob"]
    with pytest.raises(DataError, match="does not exist"):
        CohortMonitor(path.with_name("other.db"))
    assert not path.with_name("other.db").exists()


def test_options_that_are_objects_are_stored(path):
    import holidays

    frame = steps(0, 80).assign(other=steps(1, 80)["steps"]).tz_localize("Europe/Prague")
    covariance = pd.DataFrame(np.diag([4e6, 1e6]), ["other", "steps"], ["other", "steps"])
    options = {"model": tsaet.VAR(lag=1), "covariance": covariance, "holidays": holidays.CZ(), "season": [7]}
    started({"a": frame}, 60, path, method="refined", **options)
    frame.iloc[70, 0] -= 7500
    assert CohortMonitor(path).update({"a": frame})["start"].iloc[0] == frame.index[70]


def fixture(name, path):
    """Never rewrite these files: they stand for those that users already have."""
    return CohortMonitor(shutil.copy(Path(__file__).with_name(name), path))


@pytest.mark.parametrize("version", [1, 2])
def test_a_study_goes_on(path, version):
    # The usual steps are 9,000. Those of "ill" are 30% of that from day 125, and "gone" stopped on day 121.
    monitor = fixture(f"study-version-{version}.db", path)
    assert monitor.summary["status"].to_dict() == {"ill": "alert", "gone": "silent", "new": "warming up"}
    assert told(monitor.alerts, "id", "status", "event") == [("gone", "new", 1), ("ill", "new", 2)]
    later = pd.DataFrame({"steps": [9100, 8800, 9300, 8700, 9000, 9200]}, DAYS[130:136])
    alerts = monitor.update(dict.fromkeys(["ill", "gone", "new"], later))
    assert told(alerts, "id", "status", "event") == [("gone", "ended", 1), ("ill", "ended", 2)]
    assert alerts.loc[1, ["start", "end"]].tolist() == [DAYS[125], DAYS[129]]


@pytest.mark.parametrize("version", [1, 2])
def test_a_network_goes_on(path, version):
    # From day 120, A reads double and B is stuck at 20. C's day 132 is decided to be invalid.
    monitor, level = fixture(f"network-version-{version}.db", path), np.array([33, 35, 32, 34, 31, 33.0])
    later = {
        key: pd.DataFrame({"NO2": level + k / 4, "TEMP": 10.0}, DAYS[130:136]) for k, key in enumerate("ABCD")
    }
    later["C"].iloc[2, 0] = 900
    alerts = monitor.update(later)
    assert told(alerts, "id", "status", "kind", "end") == [
        ("B", "ended", "stuck", DAYS[129]),
        ("A", "ended", "stretch", DAYS[129]),
    ]


@pytest.mark.parametrize("is_revised", [False, True])
def test_an_upgrade_during_an_illness_neither_repeats_nor_withdraws_its_alert(path, is_revised):
    monitor, content = fixture("study-version-1.db", path), path.read_bytes()
    assert len(monitor.alerts) == 2
    assert len(monitor.summary) == 3
    assert path.read_bytes() == content
    later = pd.DataFrame({"steps": [2600, 2800, 2500, 2900, 2700]}, DAYS[130:135])
    if is_revised:  # which sends it back to a snapshot from before the illness
        later = pd.concat([pd.DataFrame({"steps": 9050}, DAYS[118:119]), later])
    for stop in range(1, len(later) + 1):
        assert monitor.update({"ill": later[:stop]}).query("id == 'ill'").empty
    assert monitor.summary.loc["ill", "open_alerts"] == 1
    assert "days from 2021-05-09" in monitor.summary.loc["ill", "reason"]


def test_a_study_of_version_1_that_a_wrong_date_has_derailed_recovers(path):
    # The usual steps are 9,000. Day 62 of "ann" was dated day 240, and the file then got all up to day 64.
    monitor = fixture("derailed-version-1.db", path)
    people = {"ann": steps(0, 85, slice(70, 78)), "bob": steps(1, 85)}
    with pytest.warns(tsaet.TsaetWarning, match="Dropped the stored rows of ann from 2021-09-01"):
        alerts = monitor.update({key: each[55:66] for key, each in people.items()})
    assert told(alerts) == [("bob", "ended", "silent")]
    assert monitor.summary["last_time"].tolist() == [DAYS[65]] * 2
    assert told(monitor.update(people), "id", "status", "start") == [
        ("ann", "new", DAYS[70]),
        ("ann", "ended", DAYS[70]),
    ]
