from itertools import combinations, pairwise

import numpy as np
import pytest

from tsaet.models.segments import SLOPE, partition
from tsaet.models.slow_noise import SlowNoise


def cost(x, y, edges, penalty):
    total = 0
    for start, stop in pairwise(edges):
        own, by_line = y[start:stop], np.inf
        if stop - start >= 6:
            errors = own - np.polyval(np.polyfit(x[start:stop], own, 1), x[start:stop])
            by_line = errors @ errors + SLOPE * penalty
        total += penalty + min(own.var() * len(own), by_line)
    return total


@pytest.mark.parametrize("seed", range(4))
def test_no_other_partition_costs_less(seed):
    random = np.random.default_rng(seed)
    x, y = np.cumsum(random.integers(1, 3, 11)) * 1.0, np.cumsum(random.normal(0.5, 1, 11))
    edges = [0, *(each.stop for each in partition(x, y, 2))]
    least = min(cost(x, y, [0, *cuts, 11], 2) for k in range(11) for cuts in combinations(range(1, 11), k))
    assert cost(x, y, edges, 2) == pytest.approx(least)


@pytest.mark.parametrize("wanders", [False, True])
def test_the_standard_error_of_a_step_is_about_its_scatter(wanders):
    random, design = np.random.default_rng(0), np.c_[np.ones(120), np.arange(120) >= 60]
    noises = random.normal(size=(400, 120)) + wanders * random.normal(size=(400, 120)).cumsum(axis=1)
    fits = np.array([SlowNoise.fit(each, design).regression(each, design) for each in noises])
    errors = np.abs(fits[:, 0, 1] / fits[:, 1, 1])
    assert np.median(errors) == pytest.approx(0.674, rel=0.3)  # that of a standard normal variable
    assert np.mean(errors < 1.96) > 0.8
