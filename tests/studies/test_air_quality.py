import numpy as np
import pandas as pd
import pytest

from tsaet import DataError, TsaetWarning, air_quality_index

NAMES = ["PM10", "NO2", "SO2", "O3"]


def day(date, *concentrations):
    return pd.DataFrame([concentrations], pd.to_datetime([date]), NAMES)


def index_of(date, *concentrations):
    return air_quality_index(day(date, *concentrations)).iloc[0]


@pytest.mark.parametrize(
    ("date", "concentrations", "index", "band"),
    [
        ("2017-01-15", (180, 100, 35, 500), 2 + (0.5 + 0.1) / 2, "3B"),
        ("2017-01-15", (45, 40, 35, np.nan), 0.5 + (0.2 + 0.1) / 2, "1B"),
        ("2017-07-15", (135, 40, 35, 150), (1.5 + 1.25) / 2 + (0.2 + 0.1) / 2, "3A"),
        ("2017-01-15", (180, 600, 1400, 0), (2 + 3 + 4) / 3, "3B"),  # all above their references
        ("2017-01-15", (180, 200, 35, 0), 2 + (1 + 0.1) / 2, "3B"),  # at its reference is not above
        ("2017-01-15", (45, 100, 35, 0), 0.5 + (0.5 + 0.1) / 2, "2A"),  # only one of a tie leads
        ("2017-07-15", (0, 0, 0, 0), 0, "1A"),
    ],
)
def test_rows_worked_by_hand(date, concentrations, index, band):
    found = index_of(date, *concentrations)
    assert found["index"] == pytest.approx(index)
    assert found["band"] == band


@pytest.mark.parametrize(
    ("date", "concentrations"),
    [
        ("2017-07-15", (45, 40, 35, np.nan)),
        ("2017-01-15", (np.nan, 40, 35, 60)),
        ("2017-01-15", (np.inf, 40, 35, 60)),
    ],
)
def test_no_index_without_a_pollutant_that_counts(date, concentrations):
    assert index_of(date, *concentrations).isna().all()


def test_ozone_counts_from_april_to_september():
    dates = ["2017-03-31 23:00", "2017-04-01", "2017-09-30 23:00", "2017-10-01"]
    assert [index_of(date, 9, 0, 0, 240)["band"] for date in dates] == ["1A", "3B", "3B", "1A"]


@pytest.mark.parametrize(
    ("pm10", "below", "band"),
    [(30.6, "1A", "1B"), (60.3, "1B", "2A"), (90, "2A", "2B"), (135, "2B", "3A"), (180, "3A", "3B")],
)
def test_a_band_starts_at_its_edge(pm10, below, band):
    assert index_of("2017-01-15", pm10, 0, 0, 0)["band"] == band
    assert index_of("2017-01-15", pm10 - 0.01, 0, 0, 0)["band"] == below


def test_keeps_the_rows_of_several_stations_and_orders_the_bands():
    frame = pd.concat({"a": day("2017-01-15", 180, 100, 35, 0), "b": day("2017-07-15", 9, 0, 0, 60)})
    found = air_quality_index(frame.rename(columns=str.lower))
    assert found.index.equals(frame.index)
    assert (found["band"] >= "2B").tolist() == [True, False]


def test_dates_may_be_a_column():
    frame = day("2017-07-15", 135, 40, 35, 150).reset_index(names="when")
    assert air_quality_index(frame)["index"].tolist() == [1.525]


def test_without_an_ozone_column_only_winter_has_an_index():
    frame = pd.concat([day("2017-01-15", 45, 40, 35, 0), day("2017-07-15", 45, 40, 35, 0)])
    with pytest.warns(TsaetWarning, match="no O3 column"):
        found = air_quality_index(frame.drop(columns="O3"))
    assert found["index"].isna().tolist() == [False, True]


def test_a_code_for_missing_does_not_pass_for_clean_air():
    with pytest.warns(TsaetWarning, match="1 negative concentration"):
        assert index_of("2017-01-15", -999, 40, 35, -999).isna().all()


def in_ppb(frame):
    frame.attrs["units"] = {"NO2": "ppb"}
    return frame


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda frame: frame.drop(columns="SO2"), "one column named SO2"),
        (lambda frame: frame.reset_index(drop=True), "date of every row"),
        (lambda frame: frame["PM10"], "needs a DataFrame"),
        (lambda frame: frame.assign(NO2="high"), "NO2 holds text"),
        (in_ppb, "NO2 in µg/m³, not ppb"),
    ],
)
def test_refuses_what_it_would_misread(spoil, message):
    with pytest.raises(DataError, match=message):
        air_quality_index(spoil(day("2017-01-15", 45, 40, 35, 60)))
