"""The choice of orders."""

import subprocess
import sys

import numpy as np
import pytest

from tests.models.arima.examples import R_CHOICES, r_differences, sample_of, simulate, step_windows, with_gaps
from tsaet.models.arima import AutoARIMA, model


def test_real_steps_get_models_as_good_as_those_of_r(real_data):
    fits = [AutoARIMA().fit(sample_of(steps, period=7)) for steps in step_windows(real_data)]
    assert [fit.order[1] for fit in fits] == r_differences()
    assert sum(fit.aicc <= aicc + 2 for fit, aicc in zip(fits, R_CHOICES["aicc"], strict=True)) >= 11


@pytest.mark.parametrize(
    ("planted", "order", "seasonal_order"),
    [
        ({"ar": [0.5, -0.4]}, (2, 0, 0), (0, 0, 0)),
        ({"ma": [-0.6], "d": 1}, (0, 1, 1), (0, 0, 0)),
        ({"ar": [0.4], "ma": [-0.8], "sma": [0.3], "d": 1}, (1, 1, 1), (0, 0, 1)),
        ({"ma": [0.5], "sar": [0.4]}, (0, 0, 1), (1, 0, 0)),
        ({"ma": [-0.4], "sma": [-0.5], "d": 1, "D": 1}, (0, 1, 1), (0, 1, 1)),
    ],
)
@pytest.mark.slow
def test_the_choice_is_as_good_as_the_planted_model(planted, order, seasonal_order):
    as_good, ratios = [], []
    for seed in range(12):
        sample = sample_of(simulate(400, seed, **planted), period=7)
        chosen, truth = AutoARIMA().fit(sample), AutoARIMA(order, seasonal_order).fit(sample)
        ratios.append(chosen.process.covariance[0, 0] / truth.process.covariance[0, 0])
        as_good.append(chosen.aicc <= truth.aicc + 0.5)
    # The tests for differencing are wrong one time in twenty or so.
    assert sum(as_good) >= 6
    assert sum(abs(each - 1) < 0.12 for each in ratios) >= 10


def test_a_line_under_noise_keeps_the_variance_of_the_noise():
    noise = simulate(400, 0)
    fit = AutoARIMA().fit(sample_of(0.5 * np.arange(400) + noise))
    assert fit.coefficients["drift"] == pytest.approx(0.5, abs=0.01)
    assert fit.process.covariance[0, 0] == pytest.approx(noise.var(), rel=0.06)


@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize("seed", range(3))
def test_units_and_an_added_constant_change_nothing(seed, gaps):
    values = with_gaps(simulate(200, seed, ar=[0.4], ma=[-0.7], sar=[0.3], d=seed % 2), gaps)
    base = AutoARIMA().fit(sample_of(values, period=7))
    observations = np.isfinite(values).sum() - base.order[1]
    for factor, shift in [(1, 0), (1e-6, 0), (1e9, 0), (1, 1e6)]:
        fit = AutoARIMA().fit(sample_of(values * factor + shift, period=7))
        assert fit.name == base.name
        assert fit.process.ar == pytest.approx(base.process.ar, abs=1e-3)
        assert fit.process.covariance / factor**2 == pytest.approx(base.process.covariance, rel=1e-4)
        assert fit.aicc - 2 * observations * np.log(factor) == pytest.approx(base.aicc, abs=0.01)


def test_options_narrow_the_search():
    sample = sample_of(0.6 * np.arange(300) + simulate(300, 0, ar=[0.6, -0.7], sma=[-0.4], d=1), period=7)
    free = AutoARIMA().fit(sample)
    assert free.order[0] >= 2
    assert free.name.endswith("[7] with drift")

    assert AutoARIMA(max_p=1, max_q=0).fit(sample).order == (1, 1, 0)
    assert "drift" not in AutoARIMA(constant=False).fit(sample).coefficients
    assert AutoARIMA(seasonal_order=(0, 0, 0)).fit(sample).seasonal_order == (0, 0, 0, 0)
    held = AutoARIMA(seasonal_order=(2, 0, 0)).fit(sample)
    assert held.seasonal_order == (2, 0, 0, 7)
    assert held.aicc <= AutoARIMA((2, 1, 0), (2, 0, 0), constant=True).fit(sample).aicc + 2


@pytest.mark.parametrize("n", [5, 6, 10, 20])
@pytest.mark.parametrize("search", ["fast", "pmdarima"])
def test_few_rows_cap_the_search_with_a_note(n, search):
    fit = AutoARIMA(search=search).fit(sample_of(simulate(n, n, ar=[0.8]), period=7))
    assert np.isfinite(fit.aicc)
    assert fit.lag_terms <= n // 4
    assert f"Seasonal terms were not tried: they need 21 values, and there are {n}." in fit.notes
    assert any(note.startswith(f"With {n} values, the search was limited") for note in fit.notes)


ROWS = np.arange(140)
WEEK = np.resize([1.0, 5, 2, 8, 3, 9, 4], ROWS.size)
AWKWARD = {
    "weekly repetition": WEEK,
    "quadratic": ROWS**2.0,
    "exponential": np.exp(ROWS / 7),
    "sine": np.sin(0.37 * ROWS),
    "alternating": (-1.0) ** ROWS,
    "runs of zeros": np.where(ROWS // 30 % 2, 8000 + 1000 * simulate(ROWS.size, 0), 0),
    "all zeros but one": np.where(ROWS == 70, 1.0, 0),
    "huge spike": simulate(ROWS.size, 0) + 1e6 * (ROWS == 70),
}


@pytest.mark.parametrize("gaps", [0, 0.6])
@pytest.mark.parametrize("recipe", [AutoARIMA(), AutoARIMA((2, 1, 2), (1, 0, 1))], ids=repr)
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_series_get_a_stationary_finite_fit(name, recipe, gaps):
    fit = recipe.fit(sample_of(with_gaps(AWKWARD[name], gaps), period=7))
    assert np.isfinite([fit.aicc, *fit.coefficients.values()]).all()
    assert 0 < fit.process.covariance[0, 0] < 3 * AWKWARD[name].var()
    assert (abs(np.roots(np.r_[1, -fit.process.ar.ravel()])) < 1).all()


def test_an_exact_weekly_repetition_is_called_exact():
    fit = AutoARIMA().fit(sample_of(WEEK, period=7))
    assert fit.name == "ARIMA(0,0,0)(0,1,0)[7]"
    assert "reproduces the series exactly" in fit.notes[-1]


def test_the_pmdarima_search_agrees_on_a_clear_case():
    sample = sample_of(8000 + 1000 * simulate(150, 1, ar=[0.5, -0.5]))
    fast, reference = (AutoARIMA(search=name, max_p=2, max_q=1).fit(sample) for name in ("fast", "pmdarima"))
    assert reference.name == fast.name
    assert reference.order[:2] == (2, 0)
    assert reference.aicc == pytest.approx(fast.aicc, abs=0.01)
    assert reference.notes == ()


def test_pmdarima_takes_over_when_the_fast_search_fails(monkeypatch):
    monkeypatch.setitem(model.SEARCHES, "fast", lambda series, limits: None)
    fit = AutoARIMA(max_p=1, max_q=0).fit(sample_of(simulate(100, 1, ar=[0.5])))
    assert fit.order[2] == 0
    assert fit.notes == ("The fast search found no model, so the pmdarima search was used.",)


def test_the_fast_search_loads_no_heavy_library():
    program = """
import sys
import numpy as np
from tsaet.models.arima import AutoARIMA
from tsaet.models.base import Sample
values = np.random.default_rng(0).normal(size=(100, 1))
from tsaet.models.mean import TimeAxis
AutoARIMA().fit(Sample(values, values, ("steps",), TimeAxis(np.arange(len(values))), 7))
print([name for name in ("pmdarima", "statsmodels", "scipy.stats", "pandas") if name in sys.modules])
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "[]"


def test_the_search_keeps_its_roots_clear_of_the_unit_circle():
    # Differencing a line under noise calls for an MA root of exactly one.
    fits = [AutoARIMA().fit(sample_of(0.5 * np.arange(400) + simulate(400, seed))) for seed in range(6)]
    roots = np.concatenate([np.roots(np.r_[1, fit.process.ma][::-1]) for fit in fits])
    assert 1.0099 < np.abs(roots).min() < 1.02


@pytest.mark.slow
def test_roots_at_the_margin_are_seldom_spent_on_one_peak_of_the_periodogram():
    at_margin = 0
    for seed in range(40):
        process = AutoARIMA().fit(sample_of(simulate(100, seed) + 1.3 * np.cos(1.1 * np.arange(100)))).process
        roots = np.r_[np.roots(np.r_[1, -process.ar.ravel()][::-1]), np.roots(np.r_[1, process.ma][::-1])]
        is_mixed = len(process.ar) and len(process.ma)
        at_margin += bool(is_mixed and (np.abs(roots[np.abs(np.angle(roots)) > 0.01]) < 1.0101).any())
    assert at_margin <= 22  # four in five, if the search may choose them
