"""The calendar and the rules side by side."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num

from tests.plots.tables import days, drawn, illegible, planted_table
from tsaet.errors import DataError
from tsaet.plots import plot_calendar, plot_rules
from tsaet.plots.canvas import PHONE_WIDTH


def cells(ax, label):
    return drawn(ax, label).get_path().vertices.reshape(-1, 5, 2)[:, :4].mean(axis=1).round(3).tolist()


def test_a_day_lies_in_its_week_and_on_its_weekday():
    # 2021 began on a Friday, so Monday 4 January opens the second week; 2 January 2022 was a Sunday.
    (ax,) = plot_calendar(planted_table(days(400), spikes=[3, 366], gaps=[0])).axes
    assert sorted(cells(ax, "Flagged")) == [[0, 8.5 + 6], [1, 0]]
    assert cells(ax, "Not scored") == [[0, 4]]


def test_hours_are_counted_by_local_day():
    index = pd.date_range("2021-01-04", periods=96, freq="h", tz="Asia/Shanghai")
    (ax,) = plot_calendar(planted_table(index, spikes=[0, 24, 47, 48, 49, 50, 51])).axes
    by_count = [cells(ax, label) for label in ("1 flag", "2 flags", "3 or more")]
    assert by_count == [[[0, 0]], [[0, 1]], [[0, 2]]]  # Monday to Wednesday of the only week


@pytest.mark.parametrize(
    ("index", "title", "cell"),
    [
        (pd.date_range("2001-01-01", periods=60, freq="MS"), "Flags by month", [4, 2]),
        (days(5000), "Flags by month", [0, 0]),
        (pd.date_range("1871-01-01", periods=100, freq="YS"), "Flags by year", [9, 2]),
        (days(30), "Flags by day", [4, 4]),
    ],
)
def test_the_cells_suit_the_data_and_stay_legible(index, title, cell):
    figure = plot_calendar(planted_table(index, spikes=[28]))
    assert figure.axes[0].get_title() == title
    assert cells(figure.axes[0], "Flagged") == [cell]
    assert not illegible(figure)
    figure.set_figwidth(PHONE_WIDTH)
    assert not illegible(figure)


def test_a_calendar_needs_dates():
    with pytest.raises(DataError, match="needs dates"):
        plot_calendar(planted_table(range(30)))


def test_each_rule_has_a_line_of_strokes_and_a_count():
    rows = np.arange(50)
    comparison = pd.DataFrame(
        {"aet": rows == 7, "aet-paired": rows % 25 == 7, "grubbs": False}, index=days(50)
    )
    figure = plot_rules(comparison)
    (ax,) = figure.axes
    assert [label.get_text() for label in ax.get_yticklabels()] == ["aet (1)", "aet-paired (2)", "grubbs (0)"]
    strokes = [(np.unique(line.get_xdata()) - date2num(days(1))).tolist() for line in ax.lines]
    assert strokes == [[7], [7, 32], []]
    figure.set_figwidth(PHONE_WIDTH)
    assert not illegible(figure)
