"""Lists of periods, as people save them."""

import pandas as pd
import pytest

from tsaet import DataError
from tsaet.io import write_table
from tsaet.io.periods import id_named, read_periods

HOURS = pd.date_range("2021-01-01", "2021-12-31 23:00", freq="h")
DAYS = pd.date_range("2021-01-01", "2021-12-31")


def saved(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "list.csv").write_text(text, encoding, newline="")
    return path


def covered(period, index):
    return [str(each) for each in index[period.rows(index)][[0, -1]]]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("start,end,comment\n2021-03-04,2021-03-15,čas\n", "utf-8"),
        ("sep=;\r\nStart;END;Comment\r\n4.3.2021;15.3.2021;čas\r\n;;\r\n", "utf-8-sig"),
        ("start\tend\tcomment\n3/4/2021\t3/15/2021\tčas\n", "utf-16"),
        ("start,end,comment\n04/03/21,15/03/21,čas\n", "utf-8"),
        ('My diary\n\nstart, end, comment\n"March 4, 2021", 15-Mar-21, čas', "utf-8"),
        ("start,end,comment\n44259,44270,čas\n", "utf-8"),
    ],
)
def test_spellings_give_one_period_that_includes_its_last_day(tmp_path, text, encoding):
    [period] = read_periods(saved(tmp_path, text, encoding), HOURS)
    assert covered(period, HOURS) == ["2021-03-04 00:00:00", "2021-03-15 23:00:00"]
    assert covered(period, DAYS) == ["2021-03-04 00:00:00", "2021-03-15 00:00:00"]
    assert period.cells == {"comment": "čas"}


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json", "jsonl", "parquet"])
@pytest.mark.parametrize("zone", [None, "Europe/Prague"])
def test_events_come_back_as_they_were_written(tmp_path, suffix, zone):
    index = pd.date_range("2021-10-29", periods=100, freq="h", tz=zone)
    events = pd.DataFrame({"start": index[[20, 51]], "end": index[[24, 51]], "peak": index[[22, 51]]})
    write_table(events.assign(comment=["=1+1", "a, b;\nc"]), path := tmp_path / f"events.{suffix}")
    periods = read_periods(path, index)
    assert [each.rows(index) for each in periods] == [slice(20, 25), slice(51, 52)]
    assert [each.cells["comment"] for each in periods] == ["=1+1", "a, b;\nc"]


def test_a_frame_of_dates_and_numbered_rows():
    [day] = read_periods(pd.DataFrame({"start": pd.to_datetime(["2021-01-02"])}), HOURS)
    assert day.rows(HOURS) == slice(24, 48)
    numbered = pd.RangeIndex(-5, 20)
    assert read_periods(pd.DataFrame({"start": [-2], "end": [3]}), numbered)[0].rows(numbered) == slice(3, 9)


@pytest.mark.parametrize("year", [2020, 2022])
def test_a_period_outside_the_data_has_no_rows(year):
    [period] = read_periods(pd.DataFrame({"start": [f"{year}-01-01"]}), DAYS)
    assert DAYS[period.rows(DAYS)].empty


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,end\n2021-03-04,\nsoon,\n", 'line 3: the start is "soon"'),
        ("start,end\n2021-03-04,2021-03-01\n", "line 2: the end is before the start"),
        ("start\n03/04/2021\n", "line 2: .* may be 2021-04-03 or 2021-03-04"),
        ("from,to\n2021-03-04,2021-03-05\n", "no column start"),
        ("start,comment\n2021-03-04,a, b\n", "line 2 has more cells"),
    ],
)
def test_a_refusal_names_the_line(tmp_path, text, message):
    with pytest.raises(DataError, match=message):
        read_periods(saved(tmp_path, text), DAYS)


def test_ids_as_a_spreadsheet_leaves_them():
    assert [id_named(text, ["007", "Ann"]) for text in ("7", "ann", "bob")] == ["007", "Ann", None]
