import gzip
import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.cohort.people import Mishap, assert_same, people, person
from tests.support import ROOT
from tsaet.errors import DataError
from tsaet.jobs.detect import checkpoint, run
from tsaet.messages import speaking
from tsaet.studies.examples import simulated_stations


@pytest.fixture
def resume(tmp_path, monkeypatch):
    """Run with one checkpoint. Gives the result, and the number of series that were computed."""
    calls, analyse = [], run.analyse
    monkeypatch.setattr(run, "analyse", lambda *arguments: calls.append(1) or analyse(*arguments))

    def resume(data, **options):
        calls.clear()
        options = {"model": "none", "center": "estimate"} | options
        return tsaet.detect_many(data, jobs=1, checkpoint=tmp_path / "kept", **options), len(calls)

    return resume


@pytest.mark.parametrize("method", ["published", "refined"])
def test_a_second_run_computes_nothing_and_gives_the_same(resume, method):
    gappy = person(7).tz_localize("Europe/Prague").drop(pd.Timestamp("2024-02-01", tz="Europe/Prague"))
    members = {"gappy": gappy, "short": gappy[:3], "few": person(2, days=20).tz_localize("Europe/Prague")}
    first, computed = resume(members, model=Mishap(), method=method)
    second, computed_again = resume(members, model=Mishap(), method=method)
    assert (computed, computed_again) == (3, 0)
    assert_same(first, second)
    assert "Taken from the checkpoint: 3 of 3" in second.notes[0]


def with_unit(frame):
    frame.attrs = {"units": {"steps": "paces"}}
    return frame


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame + np.eye(len(frame), 1) * 1e-9,
        lambda frame: frame.shift(freq="D"),
        lambda frame: frame.tz_localize("UTC"),
        lambda frame: frame.rename(columns={"steps": "paces"}),
        lambda frame: frame[:-1],
        with_unit,
    ],
    ids=["value", "dates", "zone", "name", "length", "unit"],
)
def test_only_changed_data_are_computed_again(resume, change):
    members = people(2)
    resume(members)
    assert resume(members | {"p1": change(members["p1"])})[1] == 1


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({}, {"rule": "sigma3"}),
        ({}, {"alpha": 0.01}),
        ({}, {"direction": "low"}),
        ({"covariance": np.array([[3e5]])}, {"covariance": np.array([[3e5 + 1e-6]])}),
        ({"model": tsaet.AutoARIMA((1, 0, 0))}, {"model": tsaet.AutoARIMA((0, 0, 1))}),
    ],
)
def test_changed_options_are_noticed(resume, before, after):
    assert [resume(people(1), **options)[1] for options in (before, after, before)] == [1, 1, 0]


def test_another_version_or_interface_is_noticed(resume, monkeypatch):
    resume(people(1))
    with speaking("command line"):
        assert resume(people(1))[1] == 1
    monkeypatch.setattr("tsaet.version.__version__", "99")
    assert resume(people(1))[1] == 1


def rewritten(content, **changes):
    return gzip.compress(json.dumps(json.loads(gzip.decompress(content)) | changes).encode())


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[:-20],
        lambda content: content[:900] + bytes([content[900] ^ 1]) + content[901:],
        lambda content: gzip.compress(b"[]"),
        lambda content: rewritten(content, version=4),
        lambda content: rewritten(content, key="another"),
    ],
    ids=["empty", "cut short", "one bit", "other JSON", "later format", "renamed"],
)
def test_a_damaged_entry_is_computed_again_and_mended(resume, tmp_path, damage):
    first, _ = resume(people(2))
    entry = min((tmp_path / "kept").iterdir())
    entry.write_bytes(damage(entry.read_bytes()))
    second, computed = resume(people(2))
    assert (computed, resume(people(2))[1]) == (1, 0)
    assert_same(first, second)


def test_a_mishap_is_tried_again(resume, tmp_path):
    model = Mishap("memory", once=str(tmp_path / "happened"))
    assert list(resume(people(2, marked=0), model=model)[0].failures) == ["p2"]
    second, computed = resume(people(2, marked=0), model=model)
    assert (second.failures, computed) == ({}, 1)


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_uninterrupted_result(resume, tmp_path):
    model = Mishap("kill", once=str(tmp_path / "happened"))
    program = (
        "import tsaet; from tests.cohort.people import Mishap, people;"
        f"tsaet.detect_many(people(5, marked=3), jobs=1, model={model!r},"
        f"checkpoint={str(tmp_path / 'kept')!r})"
    )
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT).returncode == -signal.SIGKILL
    resumed, computed = resume(people(5, marked=3), model=model, center=None)
    assert computed == 2
    assert_same(resumed, tsaet.detect_many(people(5, marked=3), jobs=1, model=Mishap()))


def test_a_file_cannot_be_the_folder(resume, tmp_path):
    (tmp_path / "kept").write_text("mine")
    with pytest.raises(DataError, match="it is a file"):
        resume(people(1))
    assert (tmp_path / "kept").read_text() == "mine"


def test_a_full_disk_costs_no_result(resume, monkeypatch):
    def refuse(path, content):
        raise DataError("No space left on device.")

    monkeypatch.setattr(checkpoint, "write_atomically", refuse)
    result, _ = resume(people(2))
    assert len(result) == 2
    assert result.notes == ["2 series could not be kept in the checkpoint. No space left on device."]


@pytest.mark.parametrize("fixture", ["checkpoint-1.json", "checkpoint-2.json"])
def test_a_folder_of_an_earlier_release_is_accepted_and_left_as_it_is(resume, tmp_path, fixture):
    stored = Path(__file__).with_name(fixture).read_bytes()  # never rewrite these files
    file = tmp_path / "kept" / f"{json.loads(stored)['key']}.json.gz"
    file.parent.mkdir()
    file.write_bytes(gzip.compress(stored))
    result, computed = resume(people(2))
    assert (computed, resume(people(2))[1]) == (2, 0)
    assert_same(result, tsaet.detect_many(people(2), jobs=1, model="none", center="estimate"))
    assert gzip.decompress(file.read_bytes()) == stored


def test_a_column_that_is_asked_for_is_not_taken_from_a_run_without_it(resume, tmp_path):
    no, no2 = np.random.default_rng(0).gamma(9, 2, (2, 400))
    index = pd.MultiIndex.from_product([["A", "B"], pd.date_range("2021", periods=200)], names=["id", "date"])
    pd.DataFrame({"NO": no, "NO2": no2, "NOx": 1.533 * no + no2}, index).round(1).to_csv(tmp_path / "air.csv")
    assert "NOx_z" not in resume(tsaet.read(tmp_path / "air.csv", by="id"))[0].table
    assert "NOx_z" in resume(tsaet.read(tmp_path / "air.csv", by="id", columns="NO,NO2,NOx"))[0].table


def test_a_reviewed_network_comes_back_whole(resume):
    data = simulated_stations()
    data["wind"] = np.random.default_rng(0).normal(size=len(data))
    station, day = data.index[40]
    review = pd.DataFrame(
        {"station": station, "start": [day, day + pd.Timedelta("9D")], "decision": ["valid", ""]}
    )
    options = {"method": "adaptive", "model": "auto", "center": None, "network": True, "covariates": "wind"}
    (first, _), (second, computed) = (
        resume(data, **options, review=review.assign(comment="seen")) for _ in range(2)
    )
    assert computed == 0
    assert (first.events["comment"] == "seen").sum() >= 2
    assert str(first) == str(second)
    for name in ("events", "table", "episodes", "replacements", "regional"):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name))
    pd.testing.assert_series_equal(first.reasons, second.reasons)
