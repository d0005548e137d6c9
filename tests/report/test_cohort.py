import re
from urllib.parse import quote, unquote, urlparse

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tsaet
from tests.browser import DESKTOP, PHONE
from tests.cohort.people import people, person, spike_day
from tests.report.planted import choose, is_in_view
from tsaet.plots.cohort import plot_cohort
from tsaet.report import cohort as cohort_report
from tsaet.report import cohort_overview, packing
from tsaet.report.addresses import addresses_of
from tsaet.report.cohort import page_name
from tsaet.report.detection import Report
from tsaet.report.page import embed
from tsaet.studies.examples import simulated_steps

AWKWARD = ["../a", "A", "a", "007", "7", "</script><b>x</template>", "$\\frac$ & 李", "CON", "x" * 300]


def quick(members, jobs=1):
    return tsaet.detect_many(members, jobs=jobs, model="none", center="estimate")


@pytest.fixture(scope="module")
def overview(tmp_path_factory):
    members = {key: person(0, days=40 + 10 * number) for number, key in enumerate(AWKWARD)}
    members |= {"long": person(1, days=10_000), "<i>short": person(0)[:3]}
    path = tmp_path_factory.mktemp("report") / "my cohort #1.html"
    return tsaet.write_report(quick(members), path)


def column(seen, number):
    return seen.page.locator(f"#series tbody td:nth-child({number})").all_text_contents()


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_the_overview_is_sound_and_shows_ids_as_typed(overview, visit, width):
    seen = visit(overview, width)
    assert seen.faults() == []
    assert column(seen, 1) == [*AWKWARD, "long", "<i>short"]
    assert "<i>short: steps has 3 values" in seen.text()
    assert re.search(r"2024-01-11\s+9\s+10\s+0\.13\s+\.\./a, A, a, 007", seen.text())
    assert {"../a", "007", "$\\frac$ & 李"} <= set(seen.figure_texts()[0])


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_the_rows_sort_by_number_with_empty_cells_last(overview, visit, width):
    seen = visit(overview, width)
    rising = [*map(str, range(40, 130, 10)), "10,000"]
    for expected in (rising[::-1], rising):
        seen.page.get_by_role("button", name="Scored").click()
        assert column(seen, 6) == [*expected, ""]
    seen.page.get_by_role("button", name="Peak").click()
    assert column(seen, 9)[-2:] == ["2024-01-12", ""]


def test_without_scripts_each_link_leads_to_the_page_of_its_id(overview, chromium, visit):
    context = chromium.new_context(offline=True, java_script_enabled=False)
    (page := context.new_page()).goto(overview.as_uri())
    links = page.locator("noscript a").evaluate_all(
        "links => links.map(link => [link.textContent, link.href])"
    )
    context.close()
    assert [key for key, _ in links] == [*AWKWARD, "long"]
    for key, address in links[:6]:
        assert visit(unquote(urlparse(address).path)).page.inner_text("h1") == f"id {key}"
    assert sorted(file.name for file in overview.parent.iterdir()) == [
        "my cohort #1.html",
        "my cohort #1_pages",
    ]


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_the_file_alone_shows_each_chart_and_its_flags(overview, visit, width, tmp_path):
    (alone := tmp_path / "mailed.html").write_bytes(overview.read_bytes())
    seen = visit(alone, width)
    for key, day in ((AWKWARD[5], "2024-01-11"), ("long", "2024-01-12")):
        seen.page.locator("#series").get_by_role("link", name=key, exact=True).click()
        seen.page.locator("#view").get_by_role("button", name=day).click()
        assert seen.page.inner_text("#view h1") == f"id {key}"
        assert re.match(rf"{day}\s+steps high", seen.page.inner_text(".tip"))
        assert "where the score passes" in seen.page.inner_text("#view .chart figcaption")
        titles = " ".join(text for texts in seen.figure_texts() for text in texts)
        assert "QQ" in titles and "steps: ACF" in titles
        assert seen.page.locator("a:not([href^='#'])").count() == 0
        assert (seen.page.locator("b").count(), seen.faults()) == (0, [])
        seen.page.get_by_role("link", name="‹ All").click()


def test_back_and_a_reload_keep_the_order_and_the_person(overview, visit):
    seen = visit(overview, DESKTOP)
    page, title = seen.page, seen.page.title()
    page.locator("#series").get_by_role("button", name="Score", exact=False).last.click()
    order = column(seen, 1)
    assert order != [*AWKWARD, "long", "<i>short"]
    page.locator("#series").get_by_role("link", name="007").click()
    page.wait_for_selector("#view h1")
    choose(page, "2024-01-11")
    seen.reload()
    assert page.title().startswith("id 007") and page.inner_text(".editor h3").startswith("007 · 2024-01-11")
    page.go_back()
    page.wait_for_selector("#series")
    assert (column(seen, 1), page.title(), seen.errors) == (order, title, [])
    page.go_forward()
    assert page.inner_text("#view h1") == "id 007"


def test_a_mailed_link_opens_its_person(overview, visit):
    for key in AWKWARD:
        page = visit(overview, DESKTOP, f"#{quote(key)}").page
        assert page.inner_text("#view h1") == f"id {key}" and key in page.title()
    assert "no chart of “nobody”" in visit(overview, DESKTOP, "#nobody").text()


def test_ids_that_read_alike_have_addresses_of_their_own():
    assert len(set(addresses_of([7, "7", "7~", "", "\udc80", "\udc81"]).values()) - {""}) == 6


def test_the_search_finds_folded_rows_and_people_from_every_view(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(cohort_overview, "SERIES_SHOWN", 2)
    monkeypatch.setattr(packing, "_BUNDLE", 80_000)
    members = {f"p{number}": person(number) for number in range(5)} | {"Zoë": person(5, days=2000)}
    members["Zoë"].iloc[100::100] = 16_000
    members["p4"].iloc[40] = 16_000
    page = visit(tsaet.write_report(quick(members), tmp_path / "r.html"), DESKTOP).page
    field, rows = page.get_by_role("searchbox"), page.locator("#series tbody tr:visible td:first-child")
    assert rows.all_inner_texts() == ["Zoë", "p4"] and is_in_view(page, "#series thead")
    page.keyboard.type("/P3")
    assert rows.all_inner_texts() == ["p3"]
    field.press("Enter")
    assert page.inner_text("#view h1") == "id p3" and field.input_value() == ""
    field.fill("zoe")
    field.press("Enter")
    page.locator("h1", has_text="id Zoë").wait_for()
    late = page.get_by_role("button", name="2029-03-15")
    assert late.count() == 0
    field.fill("2029-03-15")
    assert late.count() == page.locator("#view .events li").count() == 1
    page.go_back()
    page.locator("h1", has_text="id p3").wait_for()
    page.go_back()
    page.wait_for_selector("#series")
    assert (field.input_value(), rows.all_inner_texts()) == ("P3", ["p3"])


def test_coincidences_that_may_be_chance_take_one_sentence(visit, tmp_path):
    members = {key: person(0) for key in "ab"}
    for frame, rows in zip(members.values(), ([20, 30, 40], [25, 35, 45]), strict=True):
        frame.iloc[rows] = 16_000
    cohort = tsaet.detect_many(members, jobs=1, model="none", center="estimate", rule="boxplot")
    section = visit(tsaet.write_report(cohort, tmp_path / "r.html")).page.locator(
        "section", has_text="together"
    )
    assert "Chance can explain the 1 day" in section.inner_text() and section.locator("tr").count() == 0


@pytest.mark.slow
def test_a_large_cohort_takes_under_14_kb_a_person(tmp_path, monkeypatch):
    """That keeps 1,315 people under 20 MB."""
    monkeypatch.setattr(cohort_report, "MOST_IN_FULL", 1)
    sizes = []
    for count in (2, 10):
        cohort = quick({seed: simulated_steps(seed) for seed in range(count)})
        sizes.append(tsaet.write_report(cohort, tmp_path / "r.html").stat().st_size)
    assert (sizes[1] - sizes[0]) / 8 < 14_000


def test_the_overview_advises_caution_where_a_page_does_and_has_one_line_for_no_data(visit, tmp_path):
    normal = stats.norm.ppf(np.random.default_rng(0).permutation(np.arange(0.5, 300) / 300))
    members = {"sound": normal, "skewed": np.exp(normal), "few": normal[:15]}
    members |= {f"e{number}": np.full(30, np.nan) for number in range(46)}
    seen = visit(tsaet.write_report(quick(members), tmp_path / "r.html"), DESKTOP)
    statuses = dict(zip(column(seen, 1), column(seen, 2), strict=True))
    assert re.match("caution .*skew", statuses.pop("skewed"))
    assert statuses == {"sound": "analysed", "few": "caution few values"}
    assert "failed" not in seen.text() and "No data for 46 ids: e0, e1," in seen.text()
    assert "Read 2 of 3 series with caution" in seen.text()


def test_page_names_are_safe_and_distinct_on_any_file_system():
    ids = [
        *AWKWARD,
        7,
        7.5,
        ("a", 1),
        "",
        ".",
        "..",
        "a/b",
        "a\\b",
        "a b",
        "é",
        "e\u0301",
        "e",
        "\0",
        "\udc80",
    ]
    names = [page_name(key) for key in ids]
    assert len({name.casefold() for name in names}) == len(ids)
    assert all(re.fullmatch(r"[a-z0-9][a-z0-9-]{12,60}\.html", name) for name in names)


def test_write_report_draws_the_pages_in_processes(tmp_path):
    path = tsaet.write_report(quick(people(2), jobs=2), tmp_path / "all.html", title="Our study")
    assert "<h1>Our study</h1>" in path.read_text(encoding="utf-8")
    for number, key in enumerate(["p2", "p1"]):
        page = (tmp_path / "all_pages" / page_name(key)).read_text(encoding="utf-8")
        assert f"<h1>id {key}</h1>" in page and f"{spike_day(number):%Y-%m-%d}" in page and "<img" in page


def test_a_page_that_cannot_be_drawn_costs_only_its_link(tmp_path, monkeypatch):
    def page(report, command):
        if report.title == "id broken":
            raise RuntimeError("no ink")
        return ""

    monkeypatch.setattr(Report, "page", page)
    path = tsaet.write_report(quick({"fine": person(0), "broken": person(1)}), tmp_path / "r.html")
    text = path.read_text(encoding="utf-8")
    assert set(re.findall('<a href="r_pages/(.*?)"', text)) == {page_name("fine")}
    assert "broken: An unexpected RuntimeError stopped the work: no ink" in text


def test_pages_of_ids_that_have_gone_are_removed_and_nothing_else(tmp_path):
    tsaet.write_report(quick(people(2)), tmp_path / "r.html")
    folder = tmp_path / "r_pages"
    (folder / "mine-0123456789ab.html").write_text("my own")
    (folder / "copy.html").write_bytes((folder / page_name("p1")).read_bytes())
    tsaet.write_report(quick({"p1": None}), tmp_path / "r.html")
    assert {file.name for file in folder.iterdir()} == {"mine-0123456789ab.html", "copy.html"}


def test_the_picture_puts_each_flag_on_its_line_and_date():
    members = people(3) | {"twin": person(0)}
    members["p2"].iloc[40:45] = np.nan
    counts, flags = quick(members).plot().axes
    first = 19_723  # 2024-01-01, in days since 1970
    assert [label.get_text() for label in flags.get_yticklabels()] == list(members)
    assert (flags.lines[0].get_xydata() - [first, 0]).tolist() == [[10, 0], [11, 1], [12, 2], [10, 3]]
    assert (counts.lines[0].get_xydata()[1::3] - [first, 0]).tolist() == [[10, 2], [11, 1], [12, 1]]
    assert np.argwhere(flags.images[0].get_array() == 0).tolist() == [[1, day] for day in range(40, 45)]


def test_a_cohort_in_which_all_failed_says_why(visit, tmp_path):
    seen = visit(tsaet.write_report(quick({"a": person(0)[:2], "b": person(1)[:3]}), tmp_path / "r.html"))
    assert "b: steps has 3 values" in seen.text() and seen.faults() == []


def test_the_picture_of_a_large_cohort_is_small_and_shows_how_many_are_flagged():
    days = pd.date_range("2024-01-01", periods=400)
    rows = pd.MultiIndex.from_product([range(1315), days], names=["id", "time"]).to_frame(index=False)
    is_by_chance = np.random.default_rng(0).random(len(rows)) < 0.04
    figure = plot_cohort(
        rows.assign(anomaly=is_by_chance | (rows["time"] == days[100])),
        pd.DataFrame(columns=["mark"]),
        tallest=1.7,
    )
    strength = figure.axes[1].images[1].get_array()[..., 3]
    assert strength[:, 100].min() > 0.95 and np.mean(strength[:, 101:] ** 2) == pytest.approx(0.04, abs=0.005)
    assert len(embed(figure, "").drawing.address) < 300_000
