import csv
import json
import os

import numpy as np
import pandas as pd
import pytest

import tsaet
from tsaet.errors import OptionError
from tsaet.io import check_destination, write_atomically, write_table

FORMATS = ["csv", "tsv", "json", "jsonl", "parquet"]


def table(step="D", zone=None):
    values = np.random.default_rng(0).normal(size=(60, 2)) * [1e-7, 1e4]
    values[5] = np.nan
    return pd.DataFrame(
        values, pd.date_range("2021-10-29", periods=60, freq=step, tz=zone, name="time"), ["a", "b"]
    )


@pytest.mark.parametrize("extension", FORMATS)
@pytest.mark.parametrize(
    ("step", "zone"), [("D", None), ("MS", None), ("h", "Europe/Prague"), ("250ms", None)]
)
def test_what_is_written_is_read_back(tmp_path, extension, step, zone):
    pytest.importorskip("pyarrow" if extension == "parquet" else "json")
    frame = table(step, zone)
    write_table(frame, tmp_path / f"out.{extension}")
    back = tsaet.read(tmp_path / f"out.{extension}")
    assert list(back.index) == list(frame.index)
    np.testing.assert_array_equal(back, frame)


@pytest.mark.parametrize("extension", FORMATS)
def test_ids_and_names_are_read_back(tmp_path, extension):
    pytest.importorskip("pyarrow" if extension == "parquet" else "json")
    ids = sorted(["007", "=1+1", "'=x", "-5", "@home", 'a,"b"', "Ž", "NA"])
    frame = pd.concat({name: table().head(3).rename(columns={"a": "+a"}) for name in ids}, names=["id"])
    write_table(frame, tmp_path / f"out.{extension}")
    pd.testing.assert_frame_equal(tsaet.read(tmp_path / f"out.{extension}", by="id"), frame)


def test_formulas_stay_text_and_negative_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "+x", "-x", "@x", "\t=x", " =x", "a\r=x", "-5", "plain"]
    write_table(pd.DataFrame({"=name": texts, "x": -1.5}), tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        names, numbers = zip(*csv.reader(file), strict=True)
    assert names == ("'=name", "'=1+1", "'+x", "'-x", "'@x", "'\t=x", "' =x", "a\r=x", "-5", "plain")
    assert set(numbers) == {"x", "-1.5"}


def test_json_is_strict(tmp_path):
    frame = pd.DataFrame(
        {"x": [np.inf, np.nan], "flag": [True, False], "end": pd.to_datetime(["2021-03-04", None])}
    )
    write_table(frame, tmp_path / "out.json")
    assert json.loads((tmp_path / "out.json").read_text()) == [
        {"x": None, "flag": True, "end": "2021-03-04"},
        {"x": None, "flag": False, "end": None},
    ]


def test_destinations_are_refused_early(tmp_path, save, monkeypatch):
    source = save("x")
    (tmp_path / "link.csv").symlink_to(source)
    refused = [
        (tmp_path, "folder"),
        (tmp_path / "no" / "a.csv", "no folder"),
        (tmp_path / "link.csv", "an input"),
    ]
    monkeypatch.setattr("tsaet.io.write.find_spec", lambda name: None)
    for destination, said in [*refused, (tmp_path / "a.parquet", r"tsaet\[parquet\]")]:
        with pytest.raises(tsaet.DataError, match=said):
            check_destination(destination, [source])
    with pytest.raises(OptionError, match=r"\.csv"):
        check_destination(tmp_path / "a.docx")


def test_a_failed_write_leaves_the_old_file(tmp_path, save, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path = save("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(tsaet.DataError, match="No space"):
        write_atomically(path, "new")
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("data.csv", "old")]


def test_permissions_are_ordinary_or_kept(tmp_path, save):
    existing = save("old")
    write_atomically(tmp_path / "new.csv", b"new")
    assert (tmp_path / "new.csv").stat().st_mode == existing.stat().st_mode
    existing.chmod(0o600)
    private = existing.stat().st_mode
    write_atomically(existing, "new")
    assert (existing.read_text(), existing.stat().st_mode) == ("new", private)
