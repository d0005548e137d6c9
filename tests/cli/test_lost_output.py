"""Output that cannot be written is an error, and nothing that exists is lost or given away."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.series import ar1, daily
from tsaet.cli import terminal
from tsaet.io import write_atomically
from tsaet.report.repeating import as_code

posix = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and limits on the size of files")


def command(*arguments, **options):
    # Under a limit on the size of files, Python would leave truncated bytecode for the other tests.
    environment = os.environ | {"PYTHONUNBUFFERED": "1", "PYTHONDONTWRITEBYTECODE": "1"}
    line = [sys.executable, "-m", "tsaet", *map(str, arguments)]
    return subprocess.run(line, env=environment, stderr=subprocess.PIPE, text=True, check=False, **options)


@pytest.fixture
def file(tmp_path):
    daily(ar1(600)).to_csv(tmp_path / "data.csv")
    return tmp_path / "data.csv"


@posix
def test_a_short_write_is_an_error_and_leaves_the_state(file, tmp_path):
    import resource

    state = tmp_path / "state.json"
    tsaet.Monitor.from_detection(tsaet.detect(tsaet.read(file)[:100])).save(state)
    before = state.read_bytes()

    with (tmp_path / "log").open("w") as log:
        limit = (resource.RLIMIT_FSIZE, (20_000, 20_000))
        run = command(
            "monitor",
            "update",
            file,
            "--state",
            state,
            stdout=log,
            preexec_fn=lambda: resource.setrlimit(*limit),
        )

    assert (run.returncode, state.read_bytes()) == (1, before)
    assert "Cannot write the output" in run.stderr
    assert "Traceback" not in run.stderr


@posix
@pytest.mark.slow
def test_closed_streams_lose_no_rows_of_a_monitor(file, tmp_path):
    state, log = tmp_path / "state.json", tmp_path / "log.csv"
    tsaet.Monitor.from_detection(tsaet.detect(tsaet.read(file)[:100])).save(state)
    before, update = state.read_bytes(), ("monitor", "update", file, "--state", state)

    run = command(*update, preexec_fn=lambda: os.close(1))

    assert (run.returncode, state.read_bytes()) == (1, before)
    assert run.stderr.splitlines()[-1].startswith("Error: Cannot write the output: standard output is closed")

    run = command(*update, "--out", log, preexec_fn=lambda: os.closerange(1, 3))

    assert (run.returncode, len(pd.read_csv(log))) == (0, 500)


@posix
def test_standard_output_by_name_is_added_to(file, tmp_path):
    (tmp_path / "log").write_text("earlier\n")
    with (tmp_path / "log").open("a") as log:
        command("convert", file, "--out", "/dev/stdout", stdout=log)
    lines = (tmp_path / "log").read_text().splitlines()
    assert (lines[0], len(lines)) == ("earlier", 602)


@posix
def test_the_temporary_file_of_a_killed_save_is_removed_by_the_next(tmp_path):
    program = "import os, sys, tsaet.io; os.fsync = os._exit; tsaet.io.write_atomically(sys.argv[1], 'a')"
    subprocess.run([sys.executable, "-c", program, tmp_path / "state"], check=False)
    assert [each.suffix for each in tmp_path.iterdir()] == [".tmp"]

    write_atomically(tmp_path / "state", "b")

    assert [each.name for each in tmp_path.iterdir()] == ["state"]


def test_swapped_labels_are_another_run(tmp_path):
    frame = daily(ar1(100, 0, p=2)) + np.array([0, 50])
    options = {"model": "none", "covariance": np.eye(2), "checkpoint": tmp_path, "jobs": 1, "progress": False}

    wrong, right = (
        tsaet.detect_many({"x": frame}, center=pd.Series([0, 50], names), **options)
        for names in (["b", "a"], ["a", "b"])
    )

    assert (wrong.flags.sum(), right.flags.sum() < 5) == (100, True)
    assert as_code(right.options["center"]) == "pandas.Series({'a': 0, 'b': 50})"


def test_a_persons_page_names_nobody_else(tmp_path):
    files = [tmp_path / f"{name}.csv" for name in ("annika", "bertil")]
    for seed, each in enumerate(files):
        daily(ar1(60, seed=seed)).to_csv(each)
    cohort = tsaet.detect_many(tsaet.read(files, by="file"), jobs=1, progress=False)

    tsaet.write_report(cohort, tmp_path / "all.html", command="tsaet detect annika.csv bertil.csv --by file")

    page = next((tmp_path / "all_pages").glob("annika*")).read_text(encoding="utf-8")
    assert ("annika.csv" in page, "bertil" in page) == (True, False)


@posix
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_workers_end_with_their_parent(number):
    script = (
        "import time; from functools import partial; from tsaet.jobs.parallel.engine import Engine\n"
        "work = {k: partial(time.sleep, 600 * bool(k)) for k in range(3)}\n"
        "Engine(2, progress=False).run('', work, lambda *_: print('started', flush=True), str)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as run:
        assert run.stdout.readline() == b"started\n"
        run.send_signal(number)
        # The workers hold the pipe too, so it closes only when they have all ended.
        assert run.communicate(timeout=120)[0] == b""


def test_a_long_run_writes_its_stage_to_a_log(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "SECONDS_BETWEEN_LINES", 0.01)
    with terminal.working("Fitting the model"):
        tsaet.detect(ar1(), method="refined")
        for _ in range(3000):
            if "Fitting the model: looking for events, at row 1 of 300 (" in capsys.readouterr().err:
                return
            time.sleep(0.01)
    pytest.fail("no line of progress")
