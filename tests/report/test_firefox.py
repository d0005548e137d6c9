import base64
import time

import pytest

import tsaet
from tests.cohort.people import people, spike_day
from tests.report.firefox import firefox

TEXT = "document.querySelector('%s').innerText"
INK = """(canvas => canvas.getContext("2d")
    .getImageData(0, 0, canvas.width, canvas.height).data.some(Boolean))(
    document.querySelector("#view canvas"))"""


@pytest.mark.browser
def test_a_review_in_firefox(tmp_path):
    options = {"jobs": 1, "model": "none", "center": "estimate"}
    report = tsaet.write_report(tsaet.detect_many(people(3), **options), tmp_path / "all.html")
    with firefox(tmp_path) as browser:
        browser.in_tab("browsingContext.navigate", url=report.as_uri(), wait="complete")
        browser.wait_for("document.querySelector('.is-ready')?.tagName")
        browser.click("#series a[href='#p1']")
        browser.wait_for(f"document.title.startsWith('id p1') && {INK}")
        browser.type("n")
        assert browser.wait_for(TEXT % ".editor h3").startswith(f"p1 · {spike_day(2):%Y-%m-%d}")
        browser.type("ic=left at home")
        browser.in_tab("browsingContext.reload", wait="complete")
        assert browser.wait_for(TEXT % ".editor [aria-pressed=true]") == "invalid"
        browser.wait_for("[...document.images].every(image => image.complete)")
        printed = base64.b64decode(browser.in_tab("browsingContext.print")["data"])
        assert b"/Width 1440" in printed  # the canvas for paper, and not an empty one
        browser.wait_for("history.back() ?? true")
        browser.wait_for("document.querySelector('#series').offsetHeight")
        browser.click(".save")
        saved = tmp_path / "all-decisions.csv"
        for _ in range(600):
            if saved.exists() and saved.stat().st_size:
                break
            time.sleep(0.05)
    decided = tsaet.detect_many(people(3), review=saved, **options).events.query("decision != ''")
    assert decided[["start", "decision", "comment"]].to_dict("index") == {
        "p1": {"start": spike_day(2), "decision": "invalid", "comment": "=left at home"}
    }
