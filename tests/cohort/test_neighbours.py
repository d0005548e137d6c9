"""The prediction from the neighbours, and what it flags."""

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.series import ar1, calm
from tsaet.finders.network.choice import choose_neighbours
from tsaet.finders.network.regression import NeighbourModel
from tsaet.models.mean import TimeAxis

DAYS = pd.date_range("2021-01-04", periods=365)
HOURS = pd.date_range("2021-01-04", periods=24 * 40, freq="h")


def network(index=DAYS, count=5, name="NO2", level=30, shared=0.4, own=0.06):
    air = shared * calm(len(index), 0.6, 99)
    logs = (air + own * calm(len(index), 0.3, k) for k in range(count))
    return {f"s{k}": pd.DataFrame({name: level * np.exp(each)}, index) for k, each in enumerate(logs)}


def validate(data, **options):
    return tsaet.validate(data, jobs=1, progress=False, **options)


def flags(validation, station="s0"):
    return validation.table.filter(like="_flag").iloc[:, 0][station]


@pytest.mark.parametrize("count", [3, 9])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e4])
def test_it_recovers_the_shared_air_in_any_unit_whatever_one_neighbour_does(count, unit):
    air, gains = 0.4 * ar1(2000, 0.6, 99), 1 + np.arange(count) / 4
    values = unit * gains * np.exp(air[:, None] + 0.05 * ar1(2000, 0, p=count))
    values[500:700, 1] *= 5
    axis = TimeAxis(np.arange(2000))
    model = NeighbourModel.fit("NO2", values, axis)
    expected, deviation, _ = model.predict(values, axis)
    errors = np.log(model.transform.undo(expected) / unit) - air
    assert errors.std() < 0.06
    assert abs(errors[500:700].mean()) < 0.1  # of the 1.6 by which the neighbour is off
    z = (model.scaled(values[:, 0]) - expected) / deviation
    assert z.std() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("count", [3, 13])
def test_a_gross_error_never_passes(count):
    data = network(HOURS, count, "PM10", 14, own=0.15)
    data["s0"].iloc[500:505, 0] = [17, 91, 401, 211, 9]
    validation = validate(data)
    assert (flags(validation).iloc[501:504] == 3).all()
    assert (validation.table["PM10_flag"].drop("s0").xs(HOURS[502], level="time") == 1).all()


def test_rounding_is_no_fault():
    data = {key: frame.round(3) for key, frame in network(name="SO2", level=0.0031, shared=0.15).items()}
    assert (validate(data).table["SO2_flag"] != 1).mean() < 0.005


@pytest.mark.parametrize("every", [None, "6h"])
@pytest.mark.parametrize(("others", "passes"), [((1.6, 2.4), True), ((25, 35), False)])
def test_a_run_at_the_lowest_value_is_judged_beside_the_neighbours(others, passes, every):
    data, run = network(HOURS, level=12, shared=0.6, own=0.2), slice(600, 612)
    for k, frame in enumerate(data.values()):
        frame.iloc[[599, 612], 0] = 60  # so that the run begins and ends with a jump
        frame.iloc[run, 0] = np.random.default_rng(k).uniform(*others, 12)
    data = {key: frame.clip(lower=1.5).round(1) for key, frame in data.items()}
    data["s0"].iloc[run] = 1
    assert (tsaet.screen(data["s0"])["fault"] == "stuck").any()
    found = flags(validate(data, every=every)).iloc[run]
    assert (found <= 2).all() if passes else (found == 4).all()


@pytest.mark.parametrize(
    ("gain", "min_change", "is_suspect"),
    [(1.33, None, False), (1.33, 20, True), (1.8, None, True), (0.5, None, True)],
)
def test_a_modest_offset_is_listed_and_a_clear_one_is_suspect(gain, min_change, is_suspect):
    data = network()
    data["s0"].iloc[120:] *= gain  # most of the record
    validation = validate(data, min_change=min_change)
    entry = validation.events.iloc[0]
    assert (entry.name, entry["kind"], entry["scope"]) == ("s0", "shift", "local")
    assert abs(entry["start"] - DAYS[120]) <= pd.Timedelta(days=2)
    assert entry["change"] == pytest.approx(100 * (gain - 1), rel=0.25)
    assert (flags(validation).iloc[125:] == 3).mean() == pytest.approx(int(is_suspect), abs=0.02)
    assert (flags(validation).iloc[:117] == 1).mean() > 0.98
    assert (validation.table["NO2_flag"].drop("s0") == 1).mean() > 0.99
    assert entry["flagged"] == is_suspect * entry["values"]


def test_an_entry_is_sized_as_its_chart_shows_it():
    data = network(shared=0.2, own=0.03)
    data["s0"].iloc[100:190] *= 0.72
    cohort = tsaet.detect_many(data, network=True, jobs=1, progress=False)
    [event] = cohort.events.query("scope == 'local' and kind == 'stretch'").itertuples()
    suggested = pd.Series(cohort["s0"]._result.rows.suggested[:, 0], DAYS)[event.start : event.end]
    ratios = cohort["s0"].table.filter(like="_observed").iloc[:, 0] / suggested
    assert event.change == pytest.approx(100 * (ratios.median() - 1), abs=1)
    assert event.expected == pytest.approx(suggested.median(), rel=0.03)


def test_an_entry_that_flags_nothing_cannot_fail_only_its_flagged_values():
    data = network()
    data["s0"].iloc[120:] *= 1.33
    review = validate(data).events.iloc[:1].assign(decision="invalid flagged").reset_index()
    with pytest.raises(tsaet.DataError, match="flags no value"):
        validate(data, review=review)


def test_the_values_before_a_step_stay_sound_across_a_long_gap():
    data = network()
    data["s0"].iloc[90:180], data["s0"].iloc[180:] = np.nan, 2 * data["s0"].iloc[180:]
    found = flags(validate(data))
    assert (found.iloc[:90] == 1).mean() > 0.97
    assert (found.iloc[180:] == 3).mean() > 0.97


@pytest.mark.parametrize("covariate", [None, "temperature"])
def test_a_lasting_change_without_a_reference_is_listed_but_passes(covariate):
    frame = network(count=1, shared=0.05)["s0"].assign(temperature=10 + calm(365, 0.5, 7))
    frame.iloc[200:, 0] *= 2
    validation = validate(frame if covariate else frame["NO2"], covariates=covariate)
    assert validation.events["kind"].iloc[0] == "shift"
    assert (validation.table["NO2_flag"] == 1).mean() > 0.98


@pytest.mark.parametrize("seed", range(3))
def test_a_sensor_that_loses_half_against_its_reference(seed):
    reference = 100 * np.exp(0.2 * calm(365, 0.6, seed) + np.linspace(-0.3, 0.3, 365))
    sensor = reference * np.linspace(1, 0.5, 365) * (1 + 0.03 * calm(365, 0, seed + 9))
    validation = validate(pd.DataFrame({"NO2": sensor, "reference": reference}, DAYS), covariates="reference")
    entry, found = validation.events.iloc[0], validation.table["NO2_flag"]
    assert (entry["kind"], entry["direction"], entry["end"]) == ("drift", "low", DAYS[-1])
    assert (found.iloc[:180] == 1).mean() > 0.98
    assert (found.iloc[310:] == 3).all()
    assert entry["flagged_periods"].endswith(f"/{DAYS[-1].date()}")


@pytest.mark.parametrize("sensor", ["PT08.S4(NO2)", "PT08.S2(NMHC)"])
def test_a_loss_is_found_in_a_real_sensor_that_also_wanders(real_exports, sensor):
    days = tsaet.read(real_exports / "AirQualityUCI.csv", columns=[sensor, "NO2(GT)"], every="1D")
    days[sensor] *= np.linspace(1, 0.6, len(days))
    validation = validate(days, covariates=["NO2(GT)"])
    entry, found = validation.events.iloc[0], validation.table[f"{sensor}_flag"]
    assert (entry["direction"], entry["end"] > days.index[-10]) == ("low", True)
    assert (found.iloc[:60] != 3).all()
    assert (found.iloc[-60:] == 3).mean() > 0.8


def test_stations_that_do_not_move_together_are_no_neighbours():
    frames = network(HOURS, shared=0)
    assert choose_neighbours(frames) == {key: {} for key in frames}
