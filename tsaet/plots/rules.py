"""The rules side by side."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tsaet.plots.canvas import PAGE_WIDTH
from tsaet.plots.sketch import Layer, Scale, Sketch
from tsaet.plots.style import VERMILION
from tsaet.plots.timeline import Timeline


def plot_rules(comparison: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """A line for each rule in `result.compare()`, with a stroke at every row that it flags."""
    return sketch_rules(comparison).plot(ax)


def sketch_rules(comparison: pd.DataFrame) -> Sketch:
    timeline, (n, count) = Timeline(comparison.index), comparison.shape
    layers = []
    names: dict[float, str] = {}
    for place, (rule, flags) in enumerate(zip(comparison, comparison.to_numpy(dtype=bool).T, strict=True)):
        rows = timeline.distinct(flags, np.zeros(n))
        # One broken line is far cheaper to draw and to store than a line for each stroke.
        heights = np.tile([place - 0.32, place + 0.32, np.nan], len(rows))
        layers.append(
            Layer("line", np.repeat(timeline.x[rows], 3), heights, VERMILION, 2 if n < 200 else 0.9)
        )
        names[place] = f"{rule} ({flags.sum():,})"
    rules = Scale((max(count, 1) - 0.4, -0.6), names=names)
    return Sketch("Flags of each rule", timeline, rules, layers, (PAGE_WIDTH, 0.75 + 0.25 * count))
