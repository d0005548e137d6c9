import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.browser import chromium, visit  # noqa: F401
from tsaet.studies.steps import first_unbroken


def test_first_unbroken_stretch():
    frame = pd.DataFrame({"steps": [1, 2, np.nan, 4, 5, 6, 7, np.nan, 9, 10, 11]})
    assert first_unbroken(frame, 3)["steps"].tolist() == [4, 5, 6]


@pytest.fixture(scope="module")
def study(public_data):
    return tsaet.reproduce("steps")


def test_three_people_with_400_days_and_four_rules(study):
    summary = study.tables["summary"]
    assert (summary["end"] - summary["start"]).dt.days.tolist() == [399] * 3
    assert summary["model"].str.startswith("ARIMA").all()
    # At this length the cut-offs are 4.1, 3.8 and 3.
    assert ((summary["AET1"] <= summary["GT"]) & (summary["GT"] <= summary["3s"])).all()
    flags = study.tables["person_a_flags"]
    assert flags["3s"].equals(flags["z"].abs() > 3)
    assert flags["AET1"].equals(flags["z"].abs() > 4.11)
    assert flags["AET1"].any()


def test_the_page_is_sound_and_says_whose_data_these_are(study, visit, tmp_path):  # noqa: F811
    page = visit(study.write(tmp_path))
    assert page.faults() == []
    assert "These are not the paper's data" in page.text()
    assert len(page.figure_texts()) == 3 * 3
