"""The values stated beside the real files, which were worked out without tsaet."""

import pandas as pd
import pytest

import tsaet

EXPORTS = [
    ("fitbit_account.csv", "steps", 31, 237779, "2014-03-01"),
    ("steps-2017-*.json", "steps", 17, 81848, "2017-11-02"),
    ("fitbit_web_api.json", "steps", 7, 45668, "2014-09-04"),
    ("apple_health_export.xml", "steps", 1, 2517, "2014-09-13"),
    ("google_fit_*.csv", "steps", 1029, 3479908, "2018-04-03"),
    ("com.samsung.*.csv", "steps", 119, 737841, "2018-05-05"),
    ("zepp_ACTIVITY.csv", "steps", 92, 745557, "2022-10-20"),
    ("uk_air.csv", "NO2", 8737, 59029.52, "2024-01-01 00:00"),
    ("eea.csv", "PM10", 7684, 228956.25, "2013-01-01 01:00+01:00"),
    ("openaq.csv", "PM10", 1511, 23177, "2017-10-29 01:00+00:00"),
    ("aqicn.csv", "PM2.5", 2322, 293606, "2014-01-02"),
    ("gios.csv", "PM10", 356, 15787.6, "2019-01-01"),
    ("AirQualityUCI.csv", "CO", 7674, 16520.2, "2004-03-10 18:00"),
]


@pytest.mark.parametrize(("pattern", "column", "count", "total", "first"), EXPORTS)
def test_exports(real_exports, pattern, column, count, total, first):
    frame = tsaet.read(real_exports.glob(pattern))
    values = frame[column].dropna()
    assert (len(values), values.index[0]) == (count, pd.Timestamp(first))
    assert values.sum() == pytest.approx(total, abs=0.01)
    assert frame.index.freq is not None


def test_garmin_dates_have_no_year(real_exports):
    with pytest.raises(tsaet.DataError, match="no year"):
        tsaet.read(real_exports / "garmin_Steps.csv")


def test_epa_sites(real_exports):
    with pytest.raises(tsaet.DataError, match='by="Site ID"'):
        tsaet.read(real_exports / "epa_daily.csv")
    frame = tsaet.read(real_exports / "epa_daily.csv", by="Site ID")
    site = frame.loc["240051007", "PM2.5"]
    assert (frame.index.levshape[0], site.count(), round(site.mean(), 3)) == (5, 352, 7.446)


@pytest.mark.parametrize(
    ("name", "first", "last", "count"),
    [
        ("StepData.csv", "2020-01-01", "2026-02-15", 2238),
        ("daily_steps.csv", "2020-01-20", "2022-05-05", 837),
        ("fitbit.csv", "2015-07-26", "2024-04-07", 3173),
    ],
)
def test_daily_steps(real_data, name, first, last, count):
    frame = tsaet.read(real_data / name)
    assert frame.index.equals(pd.date_range(first, last))
    assert frame.count().to_dict() == {"steps": count}


def test_cohort(real_data):
    days = tsaet.read(real_data / "wearables.csv", by="user_code")["steps"].groupby("user_code").count()
    assert (len(days), sum(days > 0), sum(days >= 30)) == (79, 33, 23)


def test_libus_table(real_data):
    period = {"start": "2015", "end": "2017"}
    table = tsaet.read(real_data.glob("CZ0ALIB_*.csv"), every="1D", **period)
    table["O3"] = tsaet.read(real_data / "ALIBA.json", columns="O3", **period)["O3"]
    table = table[["SO2", "NO2", "O3", "PM10", "PM2.5"]]
    assert (len(table), len(table.dropna())) == (1096, 731)
    assert table.count().tolist() == [1056, 1057, 752, 1056, 1027]
    assert table.mean().tolist() == pytest.approx([2.597, 17.671, 49.949, 20.589, 16.030], abs=0.001)
    assert table.loc["2017-01-21"].round(2).tolist() == [12.29, 73.83, 10.04, 150.49, 124.01]


@pytest.mark.slow
def test_beijing_stations(real_data):
    frame = tsaet.read(real_data.glob("PRSA_Data_*.csv"), by="station", every="1D")
    assert frame.index.levshape == (12, 1461)
    hours = pd.read_csv(real_data / "PRSA_Data_Tiantan_20130301-20170228.csv")
    days = hours.groupby(["year", "month", "day"])[list(frame)]
    expected = days.mean().where(days.count() >= 18)
    assert frame.loc["Tiantan"].to_numpy() == pytest.approx(expected.to_numpy(), nan_ok=True)
