"""Inputs that break the wrapped libraries. Each gets a sensible result or an error that names the cause."""

import numpy as np
import pandas as pd
import pytest

import tsaet
from tests.series import calm, calm_walk, daily, flagged


@pytest.fixture(params=["published", "refined"])
def detect(request):
    def detect(data, **options):
        result = tsaet.detect(data, method=request.param, **options)
        table = result.table
        scored = table["status"] == "scored"
        assert np.isfinite(table.loc[scored, ["score", "threshold"]]).all(axis=None)
        assert table.loc[~scored, "score"].isna().all()
        assert not result.compare()[~scored].any(axis=None)
        assert result.summary()
        return result

    return detect


def has_note(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize("level", [0, 0.1, 8000])
@pytest.mark.parametrize("model", ["auto", "none"])
def test_a_constant(detect, level, model):
    result = detect(daily([level] * 60), model=model)
    assert flagged(result) == []
    assert has_note(result, "constant")
    assert (result.table["y_expected"] == level).all()


def test_a_noise_free_ramp(detect):
    ramp = daily(3 + 0.1 * np.arange(100))
    ramp.iloc[[5, 6, 70]] = np.nan
    assert flagged(detect(ramp)) == []
    ramp.iloc[40] += 1
    assert flagged(detect(ramp)) == [40]


@pytest.mark.parametrize(("n", "row"), [(10, 4), (200, 0), (200, 77), (200, 199)])
@pytest.mark.parametrize("model", ["auto", "none"])
def test_all_zeros_but_one(detect, n, row, model):
    values = np.zeros(n)
    values[row] = 12
    result = detect(daily(values), model=model)
    assert flagged(result) == [row]
    assert has_note(result, "constant except for 1 value")


def test_a_constant_but_for_a_few_values(detect):
    values = np.full(200, 5.0)
    values[[20, 21, 150]] = [6, 900, 2]
    assert flagged(detect(daily(values))) == [20, 21, 150]


@pytest.mark.parametrize("pattern", ["weekly", "quadratic", "step", "alternating"])
def test_other_series_without_noise_raise_few_flags(detect, pattern):
    days = np.arange(140.0)
    values = {"weekly": (days % 7) ** 2, "quadratic": days**2, "step": days > 60, "alternating": days % 2}
    assert len(flagged(detect(daily(values[pattern])))) <= 2


@pytest.mark.parametrize("runs", [[(100, 160)], [(0, 120), (200, 330)], [(60, 400)]])
def test_long_runs_of_zeros_do_not_make_ordinary_days_unusual(detect, runs):
    values = 8000 + 1500 * calm(400, memory=0.3)
    for start, stop in runs:
        values[start:stop] = 0
    result = detect(daily(values))
    edges = np.array(runs).ravel()
    assert [row for row in flagged(result) if np.abs(edges - row).min() > 2] == []
    assert has_note(result, "long runs of one value")


def test_rare_counts(detect):
    counts = np.random.default_rng(0).poisson(0.2, 400).astype(float)
    counts[200] = 15
    result = detect(daily(counts))
    assert 200 in flagged(result)
    assert len(flagged(result)) < 12


def test_nothing_observed(detect):
    with pytest.raises(tsaet.DataError, match="Nothing is observed in y"):
        detect(daily([np.nan] * 50))
    with pytest.raises(tsaet.DataError, match="Nothing is observed in b"):
        detect(daily(calm(p=2)).assign(b=np.nan))
    with pytest.raises(tsaet.DataError, match="empty"):
        detect(daily([]))


@pytest.mark.parametrize("p", [None, 2])
def test_more_gaps_than_values(detect, p):
    values = calm(500, p=p)
    values[np.random.default_rng(0).random(500) < 0.65] = np.nan
    values[250] = 14
    with pytest.warns(tsaet.TsaetWarning, match="more gaps than values"):
        result = detect(daily(values))
    assert 250 in flagged(result)
    assert len(flagged(result)) <= 2


@pytest.mark.parametrize("p", [None, 2])
@pytest.mark.parametrize("seed", range(4))
def test_ten_rows(detect, p, seed):
    with pytest.warns(tsaet.TsaetWarning, match="could be scored"):
        result = detect(daily(calm(10, p=p, seed=seed)))
    assert len(flagged(result)) <= 1
    assert has_note(result, "season of 7 rows is left out")


def test_too_few_rows(detect):
    with pytest.raises(tsaet.DataError, match="y has 3 values, and at least 5"):
        detect(daily([1, 5, 2]))


@pytest.mark.parametrize("model", ["auto", "none"])
def test_more_columns_than_the_rows_support(detect, model):
    with pytest.raises(tsaet.DataError, match=r"20 variables needs at least \d+ .*rows.* fewer columns="):
        detect(daily(calm(15, p=20)), model=model)


def test_variables_that_are_never_observed_together(detect):
    values = calm(200, p=2)
    values[:100, 0] = values[100:, 1] = np.nan
    with pytest.raises(tsaet.DataError, match="complete rows"):
        detect(daily(values))


def test_infinities(detect):
    values = calm(p=2)
    values[3, 1] = -np.inf
    with pytest.raises(tsaet.DataError, match="b is infinite at 2021-01-07"):
        detect(daily(values))


def test_a_text_column(detect):
    with pytest.raises(tsaet.DataError, match="wind holds text, such as 'NW'"):
        detect(daily(calm(p=2)).assign(wind="NW"))


@pytest.mark.parametrize(("transform", "value"), [("log", 0), ("sqrt", -1)])
def test_a_transform_outside_its_domain(detect, transform, value):
    values = 10 + calm()
    values[2] = value
    with pytest.raises(tsaet.DataError, match=f'transform="{transform}".* y is {value} at 2021-01-06'):
        detect(daily(values), transform=transform)


@pytest.mark.parametrize("model", ["auto", "none"])
def test_a_constant_column_or_a_sum_is_named(detect, model):
    frame = daily(20 + calm(p=3), columns=["NO", "O3", "NO2"])
    with pytest.raises(tsaet.DataError, match="CO is constant"):
        detect(frame.assign(CO=0.4), model=model)
    frame["NOx"] = frame["NO"] + frame["NO2"]
    frame.iloc[5:9, 0] = np.nan
    with pytest.raises(tsaet.DataError, match="NOx can be computed from NO and NO2"):
        detect(frame, model=model)


def test_a_counter_among_the_columns_is_named(detect):
    with pytest.raises(tsaet.DataError, match="predict number exactly"):
        detect(daily(calm(p=2)).assign(number=np.arange(300)))


def test_a_column_that_is_constant_but_for_one_value(detect):
    frame = daily(calm(p=2)).assign(c=1.0)
    frame.iloc[150, 2] = 9
    found = flagged(detect(frame))
    assert 150 in found
    assert len(found) <= 3


@pytest.mark.parametrize("p", [None, 3])
@pytest.mark.parametrize("size", [1e4, 1e9])
def test_one_wild_value(detect, p, size):
    values = calm(p=p)
    values[100] = size
    found = flagged(detect(daily(values)))
    assert 100 in found
    assert len(found) <= 3


def test_the_first_row_after_a_long_gap_is_not_an_anomaly(detect):
    for values in (calm_walk(500, seed=3), np.column_stack([calm_walk(500, seed=3), calm_walk(500, seed=4)])):
        values[350:] += values[149] - values[350] + 14  # one standard deviation of 200 steps
        values[150:350] = np.nan
        assert 350 not in flagged(detect(daily(values)))


def test_a_long_season_is_described_by_fourier_terms(detect):
    hours = pd.date_range("2022-01-03", periods=24 * 60, freq="h")
    rush = (
        12 * hours.hour.isin([8, 17]) * 1.0
        + 5 * np.sin(2 * np.pi * hours.hour / 24)
        + 3 * (hours.day_of_week > 4)
    )
    series = pd.Series(rush + calm(len(hours)), hours)
    series.iloc[24 * 30 + 3] += 9
    result = detect(series)
    assert result.model.seasonal_order == (0, 0, 0, 0)
    assert has_note(result, "Fourier")
    assert 24 * 30 + 3 in flagged(result)
    assert len(flagged(result)) <= 4  # an echo, and an edge of a weekend


@pytest.mark.parametrize("leading_gap", [0, 3])
def test_differencing_makes_warm_up_rows_that_stay_out_of_everything(leading_gap):
    values = 32_000 + 100 * calm_walk(200) + 900 * (np.arange(200) % 7)
    values[:leading_gap] = np.nan
    result = tsaet.detect(daily(values), model=tsaet.AutoARIMA(order=(0, 1, 0), seasonal_order=(0, 1, 1, 7)))
    assert result.table["status"].tolist() == ["missing"] * leading_gap + ["warm-up"] * 8 + ["scored"] * (
        192 - leading_gap
    )
    assert result.residuals[: leading_gap + 8].isna().all(axis=None)
    assert np.sqrt(result.covariance.iloc[0, 0]) == pytest.approx(100, rel=0.15)
    assert flagged(result) == []
