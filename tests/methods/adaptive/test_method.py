"""The adaptive method as a whole, against planted truths and dated real events."""

import numpy as np
import pandas as pd
import pytest

import tsaet
from benchmarks import distributions
from tests.series import ar1, daily
from tsaet.methods.adaptive.fit import AdaptiveFit


def adaptive(data, **options):
    return tsaet.detect(data, method="adaptive", **options)


@pytest.mark.parametrize("simulate", distributions.SERIES)
@pytest.mark.slow
def test_planted_anomalies_are_found_with_few_errors(simulate):
    cases = [simulate(np.random.default_rng(seed)) for seed in range(3)]
    errors = [each.errors(adaptive(each.data).flags) for each in cases]
    assert np.median(errors) <= 1


def test_every_part_switches_itself_off_on_gaussian_data():
    results = [adaptive(daily(50 + ar1(400, seed=seed))) for seed in range(7)]
    is_plain = [not result.notes and "after" not in result.summary() for result in results]
    assert sum(is_plain) >= 4
    assert sum(result.flags.sum() for result in results) <= 3


def test_p_values_are_uniform_on_clean_skewed_data():
    p_values = adaptive(distributions.skewed(np.random.default_rng(0), clean=True).data).table["p_value"]
    assert [(p_values < level).mean() for level in (0.05, 0.5)] == pytest.approx([0.05, 0.5], rel=0.35)


def test_the_table_has_grades_and_bands_and_the_reasons_tell_both_grades():
    result = adaptive(distributions.skewed(np.random.default_rng(0)).data.set_axis(["x"], axis=1))
    table = result.table

    assert list(table)[4:] == [
        "kind",
        "variables",
        "p_value",
        "grade",
        *(f"x_{part}" for part in ("observed", "expected", "z", "lower", "upper")),
    ]
    assert table["anomaly"].equals(table["grade"] == "anomaly")
    assert table["anomaly"].equals(table["p_value"] < 0.05 / 1096)
    assert 0 < (table["grade"] == "extreme").mean() < 0.02
    assert result.reasons.str.startswith("Extreme").equals(
        (table["grade"] == "extreme")[table["grade"] != ""].rename("reason")
    )
    assert "Extreme, but in character" in result.summary()


@pytest.mark.parametrize("method", ["published", "refined", "adaptive"])
@pytest.mark.parametrize("rule", [None, "siotani", "boxplot"])
def test_one_variable_is_flagged_exactly_outside_its_band(method, rule):
    values = np.exp(0.3 * ar1(300))
    values[[50, 200]] *= 12, 1 / 12
    values[100:103] = np.nan

    result = tsaet.detect(daily(values), method=method, rule=rule, transform="log")

    lower, upper = result.bands.to_numpy().T
    assert ((values < lower) | (values > upper)).tolist() == result.flags.tolist()
    assert result.flags.iloc[[50, 200]].all()


def test_direction_keeps_both_grades_to_one_side():
    table = adaptive(distributions.skewed(np.random.default_rng(1)).data, direction="low").table
    assert table["anomaly"].any()
    assert (table.loc[table["grade"] != "", "0_z"] < 0).all()


def test_a_slipped_cell_is_found_among_correlated_variables():
    random = np.random.default_rng(0)
    frame = daily(np.exp(ar1(500, p=1) + 0.1 * random.normal(size=(500, 3))), columns=list("abc"))
    frame.iloc[250, 1] *= 4  # ordinary for b alone
    assert adaptive(frame).table["variables"].iloc[250] == "b"


def test_the_diagnostics_judge_the_standardised_residuals():
    def has_changing_spread(method, seed):
        data = distributions.restless(np.random.default_rng(seed), clean=True).data[:1200]
        checks = tsaet.detect(data, method=method).diagnostics.table
        return "a changing spread" in set(checks["problem"])

    assert (has_changing_spread("refined", 0), has_changing_spread("adaptive", 0)) == (True, False)


def test_a_row_back_at_its_level_within_a_transient_is_not_flagged():
    values = 0.5 * ar1(300, memory=0.2)
    values[150:] += 30 * 0.7 ** np.arange(150)
    values[153] = 0
    flags = tsaet.detect(daily(values), method="refined").flags
    assert flags.iloc[150:155].tolist() == [True, True, True, False, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"false_alarms_per_year": 2}, 'needs method="adaptive"'),
        ({"method": "adaptive", "false_alarms_per_year": 0}, "above zero"),
        ({"method": "adaptive", "false_alarms_per_year": 100}, "Use 36 at most"),
        ({"method": "adaptive", "false_alarms_per_year": 2, "rule": "aet"}, "Leave out rule"),
    ],
)
def test_a_yearly_rate_that_cannot_be_kept_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        tsaet.detect(daily(ar1()), **options)


@pytest.mark.slow
def test_dated_real_events_have_a_grade(real_data, monkeypatch):
    monkeypatch.setenv("TSAET_DATA", str(real_data))
    steps, libus, tiantan = (
        adaptive(tsaet.load_dataset(name)).table["grade"]
        for name in ("steps-drees", "libus", "beijing-tiantan")
    )

    assert steps[pd.Timestamp("2024-07-22")] == "anomaly"
    # Four days of over 23,000 steps, and then a day of rest.
    assert set(steps["2021-08-21":"2021-08-24"]) in ({"anomaly"}, {"anomaly", "extreme"})
    assert steps[pd.Timestamp("2021-08-25")] == ""
    assert (libus["2017-01-20":"2017-01-24"] != "").sum() >= 3
    assert tiantan[pd.Timestamp("2017-01-28")] != ""
    assert (tiantan != "").mean() < 0.03


@pytest.mark.parametrize(("shift", "searches"), [(0, 1), (12, 2)])
def test_a_long_series_is_searched_again_only_if_its_events_had_moved_the_fit(monkeypatch, shift, searches):
    values, planted, calls, scan = ar1(4500, memory=0.3, p=2), [700, 2100, 4000], [], AdaptiveFit.scan
    values[planted, 0] += 10
    values[3000:] += shift
    monkeypatch.setattr(AdaptiveFit, "scan", lambda *arguments: calls.append(1) or scan(*arguments))

    assert adaptive(values).flags.iloc[planted].all()
    assert min(len(calls), 2) == searches
