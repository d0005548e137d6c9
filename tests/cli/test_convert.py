import dataclasses
import inspect
import json
from pathlib import Path

import pytest

import tsaet
from tsaet.cli.reading import Reading

MESSY = "Report\nDatum;Kroky\n13.03.2021;8.412\n15.03.2021;0\n"


def test_the_table_goes_to_stdout_and_the_notes_to_stderr(run):
    result = run("convert", "-", stdin=MESSY.encode("utf-16"))
    assert (result.exit_code, result.stdout) == (
        0,
        "time,steps\n2021-03-13,8412.0\n2021-03-14,\n2021-03-15,0.0\n",
    )
    assert "--zero-as-missing" in result.stderr


def test_options_reach_the_reader(run):
    Path("in.csv").write_text("who;day;a;b\n01;01/02/2021;1.234;0\n01;01/03/2021;-1;7\n")
    options = "--by who --columns b,a --date-order mdy --decimal , --missing -1,x"
    options += " --zero-as-missing --end 2021-01-03"
    assert run("convert", "in.csv", "--out", "out.json", *options.split()).exit_code == 0
    assert json.loads(Path("out.json").read_text()) == [
        {"who": "01", "time": "2021-01-02", "b": None, "a": 1234},
        {"who": "01", "time": "2021-01-03", "b": 7, "a": None},
    ]


def test_every_argument_of_read_is_a_flag():
    flags = {field.name: field.default for field in dataclasses.fields(Reading)}
    _, *arguments = inspect.signature(tsaet.read).parameters.values()
    assert flags == {each.name: each.default for each in arguments}


def test_a_doubt_names_the_flag(run):
    result = run("convert", "-", stdin="date,x\n03/04/2021,1\n")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "--date-order dmy" in result.stderr


@pytest.mark.parametrize(
    "content", [b"", b"date,steps\n", b"date,x\n2021-03-13,1\n2021-0", b"\0\1\2", "folder", None]
)
def test_unusable_input_gives_one_line_and_status_1(run, content):
    if content == "folder":
        Path("in.csv").mkdir()
    elif content is not None:
        Path("in.csv").write_bytes(content)
    result = run("convert", "in.csv", "--out", "out.csv")
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
    assert "in.csv" in result.stderr
    assert not Path("out.csv").exists()


def test_an_input_is_never_overwritten(run):
    Path("in.csv").write_text(MESSY)
    assert run("convert", "in.csv", "--out", "./in.csv").exit_code == 1
    assert Path("in.csv").read_text() == MESSY


@pytest.mark.parametrize("arguments", [("--every", "often"), ("--out", "out.docx")])
def test_wrong_usage_gives_status_2(run, arguments):
    assert run("convert", "-", *arguments, stdin=MESSY).exit_code == 2


def test_impute_leaves_longer_gaps(run):
    rows = [f"2021-03-{day:02},{50 + day % 4}\n" for day in range(1, 31) if day not in (5, 10, 11, 12)]
    Path("in.csv").write_text("date,x\n" + "".join(rows))
    lines = run("impute", "in.csv", "--max-gap", "2D").stdout.split()
    assert [line for line in lines if line.endswith(",")] == [f"2021-03-{day}," for day in (10, 11, 12)]
    assert run("impute", "in.csv", "--max-gap", "long").exit_code == 2


@pytest.mark.parametrize(
    "text",
    [
        "time,NO2,status\n2021-01-01 00:00,5,valid\n2021-01-01 01:00,700,invalid\n2021-01-01 02:00,,invalid\n"
        "2021-01-01 03:00,6,valid\n",
        "ESTACION;MAGNITUD;PUNTO_MUESTREO;ANO;MES;DIA;"
        + ";".join(f"H{hour:02};V{hour:02}" for hour in range(1, 25))
        + "\n4;8;28079004_8_8;2021;1;1;00005;V;00700;N;00000;N"
        + ";00006;V" * 21,
        "測站,日期,測項,"
        + ",".join(f"{hour:02}" for hour in range(24))
        + "\nA,2021/01/01,NO2,5,700#,x"
        + ",6" * 21,
    ],
    ids=["a column of validity", "Madrid", "Taiwan"],
)
def test_invalid_values_can_be_kept_with_a_flag(run, text):
    Path("in.csv").write_text(text, "utf-8")
    kept = run("convert", "in.csv", "--keep-invalid")
    lines = [line.split(",")[1:] for line in kept.stdout.splitlines()[:5]]
    assert lines == [["NO2", "NO2_flag"], ["5.0", "1"], ["700.0", "4"], ["", "9"], ["6.0", "1"]]
    assert "Kept 1 value" in kept.stderr
    assert "as missing" not in kept.stderr
    assert "700" not in run("convert", "in.csv").stdout
