import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.review.people import DAYS, SCREENING, person
from tsaet import DataError, OptionError, TsaetWarning, evaluate
from tsaet.jobs.evaluate.onsets import Onsets


def spiked(*rows, index=DAYS, names=("level",)):
    """Bounded noise under a known covariance, so that exactly these rows are flagged."""
    values = 100 + np.random.default_rng(0).uniform(-1, 1, (len(index), len(names)))
    values[list(rows)] += 50
    return pd.DataFrame(values, index, names)


def exact(p=1):
    return {"model": "none", "center": [100] * p, "covariance": np.eye(p)}


def diary(*rows, **columns):
    return pd.DataFrame({"start": DAYS[list(rows)], **columns})


@pytest.fixture(scope="module")
def result():
    return tsaet.detect(spiked(20, 50, 90), **exact())


@pytest.fixture(scope="module")
def cohort():
    data = {7: spiked(20), 8: spiked(20, 60), 9: spiked() * np.nan}
    with pytest.warns(TsaetWarning):
        return tsaet.detect_many(data, jobs=1, progress=False, **exact())


def test_the_figures_follow_their_definitions(result):
    found = evaluate(result, diary(17, 51, 70, 110), window=(-1, 3))
    assert found.table["found"].tolist() == [True, True, False, False]
    assert found.table["delay"].tolist()[:2] == [3, -1]
    assert (found.sensitivity, found.delay) == (0.5, 1)
    assert found.interval == pytest.approx((0.1500, 0.8500), abs=1e-4)  # R: prop.test(2, 4, correct = FALSE)
    assert found.others_per_year == pytest.approx(365.25 / 120)
    assert found.chance == pytest.approx(3 * 5 / 120)
    assert found.curve["sensitivity"].tolist() == [0.5]


@pytest.mark.parametrize(
    ("window", "is_found"), [((0, 0), False), ((0, 1), False), ((0, 2), True), ((10, 10), False)]
)
def test_the_window_moves_the_start_and_the_end(result, window, is_found):
    assert evaluate(result, diary(12, end=DAYS[[18]]), window=window).sensitivity == is_found


def test_a_window_may_reach_into_the_data_from_outside():
    known = pd.DataFrame({"start": ["2020-12-30"]})
    assert evaluate(tsaet.detect(spiked(3), **exact()), known, window=(0, 5)).delay == 5


@pytest.mark.parametrize("window", [5, (1, 2, 3), (0.5, 2), "-2,10", (3, -3)])
def test_a_wrong_window_is_refused(result, window):
    with pytest.raises(OptionError, match="window="):
        evaluate(result, diary(20), window=window)


def test_ids_match_as_a_spreadsheet_spells_them_and_the_rest_is_not_counted(cohort):
    known = diary(20, 60, 20, 20, 20, id=["007", "8", "9", "10", "8"])
    known.loc[4, "start"] = pd.Timestamp("2022-01-01")
    with pytest.warns(TsaetWarning) as warned:
        found = evaluate(cohort, known)
    assert len(warned) == 3
    assert (found.sensitivity, found.table.index.tolist()) == (1, [7, 8, 9, "10", 8])
    assert found.table["status"].str.removeprefix("not counted: ").tolist()[2:] == [
        "series not analysed",
        "id not in the data",
        "outside the data",
    ]
    assert found.table["event"].tolist()[:2] == cohort.events["event"].iloc[[0, 2]].tolist()
    assert found.others_per_year == pytest.approx(365.25 / 240)


def test_known_events_that_cannot_be_placed_are_refused(result, cohort):
    with pytest.raises(DataError, match="id not in the data"):
        evaluate(cohort, diary(20, id=["x"]))
    with pytest.raises(DataError, match="is empty"):
        evaluate(cohort, diary(20, 30, id=["7", ""]))
    with pytest.raises(DataError, match="one series"):
        evaluate(result, diary(20, 30, id=["a", "b"]))
    with pytest.raises(DataError, match="no known events"):
        evaluate(result, diary())


def test_doubtful_diaries_get_a_warning(result, cohort):
    with pytest.warns(TsaetWarning, match="one row with a start and an end"):
        evaluate(result, diary(20, 21), window=(0, 3))
    with pytest.warns(TsaetWarning) as warned:
        assert evaluate(cohort, diary(60)).sensitivity == 0.5
    assert "every series" in str(warned[0].message)


def test_the_rows_of_one_event_are_one_episode_and_a_log_may_name_the_variable():
    data = spiked(20, names=("NO2", "O3"))
    data.iloc[60, 0] += 50
    result = tsaet.detect(data, **exact(2))
    found = evaluate(result, diary(60, 60, variable=["no2", "Ozone"]))
    assert len(result.events) == 3
    assert found.table["found"].tolist() == [True, False]
    assert found.others_per_year == pytest.approx(365.25 / 120)


def test_a_day_in_a_log_covers_its_hours_and_a_fault_is_a_find():
    data = spiked(index=pd.date_range("2021-01-01", periods=240, freq="h", tz="Europe/Prague"))
    data.iloc[63:71] = 100.5
    found = evaluate(tsaet.detect(data, **exact()), diary(2))
    assert (found.sensitivity, found.delay) == (1, 15)
    assert "stuck" in found.table["reason"].iloc[0]


def test_unworn_days_find_nothing_and_are_no_exposure():
    data = person(0)
    data.iloc[40:50], data.iloc[90] = 0, 100
    result = tsaet.detect(data, model="none", center=[8000], covariance=[[1300**2]], direction="low")
    assert {"unworn", "spike"} == set(result.events.set_index("start").loc[DAYS[40], "kind"])
    found = evaluate(result, diary(44))
    assert (found.sensitivity, found.table["status"].iloc[0]) == (0, "missed, without data")
    assert found.others_per_year == pytest.approx(365.25 / 110)


def test_the_data_are_aligned_on_the_onsets(result):
    onsets = Onsets.of(evaluate(result, diary(88))._trial.matching)
    assert onsets.curves["level"]["change"].to_numpy() == pytest.approx(50 * (onsets.lags == 2), abs=2.5)
    assert onsets.in_event.mean(axis=0).tolist() == (onsets.lags == 2).tolist()


def test_the_curve_agrees_with_real_runs():
    people = {k: person(k, 30, 80, factor=0.82) for k in range(4)}
    known = diary(*[30, 80] * 4, id=np.repeat(range(4), 2))

    def at(rate):
        options = SCREENING | {"false_alarms_per_year": rate, "model": tsaet.AutoARIMA(order=(0, 0, 0))}
        return evaluate(tsaet.detect_many(people, jobs=1, progress=False, **options), known, window=(0, 7))

    own = at(2)
    curve = own.curve.set_index("false_alarms_per_year")
    assert curve.loc[2, "others_per_year"] == own.others_per_year
    assert curve["sensitivity"].is_monotonic_increasing
    assert curve.loc[0.25, "found"] < curve.loc[8, "found"]
    for rate in (0.25, 8):
        assert curve.loc[rate, "sensitivity"] == pytest.approx((real := at(rate)).sensitivity, abs=0.13)
        assert curve.loc[rate, "others_per_year"] == pytest.approx(real.others_per_year, abs=0.8)


def test_the_curve_of_one_series_keeps_its_covariates():
    data = person(0, 30).assign(rain=np.isin(np.arange(120) // 6, [2, 9, 13, 17]) * 1.0)
    data["steps"] *= 1 - 0.7 * data["rain"]
    result = tsaet.detect(data, method="adaptive", direction="low", covariates=["rain"])
    lowest = evaluate(result, diary(32)).curve.iloc[0]
    assert lowest["sensitivity"] == 1
    assert lowest["others_per_year"] < 2 * 365 / 120


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::tsaet.TsaetWarning")
def test_real_onsets_of_covid(real_data, monkeypatch):
    monkeypatch.setenv("TSAET_DATA", str(real_data))
    illnesses = tsaet.illness(tsaet.load_dataset("steps-cohort"), jobs=1, progress=False)
    found = tsaet.evaluate(illnesses, tsaet.load_dataset("steps-cohort-onsets"), window=(-2, 10))
    assert found.sensitivity > max(found.chance, 5 / 18)
    assert found.others_per_year < 3
