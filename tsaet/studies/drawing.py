"""The layout of the studies' own figures."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tsaet.plots.canvas import PAGE_WIDTH, new_figure


def stacked_panels(heights: Sequence[float]) -> tuple[Figure, list[Axes]]:
    """A figure as wide as a page, with panels of these heights in inches on one horizontal axis."""
    figure = new_figure(PAGE_WIDTH, sum(heights) + 0.8, rows=len(heights))
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=list(heights))
    return figure, list(panels[:, 0])
