"""Fills where a plain smoother misleads: glitches, trends, false seasons, skew and bounds."""

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.series import ar1, daily, walk


def errors(truth, gap, **options):
    gappy = daily(truth)
    gappy.iloc[gap] = np.nan
    filled, spread = tsaet.impute(gappy, standard_errors=True, **options)
    return (filled.to_numpy() - truth)[gap], spread.to_numpy()[gap], filled.to_numpy()[gap]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("method", ["kalman", "joint"])
def test_one_glitch_spoils_no_fill(method):
    truth = 50 + ar1(365, p=2)
    truth[100, 0] = 5000
    assert rms(errors(truth, np.arange(2, 365, 9), method=method)[0]) < 1.2


@pytest.mark.parametrize("gap", [slice(170, 200), slice(0, 30)])
def test_a_trend_is_carried_into_a_gap_at_either_end(gap):
    assert rms([errors(ar1(200, seed=seed) + 0.2 * np.arange(200), gap)[0] for seed in range(10)]) < 2.6


def test_a_year_is_fitted_where_there_is_one_and_not_to_a_random_walk():
    gap, walks = slice(300, 390), [walk(740, seed) for seed in range(16)]
    lines = [np.linspace(each[299], each[390], 92)[1:-1] - each[gap] for each in walks]
    assert rms([errors(each, gap)[0] for each in walks]) < 1.15 * rms(lines)
    year = 5 * np.cos(2 * np.pi * np.arange(740) / 365.25)
    assert rms([errors(year + ar1(740, seed=seed), slice(320, 410))[0] for seed in range(4)]) < 1.6


def test_intervals_hold_at_high_concentrations():
    runs = [errors(20 * np.exp(0.4 * ar1(1500, 0.85, seed)), np.arange(3, 1500, 7)) for seed in range(4)]
    error, spread, level = np.hstack(runs)
    assert np.mean((np.abs(error) < 1.96 * spread)[level > np.quantile(level, 0.8)]) > 0.9


def test_one_value_gives_no_standard_error():
    filled, spread = tsaet.impute(np.array([np.nan, 3.0, np.nan]), standard_errors=True)
    assert filled.tolist() == [3, 3, 3]
    np.testing.assert_array_equal(spread, [np.nan, 0, np.nan])


def test_bounds_hold_the_fills_and_not_the_values():
    frame = daily(np.c_[np.linspace(50, 104, 60), np.linspace(50, 104, 60)] + ar1(60, 0, p=2))
    frame.iloc[[-3, -1]], frame.iloc[-2] = np.nan, 103
    filled = tsaet.impute(frame, bounds={"a": (0, 100)})
    assert filled["a"].iloc[-3:].tolist() == [100, 103, 100]
    assert filled["b"].iloc[-1] > 100 >= tsaet.impute(frame, bounds=(None, 100))["b"].iloc[-1]
    with pytest.raises(tsaet.DataError, match="names c, but"):
        tsaet.impute(frame, bounds={"c": (0, 1)})
    for wrong in (5, (1, 0), (1, 2, 3)):
        with pytest.raises(tsaet.OptionError, match="bounds="):
            tsaet.impute(frame, bounds=wrong)


def test_a_cohort_is_filled_id_by_id():
    people = {name: daily(level + ar1(50)).mask(np.arange(50) == 20) for name, level in (("a", 0), ("b", 90))}
    cohort = pd.concat(people, names=["id", "time"])
    for data, by in ((cohort, None), (cohort.to_frame(), None), (cohort.reset_index(), "id")):
        filled = tsaet.impute(data, by=by)
        assert type(filled) is type(data)
        np.testing.assert_allclose(np.ravel(filled.loc["b"]), tsaet.impute(people["b"]))


def with_gaps():
    """Hours of two variables. The first lacks 2 at the start, then 3, then 4; the second lacks 1."""
    values = 50 + np.random.default_rng(0).normal(size=(200, 2))
    values[[0, 1, 50, 51, 52, 100, 101, 102, 103], 0] = values[101, 1] = np.nan
    return pd.DataFrame(values, pd.date_range("2022-01-03", periods=200, freq="h", name="time"), ["a", "b"])


@pytest.mark.parametrize("method", ["kalman", "joint"])
@pytest.mark.parametrize("max_gap", [3, np.int64(3), "3", "3h", "200min", np.timedelta64(3, "h")])
def test_a_longer_gap_stays_empty_as_a_whole(method, max_gap):
    filled, errors = tsaet.impute(with_gaps(), method=method, max_gap=max_gap, standard_errors=True)

    for each in (filled, errors):
        assert np.argwhere(each.isna().to_numpy()).tolist() == [[row, 0] for row in range(100, 104)]
    notes = " ".join(filled.attrs["notes"])
    assert "5 values of a and 1 value of b" in notes
    assert "allows: 4 values of a." in notes


def test_absent_rows_count_towards_a_gap_in_each_series():
    both = pd.concat({"x": with_gaps()["a"].dropna(), "y": with_gaps()["b"]}, names=["id"])
    filled = tsaet.impute(both, max_gap=2)
    assert filled.isna().groupby("id").sum().to_dict() == {"x": 7, "y": 0}


@pytest.mark.parametrize("max_gap", [-1, 2.5, True, "long", np.nan, [3]])
def test_a_wrong_longest_gap(max_gap):
    with pytest.raises(tsaet.errors.OptionError, match="number of rows"):
        tsaet.impute(with_gaps(), max_gap=max_gap)


def test_a_length_of_time_needs_times():
    with pytest.raises(tsaet.DataError, match="number of rows"):
        tsaet.impute(with_gaps().to_numpy(), max_gap="3h")
