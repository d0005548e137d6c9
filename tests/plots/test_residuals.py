import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import signal
from statsmodels.tsa import stattools

from tests.plots.tables import AWKWARD_NAMES, days, illegible
from tsaet import plots
from tsaet.diagnostics import diagnose
from tsaet.errors import DataError
from tsaet.plots.style import VERMILION


def diagnosed(values, names=("steps",)):
    residuals = pd.DataFrame(values, index=days(len(values)), columns=list(names))
    return diagnose(residuals, covariance=residuals.cov(), anomalies=pd.Series(False, residuals.index))


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def standing_out(figure):
    (line,) = (line for line in figure.axes[0].lines if line.get_color() == VERMILION)
    return line.get_xydata()


@pytest.mark.parametrize(("names", "panels"), [(["steps"], 4), (AWKWARD_NAMES, 10)])
def test_every_check_has_a_legible_panel(names, panels):
    figure = plots.plot_diagnostics(diagnosed(noise(200, len(names)), names))
    assert len(figure.axes) == panels
    assert not illegible(figure)
    assert {f"{name}: ACF" for name in names} <= {ax.get_title() for ax in figure.axes}


def test_correlations_beyond_the_bounds_stand_out():
    values = signal.lfilter([1], [1, -0.6], noise(500))
    acf, pacf = (
        standing_out(plots.plot_acf(diagnosed(values), partial=partial)) for partial in (False, True)
    )
    np.testing.assert_allclose(acf[[1, 4]], np.column_stack([[1, 2], stattools.acf(values)[1:3]]))
    assert pacf[1, 0] == 1
    assert (2 in pacf[:, 0]) == (abs(stattools.pacf(values, 2, "ywm")[2]) > 1.96 / np.sqrt(500))


def test_an_outlier_leaves_the_qq_band():
    values = np.append(noise(99), 6)
    farthest = standing_out(plots.plot_qq(diagnosed(values)))[-1]
    assert farthest[1] == pytest.approx((6 - values.mean()) / values.std())


def test_the_spread_follows_a_planted_change():
    values = noise(3000) * np.repeat([1, 3], 1500)
    heights = plots.plot_spread(diagnosed(values)).axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(heights, np.repeat([0.5, 1.5], 12), rtol=0.15)


def test_the_strongest_link_is_named():
    values = noise(400, 2)
    values[1:, 0] += values[:-1, 1]
    figure = plots.plot_cross_correlations(diagnosed(values, AWKWARD_NAMES))
    assert "Oxid dusičitý → <b>PM</b> & $x_$" in figure.axes[0].get_title()


@pytest.mark.parametrize("plot", [plots.plot_qq, plots.plot_acf, plots.plot_spread])
def test_single_panels_take_an_axis(plot):
    ax = Figure().add_subplot()
    assert plot(diagnosed(noise(50, 2), "ab"), "b", ax=ax) is ax.figure
    assert ax.get_title().startswith("b: ")


def test_too_few_rows_give_the_reason_instead_of_panels():
    figure = plots.plot_diagnostics(diagnosed(noise(8)))
    assert "could not be checked" in figure.axes[0].get_title()
    assert not illegible(figure)


def test_joint_plots_need_several_variables():
    with pytest.raises(DataError, match="two variables"):
        plots.plot_cross_correlations(diagnosed(noise(50)))


def test_the_qq_plot_names_a_student_law_and_keeps_its_band_in_view():
    residuals = pd.DataFrame(np.random.default_rng(0).standard_t(1.5, (900, 2)), days(900), ["a", "b"])
    diagnostics = diagnose(
        residuals, covariance=residuals.cov(), anomalies=pd.Series(False, residuals.index), dof=1.5
    )
    (ax,) = plots.plot_qq(diagnostics, "a").axes
    assert (ax.get_title(), ax.get_xlabel()) == ("a: Student QQ", "Student quantile, 1.5 df")
    (low, high), band = ax.get_ylim(), ax.collections[0].get_paths()[0].vertices[:, 1]
    assert low <= band.min() < band.max() <= high
    assert not illegible(plots.plot_diagnostics(diagnostics))
