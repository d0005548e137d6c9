"""The figures of the pollution study."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from tsaet.arrays import Floats
from tsaet.plots import plot_rules
from tsaet.plots.canvas import add_legend, stacked_panels
from tsaet.plots.style import BLUE, INK, SILVER, SKY, SLATE, TEXT_SIZE, VERMILION, dress, number_axis
from tsaet.plots.timeline import Timeline
from tsaet.studies.air_quality import BANDS
from tsaet.studies.methods import NOT_THE_PAPERS
from tsaet.studies.pollution.site import Site

_MARKS: dict[str, dict[str, Any]] = {
    "AET": {"color": VERMILION, "markersize": 3.8, "markeredgewidth": 0},
    "ST": {"color": BLUE, "markersize": 6.5, "markeredgewidth": 0.8, "markerfacecolor": "none"},
}


def plot_pollutants(site: Site) -> Figure:
    """Each pollutant with its filled values, and the days that AET and ST flag."""
    timeline = Timeline(site.frame.index)
    figure, panels = stacked_panels([1.3] * site.frame.shape[1])
    keys: list[Artist] = []
    for ax, (name, column) in zip(panels, site.frame.items(), strict=True):
        dress(ax, f"{name} (µg/m³)")
        number_axis(ax)
        ax.margins(y=0.1)
        observed = column.to_numpy()
        # The filled line reaches the observed value on each side of its gap.
        near_gap = column.isna().rolling(3, center=True, min_periods=1).max().to_numpy() > 0
        filled = np.where(near_gap, site.filled[name], np.nan)
        keys += [
            timeline.trace(ax, observed, color=SLATE, linewidth=0.55, label="Observed"),
            timeline.trace(ax, filled, color=SKY, linewidth=0.8, label="Filled"),
            *_mark_flags(ax, timeline, site, observed),
            *_shade_smog(ax, site),
        ]
    timeline.set_axis(panels[-1])
    add_legend(panels[0], keys)
    return figure


def plot_index(site: Site) -> Figure:
    """The air quality index with its bands, above the flags of each method."""
    timeline, index = Timeline(site.frame.index), site.index["index"].to_numpy()
    figure, (upper, lower) = stacked_panels([2.8, 1.25])
    dress(upper, "Air quality index and its bands")
    upper.set_yticks(list(BANDS.values()), [f"{band} from {start:.2f}" for band, start in BANDS.items()])
    upper.grid(axis="y", color=SILVER, linewidth=0.5)
    upper.set_axisbelow(True)
    highest = np.nanargmax(index)
    upper.set_ylim(0, 1.08 * max(index[highest], *BANDS.values()))
    # The ticks stop at the last band, so the peak says how far the axis goes.
    upper.annotate(
        f"{index[highest]:.2f}",
        (timeline.x[highest], index[highest]),
        (-7, 0),
        textcoords="offset points",
        ha="right",
        va="center",
        size=TEXT_SIZE,
        color=INK,
    )
    keys = [
        timeline.trace(upper, index, color=SLATE, linewidth=0.55, label="Index"),
        *_mark_flags(upper, timeline, site, index),
        *_shade_smog(upper, site),
        *timeline.shade(upper, np.isnan(index)),
    ]
    plot_rules(site.flags, ax=lower)
    dress(lower, f"Flags ({NOT_THE_PAPERS})")
    _shade_smog(lower, site)
    add_legend(upper, keys)
    return figure


def plot_refined(site: Site) -> Figure:
    figure = site.refined.plot()
    for ax in figure.axes:
        _shade_smog(ax, site)
    return figure


def _mark_flags(ax: Axes, timeline: Timeline, site: Site, values: Floats) -> list[Artist]:
    marks: list[Artist] = []
    for rule, look in _MARKS.items():
        flagged = site.flags[rule].to_numpy()
        marks += ax.plot(timeline.x[flagged], values[flagged], "o", label=rule, zorder=4, **look)
    return marks


def _shade_smog(ax: Axes, site: Site) -> list[Artist]:
    spans: list[Artist] = []
    for smog in site.smog:
        start, end = date2num(smog.days[[0, -1]]) + np.array([-0.5, 0.5])
        spans.append(ax.axvspan(start, end, color=SILVER, linewidth=0.5, zorder=0.6, label="Declared smog"))
    return spans
