"""Nothing that a person wrote is lost, and a decision stays on its values."""

import datetime
import functools
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.series import calm
from tests.test_one_answer import page_of

ILLNESS = "illness", "people.csv", "--by", "id", "--jobs", 1
PLAIN = "--model", "none", "--center", "estimate"
read_workbook = functools.partial(pd.read_excel, engine="openpyxl")


def texts(name):
    read = read_workbook if name.endswith("xlsx") else pd.read_csv
    return read(name, dtype=str).fillna("")


def save(table, name):
    (table.to_excel if name.endswith("xlsx") else table.to_csv)(name, index=False)


@pytest.fixture
def people(run):
    days = pd.date_range("2021-01-04", periods=70, name="time")
    steps = {
        name: pd.Series(8000 + 600 * calm(70, 0, k), days, name="steps").round()
        for k, name in enumerate("ab")
    }
    for k, own in enumerate(steps.values()):
        own.iloc[30 + 10 * k : 38 + 10 * k] //= 4
    pd.concat(steps, names=["id"]).to_csv("people.csv")
    return steps


@pytest.mark.parametrize("name", ["events.csv", "events.xlsx"])
def test_rows_and_columns_are_carried_through_rounds(run, people, name):
    run(*ILLNESS, "--events", name)
    events = (
        texts(name)
        .drop_duplicates("id")
        .assign(comment=["left the study", "=phoned"], **{"Seen by": ["", "JN"]})
    )
    added = [
        {"id": "Checked on Monday"},
        {"comment": "ask the nurse", "Seen by": "KL"},
        {"start": "2021-01-10", "end": "2021-01-11", "decision": "invalid", "comment": "for everybody"},
    ]
    table = pd.concat([pd.DataFrame(added), events])[events.columns].fillna("")
    table["comment"] = table["comment"].str.replace("=", "'=" if name.endswith("csv") else "")
    save(table, name)
    pd.concat({"b": people["b"]}, names=["id"]).to_csv("people.csv")
    rounds = []
    for _ in range(2):
        assert run(*ILLNESS, "--review", name, "--events", name).exit_code == 0
        rounds.append(texts(name))
    columns = ["id", "decision", "comment", "Seen by"]
    kept = rounds[1][rounds[1]["comment"].ne("") | rounds[1]["start"].eq("")]
    assert sorted(kept[columns].to_numpy().tolist()) == sorted(table[columns].to_numpy().tolist())
    assert kept.loc[kept["decision"] == "invalid", "end"].str[:10].tolist() == ["2021-01-11"]
    pd.testing.assert_frame_equal(*rounds)


def with_a_second_sheet(events):
    with pd.ExcelWriter("work.xlsx") as book:
        events.to_excel(book, sheet_name="found", index=False)
        events.assign(decision="valid").to_excel(book, sheet_name="reviewed", index=False)
    return "work.xlsx"


def with_a_note_in_a_cell(events):
    save(events, "work.xlsx")
    book = openpyxl.load_workbook("work.xlsx")
    book.active["A2"].comment = openpyxl.comments.Comment("phone her", "JN")
    book.save("work.xlsx")
    return "work.xlsx"


def written(name, text):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


EVENTS = pd.DataFrame(
    {"id": ["a"], "event": 1, "start": "2021-02-03", "end": "2021-02-10", "reason": "Low.", "decision": ""}
)
WORK = {
    "comma": lambda: written(
        "work.csv", EVENTS.assign(comment="flu").to_csv(index=False).replace("flu", "flu, mild")
    ),
    "own column": lambda: written("work.csv", EVENTS.assign(by="JN").to_csv(index=False)),
    "added row": lambda: written("work.csv", EVENTS.to_csv(index=False) + "see my mail\n"),
    "title": lambda: written("work.csv", "Reviewed in May\n" + EVENTS.to_csv(index=False)),
    "UTF-16": lambda: written(
        "work.csv", EVENTS.assign(decision="valid").to_csv(index=False, sep="\t").encode("utf-16")
    ),
    "damaged": lambda: written("work.xlsx", b"PK\x03\x04 cut short"),
    "second sheet": lambda: with_a_second_sheet(EVENTS),
    "note": lambda: with_a_note_in_a_cell(EVENTS),
}


@pytest.mark.parametrize("work", WORK.values(), ids=WORK)
def test_what_may_be_a_persons_work_is_not_overwritten(run, people, work):
    before = Path(name := work()).read_bytes()
    refused = run(*ILLNESS, "--events", name)
    assert (refused.exit_code, "would be lost" in refused.stderr, Path(name).read_bytes()) == (
        1,
        True,
        before,
    )


def test_a_list_in_which_nobody_wrote_is_replaced(run, people):
    for name in ("events.csv", "events.xlsx"):
        assert [run(*ILLNESS, "--events", name).exit_code for _ in range(2)] == [0, 0]


def test_every_output_of_every_command_is_guarded(run, people):
    text = EVENTS.assign(decision="valid").to_csv(index=False)
    data = "people.csv", "--by", "id"
    run("monitor", "start", *data, "--state", "study.db", "--jobs", 1, *PLAIN)
    commands = [
        *((job, *data, "--out") for job in ("convert", "screen", "impute", "detect", "validate", "illness")),
        ("detect", *data, "--report"),
        ("monitor", "status", "--state", "study.db", "--out"),
        ("monitor", "status", "--state", "study.db", "--report"),
        ("monitor", "update", "people.csv", "--state", "study.db", "--out"),
        ("monitor", "start", *data, "--overwrite", "--state"),
    ]
    for command in commands:
        refused = run(*command, written("decided.csv", text))
        assert (refused.exit_code, "would be lost" in refused.stderr) == (1, True), command
        assert Path("decided.csv").read_text() == text


def test_decisions_on_a_second_sheet_are_read_and_the_workbook_is_kept(run, people):
    name = with_a_second_sheet(EVENTS)
    assert "further sheets" in run(*ILLNESS, "--review", name, "--events", name).stderr
    assert run(*ILLNESS, "--review", name, "--events", "next.csv").exit_code == 0
    assert "valid" in texts("next.csv")["decision"].tolist()


def hourly(zone=None, start="2022-01-01", step="h"):
    """Its 25th day is eight times too high, and the sensor is stuck for a while on the 5th."""
    times = pd.date_range(
        start,
        periods=32 * (day := pd.Timedelta("1D") // pd.Timedelta(f"1{step}" if step == "h" else step)),
        freq=step,
        tz=zone,
        name="time",
    )
    no2 = pd.Series(30 * np.exp(0.1 * calm(len(times), 0.3)), times, name="NO2").round(2)
    no2.iloc[24 * day : 25 * day] *= 8
    no2.iloc[4 * day + 3 : 4 * day + 20] = 31
    no2.to_csv("air.csv")
    return no2


def failed(run, *options):
    done = run("validate", "air.csv", "--jobs", 1, "--out", "flags.csv", *options)
    assert done.exit_code == 0, done.stderr
    rows = np.flatnonzero(pd.read_csv("flags.csv")["NO2_flag"] == 4)
    return rows[rows > 215].tolist()  # after the stuck values


@pytest.mark.parametrize("zone", [None, "Asia/Shanghai"])
@pytest.mark.parametrize("name", ["events.csv", "events.xlsx"])
@pytest.mark.parametrize("job", ["validate", "detect"])
def test_a_decided_day_is_that_day_at_any_step(run, job, name, zone):
    hourly(zone)
    run(job, "air.csv", "--every", "1D", "--events", name)
    book = read_workbook(name) if name.endswith("xlsx") else texts(name)
    is_decided = book["peak"].astype(str).str.startswith("2022-01-25")
    first, last = (int(str(each)[8:10]) for each in book.loc[is_decided, ["start", "end"]].iloc[0])
    save(book.assign(decision=np.where(is_decided, "invalid", "")), name)
    whole_days = list(range(24 * (first - 1), 24 * last))
    assert failed(run, "--review", name) == failed(run, "--review", name, "--every", "1D") == whole_days


def test_a_decided_mean_of_hours_holds_all_the_values_behind_it(run):
    hourly(step="30min")
    run("detect", "air.csv", "--every", "6h", *PLAIN, "--events", "events.csv")
    save(texts("events.csv").query("start >= '2022-01-25'").head(1).assign(decision="invalid"), "events.csv")
    assert failed(run, "--review", "events.csv", "--every", "1D") == list(range(1152, 1200))


@pytest.mark.parametrize("every", ["6h", "2D"])
def test_the_page_and_the_file_give_a_mean_the_same_ends(run, every):
    hourly(step="30min")
    run("detect", "air.csv", "--every", every, *PLAIN, "--events", "events.csv", "--report", "air.html")
    entries, _ = page_of("air.html")[1][""]
    in_page = sorted(tuple(map(pd.Timestamp, entry["parts"][0][1:3])) for entry in entries)
    in_file = sorted(
        tuple(map(pd.Timestamp, ends)) for ends in texts("events.csv")[["start", "end"]].to_numpy()
    )
    assert in_page == in_file
    assert all(start < end for start, end in in_page) and in_page


@pytest.mark.parametrize("name", ["events.csv", "events.xlsx"])
@pytest.mark.parametrize(("end", "hours"), [("2022-01-12", 64), ("2022-01-12 00:00", 41)])
def test_a_period_is_carried_forward_unchanged(run, name, end, hours):
    hourly()
    review = written("log.csv", f"variable,start,end,decision\nNO2,2022-01-10 08:00,{end},invalid\n")
    for _ in range(2):
        assert failed(run, "--every", "1D", "--review", review, "--events", name) == list(
            range(224, 224 + hours)
        )
        review = name


def test_a_date_typed_into_the_workbook_is_a_whole_day(run):
    hourly()
    run("validate", "air.csv", "--events", "events.xlsx")
    book = openpyxl.load_workbook("events.xlsx")
    names = [cell.value for cell in book.active[1]]
    typed = {
        "start": datetime.datetime(2022, 1, 24, 8),
        "end": datetime.date(2022, 1, 26),
        "decision": "invalid",
    }
    for name, value in typed.items():
        book.active.cell(2, names.index(name) + 1, value)
    book.save("events.xlsx")
    assert failed(run, "--review", "events.xlsx") == list(range(560, 624))


def test_a_file_of_version_0_4_opens_whole_and_then_holds_at_any_step(run):
    """It was written under `--every 1D`, with its days as midnights."""
    hourly()
    old, days = Path(__file__).with_name("decisions-1.csv"), [*range(216, 240), *range(528, 600)]
    assert failed(run, "--every", "1D", "--review", old, "--events", "new.csv") == days
    assert failed(run, "--review", "new.csv") == days
    carried = texts("new.csv").query("decision != ''").sort_values("start")
    assert carried["decision"].tolist() == ["valid", "invalid", "invalid"]
    assert carried["comment"].tolist() == ["", "", "span gas, again"]


def test_a_workbook_of_version_0_4_keeps_its_midnights(run):
    hourly()
    times = pd.to_datetime(["2022-01-10 20:00", "2022-01-11 00:00", "2022-01-10 22:00"])
    save(pd.DataFrame([times], columns=["start", "end", "peak"]).assign(decision="invalid"), "old.xlsx")
    assert failed(run, "--review", "old.xlsx") == list(range(236, 241))


def test_a_local_time_is_refused_once_the_clock_is_lost_and_the_remedy_works(run):
    no2 = hourly("Europe/Prague", "2022-10-10")
    log = written("log.csv", "variable,start,end,decision\nNO2,2022-10-24 08:00,2022-10-24 11:00,invalid\n")
    refused = run("validate", "air.csv", "--review", log)
    assert (refused.exit_code, "--timezone Europe/Prague" in refused.stderr) == (1, True)
    after = failed(run, "--review", log, "--timezone", "Europe/Prague", "--every", "1D")
    no2[:"2022-10-28"].to_csv("air.csv")
    assert after == failed(run, "--review", log, "--every", "1D") == list(range(344, 348))


@pytest.mark.parametrize(
    ("log", "words"),
    [
        ("pollutant,start,end,decision\nPM10,2021-02-03,2021-02-14,invalid", "none called variable"),
        ("start,end date,decision\n2021-02-03,14.2.2021,invalid", "none called end"),
        ("start,start time,decision\n2021-02-03,08:00,invalid", "beside its date"),
        ("who,start,decision\nb,2021-02-03,invalid", "none called id"),
    ],
)
def test_a_heading_that_would_narrow_the_decisions_is_not_ignored(run, people, log, words):
    refused = run(*ILLNESS, "--review", written("log.csv", log))
    assert (refused.exit_code, words in refused.stderr) == (1, True)
