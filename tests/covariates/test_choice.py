"""Curves and lags are chosen where they exist, and only there."""

import numpy as np
import pytest

import tsaet
from tests.covariates.weather import bent_and_lagged, table
from tests.series import ar1
from tsaet.covariates.explanation import Explanation


def explanation(frame):
    return Explanation.of(frame[["y"]].to_numpy(), frame[["TEMP"]], None, is_flexible=True)


@pytest.mark.parametrize("n", [200, 730])
def test_a_curve_and_a_lag_are_recovered_and_show_a_spike(n):
    frame = table(bent_and_lagged, n)
    frame.iloc[130, 0] += 10
    result = tsaet.detect(frame, method="adaptive", covariates="TEMP")
    assert result.flags.iloc[130]
    assert result.flags.sum() <= 3
    assert np.std(result.effects["y"] - bent_and_lagged(frame["TEMP"].to_numpy())) < 1.5
    assert {"The effect of TEMP is curved.", "Earlier values of TEMP have an effect too."} <= {*result.notes}


@pytest.mark.slow
def test_a_straight_line_stays_one_despite_anomalies_and_unequal_variance():
    def gains_a_term(seed):
        frame = table(seed=seed)
        frame["y"] += ar1(400, 0, seed + 500) * (frame["TEMP"] > 15) * 2
        frame.loc[frame["TEMP"].nlargest(3).index, "y"] += 30
        return len(explanation(frame).encoding.terms) > 1

    assert sum(map(gains_a_term, range(60))) <= 5


@pytest.mark.parametrize("lag", [1, 3, 24])
def test_the_lag_is_the_planted_one(lag):
    assert f"TEMP (lag {lag})" in explanation(table(lambda t: 2 * np.roll(t, lag))).encoding.names


@pytest.mark.parametrize("method", ["published", "refined"])
def test_the_other_methods_stay_linear(method):
    result = tsaet.detect(table(bent_and_lagged), method=method, covariates="TEMP")
    assert [name for name in result.model.coefficients if "TEMP" in name] == ["TEMP"]


def test_a_skewed_effect_does_not_call_for_a_transform():
    """Under a power, the noise would seem to shrink where the effect is large."""
    frame = table(lambda t: 3 * np.abs(t - 12) - 85, 730)
    result = tsaet.detect(frame, method="adaptive", covariates="TEMP")
    assert result.residuals["y"].std() == pytest.approx(1, abs=0.2)


def test_rows_without_a_value_get_regressors_that_predict_them():
    frame = table(bent_and_lagged, 730)
    hidden = frame.assign(y=frame["y"].where(np.arange(730) < 600))
    hidden.iloc[700, 1] = 200
    design = np.c_[np.ones(730), explanation(hidden).regressors]
    errors = frame["y"] - design @ np.linalg.lstsq(design[:600], frame["y"][:600])[0]
    assert errors[600:700].std() < 1.5
    assert errors.abs().max() < 60  # the effect of 200 degrees would be near 400


@pytest.mark.parametrize("kind", ["weekend", "daylight"])
def test_a_covariate_that_the_calendar_determines_does_no_harm(kind):
    frame = table(n=800)
    days = frame.index
    frame["x"] = 1.0 * (days.day_of_week > 4) if kind == "weekend" else np.cos(days.day_of_year / 58.1)
    frame["y"] += 10 * frame["x"]
    frame.iloc[300, 0] += 10
    frame.iloc[500:520, 2] = np.nan
    result = tsaet.detect(frame, method="adaptive", covariates="TEMP,x")
    assert result.flags.iloc[300]
    assert result.flags.sum() <= 3
    assert result.residuals["y"].std() < 1.3


def test_the_report_shows_a_curved_effect(tmp_path):
    result = tsaet.detect(table(bent_and_lagged), method="adaptive", covariates="TEMP")
    tsaet.write_report(result, tmp_path / "report.html")
    assert "TEMP, low to high effect" in (tmp_path / "report.html").read_text(encoding="utf-8")
