import io
import pickle
import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from tests.plots.tables import AWKWARD_NAMES, days, drawn, illegible, planted_table, visible_texts
from tests.support import ROOT
from tsaet.errors import DataError, OptionError
from tsaet.plots import plot_calendar, plot_overview, plot_rules, plot_score, plot_series
from tsaet.plots.canvas import PHONE_WIDTH


def test_a_variable_shows_its_values_flags_gaps_and_unit():
    table = planted_table(days(60), spikes=[10, 40], gaps=[20, 21, 22])
    (ax,) = plot_series(table, units={"steps": "per day"}).axes
    assert ax.get_title() == "steps (per day)"
    np.testing.assert_array_equal(drawn(ax, "Observed").get_ydata(), table["steps_observed"])
    np.testing.assert_array_equal(drawn(ax, "Expected").get_ydata(), 100)
    np.testing.assert_array_equal(
        drawn(ax, "Anomaly").get_xydata().T, [date2num(table.index[[10, 40]]), [200] * 2]
    )
    (gap,) = drawn(ax, "Gap").get_paths()
    assert tuple(gap.get_extents().intervalx - date2num(table.index[20])) == (-0.5, 2.5)


def test_only_the_responsible_variable_has_a_solid_flag():
    first, second, score = plot_overview(planted_table(days(60), ["a", "b"], spikes=[10])).axes
    assert len(drawn(first, "Anomaly").get_xdata()) == len(drawn(score, "Anomaly").get_xdata()) == 1
    assert [line.get_markerfacecolor() for line in second.lines if line.get_marker() == "o"] == ["white"]


def test_kinds_have_their_own_shapes_on_the_variables_named():
    table = planted_table(days(60), ["NO", "NO2"], spikes=[10, 20, 30]).assign(kind="", variables="")
    table.loc[table["anomaly"], "kind"] = ["spike", "transient", "shift"]
    table.loc[table["anomaly"], "variables"] = ["NO2", "NO, NO2", "NO"]
    figure = plot_overview(table)
    kinds = [[line.get_label() for line in ax.lines if line.get_zorder() == 4] for ax in figure.axes]
    assert kinds == [["Transient", "Shift"], ["Spike", "Transient"], ["Spike", "Transient", "Shift"]]
    assert len({drawn(figure.axes[2], kind).get_marker() for kind in kinds[2]}) == 3


def test_a_value_between_two_gaps_is_still_seen():
    table = planted_table(days(30), gaps=[9, 11])
    dots = [line.get_ydata() for line in plot_series(table).axes[0].lines if line.get_marker() == "."]
    np.testing.assert_array_equal(dots, [[table["steps_observed"].iloc[10]]])


def test_the_threshold_may_vary_by_row():
    table = planted_table(days(30)).assign(threshold=np.tile([4.0, 5.0], 15))
    np.testing.assert_array_equal(
        drawn(plot_score(table).axes[0], "Threshold").get_ydata(), table["threshold"]
    )


@pytest.mark.parametrize("score", [5000, np.inf])
def test_a_huge_score_does_not_flatten_the_threshold(score):
    table = planted_table(days(60), spikes=[10]).replace({"score": {10: score}})
    figure = plot_score(table)
    assert not illegible(figure)
    (ax,) = figure.axes
    to_panel = ax.transData + ax.transAxes.inverted()
    assert to_panel.transform((0, 4))[1] > 0.1
    assert to_panel.transform((0, 4))[1] < to_panel.transform(drawn(ax, "Anomaly").get_xydata())[0, 1] < 1


def test_a_long_series_is_thinned_without_losing_a_spike_or_a_long_gap():
    index = pd.date_range("2010-01-01", periods=100_000, freq="h")
    scattered = range(1, 100_000, 20)
    table = planted_table(index, spikes=[12_346, 99_999], gaps=[*scattered, *range(50_000, 52_000)])
    figure = plot_overview(table)
    line = drawn(figure.axes[0], "Observed").get_xydata()
    assert len(line) <= 2000
    np.testing.assert_array_equal(line[line[:, 1] == 200, 0], date2num(index[[12_346, 99_999]]))
    assert len(drawn(figure.axes[0], "Anomaly").get_xdata()) == 2
    assert len(drawn(figure.axes[0], "Gap").get_paths()) == 1
    assert not illegible(figure)


def test_twenty_variables_stay_legible():
    figure = plot_overview(planted_table(days(100), [f"sensor {number}" for number in range(20)], spikes=[5]))
    assert not illegible(figure)
    assert min(ax.bbox.height for ax in figure.axes) / figure.dpi > 0.8


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2021-03-27", periods=90, freq="min"),
        pd.date_range("2021-03-27", periods=100, freq="h", tz="Europe/Prague"),
        days(1),
        days(9, "2021-01-26"),
        days(61),
        days(700),
        pd.date_range("1990-01-01", periods=200, freq="MS"),
        pd.date_range("1871-01-01", periods=100, freq="YS"),
        pd.RangeIndex(50),
    ],
    ids=lambda index: f"{len(index)} {getattr(index, 'freqstr', 'rows')}",
)
def test_any_time_step_is_legible_on_a_page_and_on_a_phone(index):
    name = "The mean concentration of nitrogen dioxide at the kerbside"
    figure = plot_overview(planted_table(index, [name], spikes=[0]), units={name: "µg/m³"})
    assert not illegible(figure)
    figure.set_figwidth(PHONE_WIDTH)
    assert not illegible(figure)


def test_times_are_labelled_in_their_own_zone():
    index = pd.date_range("2021-06-01 09:00", periods=7, freq="h", tz="Asia/Kolkata")
    words = [words for words, _ in visible_texts(plot_score(planted_table(index)))]
    assert {"09:00\n1 Jun 2021", "15:00"} <= set(words)


@pytest.mark.parametrize("scale", [1e-9, 1e4, 1e15])
def test_numbers_of_any_size_are_legible(scale):
    table = planted_table(days(40))
    table[["steps_observed", "steps_expected"]] *= scale
    figure = plot_series(table)
    assert not illegible(figure)
    ax = figure.axes[0]
    labels = [float(label.get_text().replace(",", "").replace("−", "-")) for label in ax.get_yticklabels()]
    np.testing.assert_allclose(labels, ax.get_yticks())


def test_a_long_name_without_spaces_is_broken_only_while_it_must_be():
    name = "HKQuantityTypeIdentifierEnvironmentalAudioExposure"
    figure = plot_series(planted_table(days(30), [name]))
    for width, lines in ((PHONE_WIDTH, 2), (8, 1)):
        figure.set_figwidth(width)
        assert not illegible(figure)
        assert len(figure.axes[0].get_title().splitlines()) == lines
    assert figure.axes[0].get_title() == name


def test_names_are_drawn_as_typed():
    names = [*AWKWARD_NAMES, r"$\frac$ 5\$", "_hidden"]
    words = [words for words, _ in visible_texts(plot_series(planted_table(days(30), names)))]
    assert set(names) <= set(words)


@pytest.mark.parametrize("plot", [plot_series, plot_score, plot_calendar, plot_rules])
def test_a_given_panel_is_drawn_on_and_the_rest_left_alone(plot):
    table = planted_table(days(30), spikes=[3])
    figure = Figure()
    ax, other = figure.subfigures(1, 1).subplots(2)
    assert plot(table[["anomaly"]] if plot is plot_rules else table, ax=ax) is figure
    assert ax.get_title()
    assert not other.has_data()
    assert (figure.axes, figure.legends, figure.get_layout_engine()) == ([ax, other], [], None)
    figure.savefig(io.BytesIO())


def test_wrong_input_is_refused_with_the_cause():
    with pytest.raises(OptionError, match="one variable, not a and b"):
        plot_series(planted_table(days(30), ["a", "b"]), ax=Figure().add_subplot())
    with pytest.raises(DataError, match=r"result\.table"):
        plot_series(pd.DataFrame({"steps": [1.0, 2.0]}))
    with pytest.raises(DataError, match="at least one"):
        plot_score(planted_table(days(30)).iloc[:0])


def test_a_figure_saves_pickles_and_leaves_the_settings_alone():
    before = dict(mpl.rcParams)
    figure = pickle.loads(pickle.dumps(plot_overview(planted_table(days(30)))))
    figure.suptitle("A title of the user's")
    for kind in ("png", "pdf", "svg"):
        figure.savefig(io.BytesIO(), format=kind, bbox_inches="tight")
    assert dict(mpl.rcParams) == before


def test_a_figure_shows_in_a_notebook_without_pyplot():
    script = """
import sys
from IPython.core.formatters import DisplayFormatter
from tests.plots.tables import days, planted_table
from tsaet.plots import plot_overview
shown, _ = DisplayFormatter().format(plot_overview(planted_table(days(30))))
print("image/png" in shown, "matplotlib.pyplot" in sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert run.stdout.split() == ["True", "False"], run.stderr


def test_show_hands_the_figure_to_pyplot(monkeypatch):
    from matplotlib import pyplot

    shown = []
    monkeypatch.setattr(pyplot, "show", lambda: shown.append(pyplot.gcf()))
    figure = plot_score(planted_table(days(30)))
    figure.show()
    pyplot.close(figure)
    assert shown == [figure]
