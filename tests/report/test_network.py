import re

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.browser import DESKTOP, PHONE
from tests.cohort.test_network import run, stations
from tests.report.planted import choose, decide, is_in_view
from tsaet.jobs.detect.together import marked_periods

FIRST = 18_631  # 2021-01-04, in days since 1970
A4 = 673  # pixels between the margins
# The pixels between the texts of neighbouring cells.
GAPS = """row => [...row.cells].map(cell => {
    const range = new Range();
    range.selectNodeContents(cell);
    return range.getBoundingClientRect();
}).flatMap((box, place, boxes) => place ? [box.left - boxes[place - 1].right] : [])"""


@pytest.fixture(scope="module")
def frames():
    """A smog on 2021-04-14, s0 reading double from 2021-07-23, and s2 stuck from 2021-10-31."""
    frames = stations(4)
    frames["s2"].iloc[300:315] = frames["s2"].iloc[300, 0]
    return frames


@pytest.fixture(scope="module")
def network(frames):
    return run(frames, method="refined")


@pytest.fixture(scope="module")
def report(network, tmp_path_factory):
    return tsaet.write_report(network, tmp_path_factory.mktemp("r") / "r.html")


def test_local_regional_and_faulty_periods_have_marks_of_their_own(network):
    panel = network.plot().axes[1]
    signs = {each.get_label(): each for each in panel.lines if each.get_marker() in "^oX"}
    places = {
        label: {tuple(each) for each in np.rint(line.get_xydata() - [FIRST, 0])}
        for label, line in signs.items()
    }
    assert (200, 0) in places["Local"] and places["Fault"] == {(300, 2)}
    assert {(100, station) for station in range(4)} <= places["Regional"]
    assert len({each.get_color() for each in signs.values()}) == 3


def test_the_picture_has_every_regional_row_also_those_that_are_only_extreme(frames):
    network = run(frames)
    regional = marked_periods(network._run).query("mark == 'regional'")
    rows = network.table.query("scope == 'regional'").index
    assert len(rows) >= 4
    for key, day in rows:
        assert ((regional["id"] == key) & (regional["start"] <= day) & (day <= regional["end"])).any()


def test_a_local_event_shows_the_neighbours_and_the_ratio(frames, report, visit):
    seen = visit(report, DESKTOP)
    page = seen.page
    page.locator("section", has_text="Suspect instruments").get_by_role("link", name="2021-07-23").click()
    page.wait_for_selector(".editor")
    assert is_in_view(page, ".panel:has-text('PM10: ratio to the neighbours')")
    assert all(name in page.inner_text(".keys") for name in ("s1", "s2", "s3"))
    page.get_by_label("Go to date").fill("2021-07-25")
    tip = page.inner_text(".tip")
    for name in ("s1", "s2", "s3"):
        assert float(re.search(rf"{name} ([\d.]+)", tip)[1]) == pytest.approx(
            frames[name].iloc[202, 0], abs=0.06
        )
    assert float(re.search(r"Ratio: ([\d.]+)", tip)[1]) == pytest.approx(2, abs=0.4)
    assert seen.faults() == []


def test_a_regional_event_names_its_stations_and_every_row_leads_to_its_chart(report, visit):
    page = visit(report, DESKTOP).page
    for title in ("Suspect instruments", "Regional episodes"):
        rows = page.locator("section", has_text=title).locator("tbody tr")
        assert rows.count() == rows.filter(has=page.locator("a[href*='?']")).count() > 0
    row = rows.filter(has_text="2021-04-14")
    assert row.locator("td").last.inner_text() == "s0, s1, s2, s3"
    row.get_by_role("link", name="s2").click()
    assert page.inner_text(".tip").startswith("2021-04-14") and page.title().startswith("id s2")
    choose(page, "2021-04-14")
    assert "Also unusual at s0, s1 and s3." in page.inner_text(".editor")


def search(page, query):
    page.get_by_role("searchbox").fill(query)
    page.keyboard.press("Enter")


@pytest.mark.parametrize(("width", "place"), [(PHONE, ""), (768, "#s0"), (DESKTOP, ""), (DESKTOP, "#s2")])
def test_a_search_for_a_station_and_a_date_leads_to_that_station(report, visit, width, place, tmp_path):
    """The reason of every other station's event names it too."""
    seen = visit(report, width, place)
    for name in ("s1", "s3"):
        search(seen.page, f"{name} 2021-04-14")
        seen.page.locator(".editor h3", has_text=name).wait_for()
        assert seen.page.inner_text(".bar .who") == name and is_in_view(seen.page, ".bar .who")
        seen.page.keyboard.press("v")
    assert set(pd.read_csv(seen.saved(tmp_path / "d.csv"))["id"]) == {"s1", "s3"}
    assert seen.faults() == []


def test_the_events_of_the_station_that_a_search_names_come_first(report, visit):
    page = visit(report, DESKTOP).page
    for name in ("s1", "s3"):
        page.get_by_role("searchbox").fill(f"{name} 2021-04-14")
        found = page.locator(".events li").all_inner_texts()
        assert len(found) > 1 and found[0].startswith(name)


def test_a_named_station_without_an_event_opens_at_the_date(report, visit):
    page = visit(report, DESKTOP, "#s2").page
    search(page, "s1 2021-11-05")
    page.locator(".tip", has_text="2021-11-05").wait_for()
    assert page.inner_text(".bar .who") == "s1"


@pytest.mark.parametrize("link", ["#series tbody a", ".events li a"])
def test_back_gives_the_focus_to_the_link_that_was_followed(report, visit, link):
    page = visit(report, DESKTOP).page
    followed = page.locator(link).nth(2)
    followed.press("Enter")
    page.wait_for_selector("#view h1")
    page.go_back()
    page.wait_for_selector("#series")
    assert followed.evaluate("link => link === document.activeElement")


def test_the_printed_overview_has_a_regional_event_that_was_marked(report, visit):
    seen = visit(report, DESKTOP, "#s1")
    assert "Marked in this page" not in " ".join(seen.printed())
    choose(seen.page, "2021-04-14")
    decide(seen.page, "valid", "<b>fireworks")
    seen.page.get_by_role("link", name="All series").click()
    seen.page.wait_for_selector("#series")
    marked = " ".join(seen.printed()).partition("Marked in this page")[2].partition("Each series")[0]
    assert all(words in marked for words in ("s1", "2021-04-14", "regional", "valid", "<b>fireworks"))


def test_printed_columns_stand_apart_and_leave_room_for_the_reason(frames, visit, tmp_path):
    hours = pd.date_range("2021-01-04", periods=400, freq="h")
    hourly = {f"Station-{key}": frame.set_axis(hours) for key, frame in frames.items()}
    page = visit(tsaet.write_report(tsaet.validate(hourly, jobs=1), tmp_path / "r.html"), A4).page
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") <= A4
    assert min(page.locator("#series tbody tr").first.evaluate(GAPS)) >= 8
    headings = page.get_by_role("columnheader", name="What").all()
    assert min(heading.bounding_box()["width"] for heading in headings) > A4 / 3
