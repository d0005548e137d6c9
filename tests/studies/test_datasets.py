import pandas as pd
import pytest

from tests.support import ROOT
from tsaet import DataError, OptionError, load_dataset
from tsaet.studies.datasets import DATASETS
from tsaet.studies.downloads import fetch, sources

SOURCES = sources()


def test_simulated_data_need_no_download(no_downloads):
    assert load_dataset("simulated-steps").columns.tolist() == ["steps"]
    assert load_dataset("simulated-pollution").shape == (1096, 5)


def test_an_unknown_name_lists_the_known():
    with pytest.raises(OptionError, match=r"steps-drees.*libus.*beijing-tiantan"):
        load_dataset("Prague")


def test_offline_all_five_files_of_libus_are_asked_for_at_once(no_downloads, monkeypatch):
    monkeypatch.delenv("TSAET_DATA", raising=False)
    with pytest.raises(DataError) as caught:
        load_dataset("libus")
    assert len(str(caught.value).splitlines()) == 1 + 5


def test_the_cards_cover_every_file_and_data_set():
    cards = "".join(card.read_text(encoding="utf-8") for card in (ROOT / "datasets").glob("*.md"))
    facts = [fact for source in SOURCES.values() for fact in (source.sha256, source.url)]
    assert [fact for fact in [*facts, *(f"`{name}`" for name in DATASETS)] if fact not in cards] == []


def test_the_checksums_are_those_of_the_real_files(public_data, real_data):
    assert fetch(*SOURCES) == [real_data / name for name in SOURCES]


def test_the_libus_table(public_data):
    libus = load_dataset("libus")
    assert libus.index.equals(pd.date_range("2015-01-01", "2017-12-31"))
    assert libus.count().to_dict() == {"SO2": 1056, "NO2": 1057, "O3": 752, "PM10": 1056, "PM2.5": 1027}
    assert len(libus.dropna()) == 731
    means = libus.round(2).mean()  # the known means are of daily values with two decimals
    assert means.tolist() == pytest.approx([2.597, 17.671, 49.949, 20.589, 16.030], abs=5e-4)
    assert libus.loc["2017-01-21"].tolist() == pytest.approx([12.29, 73.83, 10.04, 150.49, 124.01], abs=5e-3)


@pytest.mark.parametrize(
    ("name", "first", "last", "gaps"),
    [
        ("steps-drees", "2020-01-01", "2026-02-15", 0),
        ("steps-burchfiel", "2020-01-20", "2022-05-05", 0),
        ("steps-grifski", "2015-07-26", "2024-04-07", 6),
    ],
)
def test_step_series(public_data, name, first, last, gaps):
    frame = load_dataset(name)
    assert frame.index.equals(pd.date_range(first, last))
    assert frame.isna().sum().to_dict() == {"steps": gaps}


def test_the_cohort(public_data):
    days = load_dataset("steps-cohort")["steps"].groupby(level=0).count()
    assert ((days > 0).sum(), (days >= 30).sum()) == (33, 23)


def test_a_beijing_station_is_daily(public_data):
    frame = load_dataset("beijing-tiantan")
    assert frame.index.equals(pd.date_range("2013-03-01", "2017-02-28"))
    assert frame.columns.tolist() == ["SO2", "NO2", "O3", "PM10", "PM2.5"]
