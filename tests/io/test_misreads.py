"""Files that can be misread without a sign of it: each is read rightly, warned about or refused."""

import bz2
import re
from io import BytesIO, StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import tsaet
from tsaet.cli.app import app

LAYOUTS = Path(__file__).with_name("layouts")
EXPECTED = pd.read_csv(LAYOUTS / "expected.csv", dtype=str).fillna("").to_dict("records")
DAYS = pd.date_range("2021-03-01", periods=40, name="date")


def read(data, **options):
    return tsaet.read(StringIO(data if isinstance(data, str) else data.to_csv()), **options)


def advised(message):
    """The first option with a value that a message names."""
    name, value = re.search(r'(\w+)="([^"]*)"', str(message)).groups()
    return {name: value}


def refusal(data, **options):
    with pytest.raises(tsaet.DataError) as caught:
        read(data, **options)
    return str(caught.value)


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: f"{case['file']} {case['options']}".strip())
def test_layout(case):
    options = dict(each.split("=") for each in case["options"].split())
    frame = tsaet.read(sorted(LAYOUTS.glob(case["file"])), **options)
    if "by" in options:
        frame = frame[frame.index.get_level_values(0).str.contains(case["id"])].droplevel(0)

    sums = frame.sum()
    column = frame[case["column"] or (sums - float(case["sum"])).abs().idxmin()].dropna()

    assert (len(column), column.sum()) == pytest.approx((int(case["values"]), float(case["sum"])))
    assert not case["first"] or column.index[0] == pd.Timestamp(case["first"])
    assert "warnings" not in frame.attrs or case["file"] == "excel_mixed_order.csv"


@pytest.mark.parametrize(
    "case",
    [each for each in EXPECTED if each["options"] and "columns" not in each["options"]],
    ids=lambda case: case["file"],
)
def test_following_each_refusal_leads_to_the_right_answer(case):
    options, file = {}, LAYOUTS / case["file"]
    for _ in range(3):
        try:
            frame = tsaet.read(file, **options)
            break
        except tsaet.DataError as error:
            options |= advised(error)
    right = tsaet.read(file, **dict(each.split("=") for each in case["options"].split()))
    assert frame.sum().sum() == pytest.approx(right.sum().sum())


def test_the_eeas_hours_are_in_central_european_time():
    pytest.importorskip("pyarrow")
    frame = tsaet.read(LAYOUTS / "eea_utc_plus_1.parquet", timezone="Europe/Athens")
    assert str(frame.index[0]) == "2023-07-13 02:00:00+03:00"


def test_an_unknown_qualifier_is_warned_about_and_the_remedy_works():
    table = pd.DataFrame({"NO2": 20.0, "QA flag": "A"}, DAYS)
    table.iloc[[3, 4]] = 900.0, "X"
    with pytest.warns(tsaet.TsaetWarning, match='"QA flag".*"A" and "X"') as caught:
        frame = read(table)
    assert str(caught[0].message) in tsaet.detect(frame).warnings

    kept = read(table, **advised(caught[0].message))

    assert (kept["NO2"].sum(), "warnings" in kept.attrs) == (38 * 20, False)
    assert read(table, where={"qa flag": ["A", "X"]})["NO2"].count() == 40
    assert '"A" or "X"' in refusal(table, where="QA flag=B")
    assert "no column" in refusal(table, where="other=B")


def test_marked_numbers_get_one_message_whose_remedy_works():
    table = pd.DataFrame({"NO2": ["10"] * 37 + ["11#", "12#", "13*"]}, DAYS).iloc[::-1]
    message = refusal(table)
    assert "3 cells" in message
    assert read(table, **advised(message[message.index("add ") :]))["NO2"].sum() == 370


def test_rows_of_different_durations_are_not_averaged():
    table = pd.concat(
        [pd.DataFrame({"PM10": value, "duration": name}, DAYS) for name, value in (("1 h", 9), ("24 h", 30))]
    )
    message = refusal(table)
    assert read(table, **advised(message[message.index("keep one") :]))["PM10"].tolist() == [9] * 40


def test_pollutants_under_numeric_codes_are_not_averaged():
    table = pd.concat(
        [pd.DataFrame({"kind": code, "level": np.arange(40.0) + code}, DAYS) for code in (8, 14)]
    )
    message = refusal(table)
    assert read(table, **advised(message[message.index("keep one") :]))["level"].iloc[0] == 8


def test_a_flag_of_one_pollutant_leaves_the_others():
    table = pd.DataFrame({"PM10": 30, "NO2": 20, "NO2_flag": ["ok"] * 39 + ["invalid"]}, DAYS)
    assert read(table).count().tolist() == [40, 39]


def test_rows_of_two_granularities_are_not_added():
    hours = pd.date_range("2021-03-01", periods=72, freq="h", name="time")
    table = pd.concat(
        [
            pd.DataFrame({"steps": 100, "per": "hour"}, hours),
            pd.DataFrame({"steps": 2500, "per": "day"}, hours[::24]),
        ]
    )
    message = refusal(table)
    assert read(table, **advised(message[message.index("keep one") :]))["steps"].tolist() == [2400] * 3


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("a.csv", ["StepCount"]),
        ("steps.csv", ["count"]),
        ("step_count.csv", ["n"]),
        ("steps.csv", [f"min_{k + 1}" for k in range(1440)]),
    ],
)
def test_steps_are_recognised(name, columns, save):
    frame = tsaet.read(save(pd.DataFrame(7, DAYS[:3], columns).to_csv(), name))
    assert frame.to_dict("list") == {"steps": [7 * len(columns)] * 3}


def test_a_sum_keeps_equal_counts_and_drops_only_copies():
    walks = "date,steps,walk\n2021-03-01,500,a\n2021-03-01,500,b\n2021-03-02,700,c\n"
    assert read(walks)["steps"].tolist() == [1000, 700]
    assert read(walks.replace(",b", ",a"))["steps"].tolist() == [500, 700]
    assert read(walks.replace(",b", ",a"), aggregate="sum")["steps"].tolist() == [1000, 700]


def test_a_daily_total_is_not_added_to_its_parts():
    rows = "".join(
        f"2021-03-0{day} {hour:02}:00,{count * day}\n"
        for day in (1, 2)
        for hour, count in ((0, 600), (8, 100), (12, 200), (18, 300))
    )
    assert read("time,steps\n" + rows)["steps"].tolist() == [600, 1200]


def test_a_running_total_is_refused_and_the_remedy_works():
    hours = pd.date_range("2021-03-01", periods=72, freq="h", name="time")
    table = pd.DataFrame({"steps": 100 * hours.hour}, hours)
    assert read(table, **advised(refusal(table)))["steps"].tolist() == [2300] * 3


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (pd.DataFrame({"steps": 5000 * np.arange(40)}, DAYS), {}, "running total"),
        (
            pd.DataFrame({f"V{k}": np.arange(40.0) % 7 + k for k in range(30)}, DAYS),
            {},
            "30 numbered columns",
        ),
        (pd.DataFrame({"steps": 0}, DAYS), {"zero_as_missing": True}, "No value is left"),
        (
            pd.DataFrame({"id": ["ab1"] * 20 + ["AB1."] * 20, "steps": 9}, DAYS),
            {"by": "id"},
            '"AB1." and "ab1"',
        ),
    ],
)
def test_what_cannot_be_right_is_warned_about(table, options, words):
    with pytest.warns(tsaet.TsaetWarning, match=words):
        read(table, **options)


def test_a_goal_or_a_code_is_no_variable():
    table = pd.DataFrame({"distance": 3.5, "daily goal": 5, "site code": 17, "target": 1.5}, DAYS)
    assert list(read(table)) == ["distance", "target"]


def test_coverage_follows_the_step_in_force():
    times = pd.date_range("2021-01-01", periods=59).append(pd.date_range("2021-03-01", periods=720, freq="h"))
    frame = read(pd.DataFrame({"NO2": 5.0}, times.delete(range(100, 115)).rename("time")), every="1D")
    assert frame.index[frame["NO2"].isna()].strftime("%m-%d").tolist() == ["03-02", "03-03"]


def test_directions_of_wind_are_averaged_as_angles():
    hours = pd.date_range("2021-03-01", periods=48, freq="h", name="time")
    table = pd.DataFrame({"wind direction": [350, 30] * 12 + [90, 180] * 12}, hours)
    assert read(table, every="1D")["wind direction"].tolist() == pytest.approx([10, 135])


def test_hidden_sheets_are_skipped_unless_named_and_joined_ones_are_told():
    content = BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as book:
        for name, days in (("March", DAYS[:20]), ("April", DAYS[20:30]), ("old", DAYS[30:])):
            pd.DataFrame({"NO2": 7}, days).to_excel(book, sheet_name=name)
        book.sheets["old"].sheet_state = "hidden"

    frame = tsaet.read(BytesIO(content.getvalue()))

    assert len(frame) == 30
    assert any('Joined the sheets "March" and "April"' in note for note in frame.attrs["notes"])
    assert len(tsaet.read(BytesIO(content.getvalue()), sheet="old")) == 10


def test_a_column_for_each_station():
    frame = read(pd.DataFrame({"Leeds": 10, "York": 20}, DAYS), by="station")
    assert frame.groupby("station").sum().iloc[:, 0].to_dict() == {"Leeds": 400, "York": 800}
    assert "no column" in refusal(pd.DataFrame({"NO2": 10, "O3": 20}, DAYS), by="station")


@pytest.mark.parametrize("command", ["detect", "convert", "impute"])
@pytest.mark.parametrize("by", ["file", "id"])
def test_one_bad_file_or_id_is_a_failure_of_its_own(command, by, tmp_path):
    random = np.random.default_rng(0)
    people = {
        name: pd.DataFrame({"steps": random.integers(5000, 9000, 40).astype(str)}, DAYS)
        for name in ("ann", "bob", "cy")
    }
    people["bob"].iloc[5] = "12..3"
    files = {"all": pd.concat(people, names=["id"])} if by == "id" else people | {"dee": pd.DataFrame()}
    for name, table in files.items():
        table.to_csv(tmp_path / f"{name}.csv")

    result = CliRunner().invoke(app, [command, *map(str, sorted(tmp_path.iterdir())), "--by", by])

    assert result.exit_code == 3
    assert re.search(r"Failed: bob\. .*12\.\.3", result.stderr)
    assert "ann" in result.stdout
    assert ("Failed: dee" in result.stderr) == (by == "file")


def test_a_stray_time_among_seconds_is_refused_and_the_remedy_works():
    times = pd.date_range("2021-03-01 10:00", periods=60, freq="s").append(
        pd.DatetimeIndex(["2021-03-23 10:00"])
    )
    table = pd.DataFrame({"NO2": np.arange(61.0) % 9}, times.rename("time"))
    assert len(read(table, **advised(refusal(table)))) == 60


@pytest.mark.parametrize("order", [("Y", "M", "D"), ("D", "M", "Y"), ("M", "D", "Y")])
@pytest.mark.parametrize("is_named", [False, True])
def test_parts_of_a_date_are_known_by_their_values_and_keep_their_clock(order, is_named):
    hours = pd.date_range("2021-03-01", periods=120, freq="h", name="time")
    parts = {"Y": ("Vuosi", hours.year), "M": ("Kuukausi", hours.month), "D": ("Paiva", hours.day)}
    table = pd.DataFrame(dict(parts[each] for each in order)).assign(
        Aika=hours.strftime("%H:%M"), NO2=range(120)
    )
    frame = read(table.to_csv(index=False), **({"time": "Vuosi,Kuukausi,Paiva"} if is_named else {}))
    pd.testing.assert_series_equal(frame["NO2"], pd.Series(range(120), hours, float, "NO2"))


def test_notes_beside_a_table_are_no_variables():
    rows = [f"{day:%Y-%m-%d},{k},,mean,{k * k}" for k, day in enumerate(DAYS)]
    frame = read("\n".join(["date,level,,,", *rows]))
    assert list(frame) == ["level"]
    assert "to the right of the table" in " ".join(frame.attrs["notes"])


def test_a_name_that_is_not_found_offers_the_encoding_only_if_that_was_guessed():
    text = "date,Température\n2021-03-01,1\n2021-03-02,2\n"
    for encoding, is_guessed in (("cp1252", True), ("utf-8", False)):
        for option in ("by", "columns", "time"):
            with pytest.raises(tsaet.DataError) as caught:
                tsaet.read(BytesIO(text.encode(encoding)), **{option: "Poussière"})
            assert ("encoding" in str(caught.value)) == is_guessed


@pytest.mark.parametrize("level", [1, 9])
def test_bzip2_of_any_level(level):
    assert len(tsaet.read(BytesIO(bz2.compress(b"date,x\n2021-03-01,1\n2021-03-02,2\n", level)))) == 2
