"""Calendars as the `holidays` package gives them, and holidays that act as Sundays."""

import holidays
import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.covariates.weather import hours
from tests.series import ar1, calm, daily
from tsaet.covariates.holidays import holiday_names, settled_holidays


def edited():
    calendar = holidays.CZ(years=2022)
    calendar.pop("2022-05-08")
    calendar["2022-06-06"] = "Fair"
    return calendar


@pytest.mark.parametrize(
    ("given", "has", "lacks"),
    [
        (holidays.US(), "2022-12-26", "2022-12-27"),
        (holidays.US(observed=False), "2022-12-25", "2022-12-26"),
        (holidays.US(years=2021), "2022-07-04", "2022-07-05"),
        (holidays.DE(subdiv="BY", categories="catholic"), "2022-08-15", "2022-10-03"),
        (holidays.CZ() + holidays.DE(), "2022-10-03", "2022-01-06"),
        (holidays.financial_holidays("NYSE"), "2022-04-15", "2022-11-11"),
        (edited(), "2022-06-06", "2022-05-08"),
        ("de-augsburg", "2022-08-08", "2022-10-31"),
        ("CZ+DE-BY", "2022-01-06", "2022-08-08"),
    ],
)
def test_a_calendar_is_taken_as_given_and_left_unchanged(given, has, lacks):
    size = len(given)
    names = holiday_names(settled_holidays(given), pd.to_datetime([has, lacks]))
    assert (names != "").tolist() == [True, False]
    assert len(given) == size


@pytest.mark.parametrize(
    ("given", "start", "year"),
    [
        (holidays.CZ(years=2021, expand=False), "2021-06-01", 2022),
        (list(holidays.CZ(years=2022)), "2021-06-01", 2021),
        ("CZ", "2100-06-01", 2101),
    ],
)
def test_years_that_a_calendar_lacks_get_a_warning(given, start, year):
    with pytest.warns(tsaet.TsaetWarning, match=f"holidays do not cover {year},"):
        tsaet.detect(daily(ar1(400), start), holidays=given)


def is_off(index):
    return np.isin(index.date, list(holidays.CZ(years=range(2021, 2025)))) | (index.day_of_week > 4)


def traffic(index, seed=0):
    rush = 1 if index.freqstr == "D" else np.exp(-((index.hour.to_numpy() % 9 - 8) ** 2) / 4)
    return pd.Series(50 + 15 * rush * ~is_off(index) + calm(len(index), 0.4, seed), index, name="y")


@pytest.mark.parametrize(
    "index", [pd.date_range("2021-01-04", periods=1095), hours(24 * 120, "2021-03-20", "Europe/Prague")]
)
def test_a_holiday_acts_as_a_sunday(index):
    series = traffic(index)
    result = tsaet.detect(series, method="adaptive", holidays="CZ")
    is_holiday = np.isin(index.date, list(holidays.CZ(years=range(2021, 2025))))
    assert result.flags[is_holiday].sum() <= 1
    assert result.table["y_z"][is_holiday].std() < 1.5
    assert result.effects["y"][is_holiday & (index.day_of_week > 4)].abs().mean() < 1.5


def test_a_holiday_may_still_add_to_any_day():
    index = pd.date_range("2021-01-04", periods=1095)
    is_holiday = np.isin(index.date, list(holidays.CZ(years=range(2021, 2025))))
    series = daily(50 + 15 * (index.day_of_week < 5) + 20 * is_holiday + ar1(1095))
    effects = tsaet.detect(series, method="adaptive", holidays="CZ").effects["y"]
    np.testing.assert_allclose(effects[is_holiday], 20, atol=2)


def test_a_monitor_keeps_a_calendar_and_meets_its_first_holiday_on_a_weekend(tmp_path):
    series = traffic(pd.date_range("2021-05-10", "2023-01-10"))
    history = tsaet.detect(series[:"2021-12-20"], method="adaptive", holidays=holidays.CZ())
    tsaet.Monitor.from_detection(history).save(tmp_path / "state.json")
    z = tsaet.Monitor.load(tmp_path / "state.json").update(series)["y_z"]
    assert z[["2021-12-24", "2021-12-25", "2021-12-26", "2022-04-18", "2022-12-26"]].abs().max() < 4


def test_a_checkpoint_tells_calendars_apart(tmp_path):
    def is_reused(calendar):
        cohort = tsaet.detect_many({"a": daily(ar1(400))}, holidays=calendar, checkpoint=tmp_path, jobs=1)
        return any("from the checkpoint" in note for note in cohort.notes)

    calendars = holidays.US(), holidays.US(observed=False), holidays.US()
    assert list(map(is_reused, calendars)) == [False, False, True]
