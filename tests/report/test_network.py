import re

import numpy as np
import pytest

import tsaet
from tests.browser import DESKTOP
from tests.cohort.test_network import run, stations
from tests.report.planted import choose, is_in_view
from tsaet.jobs.detect.together import marked_periods

FIRST = 18_631  # 2021-01-04, in days since 1970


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
