import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tsaet
from tests.series import ar1, daily, numbered
from tests.support import REFERENCE
from tsaet.models.base import Sample
from tsaet.models.imputation import fill_by_kalman

SERIES = pd.read_csv(REFERENCE / "var_series.csv")


@pytest.mark.parametrize("criterion", ["aic", "bic", "hqic", "fpe"])
def test_lags_and_criteria_equal_varselect(r_answers, criterion):
    model = tsaet.detect(SERIES, model=tsaet.VAR(criterion=criterion)).model
    assert model.lag == r_answers["var"]["lags"][criterion]
    assert model.criteria.index.tolist() == list(range(1, 11))
    assert_allclose(model.criteria[criterion], r_answers["var"]["criteria"][criterion], atol=1e-6)


def test_residuals_equal_r(r_answers):
    result = tsaet.detect(SERIES, model=tsaet.VAR(lag=3))
    assert result.table["status"][:4].tolist() == ["warm-up"] * 3 + ["scored"]
    assert_allclose(result.residuals[3:6], r_answers["var"]["first_residuals"], atol=1e-6)


def test_the_statsmodels_object_is_in_the_users_units():
    from statsmodels.tsa.api import VAR

    data = SERIES * [1, 1000, 0.01]
    ours, theirs = tsaet.detect(data, model=tsaet.VAR(lag=3)).model.fitted, VAR(data).fit(3)
    pd.testing.assert_frame_equal(ours.params, theirs.params, rtol=1e-6)
    assert_allclose(ours.forecast(data.to_numpy(), 2), theirs.forecast(data.to_numpy(), 2))
    assert ours.aic == pytest.approx(theirs.aic)
    assert "Results for equation v" in str(ours.summary())


def test_white_noise_gets_lag_one_not_zero():
    assert min(tsaet.detect(ar1(500, 0, seed, p=3)).model.lag for seed in range(4)) == 1


def test_a_short_series_gets_fewer_lags_and_a_note():
    result = tsaet.detect(daily(ar1(40, p=3)))
    assert len(result.model.criteria) == 3
    assert any("only up to 3" in note for note in result.notes)
    with pytest.raises(tsaet.DataError, match=r"VAR\(12\) of 3 variables needs at least 56 rows"):
        tsaet.detect(daily(ar1(40, p=3)), model=tsaet.VAR(lag=12))


def test_a_refit_does_not_take_fills_for_data():
    values = ar1(4000, memory=0.5, p=2)
    values[np.random.default_rng(1).random(values.shape) < 0.3] = np.nan
    sample = Sample(values, fill_by_kalman(values, (), numbered(values)).values, ("a", "b"), numbered(values))
    on_fills = tsaet.VAR(lag=1).fit(sample)
    assert on_fills.process.covariance[0, 0] < 0.8
    refitted = on_fills.refit(sample).process
    assert_allclose(refitted.covariance, [[1, 0.5], [0.5, 1]], atol=0.12)
    assert_allclose(refitted.ar[0], 0.5 * np.eye(2), atol=0.1)


@pytest.mark.parametrize("options", [{"lag": 0}, {"max_lag": 2.5}, {"criterion": "best"}])
def test_wrong_options_are_refused(options):
    with pytest.raises(tsaet.OptionError, match=next(iter(options))):
        tsaet.VAR(**options)
