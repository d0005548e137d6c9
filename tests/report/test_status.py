"""The page of `monitor status`."""

from unittest import mock

import numpy as np
import pytest

from tests.browser import DESKTOP, PHONE
from tests.monitor.many.study import HOURS, started, stations, steps
from tsaet.monitor.many.status import status_of
from tsaet.report.page import embed
from tsaet.report.status import write_status_report


def test_an_offset_is_drawn_by_days_against_the_stations_own_relation_to_its_neighbours(tmp_path):
    network = stations(HOURS[: 24 * 40])
    truth = 1.5 * network["A"]["NO2"].to_numpy()  # a roadside station, which falls to the others' level
    network["A"].iloc[: 24 * 30] *= 1.5
    started(network, 24 * 28, path := tmp_path / "network.db", network=True).update(network)
    status = status_of(path, with_values=True)
    suggested = status.suggested("A", 0, 24 * 30, 24 * 40)
    assert np.median(suggested / truth[24 * 30 :]) == pytest.approx(1, abs=0.05)
    assert status.suggested("B", 0, 0, 24) is None

    with mock.patch("tsaet.report.status.embed", wraps=embed) as drawn:
        write_status_report(status, tmp_path / "status.html")
    sketch = drawn.call_args_list[0].args[0]
    assert sketch.title == "NO2, daily means"
    assert sketch.layers[-1].y[-1] == pytest.approx(network["A"]["NO2"].iloc[-24:].mean())


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """One is ill and then silent, one is silent, one had left before the start, and one is well."""
    folder = tmp_path_factory.mktemp("study")
    people = {
        "<i>ll": steps(0, 66, slice(60, 66)),
        "quiet #2": steps(1, 64),
        "left": steps(2, 30),
        "well": steps(3, 70),
    }
    monitor = started(people, 55, folder / "study.db")
    monitor.update(people)
    status = status_of(folder / "study.db", with_values=True)
    return monitor, status, write_status_report(status, folder / "status.html")


def test_the_terminal_the_summary_and_the_alerts_agree_on_who_is_silent_or_say_why_not(study):
    monitor, status, _ = study
    assert set(monitor.alerts.query("kind == 'silent'")["id"]) == {"<i>ll", "quiet #2"}
    assert monitor.summary["silent"].tolist() == [True, True, True, False]
    lines = status.in_words().split("Silent:\n")[1].splitlines()
    assert [line.split(":")[0].strip() for line in lines] == ["<i>ll", "quiet #2", "left"]
    assert ["It has no alert" in line for line in lines] == [False, False, True]
    assert status.headline.endswith("1 with an open alert, 2 silent and 1 as usual. In all, 3 are silent.")


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_the_page_opens_with_a_table_that_can_be_searched_and_leads_to_the_charts(study, visit, width):
    seen = visit(study[2], width)
    page, rows = seen.page, seen.page.locator("table").first.locator("tbody tr")
    assert [row.locator("td").all_inner_texts()[:3] for row in rows.all()] == [
        ["<i>ll", "alert", "2021-03-05"],
        ["<i>ll", "silent", "2021-03-11"],
        ["quiet #2", "silent", "2021-03-09"],
        ["left", "silent", "2021-02-03"],
    ]
    for key in ("quiet #2", "well"):
        page.get_by_role("searchbox").fill(key.upper())
        assert page.locator("tbody tr:visible td:first-child").all_inner_texts() == [key]
        page.keyboard.press("Enter")
        page.locator("section:target img").wait_for(state="visible")
        assert page.locator("section:target h3").inner_text() == key
    assert seen.faults() == []
