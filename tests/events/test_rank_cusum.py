import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from tsaet.events.rank_cusum import latest_by_ranks, sequential_scores


def test_a_score_is_the_weighted_rank_among_the_values_before():
    values = np.random.default_rng(0).integers(20, size=60).astype(float)
    weights = np.exp(-np.arange(58, -1, -1) / 56)
    below = weights @ ((values[:-1] < values[-1]) + (values[:-1] == values[-1]) / 2)
    share = (below + weights.mean() / 2) / (weights.sum() + weights.mean())
    assert sequential_scores(values)[-1] == pytest.approx(stats.norm.ppf(share))


@pytest.mark.parametrize("memory", [0, 0.5])
@pytest.mark.parametrize("law", [stats.norm, stats.t(2), stats.expon])
@pytest.mark.slow
def test_the_rate_is_about_the_one_asked_for_under_any_law(law, memory):
    z = lfilter([np.sqrt(1 - memory**2)], [1, -memory], np.random.default_rng(0).normal(size=6000))
    values, alerts, since = law.ppf(stats.norm.cdf(z)), 0, 0
    for row in range(200, len(values)):
        if latest_by_ranks(values[row - 200 : row], 28, 0.02, since - row + 200, [-1, 1]):
            alerts, since = alerts + 1, row
    assert 0.5 < alerts / (0.02 * 5800) < 1.5


def test_it_gives_the_start_and_only_a_side_that_is_asked_for():
    values = np.r_[np.resize([5, 1, 4, 2, 3, 6.0], 60), 0, -1, np.nan, -2, -3]
    assert latest_by_ranks(values, 28, 0.01, 0, [-1, 1])[:2] == (60, -1)
    assert latest_by_ranks(values, 28, 0.01, 0, [1]) is None
