"""The variables with the effects of their covariates taken out."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from tsaet.plots.canvas import add_legend, stacked_panels
from tsaet.plots.series import panel_title
from tsaet.plots.style import BLUE, SILVER, dress, number_axis
from tsaet.plots.timeline import Timeline


def plot_adjusted(observed: pd.DataFrame, effects: pd.DataFrame, units: Mapping[str, str]) -> Figure:
    timeline, p = Timeline(observed.index), observed.shape[1]
    figure, panels = stacked_panels([2.2 if p == 1 else 1.3] * p)
    for ax, (name, column) in zip(panels, observed.items(), strict=True):
        dress(ax, panel_title(name, units))
        number_axis(ax)
        ax.tick_params(bottom=ax is panels[-1])
        lines = [
            timeline.trace(ax, column.to_numpy(), color=SILVER, linewidth=0.9, label="Observed"),
            timeline.trace(
                ax,
                (column - effects[name]).to_numpy(),
                color=BLUE,
                linewidth=0.6,
                label="Covariates taken out",
            ),
        ]
    timeline.set_axis(panels[-1])
    add_legend(panels[0], lines)
    return figure
