"""Covariates on other clocks and steps, and columns that are not plain numbers."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.covariates.weather import hours
from tsaet.covariates import joining


def aligned(covariates, index):
    return joining.aligned(covariates, index)[0]


def numbered(index, name="x"):
    return pd.DataFrame({name: np.arange(len(index), dtype=float)}, index)


@pytest.mark.parametrize("start", ["2021-03-27", "2021-10-30"])
def test_plain_times_follow_the_clock_of_a_named_zone(start):
    index = hours(72, start, "Europe/Prague")
    found, notes = joining.aligned(numbered(index.tz_localize(None)), index)
    assert found["x"].tolist() == list(range(72))
    assert "by the clock of Europe/Prague" in notes[0]


@pytest.mark.parametrize(
    ("ours", "theirs"), [("UTC", None), ("Etc/GMT-1", None), (None, "UTC"), ("Europe/Prague", None)]
)
def test_a_join_that_may_be_hours_off_is_refused(ours, theirs):
    """In the last case the covariates have an hour that the clocks skipped."""
    with pytest.raises(tsaet.DataError, match=r"hours apart.*tz_localize"):
        aligned(numbered(hours(72, "2021-03-27", theirs)), hours(72, "2021-03-27", ours))


def test_two_zones_are_joined_by_instants():
    index = hours(72, "2021-10-30", "Europe/Prague")
    assert aligned(numbered(index.tz_convert("Asia/Tokyo")), index)["x"].tolist() == list(range(72))


@pytest.mark.parametrize(
    ("ours", "theirs"), [("2021-01-01 00:00Z", "2021-01-01 00:00+01:00"), ("2021-01-01 09:00", "2021-01-01")]
)
def test_days_are_joined_by_date(ours, theirs):
    found = aligned(numbered(pd.date_range(theirs, periods=9)), pd.date_range(ours, periods=9))
    assert found["x"].tolist() == list(range(9))


def test_a_few_hours_do_not_stand_for_their_day():
    found = aligned(numbered(hours(53), "rain") * 0 + 1, pd.date_range("2021-10-10", periods=3))
    np.testing.assert_array_equal(found["rain"], [24, 24, np.nan])


def test_days_are_averaged_over_whole_months():
    days = pd.date_range("2021-01-01", "2021-04-09")
    found = aligned(pd.DataFrame({"x": days.day}, days), pd.date_range("2021-01-01", periods=3, freq="MS"))
    assert found["x"].tolist() == [16, 14.5, 16]


def columns(cells, name="x", dtype=object):
    return aligned(pd.DataFrame({name: pd.Series(cells, dtype=dtype)}), pd.RangeIndex(len(cells)))


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize("words", [1, 30])
def test_words_among_numbers_are_gaps(dtype, words):
    cells = [*map(str, range(8)), "−2.5", *["T"] * words]
    found = columns(cells, dtype=dtype)
    np.testing.assert_array_equal(found["x"], [*range(8), -2.5, *[np.nan] * words])
    table = pd.DataFrame({"x": pd.Series(cells, dtype=dtype)})
    assert "in x as missing: 'T'" in joining.aligned(table, table.index)[1][0]


def test_a_direction_may_mix_degrees_points_words_and_codes():
    found = columns(["90", "S", "VRB", "999", "n/a"], "wd")
    np.testing.assert_array_equal(found, [[0, 1], [-1, 0], [0, 0], [np.nan] * 2, [np.nan] * 2])


@pytest.mark.parametrize("odd", ["({})", "{}-", "<{}", "{},5", "{} mm"])
@pytest.mark.parametrize("count", [1, 20])
def test_oddly_written_numbers_are_refused(odd, count):
    with pytest.raises(tsaet.DataError, match=r"holds numbers, but .* cannot be read"):
        columns([*map(str, range(8)), *map(odd.format, range(count))])


def test_a_few_codes_among_words_are_a_category():
    assert list(columns(["1", "2", "more", "none"])) == ["x=1", "x=2", "x=more", "x=none"]


def test_read_takes_numbers_among_many_words_for_numbers():
    lines = [f"{time},{k},{'calm' if k % 3 else k}" for k, time in enumerate(hours(60))]
    frame = tsaet.read(StringIO("\n".join(["time,NO2,speed", *lines])), covariates="speed")
    assert frame["speed"].dropna().tolist() == list(range(0, 60, 3))
