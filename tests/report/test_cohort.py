import re
from urllib.parse import unquote, urlparse

import numpy as np
import pytest
from scipy import stats

import tsaet
from tests.browser import DESKTOP, PHONE, chromium, visit  # noqa: F401
from tests.cohort.people import people, person, spike_day
from tsaet.report.cohort import page_name
from tsaet.report.detection import Report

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
def test_the_overview_is_sound_and_shows_ids_as_typed(overview, visit, width):  # noqa: F811
    seen = visit(overview, width)
    assert seen.faults() == []
    assert column(seen, 1) == [*AWKWARD, "long", "<i>short"]
    assert "<i>short: steps has 3 values" in seen.text()
    assert re.search(r"2024-01-11\s+9\s+10\s+0\.13\s+beyond chance", seen.text())
    assert {"../a", "007", "$\\frac$ & 李"} <= set(seen.figure_texts()[0])


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_the_rows_sort_by_number_with_empty_cells_last(overview, visit, width):  # noqa: F811
    seen = visit(overview, width)
    rising = [*map(str, range(40, 130, 10)), "10,000"]
    for expected in (rising[::-1], rising):
        seen.page.get_by_role("button", name="Scored").click()
        assert column(seen, 4) == [*expected, ""]
    seen.page.get_by_role("button", name="Peak").click()
    assert column(seen, 7)[-2:] == ["2024-01-12", ""]


def test_each_link_leads_to_the_page_of_its_id(overview, visit):  # noqa: F811
    links = visit(overview).page.evaluate("[...document.links].map(link => [link.textContent, link.href])")
    assert [key for key, _ in links] == [*AWKWARD, "long"]
    for key, address in links[:6]:
        assert visit(unquote(urlparse(address).path)).page.inner_text("h1") == f"id {key}"
    assert sorted(file.name for file in overview.parent.iterdir()) == [
        "my cohort #1.html",
        "my cohort #1_pages",
    ]


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_the_file_alone_shows_each_chart_and_its_flags(overview, visit, width, tmp_path):  # noqa: F811
    (alone := tmp_path / "mailed.html").write_bytes(overview.read_bytes())
    seen = visit(alone, width)
    for key, day in ((AWKWARD[5], "2024-01-11"), ("long", "2024-01-12")):
        seen.page.get_by_role("link", name=key, exact=True).click()
        seen.page.locator("dialog").get_by_role("button", name=day).click()
        assert seen.page.inner_text("dialog h2") == f"id {key}"
        assert re.match(rf"{day}\s+steps high", seen.page.inner_text(".tip"))
        assert (seen.page.locator("b").count(), seen.faults()) == (0, [])
        seen.page.keyboard.press("Escape")


def test_the_overview_advises_caution_where_a_page_does_and_has_one_line_for_no_data(visit, tmp_path):  # noqa: F811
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
