import numpy as np
import pytest
from scipy.spatial.distance import mahalanobis

from tsaet.diagnostics import shape


def test_distances_use_the_variables_that_a_row_has():
    covariance = np.array([[4.0, 1.0, 0.5], [1.0, 9.0, -2.0], [0.5, -2.0, 1.0]])
    rows = np.array([[1.0, 2.0, 3.0], [np.nan, 6.0, np.nan], [np.nan] * 3])
    distances, freedom = shape.squared_distances(rows, covariance)
    whole = mahalanobis(rows[0], np.zeros(3), np.linalg.inv(covariance)) ** 2
    np.testing.assert_allclose(distances, [whole, 36 / 9, np.nan], rtol=1e-7)
    assert freedom.tolist() == [3, 1, 0]


@pytest.mark.parametrize("n", [30, 400])
def test_normality_test_keeps_its_level(n):
    samples = np.random.default_rng(n).normal(size=(400, n))
    p_values = np.array([shape.normality_test(sample)[1] for sample in samples])
    assert 0.01 < np.mean(p_values < 0.05) < 0.1
