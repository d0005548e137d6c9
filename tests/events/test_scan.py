import numpy as np
import pytest
from scipy.signal import lfilter

from tests.series import ar1
from tsaet.events.scan import scan_periods, values_until_back
from tsaet.models.wandering import Noise, Posterior


@pytest.mark.parametrize("noise", [Noise(0.0, 0.999), Noise(0.7, 0.98), Noise(0.3, 0.3)])
@pytest.mark.parametrize(("before", "during"), [(28, 3), (10, 60)])
def test_the_variance_of_a_change_is_that_of_simulated_noise(noise, before, during):
    innovations = np.random.default_rng(0).normal(size=(4000, 100 + before + during))
    values = lfilter([1, -noise.ma], np.convolve([1, -1], [1, -noise.ar]), innovations)[:, 100:]
    changes = values[:, before:].mean(axis=1) - values[:, :before].mean(axis=1)
    assert noise.change_variance(before, during) == pytest.approx(changes.var(), rel=0.1)


def test_a_change_is_over_after_enough_usual_values_whatever_follows():
    shares = np.repeat([1.0, 0, 1], [5, 4, 20])
    assert values_until_back(shares, patience=3) == 5
    assert values_until_back(shares, patience=5) == 29


@pytest.mark.parametrize(("before", "during", "skipped"), [(28, 8, 0), (28, 60, 20)])
def test_the_standard_error_of_a_change_is_that_of_a_noisy_walk(before, during, skipped):
    """Noise of variance one, about a level that gains a variance of 0.04 with each row."""
    noises = Posterior.fit(ar1(30_000, 0) + 0.2 * ar1(30_000, 0, 1).cumsum(), 90)
    variance = 1 / before + 1 / during + 0.04 * ((before + during) / 3 + skipped)
    error = noises.standard_errors(before, during, skipped) @ noises.probabilities
    assert error == pytest.approx(np.sqrt(variance), rel=0.2)


def test_a_level_that_wanders_faintly_under_noise_seldom_has_a_period():
    """Under the one noise that fits best, a third of these had one."""
    walks = (ar1(800, 0, seed) + 0.16 * ar1(800, 0, 100 + seed).cumsum() for seed in range(40))
    assert sum(any(scan_periods(walk, 28, 0.001 / 800)) for walk in walks) <= 4


def test_a_faint_rise_is_taken_out_only_if_rises_are_sought():
    counts = np.zeros(2)
    for seed in range(40):
        values = ar1(180, 0, seed)
        values[80:100] += 1.1
        for k, signs in enumerate([(-1, 1), (-1,)]):
            counts[k] += any(test.sign > 0 for test in scan_periods(values, 28, 0.01, signs))
    assert counts[0] >= 30
    assert counts[1] <= counts[0] - 8


def test_the_months_after_a_faintly_high_start_are_seldom_a_fall():
    """If each period were followed until it is half of the way back, about 38 would be."""
    lengths = []
    for seed in range(200):
        values = ar1(300, 0, seed)
        values[:28] += 0.45
        lengths += [test.rows.stop - test.rows.start for test in scan_periods(values, 28, 0.01)]
    assert sum(length > 150 for length in lengths) <= 28
