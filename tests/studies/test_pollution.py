import dataclasses

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.browser import chromium, visit  # noqa: F401
from tests.series import ar1
from tsaet.studies.pollution.claims import pollution_claims, rotation_test
from tsaet.studies.pollution.page import pollution_page
from tsaet.studies.pollution.site import PRAGUE_SMOG, Site


@pytest.fixture(scope="module")
def libus(public_data):
    frame = tsaet.load_dataset("libus")
    return Site.analyse("libus", "Libuš", frame, tsaet.air_quality_index(frame), PRAGUE_SMOG)


def test_aet_flags_the_smog_of_2017(libus):
    assert libus.flags.loc["2017-01-19":"2017-01-21", "AET"].tolist() == [True] * 3
    assert libus.flags.loc["2017-02-01":"2017-02-03", "AET"].tolist() == [True] * 3


def test_counts_agree_with_a_separate_implementation(libus):
    assert (libus.scored.sum(), libus.published.model.lag) == (731, 8)
    # They move a little with the imputation model.
    assert libus.flags[["AET", "ST", "BD", "BPR"]].sum().tolist() == pytest.approx([36, 22, 99, 62], abs=4)


def test_without_ozone_the_analysis_reaches_back_to_2015(libus):
    result = tsaet.detect(libus.frame.drop(columns="O3"))
    assert (result.table["score"].count(), result.model.lag) == (1005, 9)
    assert result.flags[pd.to_datetime(["2015-02-08", "2015-08-13", "2017-01-20", "2017-02-14"])].all()


def verdict(site, words):
    [claim] = [claim for claim in pollution_claims(site) if words in claim.paper]
    return claim.holds


def test_verdicts_on_the_real_data(libus):
    assert verdict(libus, "January 2017") is True
    assert verdict(libus, "lag of 4") is False
    assert verdict(libus, "August 2015") is None  # ozone starts later


def test_verdicts_follow_the_flags(libus):
    changed = dataclasses.replace(libus, flags=libus.flags.assign(ST=False, BD=True))
    for words in ("January 2017", "similar results", "nearly 10%"):
        assert (verdict(libus, words), verdict(changed, words)) == (True, False)
    worst_days = libus.scored & (libus.index["index"] > 0.8)
    changed = dataclasses.replace(libus, flags=libus.flags.assign(AET=worst_days))
    assert (verdict(libus, "poor air"), verdict(changed, "poor air")) == (False, True)


def test_the_rotation_test_keeps_its_level_with_clustered_flags():
    p_values = [rotation_test(ar1(300, 0.9, seed), ar1(300, 0.9, 500 + seed) > 3) for seed in range(200)]
    assert 0.04 < np.mean(np.less_equal(p_values, 0.1)) < 0.17


def test_the_page_is_sound_and_marks_the_refined_method(libus, visit, tmp_path):  # noqa: F811
    study = pollution_page([libus])
    page = visit(study.write(tmp_path))
    assert page.faults() == []
    assert "The refined method (not the paper's)" in page.text()
    assert f"flags {libus.flags['AET'].sum()} of 731 scored days" in page.text()
    pollutants, index = map(" ".join, page.figure_texts()[:2])
    assert "Declared smog" in pollutants
    assert "3B from 2.00" in index
