"""The scan against generalised least squares, worked out with dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from tests.series import ar1, numbered
from tsaet.methods.refined.interventions import DECAY
from tsaet.methods.refined.scan import event_effects, scan_windows
from tsaet.models.mean import Mean
from tsaet.models.statespace.precision import Windows
from tsaet.models.statespace.process import Process

MEMORY = 0.6
PROCESS = Process(Mean.constant(np.zeros(1)), np.eye(1), np.full((1, 1, 1), MEMORY))
PENALTIES = np.array([np.inf, 20.0])


def scanned(values):
    return scan_windows(Windows.over(PROCESS, values[:, None], numbered(values)), PENALTIES, [])


def shape(n, row, kind):
    return np.r_[np.zeros(row), DECAY[kind] ** np.arange(n - row)]


def least_squares(values, *regressors):
    """The weights of a level and the regressors, and their covariance, from the observed rows alone."""
    seen = ~np.isnan(values)
    covariance = linalg.toeplitz(MEMORY ** np.arange(len(values)) / (1 - MEMORY**2))[np.ix_(seen, seen)]
    design = np.column_stack([*regressors, np.ones(len(values))])[seen]
    weighted = np.linalg.solve(covariance, design)
    spread = np.linalg.inv(design.T @ weighted)
    return spread @ weighted.T @ values[seen], spread


def test_a_deletion_residual_is_the_weight_of_a_spike():
    values = ar1(120)
    values[[30, 31, 70]] = np.nan
    residuals, covariances = scanned(values).deletion_residuals()
    for row in (0, 29, 32, 55, 119):
        weights, spread = least_squares(values, shape(120, row, "spike"))
        assert_allclose([residuals[row, 0], covariances[row, 0, 0]], [weights[0], spread[0, 0]], rtol=1e-5)
    assert np.isnan(residuals[30, 0])


def test_events_are_estimated_together():
    planted = {20: "spike", 60: "transient", 100: "shift"}
    shapes = [shape(150, row, kind) for row, kind in planted.items()]
    values = ar1(150) + 15 * sum(shapes)
    events = scanned(values).events
    assert {each.event.row: each.event.kind for each in events} == planted
    assert_allclose([each.size[0] for each in events], least_squares(values, *shapes)[0][:3], rtol=1e-5)
    # Shifts are measured from the final level.
    assert_allclose(event_effects(events, values[:, None])[[0, -1], 0], [-events[2].size[0], 0], atol=1e-6)


@pytest.mark.parametrize("length", [2, 3, 5])
def test_a_patch_is_spikes_and_not_two_shifts(length):
    values = ar1(150)
    values[70 : 70 + length] += 20
    assert [(each.event.row, each.event.kind) for each in scanned(values).events] == [
        (row, "spike") for row in range(70, 70 + length)
    ]


def test_windows_find_an_event_wherever_it_falls():
    values, rows = ar1(2000), np.arange(7, 2000, 23)
    values[rows] += 12
    assert [each.event.row for each in scanned(values).events] == rows.tolist()
