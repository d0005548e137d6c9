"""Deciding in the page, and the way of its file back through `review=`."""

import csv
import re

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import tsaet
from tests.browser import DESKTOP, PHONE, load
from tests.cohort.people import people, person, spike_day
from tests.report.planted import NAME, choose, decide, is_in_view, step, two_variables
from tests.series import calm_noise
from tsaet.cli.app import app
from tsaet.io.write import as_plain_text
from tsaet.report import entries

QUICK = {"model": "none", "center": "estimate"}
COMMENTS = ['=HYPERLINK("x"), <b>a</b>;\nžluť 李', "'@ok", "+1", "-12.5", "- a point"]
# How many columns of the first panel have the grey of that mark, at any height.
SHADED_AS_INVALID = """() => {
    const canvas = document.querySelector(".panel canvas"), columns = new Set();
    const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    for (let at = 0; at < pixels.length; at += 4)
        if ([86, 96, 112, 85].every((value, k) => Math.abs(pixels[at + k] - value) < 4))
            columns.add((at / 4) % canvas.width);
    return columns.size;
}"""


@pytest.fixture(scope="module")
def data():
    return two_variables()


@pytest.fixture(scope="module")
def report(data, tmp_path_factory):
    return tsaet.write_report(tsaet.detect(data, method="adaptive"), tmp_path_factory.mktemp("r") / "r.html")


def lines(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def decided(result):
    events = result.events.query("decision != ''")
    return sorted((str(each.start), str(each.end), each.decision) for each in events.itertuples())


def spikes(index, rows, names="y"):
    frame = pd.DataFrame(
        np.random.default_rng(0).uniform(9, 11, (len(index), len(names))), index, list(names)
    )
    frame.iloc[rows] = 30
    return frame


def test_the_first_screen_has_the_finding_the_chart_and_events_of_every_sort(visit, tmp_path):
    days = pd.date_range("2021-01-01", periods=900)
    steps = pd.Series((10_000 + 500 * calm_noise(900)).round(), days, name="steps")
    steps.iloc[100:109] *= 0.38
    steps.iloc[300:320], steps.iloc[600:] = 9999, steps.iloc[600:] * 0.7
    steps.iloc[20:290:17] *= 2.5
    page = visit(
        tsaet.write_report(tsaet.detect(steps, method="adaptive"), tmp_path / "r.html"), DESKTOP
    ).page
    assert all(is_in_view(page, each) for each in (".lead", "canvas", ".axis", ".events li:nth-child(5)"))
    assert "over four weeks" in page.inner_text(".lead") and "1 stuck" in page.inner_text(".lead")
    assert {"lasting shift", "stuck"} <= {
        each.split(",")[0] for each in page.locator("li .kind").all_inner_texts()[:4]
    }
    page.get_by_role("searchbox").fill("2021-04-14")
    size = page.locator(".events li", has_text="stretch").locator(".size").inner_text()
    assert size[2:] == "% below the usual steps" and abs(int(size[:2]) - 62) <= 3


def test_next_and_previous_go_from_event_to_event(report, visit):
    page = visit(report, DESKTOP).page
    page.get_by_label("Events to list").select_option("By date")
    page.focus(".area")
    count = page.locator(".events li").count()
    headings = [step(page, "n") for _ in range(count)]
    assert headings == sorted(set(headings)) and count < 8
    assert {"2021-04-11 spike", "2022-05-16 to 2022-06-04 stuck"} <= set(headings)
    assert step(page, "p") == headings[-2]


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_marks_survive_a_reload_and_come_back_through_review(data, report, visit, width, tmp_path):
    seen = visit(report, width)
    page = seen.page
    choose(page, "2021-04-11")
    decide(page, "invalid", COMMENTS[0])
    assert is_in_view(page, "canvas")
    choose(page, "stretch")
    decide(page, "valid")
    page.get_by_label("Start").fill("2021-10-26")
    page.get_by_label("End", exact=True).press_sequentially("11112021")
    choose(page, "stuck")
    decide(page, "break")
    seen.reload()
    assert page.inner_text(".editor [aria-pressed=true]") == "break"
    assert "3 marks not yet saved" in page.inner_text(".bar") and "3 decided" in page.inner_text(".events h2")
    saved = seen.saved(tmp_path / "decisions.csv")
    assert "r-decisions.csv to --review" in page.inner_text(".bar")
    assert (page.locator("b").count(), seen.faults()) == (0, [])

    result = tsaet.detect(data, method="adaptive", review=saved)
    events = result.events.set_index("decision")
    assert events.loc["invalid", ["variable", "start", "comment"]].tolist() == [
        NAME,
        pd.Timestamp("2021-04-11"),
        COMMENTS[0],
    ]
    assert events.loc["valid", ["start", "end"]].tolist() == list(
        pd.to_datetime(["2021-10-26", "2021-11-11"])
    )
    assert events.loc["break", "start"] == pd.Timestamp("2022-05-16")

    # Another reader, whose browser has no marks, gets the decisions with the report and hands them on.
    context = seen.page.context.browser.new_context(offline=True)
    again = load(context, tsaet.write_report(result, tmp_path / "again.html"), width)
    assert "1 valid, 1 invalid and 1 marked as a break" in again.page.inner_text(".lead")
    assert COMMENTS[0] in again.page.inner_text(".events")
    assert (again.page.locator("b").count(), again.faults()) == (0, [])
    choose(again.page, "2021-04-11")
    decide(again.page, "invalid")  # takes it back
    handed_on = [(each["start"], each["decision"]) for each in lines(again.saved(tmp_path / "second.csv"))]
    assert sorted(handed_on) == [("2021-04-11", ""), ("2021-10-26", "valid"), ("2022-05-16", "break")]
    context.close()


def test_the_keyboard_decides_comments_and_moves_an_end(report, visit, tmp_path):
    seen = visit(report, DESKTOP)
    choose(seen.page, "2021-04-11")
    seen.page.keyboard.type("vuiicnew valve")
    for key in ["Escape", "ArrowRight", "ArrowRight", "ArrowRight", "]"]:
        seen.page.keyboard.press(key)
    [line] = lines(seen.saved(tmp_path / "d.csv"))
    assert [line[name] for name in ("start", "end", "decision", "comment")] == [
        "2021-04-11",
        "2021-04-13",
        "invalid",
        "new valve",
    ]


def test_a_search_for_another_date_leaves_nothing_chosen(report, visit):
    page = visit(report, DESKTOP).page
    choose(page, "2021-04-11")
    page.get_by_role("searchbox").fill("2021-07-25")
    page.keyboard.press("Enter")
    page.keyboard.type("vv")
    assert page.locator(".editor").count() == 0 and "0 decided" in page.inner_text(".events h2")


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
@pytest.mark.parametrize("way", ["another date", "scrolling"])
def test_a_key_first_shows_an_event_that_is_out_of_sight(report, visit, width, way):
    page = visit(report, width).page
    choose(page, "2021-04-11")
    shown = page.text_content(".period")
    if way == "another date":
        page.get_by_label("Go to date").fill("2022-07-25")
        page.focus(".area")
    else:
        page.locator("footer").scroll_into_view_if_needed()
    page.keyboard.press("v")
    assert "0 decided" in page.inner_text(".events h2")
    assert page.text_content(".period") == shown and is_in_view(page, "canvas")
    page.keyboard.press("v")
    assert "1 decided" in page.inner_text(".events h2")


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_a_double_click_decides(report, visit, width):
    page = visit(report, width).page
    choose(page, "2021-04-11")
    for decision in ("valid", "valid", "invalid"):
        page.get_by_role("button", name=decision, exact=True).dblclick()
        assert page.locator(".editor [aria-pressed=true]").all_inner_texts() == [decision]


def test_a_mark_is_unsaved_only_while_it_differs_from_the_last_file(report, visit, tmp_path):
    seen = visit(report, DESKTOP)
    choose(seen.page, "2021-04-11")

    def is_unsaved_after(keys):
        seen.page.focus(".area")
        seen.page.keyboard.type(keys)
        return "not yet saved" in seen.page.inner_text(".bar")

    assert [is_unsaved_after(keys) for keys in ("v", "u", "i")] == [True, False, True]
    seen.saved(tmp_path / "d.csv")
    assert is_unsaved_after("u")
    seen.reload()
    assert [is_unsaved_after(keys) for keys in ("", "i")] == [True, False]


def test_an_end_before_the_start_is_refused(report, visit, tmp_path):
    seen = visit(report, DESKTOP)
    choose(seen.page, "2021-04-11")
    decide(seen.page, "valid")
    seen.page.get_by_label("End", exact=True).fill("2021-04-01")
    assert "The end is before the start" in seen.page.get_by_role("alert").inner_text()
    assert [each["end"] for each in lines(seen.saved(tmp_path / "d.csv"))] == ["2021-04-11"]


def test_no_comment_or_id_becomes_a_formula(visit, tmp_path):
    members = {f"={number}": person(number) for number in range(len(COMMENTS))}
    seen = visit(
        tsaet.write_report(tsaet.detect_many(members, jobs=1, **QUICK), tmp_path / "r.html"), DESKTOP
    )
    choose(seen.page, "2024-01-11")
    for key, comment in zip(members, COMMENTS, strict=True):
        seen.page.locator("h1", has_text=f"id {key}").wait_for()
        decide(seen.page, "valid", comment)
        if comment != COMMENTS[-1]:
            seen.page.get_by_role("link", name="Next open").click()
    saved = seen.saved(tmp_path / "d.csv")
    assert [(each["id"], each["comment"]) for each in lines(saved)] == [
        (f"'{key}", as_plain_text(comment)) for key, comment in zip(members, COMMENTS, strict=True)
    ]
    events = tsaet.detect_many(members, jobs=1, review=saved, **QUICK).events
    assert events["comment"].to_dict() == dict(zip(members, COMMENTS, strict=True))


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2021-01-01", periods=80),
        pd.date_range("2021-01-01", periods=80, freq="MS"),
        pd.date_range("2021-01-01 08:00", periods=80, freq="h"),  # row 40 is a midnight
        pd.date_range(
            "2022-10-28 10:00", periods=80, freq="h", tz="Europe/Prague"
        ),  # and here, the first 02:00
        pd.date_range("2021-01-01", periods=80, freq="10s"),
        pd.RangeIndex(1, 81),
    ],
    ids=["days", "months", "hours", "autumn", "seconds", "numbers"],
)
def test_an_invalid_value_within_a_valid_period_costs_only_its_own_row(index, visit, tmp_path):
    frame = spikes(index, [30, 40])
    frame.iloc[30] = 40
    seen = visit(tsaet.write_report(tsaet.detect(frame, **QUICK), tmp_path / "r.html"), DESKTOP)
    step(seen.page, "n")
    for key in ["v", *["ArrowRight"] * 21, "]"]:
        seen.page.keyboard.press(key)
    step(seen.page, "n")
    seen.page.keyboard.press("i")
    assert "the shorter one holds" in seen.page.get_by_role("alert").inner_text()
    flags = tsaet.validate(frame, review=seen.saved(tmp_path / "d.csv"), jobs=1).table["y_flag"]
    assert np.flatnonzero(flags == 4).tolist() == [40]
    review = tsaet.detect(frame, review=tmp_path / "d.csv", **QUICK).options["review"]
    assert np.flatnonzero(review.cells(frame, "valid")).tolist() == [*range(30, 40), *range(41, 51)]


def test_variables_that_departed_together_are_one_event_and_can_be_spared(visit, tmp_path):
    frame = spikes(pd.date_range("2021-01-01", periods=200), [40], "abc")
    seen = visit(tsaet.write_report(tsaet.detect(frame, method="refined"), tmp_path / "r.html"), DESKTOP)
    assert seen.page.locator(".events li", has_text="2021-02-10").count() == 1
    choose(seen.page, "2021-02-10")
    decide(seen.page, "invalid")
    seen.page.get_by_role("checkbox", name="b").uncheck()
    assert sorted(each["variable"] for each in lines(seen.saved(tmp_path / "d.csv"))) == ["a", "c"]


def test_a_cohort_shows_who_is_open_and_loses_no_decision(visit, tmp_path, monkeypatch):
    """Not that on a series that failed, on a period outside the data, or beyond the longest list."""
    monkeypatch.setattr(entries, "MOST_ENTRIES", 1)
    members = people(3) | {"short": person(0)[:3]}
    earlier = [
        ("p3", spike_day(0), "valid"),
        ("p2", "2019-05-05", "invalid"),
        ("short", "2024-01-02", "invalid"),
    ]
    review = pd.DataFrame(earlier, columns=["id", "start", "decision"]).astype({"start": "M8[s]"})
    cohort = tsaet.detect_many(members, jobs=1, review=review, **QUICK)
    seen = visit(tsaet.write_report(cohort, tmp_path / "r.html"), DESKTOP)

    def counts():
        rows = (each.split("\t") for each in seen.page.locator("#series tbody tr").all_inner_texts())
        return {cells[0]: (cells[2].strip(), cells[3]) for cells in rows}

    assert counts() == {"p3": ("0", "1"), "p2": ("1", "1"), "p1": ("1", "0"), "short": ("0", "1")}
    assert "The list has 5 events: 2 still open, 1 valid and 2 invalid." in seen.text()
    choose(seen.page, f"{spike_day(2):%Y-%m-%d}")
    decide(seen.page, "invalid")
    seen.page.go_back()
    seen.page.wait_for_selector("#series")
    assert counts()["p1"] == ("0", "1")
    after = tsaet.detect_many(members, jobs=1, review=seen.saved(tmp_path / "d.csv"), **QUICK)
    assert decided(after) == sorted([*decided(cohort), (str(spike_day(2)), str(spike_day(2)), "invalid")])


def test_marks_stay_with_their_own_events(report, visit, tmp_path):
    first = visit(report, DESKTOP)
    choose(first.page, "2021-04-11")
    decide(first.page, "valid")
    other = tsaet.detect(two_variables().assign(**{NAME: lambda frame: frame[NAME] - 50}), method="adaptive")
    page = visit(tsaet.write_report(other, tmp_path / "r.html"), DESKTOP).page
    assert "2021-04-11" in page.inner_text(".events") and "0 decided" in page.inner_text(".events h2")


def test_a_browser_that_keeps_nothing_says_so(report, chromium, tmp_path):
    context = chromium.new_context(offline=True)
    context.add_init_script("Storage.prototype.setItem = () => { throw new Error('full'); }")
    seen = load(context, report, DESKTOP)
    choose(seen.page, "2021-04-11")
    decide(seen.page, "valid")
    assert "does not keep them" in seen.page.inner_text(".bar")
    assert [each["decision"] for each in lines(seen.saved(tmp_path / "d.csv"))] == ["valid"]
    context.close()


@pytest.mark.parametrize("every", [None, "1D"])
def test_the_short_list_of_a_validation_is_what_is_reviewed(every, visit, tmp_path):
    hours = pd.date_range("2024-01-01", periods=24 * 60, freq="h")
    no2 = pd.Series(np.random.default_rng(0).normal(40, 3, len(hours)), hours, name="NO2")
    no2.iloc[[505, 553]] = -500  # two days apart, and so one entry
    validation = tsaet.validate(no2, every=every, jobs=1)
    seen = visit(tsaet.write_report(validation, tmp_path / "r.html"), DESKTOP)
    assert seen.page.locator(".events li").count() == len(validation.events)
    choose(seen.page, "2024-01-22 01:00 to 2024-01-24 01:00")
    assert "Effect on the year's mean" in seen.page.inner_text(".editor")
    decide(seen.page, "invalid")
    flags = tsaet.validate(no2, every=every, review=seen.saved(tmp_path / "d.csv"), jobs=1).table["NO2_flag"]
    assert np.flatnonzero(flags == 4).tolist() == list(range(505, 554))


@pytest.mark.parametrize("every", [None, "1D"])
def test_a_merged_entry_shows_what_it_covers_and_can_fail_only_the_flagged_values(every, visit, tmp_path):
    hours = pd.date_range("2024-01-01", periods=24 * 60, freq="h")
    no2 = pd.Series(np.random.default_rng(0).normal(40, 3, len(hours)), hours, name="NO2")
    no2.iloc[[505, 506, 601]] = -500
    report = tsaet.write_report(tsaet.validate(no2, every=every, jobs=1), tmp_path / "r.html")
    seen = visit(report, DESKTOP)
    page = seen.page
    choose(page, "Covers 97 values, 3 of them flagged.")
    assert "Covers 97 values, 3 of them flagged." in page.inner_text(".editor")
    page.keyboard.press("i")
    whole = page.evaluate(SHADED_AS_INVALID)
    page.keyboard.press("f")
    assert page.get_by_role("checkbox", name="Only the 3 flagged values").is_checked()
    page.wait_for_function(f"() => ({SHADED_AS_INVALID})() < {whole} / 2")
    assert page.evaluate(SHADED_AS_INVALID) > 0
    seen.reload()
    flags = tsaet.validate(no2, every=every, review=seen.saved(tmp_path / "d.csv"), jobs=1).table["NO2_flag"]
    assert np.flatnonzero(flags == 4).tolist() == [505, 506, 601]
    decide(page, "break")
    assert len(lines(seen.saved(tmp_path / "d.csv"))) == 1


def test_a_period_of_illness_leads_to_its_person_and_shows_its_decision(visit, tmp_path):
    days = pd.date_range("2021-01-01", periods=120, name="time")
    steps = {
        key: pd.Series(np.random.default_rng(seed).normal(9000, 700, 120), days)
        for seed, key in enumerate("ab")
    }
    steps["b"].iloc[50:58] *= 0.3
    pd.concat(steps, names=["id"]).round().to_frame("steps").to_csv(tmp_path / "all.csv")
    command = [
        "illness",
        str(tmp_path / "all.csv"),
        "--by",
        "id",
        "--jobs",
        "1",
        "--report",
        str(tmp_path / "r.html"),
    ]
    assert CliRunner().invoke(app, command).exit_code == 0
    seen = visit(tmp_path / "r.html", DESKTOP)
    row = (
        seen.page.locator("section", has_text="Periods")
        .first.locator("tr", has_text=re.compile("b2021-02-(1[6-9]|2)"))
        .first
    )
    row.get_by_role("link", name="2021-02").click()
    decide(seen.page, "valid", "flu")
    assert seen.page.title().startswith("id b") and "below the usual steps" in seen.page.inner_text(".editor")
    assert CliRunner().invoke(app, [*command, "--review", str(seen.saved(tmp_path / "d.csv"))]).exit_code == 0
    seen.page.evaluate("localStorage.clear()")
    seen.page.go_back()
    seen.reload()
    assert row.locator("td").last.inner_text().split() == ["valid", "flu"]
