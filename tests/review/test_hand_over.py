"""The table that a validation hands over: every row, the network's limits, and a reason for each flag."""

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.cohort.test_neighbours import DAYS, HOURS, flags, network, validate


def saved(data, path, **options):
    pd.concat(data, names=["station", "time"]).to_csv(path)
    return tsaet.read(path, by="station", **options)


@pytest.mark.filterwarnings("ignore::tsaet.TsaetWarning")
@pytest.mark.parametrize("index", [DAYS, HOURS.tz_localize("+01:00")], ids=["days", "hours"])
def test_every_row_of_the_file_is_handed_over(index, tmp_path):
    data, n = network(index), len(index)
    data["s0"].iloc[n // 4 :] = data["s1"].iloc[:30] = data["s4"].iloc[:] = np.nan
    validation = validate(saved(data, tmp_path / "air.csv"))
    assert validation.table.index.tolist() == pd.concat(data).index.tolist()
    assert (flags(validation).iloc[n // 4 :] == 9).all()
    assert (flags(validation, "s4") == 9).all()
    assert validation.capture.loc[["s0"], "valid_share"].iloc[0] == pytest.approx(0.25, abs=0.01)
    assert not any("empty row" in note for note in validation.notes)


def test_rows_that_the_user_has_cut_off_do_not_come_back(tmp_path):
    data = network()
    data["s0"].iloc[300:] = np.nan
    frame = saved(data, tmp_path / "air.csv")
    half = frame[frame.index.get_level_values("time") < DAYS[180]]
    assert len(validate(half).table) == 5 * 180


def test_a_pollutant_that_a_station_never_measures_is_no_instrument():
    data = network(count=3)
    data["s0"]["O3"] = data["s1"]["NO2"].to_numpy()[::-1]
    validation = validate(pd.concat(data, names=["station"]))
    assert len(validation.instruments) == len(validation.capture.query("year == 2021")) == 4
    assert "from 4 instruments" in validation.finding
    assert (validation.table.loc["s1", "O3_flag"] == 9).all()


@pytest.mark.parametrize(
    ("name", "level", "value", "flag"),
    [("PM10", 30, 89_337, 4), ("NO2", 30, 25_000, 4), ("PM10", 30, 4_000, 3), ("NO2", 3_000, 40_000, 3)],
)
def test_what_no_air_can_hold_fails_but_a_dust_storm_or_a_small_unit_does_not(name, level, value, flag):
    data = network(count=3, name=name, level=level)
    data["s0"].iloc[100] = value
    assert flags(validate(data)).iloc[100] == flag


@pytest.mark.parametrize("every", [None, "6h"])
def test_limits_and_reasons(every):
    data = network(HOURS, 3)
    data["s0"].iloc[[100, 200, 300, 400], 0] = [1000, 0.2, np.nan, 999]
    review = pd.DataFrame({"id": "s0", "start": HOURS[[500]], "end": HOURS[[501]], "decision": "invalid"})
    validation = validate(data, limits={"no2": (0.5, 999)}, reasons=True, review=review, every=every)
    table = validation.table
    assert list(table) == ["NO2", "NO2_flag", "NO2_reason"]
    own = table.loc["s0"].iloc[[100, 200, 300, 400, 500]]
    assert own["NO2_flag"].tolist() == [4, 4, 9, 3, 4]
    assert own["NO2_reason"].tolist() == ["limit", "limit", "missing", "spike", "invalid"]
    assert ((table["NO2_reason"] == "") == (table["NO2_flag"] == 1)).all()
    assert "above its limit of 999" in " ".join(validation.events["reason"])


def test_either_end_of_a_limit_may_be_open():
    no2 = network(count=1)["s0"]
    for limit, is_out in (((None, 50), no2["NO2"] > 50), ((20, None), no2["NO2"] < 20)):
        np.testing.assert_array_equal(validate(no2, limits={"NO2": limit}).table["NO2_flag"] == 4, is_out)


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"O3": (0, 1)}, "variables are NO2"),
        ({"NO2": 400}, "low and a high"),
        ({"NO2": (9, 1)}, "below"),
        ([1], "range"),
    ],
)
def test_wrong_limits_are_refused(limits, words):
    with pytest.raises(tsaet.OptionError, match=words):
        validate(network(count=1)["s0"], limits=limits)


@pytest.mark.filterwarnings("ignore::tsaet.TsaetWarning")
@pytest.mark.parametrize("every", [None, "6h"])
def test_a_station_or_a_pollutant_without_values_brings_no_warning_from_numpy(every):
    data = {key: frame.assign(O3=np.nan) for key, frame in network(HOURS, 4).items()}
    data["s3"]["NO2"] = np.nan
    assert len(validate(data, every=every).instruments) == 3
