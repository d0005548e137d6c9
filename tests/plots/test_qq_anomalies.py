"""The QQ plots draw the anomalies that their checks leave out."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tsaet
from tests.plots.tables import days, illegible
from tsaet import plots
from tsaet.diagnostics import diagnose
from tsaet.plots.residuals import sketch_distances, sketch_qq
from tsaet.plots.style import INK
from tsaet.plots.svg import svg

LEGEND = "Anomalies, left out of the check"
ROWS = [50, 120]


def planted(sizes):
    residuals = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 2)), days(200), ["a", "b"])
    residuals.iloc[ROWS, 0] = sizes
    return residuals


def diagnosed(residuals):
    covariance = pd.DataFrame(np.eye(2))
    return diagnose(residuals, covariance=covariance, anomalies=residuals["a"].abs() > 7)


def ordinary(residuals):
    """Without the anomalies and the rows after them."""
    return residuals.drop(residuals.index[[50, 51, 120, 121]])


def black_points(figure):
    (line,) = (line for line in figure.axes[0].lines if line.get_color() == INK)
    return line.get_xydata()


def test_anomalies_stand_at_their_ranks_on_the_scale_of_the_checked_rows():
    residuals = planted([9, -8])
    checked, diagnostics = ordinary(residuals)["a"], diagnosed(residuals)
    highest = stats.norm.ppf(0.5 ** (1 / 198))  # the median of the largest of 198 normal values
    heights = (np.array([9, -8]) - checked.mean()) / checked.std(ddof=0)
    figure = plots.plot_qq(diagnostics, "a")
    np.testing.assert_allclose(black_points(figure), np.c_[[highest, -highest], heights], rtol=1e-4)
    low, high = figure.axes[0].get_ylim()
    assert low < heights[1] < heights[0] < high
    assert diagnostics.anomalies_qq("a").index.equals(residuals.index[ROWS])


def test_their_distances_are_from_the_checked_rows():
    residuals = planted([8, -7.5])
    checked = ordinary(residuals)
    centred = (residuals.iloc[ROWS] - checked.mean()).to_numpy()
    distances = np.sum(centred @ np.linalg.inv(checked.cov(ddof=0)) * centred, axis=1)
    points = diagnosed(residuals).anomalies_distance_qq()
    np.testing.assert_allclose(points["observed"], distances, rtol=1e-6)
    assert points["theoretical"].max() == pytest.approx(stats.chi2.ppf(0.5 ** (1 / 198), 2), rel=1e-4)


def test_they_do_not_change_the_checks():
    residuals = planted([9, -8])
    without = ordinary(residuals).reindex(residuals.index)
    pd.testing.assert_frame_equal(
        diagnosed(residuals).table[["statistic", "p_value"]],
        diagnosed(without).table[["statistic", "p_value"]],
    )


def test_the_panels_of_a_figure_share_one_legend():
    figure = plots.plot_diagnostics(diagnosed(planted([9, -8])))
    assert [text.get_text() for legend in figure.legends for text in legend.get_texts()] == [LEGEND]
    assert not any(ax.get_legend() for ax in figure.axes)
    assert not illegible(figure)


@pytest.mark.parametrize(("sizes", "has_legend"), [([9, -8], True), ([0, 1], False)])
def test_a_page_has_the_legend_only_if_there_are_anomalies(sizes, has_legend):
    diagnostics = diagnosed(planted(sizes))
    for sketch in (sketch_qq(diagnostics, "a"), sketch_distances(diagnostics)):
        assert (LEGEND in svg(sketch, 4)) == has_legend


def test_a_gross_error_is_drawn_at_a_limit_that_the_axis_states():
    figure = plots.plot_qq(diagnosed(planted([1e100, 0])), "a")
    limit = black_points(figure)[0, 1]
    assert 10 < limit < 50
    assert figure.axes[0].get_ylabel() == f"Scaled residual, cut at {limit:.0f}"


@pytest.mark.parametrize("method", ["published", "refined", "adaptive"])
def test_every_method_shows_a_spike_near_its_z_score(method):
    values = pd.Series(np.random.default_rng(0).normal(100, 5, 400), days(400), name="a")
    values.iloc[200] = 160
    result, time = tsaet.detect(values, method=method, transform="none"), values.index[200]
    height = result.diagnostics.anomalies_qq().loc[time, "observed"]
    assert height == pytest.approx(result.table.loc[time, "a_z"], rel=0.2)
