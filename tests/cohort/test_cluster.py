"""A real scheduler and two worker processes, on loopback. The tests share them, and run in order."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

import tsaet
from tests.cohort.people import Mishap, assert_same, long_table, people, person
from tests.cohort.test_network import stations
from tests.support import ROOT, unavailable
from tsaet.cli.app import app
from tsaet.jobs.parallel import cluster

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def distributed():
    try:
        import distributed
    except ImportError:
        unavailable("needs tsaet[dask]")
    return distributed


@pytest.fixture(scope="module")
def dask(distributed, tmp_path_factory):
    folder, processes = tmp_path_factory.mktemp("dask"), []
    file = folder / "scheduler.json"

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK, "--scheduler-file", file]
        environment = os.environ | {"PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": str(folder)}
        processes.append(subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL))
        return processes[-1]

    try:
        scheduler = start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        while not (file.exists() and file.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=180)
            yield SimpleNamespace(address=address, client=client, workers=workers, scheduler=scheduler)
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_network_gives_what_one_process_gives(dask):
    frames = stations(4)
    assert_same(
        *(tsaet.detect_many(frames, network=True, **each) for each in ({"jobs": 1}, {"client": dask.client}))
    )


@pytest.mark.slow
def test_a_validation_gives_what_one_process_gives(dask):
    here, there = (tsaet.validate(stations(3), **each) for each in ({"jobs": 1}, {"client": dask.client}))
    assert here.table.equals(there.table)
    assert here.finding == there.finding


@pytest.mark.slow
def test_a_killed_worker_changes_nothing(dask, tmp_path):
    members = people(8, marked=4) | {"short": person(0)[:3]}
    model = Mishap("kill", once=str(tmp_path / "happened"))
    many = tsaet.detect_many(members, client=dask.client, model=model, checkpoint=tmp_path / "kept")
    assert {worker.poll() for worker in dask.workers} == {None, -signal.SIGKILL}
    assert_same(many, tsaet.detect_many(members, jobs=1, model=Mishap()))
    assert len(list((tmp_path / "kept").iterdir())) == 9
    assert dask.client.status == "running"


@pytest.mark.slow
def test_the_command_line_gives_the_same_on_either_engine(dask, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_MOST_SUBMITTED", 2)
    long_table(people(3) | {"short": person(0)[:3]}).to_csv(tmp_path / "all.csv", index=False)
    command = ["detect", str(tmp_path / "all.csv"), "--by", "id", "--out", "-"]
    there, here = (
        CliRunner().invoke(app, command + way) for way in (["--scheduler", dask.address], ["--jobs", "1"])
    )
    assert (there.exit_code, here.exit_code) == (3, 3)
    assert there.stdout == here.stdout
    assert len(there.stdout.splitlines()) == 1 + 3 * 60


@pytest.mark.slow
def test_workers_of_another_version_are_refused(dask, monkeypatch):
    monkeypatch.setattr("tsaet.version.__version__", "99")
    with pytest.raises(tsaet.DataError, match="same version everywhere"):
        tsaet.detect_many(people(2), client=dask.client)


@pytest.mark.slow
def test_the_address_of_a_worker_is_not_taken_for_the_schedulers(dask):
    with pytest.raises(tsaet.DataError, match="No Dask scheduler answers"):
        tsaet.detect_many(people(1), client=next(iter(dask.client.nthreads())))


@pytest.mark.slow
def test_a_lost_scheduler_is_an_error_and_not_a_wait(dask, monkeypatch):
    def kill_the_scheduler(client):
        dask.scheduler.kill()
        return True

    monkeypatch.setattr(cluster, "has_workers", kill_the_scheduler)
    monkeypatch.setattr(cluster, "PATIENCE_ONCE_MET", 2)
    with pytest.raises(tsaet.DataError, match="scheduler was lost"):
        tsaet.detect_many(people(2), client=dask.address)


@pytest.mark.parametrize("is_listening", [False, True])
def test_an_address_that_does_not_answer(distributed, monkeypatch, is_listening):
    monkeypatch.setattr(cluster, "PATIENCE", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if is_listening:
            ours.listen()
        place = f"127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(tsaet.DataError, match=f"No Dask scheduler answers at tcp://{place}"):
            tsaet.detect_many(people(1), client=f"tcp://{place}")
        with pytest.raises(tsaet.OptionError, match="takes an address such as"):
            tsaet.detect_many(people(1), client=f"pigeon://{place}")


def test_without_dask_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(cluster, "find_spec", lambda name: None)
    with pytest.raises(tsaet.DataError, match=r'pip install "tsaet\[dask\]"'):
        tsaet.detect_many(people(1), client=object())
