"""The rules side by side."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tsaet.plots.canvas import PAGE_WIDTH, one_panel
from tsaet.plots.style import MIST, VERMILION, dress
from tsaet.plots.timeline import Timeline


def plot_rules(comparison: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """A line for each rule in `result.compare()`, with a stroke at every row that it flags."""
    timeline = Timeline(comparison.index)
    count = comparison.shape[1]
    figure, ax = one_panel(ax, PAGE_WIDTH, 0.75 + 0.25 * count)
    dress(ax, "Flags of each rule")
    for place, (_, column) in enumerate(comparison.items()):
        rows = timeline.distinct(column.to_numpy(dtype=bool), np.zeros(len(column)))
        # One broken line is far cheaper to draw and to store than a line for each stroke.
        heights = np.tile([place - 0.32, place + 0.32, np.nan], len(rows))
        width = 2 if len(column) < 200 else 0.9
        ax.plot(
            np.repeat(timeline.x[rows], 3), heights, color=VERMILION, linewidth=width, solid_capstyle="butt"
        )
    labels = [f"{rule} ({flags:,})" for rule, flags in comparison.sum().items()]
    ax.set_yticks(range(count), labels, parse_math=False)
    ax.set_ylim(max(count, 1) - 0.4, -0.6)
    ax.grid(axis="y", color=MIST, linewidth=0.7)
    ax.set_axisbelow(True)
    timeline.label(ax)
    return figure
