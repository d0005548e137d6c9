"""Input that cannot be used gets one clear message, and quickly."""

import gzip
import io
import random
import zipfile

import pandas as pd
import pytest

import tsaet
from tests.io.support import apple_export, daily, workbook, zipped
from tsaet.io import limits

GOOD = daily(["1.5,10", "2.5,20", "3.5,30"], "NO2,PM10", ",")
WALK = [("iPhone", "2021-03-13 10:00", "2021-03-13 10:10", 10)]
SHEET = workbook(Data=[["date", "x"], ["2021-03-13", 1]])


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \n\n", "empty"),
        ("date,steps\n", "no rows of data"),
        ("[]", "no records"),
        (random.Random(0).randbytes(3000), "binary"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        ("<!DOCTYPE html><html><body>Not found</body></html>", "web page"),
        ("x,y\n1,2\n3,5\n", "no column of dates"),
        ("day,steps\n1,2000\n2,5000\n", "not dates"),
        ("date,remark\n2021-03-13,fine\n", "no column of numbers"),
        ("date,steps\n2021-03-13,\n", "missing"),
        (GOOD[:-5], "cut short"),
        (GOOD[:-12], "cut short"),
        (GOOD + '2021-03-16,"4.5', "not closed"),
        (GOOD.replace("1.5", '"1.5').replace("3.5", '3.5"'), "line 2"),
        (GOOD.replace("20\n", "1,020\n"), "line 3 has 4 cells"),
        (GOOD.encode() + bytes(1), "zero bytes|binary"),
        (GOOD.encode("utf-16")[:-1], "middle of a character"),
        (gzip.compress(GOOD.encode())[:-10], "cut short"),
        (zipped({"a.csv": GOOD})[:-30], "cut short"),
        (zipped({"a.png": b"\0\1", "b.txt": "hello"}), "no table"),
        (zipped({}), "empty archive"),
        (SHEET[: len(SHEET) // 2], "cut short"),
        (b"PAR1 and no more", "cut short|pyarrow"),
        ('[{"date": "2021-03-13", "x": 1}, {"da', "cut short"),
        (apple_export(WALK)[:-20], "cut short"),
        (apple_export([]), "no records of steps"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "",
)
def test_unusable_files(read, content, said):
    with pytest.raises(tsaet.DataError, match=said):
        read(content)


def test_paths(tmp_path):
    for source, said in [(tmp_path, "is a folder"), (tmp_path / "a.csv", "no file"), ([], "No file")]:
        with pytest.raises(tsaet.DataError, match=said):
            tsaet.read(source)


def test_an_encrypted_archive(refusal):
    content = bytearray(zipped({"a.csv": GOOD}))
    content[content.index(b"PK\x01\x02") + 8] |= 1
    assert "encrypted" in refusal(bytes(content))


def test_xml_entities_are_not_expanded(refusal):
    prolog = '<!DOCTYPE HealthData [<!ENTITY many "1000">]>\n'
    assert "entities" in refusal(apple_export([(*WALK[0][:3], "&many;")], prolog))


def test_limit_on_unpacking(refusal, monkeypatch):
    monkeypatch.setattr(limits, "FREELY_PACKED_BYTES", 10**5)
    text = GOOD + "\n" * 10**6
    assert "unpacks to more" in refusal(gzip.compress(text.encode()))
    assert "unpacks to more" in refusal(zipped({"a.csv": text}))


def test_limits_on_nesting(refusal):
    content = GOOD.encode()
    for _ in range(4):
        content = zipped({"a.zip": content})
    assert "levels deep" in refusal(content)
    for depth in (40, 100_000):
        assert "levels deep" in refusal('{"a":' * depth + "1" + "}" * depth)


def test_limit_on_columns(refusal):
    assert "20,000" in refusal("date" + ",x" * 30_000 + "\n2021-03-13" + ",1" * 30_000 + "\n")


def test_one_stray_cell_does_not_make_a_sheet_enormous(refusal):
    with zipfile.ZipFile(io.BytesIO(SHEET)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    stray = b'<row r="9000"><c r="XFD9000"><v>1</v></c></row></sheetData>'
    files["xl/worksheets/sheet1.xml"] = files["xl/worksheets/sheet1.xml"].replace(b"</sheetData>", stray)
    assert "stray cells" in refusal(zipped(files))


def test_limit_on_the_grid(refusal):
    seconds = [f"{year}-01-01 00:00:0{second},1" for year in range(2000, 2010) for second in range(3)]
    assert "every=" in refusal("\n".join(["time,x", *seconds]))


HOURS = pd.date_range("2021-10-30 22:00", periods=8, freq="h")
SEEDS = [
    GOOD,
    "Title\nAll hour ending\nDate;Time;Steps\n" + "".join(f"{t:%d.%m.%Y;%H:%M};1 2{t:%H}\n" for t in HOURS),
    "site,utc,parameter,value,unit\n" + "".join(f'"a",{t:%FT%R}Z,no2,<{t:%H}.5,ppb\n' for t in HOURS),
    "year,month,day,hour,x\n" + "".join(f"{t:%Y,%m,%d,%H},{t:%H}\n" for t in HOURS),
    "m,1,5\nsite,count,source_type,day_time\n" + "".join(f"a,5,-2,{t.timestamp():.0f}000,\n" for t in HOURS),
    "site,2021-03-13,2021-03-14,2021-03-15\na,1,2,3\nb,4,5,6\n",
    '{"a": [{"dateTime": "11/02/17 00:21:00", "value": "3", "b": {"c": [1]}}], '
    '"d": {"13.01.2016": {"O3": 1}}}',
    apple_export([*WALK, ("Watch", "2021-03-13 10:05", "2021-03-13 10:15", 7)]),
]
PIECES = [
    *(bytes([byte]) for byte in b'0129,;\t\n" .:-/+<>[]{}eTZ\0\xff'),
    b"99999999999",
    "²٣é".encode(),
    b"null",
]
OPTIONS = [
    {},
    {},
    {"every": "1D"},
    {"by": "site"},
    {"timezone": "Europe/Prague"},
    {"every": "1M"},
    {"every": "2h"},
]


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        at, action = rng.randrange(len(content) + 1), rng.random()
        if action < 0.7:
            content[at : at + rng.choice([0, 1, 1])] = rng.choice(PIECES)
        elif action < 0.85:
            del content[at : at + rng.choice([1, 5, 40, 9999])]
        else:
            content[at:at] = content[rng.randrange(at + 1) :][:60]
    return bytes(content)


@pytest.mark.parametrize("seed", range(len(SEEDS) + 2))
def test_fuzz(seed):
    """A damaged file is read onto a grid or refused. Any other exception, or a warning, fails."""
    rng = random.Random(seed)
    original = [*map(str.encode, SEEDS), SHEET, zipped({"a.csv": GOOD})][seed]
    for _ in range(40):
        try:
            frame = tsaet.read(io.BytesIO(mutated(original, rng)), **rng.choice(OPTIONS))
        except tsaet.DataError as refusal:
            assert "\n" not in str(refusal)
        else:
            assert frame.index.is_monotonic_increasing
            assert frame.index.nlevels == 2 or frame.index.freq is not None
