import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.browser import DESKTOP, PHONE, load
from tsaet.report import chart

NAME = "</script><b>x"
DAYS = pd.date_range("2021-01-01", periods=700)
WHOLE = "2021-01-01 to 2022-12-01"
CANVASES = "[...document.querySelectorAll('canvas')].map(canvas => canvas.toDataURL())"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """A spike on 2021-04-11, a stretch from 2021-10-28, a gap, and a stuck sensor from 2022-05-16."""
    frame = pd.DataFrame(np.random.default_rng(0).normal(100, 4, (700, 2)).round(1), DAYS, [NAME, "b"])
    frame.iloc[100, 0], frame.iloc[200:210, 0], frame.iloc[500:520, 1] = 161.5, np.nan, 101.5
    frame.iloc[300:312, 1] -= 16
    return tsaet.write_report(tsaet.detect(frame, method="adaptive"), tmp_path_factory.mktemp("r") / "r.html")


def place_of(page, row, rows=700):
    box = page.locator(".u-over").first.bounding_box()
    return box["x"] + box["width"] * (row + 0.5) / rows, box["y"] + 30


def period(page):
    return page.inner_text(".period")


def test_dragging_zooms_every_panel_and_a_double_click_undoes_it(report, visit):
    seen = visit(report, DESKTOP)
    page, before = seen.page, seen.page.evaluate(CANVASES)
    assert (period(page), len(before)) == (WHOLE, 3)
    page.mouse.move(*place_of(page, 90))
    page.mouse.down()
    page.mouse.move(*place_of(page, 120), steps=3)
    page.mouse.up()
    shown = pd.to_datetime(period(page).split(" to "))
    assert abs(shown - DAYS[[90, 120]]).max().days <= 1
    assert all(a != b for a, b in zip(before, page.evaluate(CANVASES), strict=True))
    page.mouse.dblclick(*place_of(page, 300))
    assert (period(page), seen.faults()) == (WHOLE, [])


def test_pointing_near_a_flag_gives_its_values_and_reason_as_text(report, visit):
    seen = visit(report, DESKTOP)
    seen.page.mouse.move(*place_of(seen.page, 103))
    tip = seen.page.inner_text(".tip")
    assert (
        tip.startswith("2021-04-11") and f"A spike: {NAME} high" in tip and f"{NAME}: 161.5 (expected" in tip
    )
    seen.page.mouse.move(*place_of(seen.page, 205))
    assert f"{NAME}: no value" in seen.page.inner_text(".tip")
    seen.page.mouse.move(*place_of(seen.page, 510))
    assert "is stuck at 102 for 20 days" in seen.page.inner_text(".tip")
    assert all(key in seen.page.inner_text(".keys") for key in ("Ordinary range", "Stretch", "Fault", "Gap"))
    assert (seen.page.locator("b").count(), seen.faults()) == (0, [])


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_choosing_an_episode_goes_to_it(report, visit, width):
    page = visit(report, width).page
    page.get_by_role("button", name="2021-04-11").first.click()
    assert period(page) == "2021-03-22 to 2021-05-01"
    assert page.inner_text(".tip").startswith("2021-04-11")
    assert 0 <= page.locator(".tools").bounding_box()["y"] < 100


def test_the_keyboard_does_it_all(report, visit):
    page = visit(report, DESKTOP).page
    page.focus(".area")
    for keys, day in (("n", "2021-04-11"), ("+ + + + ArrowRight", "2021-04-12"), ("End", "2022-12-01")):
        for key in keys.split():
            page.keyboard.press(key)
        assert page.inner_text(".tip").startswith(day)
    assert period(page).startswith("2022-10-1")
    page.keyboard.press("0")
    assert period(page) == WHOLE


def test_a_finger_taps_and_drags_in_any_zone(report, chromium):
    context = chromium.new_context(offline=True, has_touch=True, timezone_id="America/Los_Angeles")
    seen = load(context, report, PHONE)
    page = seen.page
    page.locator(".u-over").first.scroll_into_view_if_needed()
    page.touchscreen.tap(*place_of(page, 110))
    assert page.inner_text(".tip").startswith("2021-04-11")
    session = context.new_cdp_session(page)
    for kind, rows in (("touchStart", [350]), ("touchMove", [450]), ("touchMove", [600]), ("touchEnd", [])):
        points = [dict(zip("xy", place_of(page, row), strict=True)) for row in rows]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    page.locator(".period", has_text="to 2022-08").wait_for()
    assert (period(page)[:7], seen.faults()) == ("2021-12", [])
    context.close()


def test_a_picture_stands_in_without_scripts_and_in_print(report, chromium, visit):
    context = chromium.new_context(offline=True, java_script_enabled=False)
    page = context.new_page()
    page.goto(report.as_uri())
    assert page.is_visible(".chart img") and "Drag" not in page.inner_text(".chart")
    context.close()
    page = visit(report).page
    assert not page.is_visible(".chart img")
    page.emulate_media(media="print")
    assert page.is_visible(".chart img") and not page.is_visible(".area")


def test_both_autumn_hours_can_be_reached_by_the_local_clock(visit, tmp_path):
    hours = pd.date_range("2022-10-30", periods=60, freq="h", tz="Europe/Prague")
    result = tsaet.detect(pd.Series(np.random.default_rng(0).normal(size=60), hours), model="none")
    page, shown = visit(tsaet.write_report(result, tmp_path / "r.html"), DESKTOP).page, []
    page.focus(".area")
    for _ in range(5):
        page.keyboard.press("ArrowRight")
        shown.append(page.inner_text(".tip .title")[11:])
    assert shown == ["00:00", "01:00", "02:00", "02:00", "03:00"]


def test_too_many_values_get_only_the_picture(monkeypatch, tmp_path):
    monkeypatch.setattr(chart, "MOST_CELLS", 50)
    result = tsaet.detect(np.random.default_rng(0).normal(size=60), model="none")
    text = tsaet.write_report(result, tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<script" not in text and "too many values to zoom" in text


@pytest.mark.parametrize("method", ["published", "adaptive"])
def test_row_labels_that_repeat_lead_to_the_right_row(method, visit, tmp_path):
    series = pd.Series(np.random.default_rng(0).uniform(10, 12, 200), [*range(100), *range(100)])
    series.iloc[160] = 40
    result = tsaet.detect(series, method=method, model="none", center="estimate")
    page = visit(tsaet.write_report(result, tmp_path / "r.html"), DESKTOP).page
    page.get_by_role("button", name="60", exact=True).first.click()
    assert "value: 40 (" in page.inner_text(".tip") and result.replacements["observed"].tolist() == [40]
