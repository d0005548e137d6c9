import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tsaet
from tests.series import ar1, daily

METHODS = pytest.mark.parametrize("method", ["kalman", "joint"])
POLLUTANTS = ["SO2", "NO2", "O3", "PM10", "PM2.5"]


def hide(frame, share, seed=0):
    return frame.mask(np.random.default_rng(seed).random(frame.shape) < share)


def relative_error(filled, truth, gappy):
    return np.sqrt(np.nanmean(((filled - truth) / truth.std()).where(gappy.isna()) ** 2))


@METHODS
def test_observed_values_and_the_input_are_untouched(method):
    gappy = hide(daily(ar1(p=3)), 0.1)
    before = gappy.copy()
    filled, errors = tsaet.impute(gappy, method=method, standard_errors=True)
    pd.testing.assert_frame_equal(gappy, before)
    pd.testing.assert_frame_equal(filled.where(gappy.notna()), gappy)
    assert filled.notna().all(axis=None)
    assert_array_equal(errors > 0, gappy.isna())


def test_the_result_is_of_the_kind_that_was_given():
    series = daily(ar1())
    series.iloc[5::10] = np.nan
    filled = tsaet.impute(series.dropna())
    assert (filled.name, len(filled)) == ("y", 300)
    assert tsaet.impute(series.to_numpy()).shape == (300,)


@METHODS
def test_standard_errors_cover_the_truth(method):
    truth = daily(ar1(1500, p=3))
    gappy = hide(truth, 0.15)
    gappy.iloc[:25, 0] = np.nan
    filled, errors = tsaet.impute(gappy, method=method, standard_errors=True)
    z = ((filled - truth) / errors).to_numpy()[gappy.isna()]
    assert z.std() == pytest.approx(1, abs=0.1)


def test_weekly_and_annual_seasons_carry_through_a_long_gap():
    days = np.arange(1200)
    truth = daily(50 + 10 * np.cos(2 * np.pi * days / 365.25) + 4 * (days % 7 == 5))
    gappy = truth + 0.5 * ar1(1200)
    gappy.iloc[500:620] = np.nan
    assert (tsaet.impute(gappy) - truth)[500:620].abs().max() < 1.2


def test_a_season_is_left_out_of_a_series_too_short_for_it():
    days = np.arange(70)
    gappy = daily(10 * (days % 7 == 2) + 0.3 * ar1(70)).mask(days == 16)
    assert tsaet.impute(gappy).iloc[16] == pytest.approx(10, abs=1)
    assert tsaet.impute(gappy[:20]).iloc[16] < 4


def test_a_leading_gap_is_filled_at_the_level_of_the_data():
    gappy = daily(8000 + 300 * ar1())
    gappy.iloc[:10] = np.nan
    assert_allclose(tsaet.impute(gappy)[:10], 8000, atol=1000)


@METHODS
@pytest.mark.parametrize("sign", [1, -1])
def test_fills_keep_the_sign_of_the_data(method, sign):
    days = np.arange(140)
    values = np.linspace(60, 1, 140)[:, None] + np.abs(ar1(140, p=2)) + 30 * (days % 7 > 0)[:, None]
    gappy = daily(np.r_[np.maximum(values - 25, 0.1), np.full((14, 2), np.nan)] * sign)
    assert (sign * tsaet.impute(gappy, method=method) > 0).all(axis=None)


@pytest.mark.parametrize("values", [[3.0] * 40, np.arange(40.0), [1.0, 2, 3, 4]])
def test_series_without_noise_are_filled_exactly(values):
    gappy = daily(values)
    gappy.iloc[2] = np.nan
    assert_allclose(tsaet.impute(gappy), values)


def test_the_joint_fill_uses_the_other_variables():
    truth = daily(ar1(600, memory=0.2, p=2) @ [[1, 1], [0, 0.2]])
    gappy = hide(truth, 0.05)
    alone, joint = (relative_error(tsaet.impute(gappy, method=m), truth, gappy) for m in ("kalman", "joint"))
    assert joint < 0.5 * alone


def test_daily_tiantan_with_a_tenth_hidden(real_data):
    truth = tsaet.read(real_data / "PRSA_Data_Tiantan_20130301-20170228.csv", every="1D", columns=POLLUTANTS)
    gappy = hide(truth, 0.1)
    alone, joint = (tsaet.impute(gappy, method=method) for method in ("kalman", "joint"))
    assert (alone.max() <= 1.5 * truth.max()).all()  # annual seasons as states diverged on this SO2
    assert relative_error(alone, truth, gappy) < 0.75
    assert relative_error(joint, truth, gappy) <= 0.55
