"""Quality flags, the list to review and the yearly shares, against what was planted."""

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.series import calm_noise
from tsaet.studies.examples import simulated_stations

QUIETLY = {"jobs": 1, "progress": False}
MISCALIBRATED, STUCK, SMOG = (
    slice("2024-03-04", "2024-05-26"),
    slice("2024-08-05", "2024-08-16"),
    "2024-11-20",
)


def network(data, **options):
    return tsaet.validate(data, by="station", **QUIETLY, **options)


def station(rows=366, step="D"):
    times = pd.date_range("2024-01-01", periods=rows, freq=step)
    return pd.Series(np.exp(3.5 + 0.1 * calm_noise(rows)), times, name="NO2").round(2)


def decided(*rows):
    return pd.DataFrame(rows, columns=["station", "variable", "start", "end", "decision"])


def with_a_gap():
    data = simulated_stations()
    data.loc[("Centre", "2024-02-01"), "NO2"] = np.nan
    return data


@pytest.fixture(scope="module")
def undecided():
    return network(with_a_gap())


def test_the_values_stay_and_each_has_the_flag_of_what_happened_to_it(undecided):
    data, result = with_a_gap(), undecided
    flags = result.table["NO2_flag"]
    np.testing.assert_array_equal(result.table["NO2"], data["NO2"])
    assert (flags["Harbour"][MISCALIBRATED] == 3).mean() > 0.9
    assert (flags["Park"][STUCK] >= 3).all()
    assert (flags.xs(SMOG, level="time") == 1).all()
    assert flags["Centre"]["2024-02-01"] == 9
    assert (flags["Ring road"] == 1).mean() > 0.97
    assert result.instruments.index[:2].tolist() == ["Harbour", "Park"]
    # Of the year's mean, 84 of 366 days read 35% low.
    worst = result.events.iloc[0]
    assert (worst.name, worst["effect_on_mean"]) == ("Harbour", pytest.approx(-35 * 84 / 366, abs=3))


def test_decisions_set_the_flags_shorten_the_list_and_outlive_more_data(undecided):
    data = with_a_gap()
    first = network(data[data.index.get_level_values("time") < "2024-10-01"]).events.reset_index()
    is_open = first["scope"] != "regional"
    first.loc[is_open, "decision"] = np.where(first["station"][is_open] == "Harbour", "invalid", "valid")
    first.loc[is_open, "comment"] = "seen"
    result = network(data, review=first)
    flags, events = result.table["NO2_flag"], result.events
    assert (flags["Harbour"][MISCALIBRATED] == 4).mean() > 0.9
    assert (flags["Park"][STUCK] == 1).all()
    assert events.loc[events["decision"] != "", "comment"].tolist() == ["seen"] * is_open.sum()
    assert result.instruments["open"].sum() < undecided.instruments["open"].sum()


def test_a_break_is_expected_and_sized():
    data = simulated_stations()
    data.loc[("Centre", slice("2024-07-01", None)), "NO2"] *= 1.6
    assert (network(data).table["NO2_flag"]["Centre"] == 3).mean() > 0.4
    result = network(data, review=decided(("Centre", "NO2", "2024-07-01", None, "break")))
    assert (result.table["NO2_flag"]["Centre"] == 1).mean() > 0.95
    assert result.events.query("decision == 'break'")["change"].item() == pytest.approx(60, abs=15)


def test_capture_is_by_year_and_leaves_out_what_failed():
    no2 = station(366 + 100)
    no2.iloc[10:20], no2.iloc[400], no2.iloc[200] = np.nan, -500, 400
    result = tsaet.validate(no2, **QUIETLY)
    capture, flags = result.capture.set_index("year"), result.table["NO2_flag"]
    assert capture["valid_share"].to_dict() == pytest.approx({2024: 356 / 366, 2025: 99 / 100})
    assert capture["mean"].tolist() == pytest.approx([no2["2024"].mean(), no2["2025"][no2 > 0].mean()])
    assert flags.iloc[[400, 200]].tolist() == [4, 3]
    assert capture.loc[2024, "mean_without_suspect"] == pytest.approx(no2[flags == 1]["2024"].mean())


def test_close_events_are_merged_and_every_suspect_value_is_in_an_entry():
    no2, close, lone = station(1460, "6h"), [40, 52, 64], np.arange(200, 1400, 100)
    no2.iloc[close], no2.iloc[lone] = [300, 310, 320], np.linspace(200, 90, 12)
    result = tsaet.validate(no2, **QUIETLY)
    events = result.events
    assert (events.loc[0, "merged"], *events.loc[0, ["start", "end"]]) == (3, *no2.index[[40, 64]])
    assert events["start"][1:].tolist() == no2.index[lone].tolist()
    assert events["flagged"].sum() == (result.table["NO2_flag"] == 3).sum()
    assert "A decision holds for the time between them too" in events.loc[0, "reason"]
    assert "\n2024-02-20: A spike" in str(result)
    assert (result.table["NO2_flag"].iloc[[*close, *lone]] == 3).all()
    assert (result.table["NO2_flag"].iloc[44:50] == 1).all()


def test_a_spike_every_few_days_does_not_make_one_entry_of_the_year():
    no2 = station(1460, "6h")
    no2.iloc[20::20] *= 6
    events = tsaet.validate(no2, **QUIETLY).events
    assert (events["end"] - events["start"]).max() < pd.Timedelta(weeks=2)


def test_means_are_judged_and_the_flags_come_at_the_own_step():
    no2 = station(24 * 150, "h")
    no2["2024-02-10"] *= 3
    no2["2024-03-01 05:00"] = -500
    table = tsaet.validate(no2, every="1D", **QUIETLY).table
    pd.testing.assert_series_equal(table["NO2"], no2, check_names=False, check_freq=False)
    assert (table["NO2_flag"]["2024-02-10"] == 3).all()
    assert table["NO2_flag"]["2024-03-01"].tolist() == [1] * 5 + [4] + [1] * 18


def test_what_a_covariate_explains_passes():
    no2 = station()
    wind = pd.DataFrame({"wind": np.random.default_rng(1).normal(0, 0.3, len(no2))}, no2.index)
    wind.iloc[100], wind.iloc[250] = -0.9, 0
    no2 *= np.exp(-wind["wind"])
    no2.iloc[250] *= 2.2
    table = tsaet.validate(no2, covariates=wind, **QUIETLY).table
    assert list(table) == ["NO2", "NO2_flag"]
    assert table["NO2_flag"].iloc[[100, 250]].tolist() == [1, 3]


def test_finer_covariates_explain_the_means_of_each_station():
    is_still = np.repeat(np.arange(200) % 30 == 15, 4)
    wind = np.repeat(0.05 * calm_noise(200, 1), 4) - 0.9 * is_still
    one = (station(800, "6h") * np.exp(-wind)).to_frame().assign(wind=wind)
    both = pd.concat({"a": one, "b": one}, names=["station"])
    explained = network(both, every="1D", covariates=["wind"]).table["NO2_flag"]
    unexplained = network(both[["NO2"]], every="1D").table["NO2_flag"]
    assert (explained["b"][is_still] == 3).mean() < 0.4 < (unexplained["b"][is_still] == 3).mean()


def test_an_instrument_that_is_dead_or_invalid_throughout_stops_no_other():
    data = station().to_frame().assign(SO2=2.0, O3=station().to_numpy()[::-1])
    review = pd.DataFrame(
        {"variable": ["O3"], "start": "2024-01-01", "end": "2024-12-31", "decision": "invalid"}
    )
    result = tsaet.validate(data, review=review, **QUIETLY)
    assert result.table.filter(like="flag").median().tolist() == [1, 2, 4]
    assert "SO2 has one value" in result.instruments["warning"][0]
    assert result.events.query("decision == 'invalid'")["variable"].tolist() == ["O3"]


def test_a_station_without_a_model_is_screened_and_not_evaluated():
    short = station(4)
    short.iloc[1] = 5e6
    result = tsaet.validate({"long": station(), "short": short}, **QUIETLY)
    assert list(result.failures) == ["short"]
    assert result.table["NO2_flag"]["short"].tolist() == [2, 4, 2, 2]


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (lambda no2: no2.to_frame().assign(NO2_flag=1), {}, "NO2_flag already"),
        (lambda no2: no2.to_numpy(), {"every": "1D"}, "needs dates"),
        (lambda no2: no2, {"every": "1h"}, "shorter than the step"),
    ],
)
def test_what_cannot_be_validated_is_refused(data, options, words):
    with pytest.raises((tsaet.DataError, tsaet.OptionError), match=words):
        tsaet.validate(data(station()), **options, **QUIETLY)


def test_a_decision_on_hours_ends_at_its_midnight_though_days_are_judged(tmp_path):
    hours = pd.date_range("2021-01-01", periods=24 * 60, freq="h")
    frame = pd.DataFrame({"NO2": np.random.default_rng(0).gamma(20, 2, len(hours))}, hours)
    (tmp_path / "review.csv").write_text("start,end,decision\n2021-02-01 21:00,2021-02-02 00:00,invalid\n")
    validation = tsaet.validate(frame, every="1D", review=tmp_path / "review.csv", jobs=1)
    assert (validation.table["NO2_flag"] == 4).sum() == 4
    page = tsaet.write_report(validation, tmp_path / "report.html").read_text("utf-8")
    assert "tsaet.validate(data, every=&#34;1D&#34;, review=" in page


def test_a_few_sound_readings_within_a_deep_fall_invent_no_peaks():
    truth = station(24 * 120, "h") ** 3 / 1000
    data = truth.copy()
    data.iloc[1000:1060] *= np.where(np.arange(60) % 10 == 5, 0.6, 0.05)
    worst = tsaet.validate(data, **QUIETLY).events.iloc[0]
    assert worst["change"] < -90
    assert worst["effect_on_mean"] == pytest.approx(100 * (data.mean() / truth.mean() - 1), abs=0.4)
    assert abs(worst["effect_on_peaks"]) < 6
