import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.series import ar1, calm, daily, flagged


def found(data):
    rows = tsaet.screen(data)
    places = [data.index.get_indexer(rows[end]).tolist() for end in ("start", "end")]
    return list(zip(rows["variable"], *places, rows["fault"], strict=True))


def frozen(digits):
    series = pd.Series(
        (40 + 4 * ar1(960, 0.8)).round(digits), pd.date_range("2022-01-03", periods=960, freq="h"), name="NO2"
    )
    series.iloc[399:473] = [30, *[41] * 72, 50]
    return series


@pytest.mark.parametrize("digits", [0, 1, 6])
def test_a_frozen_sensor_is_found(digits):
    assert found(frozen(digits)) == [("NO2", 400, 471, "stuck")]


@pytest.mark.parametrize("method", ["published", "refined", "adaptive"])
def test_every_method_notes_it_and_adaptive_makes_a_gap(method):
    result = tsaet.detect(frozen(1), method=method)
    assert any("NO2 is stuck at 41 for 72 hours" in note for note in result.notes)
    assert set(result.table["status"].iloc[400:472]) == {"missing" if method == "adaptive" else "scored"}
    assert (result.table["NO2_observed"].iloc[400:472] == 41).all()
    assert (result.cleaned["NO2"].iloc[400:472] != 41).all()


def awkward(seed):
    slow = ar1(2000, 0.98, seed)
    return daily(
        np.c_[
            np.exp(0.3 * slow).clip(1).round(1),
            (slow - 3).clip(0),
            (0.3 * slow).round(),
            (80 + 4 * slow).clip(0, 100),
        ],
        columns=["SO2", "rain", "level", "RH"],
    )


def test_limits_dry_days_and_coarse_values_are_rarely_faults():
    assert sum(bool(found(awkward(seed))) for seed in range(20)) <= 5


def test_impossible_inconsistent_and_unworn():
    base = np.exp(0.1 * ar1(200))
    frame = daily(np.outer(base, [20, 30, 60, 8000]), columns=["PM2.5", "PM10", "humidity", "steps"])
    frame.iloc[10, 0], frame.iloc[20, 0], frame.iloc[30:32, 0], frame.iloc[35, 0] = (
        -0.4,
        -60,
        90,
        1.05 * frame.iloc[35, 1],
    )
    frame.iloc[40, 2], frame.iloc[50, 3], frame.iloc[60:66, 3], frame.iloc[80, 3] = 140, 900_000, 0, 0
    assert found(frame) == [
        ("PM2.5", 20, 20, "impossible"),
        ("PM2.5", 30, 31, "inconsistent"),
        ("humidity", 40, 40, "impossible"),
        ("steps", 50, 50, "impossible"),
        ("steps", 60, 65, "unworn"),
    ]


def test_many_series_are_indexed_by_id():
    both = pd.concat({"sound": frozen(1)[:300], "frozen": frozen(1)}, names=["station", "time"])
    assert tsaet.screen(both)["fault"].to_dict() == {"frozen": "stuck"}


@pytest.mark.parametrize("method", ["published", "refined", "adaptive"])
def test_cleaning_replaces_the_responsible_cell_alone(method):
    frame = daily(50 + calm(400, 0.8, p=2))
    truth = frame.iloc[100, 1]
    frame.iloc[100, 1], frame.iloc[200] = truth + 15, np.nan
    result = tsaet.detect(frame, method=method, rule="calibrated")
    assert result.cleaned.iloc[100, 1] == pytest.approx(truth, abs=3)
    assert result.cleaned.iloc[100, 0] == frame.iloc[100, 0]
    assert result.flags[frame.compare(result.cleaned).index].all()
    assert len(result.replacements) <= 2  # one may be chance, or an echo
    [record] = result.replacements.loc[[frame.index[100]]].itertuples()
    assert (record.Index, record.variable, record.observed) == (frame.index[100], "b", truth + 15)
    assert "b high" in record.reason


def test_cleaning_leaves_a_shift():
    series = daily(calm(300, 0.3) + 12 * (np.arange(300) >= 150))
    result = tsaet.detect(series, method="refined")
    assert flagged(result) == [150]
    assert result.replacements.empty


def test_the_ozone_that_stuck_at_tiantan(real_data):
    faults = tsaet.screen(tsaet.read(real_data / "PRSA_Data_Tiantan_20130301-20170228.csv"))
    [fault] = faults[(faults["start"] == "2013-03-16 14:00") & (faults["variable"] == "O3")].itertuples()
    assert (fault.end, fault.reason) == (pd.Timestamp("2013-03-17 18:00"), "O3 is stuck at 107 for 29 hours.")


def as_so2(values):
    return daily(values).rename("SO2")


@pytest.mark.parametrize(("mean", "digits"), [(0, 1), (0.5, 6), (1, 1), (1, 0), (2, 1), (3, 2)])
@pytest.mark.parametrize("n", [100, 1000, 10000])
@pytest.mark.slow
def test_noise_below_zero_is_possible(mean, digits, n):
    draws = np.random.default_rng(0).normal(mean, 1, (20, n)).round(digits)
    assert sum(fault == "impossible" for each in draws for *_, fault in found(as_so2(each))) <= 2


@pytest.mark.parametrize("rows", [[50], range(50, 1000, 20)])
@pytest.mark.parametrize("law", [lambda z: 1 + z, lambda z: np.exp(3 + 0.5 * z)])
def test_values_apart_from_the_noise_are_impossible(rows, law):
    values = law(ar1(1000, 0)).round(1)
    values[rows] = -9
    assert [first for _, first, _, _ in found(as_so2(values))] == list(rows)


def test_a_zero_that_drifts_away_is_impossible():
    values = 3 + ar1(1000, 0)
    values[900:] -= np.linspace(0, 40, 100)
    assert found(as_so2(values))[-1][2:] == (999, "impossible")
