import gc
import os
import time
import warnings

import pytest
from threadpoolctl import threadpool_limits

import tsaet
from tests.cohort.people import Mishap, assert_same, people, person
from tsaet.jobs.parallel import progress
from tsaet.jobs.parallel.engine import Engine
from tsaet.messages import speaking

_KEPT = []


def test_processes_give_exactly_what_one_gives():
    # The long series comes first and so finishes last.
    members = {"long": person(0, days=900), **people(4), "short": person(0)[:3]}
    assert_same(tsaet.detect_many(members, jobs=2), tsaet.detect_many(members, jobs=1))


@pytest.mark.parametrize("jobs", [1, 2])
def test_workers_have_one_blas_thread(jobs):
    with threadpool_limits(2):
        many = tsaet.detect_many(people(2, marked=0), jobs=jobs, model=Mishap("threads"))
    process, threads = map(int, many.failures["p2"].split())
    assert (process == os.getpid(), threads) == (jobs == 1, 1)


def test_workers_speak_the_words_of_the_callers_interface():
    with speaking("command line"):
        many = tsaet.detect_many({"a": -person(0), "b": -person(1)}, jobs=2, transform="log")
    assert [reason[:15] for reason in many.failures.values()] == ["--transform log"] * 2


def grow():
    """joblib looks at a worker's memory once a second, and replaces one that has grown by 300 MB."""
    _KEPT.append(b"x" * (350_000_000 if len(_KEPT) == 1 else 1))
    time.sleep(1.1)
    return os.getpid()


@pytest.mark.slow
def test_a_worker_that_has_grown_is_replaced_even_where_warnings_are_errors():
    workers = {}
    Engine(2, progress=False).run("Growing", dict.fromkeys(range(8), grow), workers.__setitem__, str)
    assert (len(workers), len(set(workers.values())) > 2) == (8, True)


@pytest.mark.slow
def test_a_series_that_kills_its_process_fails_alone():
    members = people(5, marked=1)
    many = tsaet.detect_many(members, jobs=2, model=Mishap("kill"))
    assert list(many.failures) == ["p4"]
    assert "killed" in many.failures["p4"]
    del members["p4"]
    assert many.table.equals(tsaet.detect_many(members, jobs=1, model=Mishap()).table)


@pytest.mark.parametrize("is_wanted", [True, False])
def test_progress_reaches_a_log(is_wanted, monkeypatch, capsys):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    tsaet.detect_many(people(2), jobs=1, model="none", progress=is_wanted)
    assert tuple(capsys.readouterr()) == ("", "Analysing: 1 of 2\nAnalysing: 2 of 2\n" if is_wanted else "")


def test_a_terminal_gets_a_bar(monkeypatch, capsys):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    tsaet.detect_many(people(2), jobs=1, model="none")
    assert "2/2" in capsys.readouterr().err


def test_an_interruption_passes_without_a_warning():
    def interrupt(key, answer):
        raise KeyboardInterrupt

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with pytest.raises(KeyboardInterrupt):
            Engine(jobs=2).run("Waiting", dict.fromkeys(range(9), os.getpid), interrupt, lost=str)
        gc.collect()
    assert [str(each.message) for each in caught if each.category is UserWarning] == []
