import base64

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from tests.browser import DESKTOP, PHONE
from tests.plots.tables import days, planted_table
from tsaet.plots import plot_overview
from tsaet.report.page import (
    Bullets,
    Callout,
    Code,
    Facts,
    Fold,
    Gallery,
    Link,
    Mark,
    PageTable,
    Section,
    embed,
    write_page,
)

MARKUP = '<i class="x">{{ 1 }}</i> &amp; 2021-01-02'


def line_figure(width=4):
    figure = Figure(figsize=(width, 2), layout="constrained")
    figure.add_subplot().plot([1, 3, 2])
    return figure


@pytest.mark.parametrize(
    ("values", "cells"),
    [
        ([0.0312, 0.5, np.nan], ["0.031", "0.500", ""]),
        ([12345.6, 800.2], ["12,346", "800"]),
        ([3.0, 5.0], ["3", "5"]),
        ([1.5e-12, np.inf], ["1.5e-12", "inf"]),
        ([2017, 123456], ["2017", "123,456"]),
        ([True, False], ["yes", "no"]),
        (pd.to_datetime(["2021-01-02", None]), ["2021-01-02", ""]),
        (pd.array([1, None], dtype="Int64"), ["1", ""]),
    ],
)
def test_cells_are_written_for_people(values, cells):
    assert PageTable(pd.DataFrame({"x": values})).columns[0].cells == cells


def test_embedding_leaves_the_figure_and_the_settings_as_they_were():
    figure, settings = line_figure(8), dict(mpl.rcParams)
    canvas = figure.canvas
    picture = embed(figure, "A line")
    assert (picture.drawing.width, picture.for_phones.width) == (768, 358)
    assert (figure.canvas, figure.dpi, figure.get_figwidth(), dict(mpl.rcParams)) == (
        canvas,
        100,
        8,
        settings,
    )
    assert embed(figure, "A line", phone=False).for_phones is None


def test_text_stays_text_in_every_block(visit, tmp_path):
    frame = pd.DataFrame({MARKUP: [MARKUP, Mark(MARKUP[:20]), Link(MARKUP, MARKUP)]})
    picture = embed(line_figure(), MARKUP, MARKUP)
    blocks = [MARKUP, Callout(MARKUP), Bullets([MARKUP]), Facts({MARKUP: MARKUP}), Code(MARKUP)]
    blocks += [PageTable(frame, MARKUP), Fold(MARKUP, [Gallery([picture])])]
    path = write_page(tmp_path / "page.html", MARKUP, [Section(MARKUP, blocks)], lead=MARKUP, subtitle=MARKUP)
    seen = visit(path, DESKTOP)
    assert seen.faults() == []
    assert seen.text().count(MARKUP) == 16
    assert seen.page.locator("i").count() == 0
    assert seen.page.title() == seen.page.get_attribute("img", "alt") == MARKUP


def test_a_long_table_folds_and_prints_whole(visit, tmp_path):
    blocks = [PageTable(pd.DataFrame({"row": range(40)})), Fold("More", ["Folded away"])]
    page = visit(write_page(tmp_path / "page.html", "Long", blocks)).page
    rows = page.locator("tbody tr:visible")
    assert rows.count() == 10
    assert "Folded away" not in page.inner_text("body")
    page.emulate_media(media="print")
    assert rows.count() == 40
    assert "Folded away" in page.inner_text("body")
    page.emulate_media(media="screen")
    page.click("text=Show all 40 rows")
    assert rows.count() == 40


def test_wide_things_fit_a_phone(visit, tmp_path):
    word = "unbroken_" * 12
    wide = pd.DataFrame(np.full((3, 12), 1234.5)).add_prefix("column ").assign(name=word)
    blocks = [
        word,
        PageTable(wide),
        Code(word),
        Facts({word: word}),
        Fold(word, [embed(line_figure(12), "A line")]),
    ]
    assert visit(write_page(tmp_path / "page.html", word, blocks), PHONE).faults() == []


def test_text_in_a_figure_keeps_its_size_and_its_place_on_a_phone(visit, tmp_path):
    picture = embed(plot_overview(planted_table(days(90), spikes=[9], gaps=[20])), "Steps")
    page = visit(write_page(tmp_path / "page.html", "Steps", [picture]), PHONE).page
    address, width = page.evaluate("[document.images[0].currentSrc, document.images[0].width]")
    page.set_content(f"<body style='margin: 0'>{base64.b64decode(address.split(',')[1]).decode()}")
    assert page.locator("svg").bounding_box()["width"] == pytest.approx(width, abs=1)  # so it was not shrunk
    boxes = page.evaluate("[...document.querySelectorAll('text')].map(text => text.getBoundingClientRect())")
    assert len(boxes) > 10
    assert all(box["left"] >= 0 and box["right"] <= width and box["height"] >= 11 for box in boxes)


def test_the_browser_check_sees_each_fault(visit, tmp_path):
    blank = embed(Figure(figsize=(2, 1)), "Nothing").drawing.address
    path = tmp_path / "faulty.html"
    path.write_text(
        f'<img src="{blank}"><img src="absent.png"><p style="width: 500px">Wide<script>oops()</script>'
    )
    faults = " | ".join(visit(path).faults())
    for fault in ("oops", "requests file:", "figure 0 is blank", "figure 1 is blank", "scrolls sideways"):
        assert fault in faults
