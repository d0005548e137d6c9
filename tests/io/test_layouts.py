import datetime as dt
import gzip
import io
import json

import pandas as pd
import pytest

import tsaet
from tests.io.support import cells, daily, notes, timestamps, workbook, zipped

ROWS = "2021-03-13,1.5,10\n2021-03-14,2.5,20\n2021-03-15,3.5,30\n"
PLAIN = "date,NO2,PM10\n" + ROWS
EXPECTED = pd.DataFrame(
    {"NO2": [1.5, 2.5, 3.5], "PM10": [10.0, 20, 30]}, pd.date_range("2021-03-13", periods=3, name="time")
)


def assert_expected(frame):
    pd.testing.assert_frame_equal(frame, EXPECTED)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.rstrip(),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\r\n\r\n"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " | "),
        PLAIN.replace(",", "   "),
        PLAIN.replace("\n", ",,\n"),
        "date,NO2,PM10\n" + ROWS.replace("\n", ",\n"),
        "".join(f",{line}\n" for line in PLAIN.splitlines()),
        "".join(f'"{line}"\n' for line in PLAIN.splitlines()),
        "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
        "# exported, with care\nStation report\n\n" + PLAIN,
        "Exported,2021-04-01\nLatitude,50.1\nYear,2021\n\n" + PLAIN,
        "Date,2021-04-01,\nPeriod,2021-03-13,2021-03-15\n" + PLAIN,
        "Station,Libuš,Libuš\nDATE , no2 , pm 10\n,ug/m3,ug/m3\n" + ROWS,
        ",NO2,PM10\ndate,µg/m³,µg/m³\n" + ROWS,
        "date,Nitrogen dioxide (ug/m3),PM<sub>10</sub> [ug/m3]\n" + ROWS,
        PLAIN + ",,\nTotal,7.5,60\nMean,2.5,20\n\nGenerated on 2021-04-01, by the agency\n",
        PLAIN + "\nStatistic,NO2,PM10\nmax,3.5,30\n",
        PLAIN + "Exported,2021-04-01\n",
        PLAIN.replace("2021-03-15", "date,NO2,PM10\n2021-03-15"),
        PLAIN.replace("2021-03-15", "# filter changed, pump checked\n2021-03-15"),
        '"date","NO2","PM10"\n' + "".join(f'"{n}",{row}\n' for n, row in enumerate(ROWS.split(), 1)),
        "No,date,NO2,PM10,remark\n" + "".join(f'{n},{row},"a\nb"\n' for n, row in enumerate(ROWS.split(), 1)),
        "date,NO2,PM10\n" + "\n".join(reversed(ROWS.split() * 2)),
        "date,parameter,value\n" + EXPECTED.stack().to_csv(header=False),
        "pollutant,2021-03-13,2021-03-14,2021-03-15\nNO2,1.5,2.5,3.5\nPM10,10,20,30\n",
        "Weather\ndate,rain\n2021-03-13,4\n\nAir\n" + PLAIN,
    ],
)
def test_text_layouts(read, text):
    assert_expected(read(text))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((each, "Plzeň") for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(("cp1250", each) for each in ("Ústí nad Labem-město", "Łódź", "Přerov", "Győr")),
        *(("cp1252", each) for each in ("Besançon", "Tromsø", "Köln µg/m³", "São Paulo")),
    ],
)
def test_encodings(read, encoding, name):
    assert read(f"site,date,x\n{name},2021-03-13,1\n".encode(encoding), by="site").index[0][0] == name


def test_a_named_encoding(read):
    assert list(read(daily([1], "Пыль").encode("koi8-r"), encoding="koi8-r")) == ["Пыль"]


def test_no_header(read):
    frame = read(ROWS)
    assert frame.to_numpy().tolist() == EXPECTED.to_numpy().tolist()
    assert "no header" in notes(frame)


@pytest.mark.parametrize("orient", ["records", "index", "columns", "split", "table"])
@pytest.mark.parametrize("date_format", ["iso", "epoch"])
def test_json_as_pandas_writes_it(read, orient, date_format):
    table = EXPECTED.reset_index() if orient == "records" else EXPECTED
    if date_format == "epoch":
        table = EXPECTED.set_axis(pd.Index([1615593600000 + 86400000 * day for day in range(3)], name="time"))
        table = table.reset_index() if orient == "records" else table
    assert_expected(read(table.to_json(orient=orient, date_format="iso"), "data.json"))


DATES = ["2021-03-13", "2021-03-14", "2021-03-15"]
RECORDS = [{"date": d, "NO2": a, "PM10": b} for d, (a, b) in zip(DATES, EXPECTED.to_numpy(), strict=True)]


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps({"meta": {"generated": "2021-04-01", "tags": [{"a": 1}]}, "data": {"rows": RECORDS}}),
        json.dumps({"latitude": 50.1, "daily": {"time": DATES, **EXPECTED.to_dict("list")}}),
        json.dumps([["date", "NO2", "PM10"], *(list(record.values()) for record in RECORDS)]),
        json.dumps({name: [{"date": r["date"], "value": r[name]} for r in RECORDS] for name in EXPECTED}),
        json.dumps([{"key": name, "values": [[r["date"], r[name]] for r in RECORDS]} for name in EXPECTED]),
        json.dumps(
            [{"date": r["date"], "components": {"no2": r["NO2"], "pm10": r["PM10"]}} for r in RECORDS]
        ),
    ],
)
def test_other_json(read, text):
    assert_expected(read(text, "download"))


def test_json_nested_by_person(read):
    people = [{"id": name, "days": [{"date": day, "steps": 5} for day in DATES]} for name in ("007", "b")]
    assert read(json.dumps(people), by="id").groupby("id").sum()["steps"].to_dict() == {"007": 15, "b": 15}


def test_parquet_keeps_its_zone(read):
    pytest.importorskip("pyarrow")
    assert_expected(read(EXPECTED.to_parquet()))
    hours = pd.date_range("2021-10-31", periods=5, freq="h", tz="Europe/Prague")
    frame = read(pd.DataFrame({"x": range(5)}, hours).to_parquet())
    assert (list(frame.index), str(frame.index.tz)) == (list(hours), "Europe/Prague")


def test_workbook(read):
    rows = [[dt.datetime(2021, 3, 13), 1.5, 10], ["2021-03-14", "2,5", 20], [44270, 3.5, "30"]]
    content = workbook(
        About=[["Read me"]], Data=[["Air"], [], ["date", "NO2", "PM10"], *rows, ["Sum", 7.5, 60]]
    )
    assert_expected(read(content, "air.xlsx"))


def test_workbook_with_times_of_day(read):
    times = [dt.time(22, 59, 59, 997000), dt.timedelta(hours=24)]
    content = workbook(Data=[["Date", "Time", "x"], *([dt.date(2021, 3, 13), time, 1] for time in times)])
    assert timestamps(read(content)) == ["2021-03-13 22:00:00", "2021-03-13 23:00:00"]


def test_sheets(read, refusal):
    content = workbook(
        **{name: [["date", "steps"], *([d, n] for d in DATES)] for n, name in enumerate("AB", 1)}
    )
    assert 'by="sheet"' in refusal(content)
    assert cells(read(content, sheet="b")) == cells(read(content, sheet=2)) == [2, 2, 2]
    assert cells(read(content, by="sheet").loc["A"]) == [1, 1, 1]
    assert '"A" or "B"' in refusal(content, sheet="C")


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(PLAIN.encode()),
        zipped(
            {"README.txt": "Air quality\n", "__MACOSX/._a.csv": b"\0\5", "logo.png": b"\0", "a/b.csv": PLAIN}
        ),
        zipped({"inner.zip": zipped({"a.csv.gz": gzip.compress(PLAIN.encode())})}),
        zipped({name + ".csv": EXPECTED[name].to_csv() for name in EXPECTED}),
    ],
    ids=["gzip", "zip", "nested", "a file for each"],
)
def test_packed_files(read, content):
    assert_expected(read(content, "download.bin"))


def test_open_files(save):
    for stream in (io.StringIO(PLAIN), io.BytesIO(gzip.compress(PLAIN.encode()))):
        assert_expected(tsaet.read(stream))
    with save(PLAIN).open() as stream:
        assert tsaet.read(stream).attrs["source"] == ["data.csv"]


def test_a_column_for_each_month(read):
    months = pd.date_range("2020-01-01", periods=24, freq="MS")
    rows = [["Year", *months[:12].strftime("%b")], [2020, *range(12)], [2021, *range(12, 24)]]
    frame = read("\n".join(",".join(map(str, row)) for row in rows))
    assert (list(frame.index), cells(frame)) == (list(months), list(range(24)))


def test_a_column_for_each_day(read):
    frame = read(f"id,{','.join(DATES)}\n007,1,2,3\n008,4,,6\n", "steps.csv", by="id")
    assert cells(frame.loc["008"], "steps") == [4, None, 6]


@pytest.mark.parametrize(
    ("header", "taken"),
    [
        ("TotalSteps;NO2;Step goal", ["steps"]),
        ("Step count;x;y", ["steps"]),
        ("pm2_5;Ozone;TEMP", ["PM2.5", "O3"]),
        ("NO2_north;NO2_south;NO2_flag", ["NO2_north", "NO2_south"]),
        ("NO;NOx as NO2;CO2", ["NO", "NOx"]),
        ("pulse;latitude;weight (kg)", ["pulse", "weight (kg)"]),
        ("steps_observed;steps_expected;steps_z", ["steps_observed", "steps_expected", "steps_z"]),
    ],
)
def test_default_columns(read, header, taken):
    assert list(read(daily(["5;3;9", "2;8;4"], header))) == taken


def test_columns_keep_the_names_asked_for(read, refusal):
    text = daily(["1;2;3"], "pm25;CO(GT);a, b")
    assert read(text, columns="CO(GT),PM2.5").iloc[0].to_dict() == {"CO(GT)": 2, "PM2.5": 1}
    assert list(read(text, columns="a, b")) == ["a, b"]
    assert '"pm25"' in refusal(text, columns=["pm25", "O3"])


def test_units(read, refusal):
    assert read(daily(["1;2"], "NO2 (ug/m3);CO [mg.m-3]")).attrs["units"] == {"NO2": "µg/m³", "CO": "mg/m³"}
    assert "ppb and µg/m³" in refusal(daily(["no2;1;ppb", "no2;2;ug/m3"], "parameter;value;unit"))


def test_tables_side_by_side_do_not_share_their_dates(read, refusal):
    text = "date,NO2,,date,O3\n2021-03-13,5,,2021-04-13,1\n2021-03-14,6,,2021-04-14,2\n"
    assert "side by side" in refusal(text)
    assert timestamps(read(text, time="date (2)", columns="O3"))[0] == "2021-04-13"
    assert list(read(text.replace("-04-", "-03-"))) == ["NO2", "O3"]


@pytest.mark.parametrize("header", ["date,x", "when,y"])
def test_remarks_between_the_first_rows_lose_no_data(read, header):
    assert cells(read(f"{header}\n2021-03-13,1\npump,checked\n2021-03-14,2\n")) == [1, 2]


def test_a_long_layout_with_any_name_for_its_values(read):
    assert_expected(read("date,pollutant,level\n" + EXPECTED.stack().to_csv(header=False)))
