import numpy as np
import pytest
from scipy.signal import lfilter

from tsaet.events.scan import values_until_back
from tsaet.models.wandering import Noise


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
