"""A simple panel as plain data, which matplotlib draws for a figure and `svg` for a page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from tsaet.arrays import Floats
from tsaet.plots.canvas import PHONE_WIDTH, add_legend, one_panel
from tsaet.plots.style import PlainNumbers, dress, number_axis, round_numbers
from tsaet.plots.timeline import Timeline

CELL = 0.88  # the side of a cell, where the next one is 1 away


@dataclass(frozen=True, eq=False)
class Layer:
    """A line breaks at NaN, an area reaches from `base` to `y`, and cells are squares around the points."""

    shape: Literal["line", "dashes", "dots", "area", "cells"]
    x: np.ndarray
    y: np.ndarray
    colour: str
    size: float = 0  # in points: the width of a line or of a dot
    base: Floats | float = 0
    label: str = ""  # for the legend


@dataclass(frozen=True)
class Scale:
    limits: tuple[float, float]
    label: str = ""
    names: Mapping[float, str] | None = None  # in place of round numbers
    is_whole: bool = False

    @classmethod
    def around(cls, values: np.ndarray, label: str) -> "Scale":
        margin = 0.05 * (np.ptp(values) or 1)
        return cls((values.min() - margin, values.max() + margin), label)

    def ticks(self, inches: float) -> Mapping[float, str]:
        if self.names is not None:
            return self.names
        low, high = self.limits
        places = [tick for tick in round_numbers(self.is_whole).tick_values(low, high) if low <= tick <= high]
        return dict(zip(places, PlainNumbers().format_ticks(places), strict=True))


@dataclass(frozen=True, eq=False)
class Sketch:
    title: str
    x: Scale | Timeline
    y: Scale
    layers: Sequence[Layer]
    size: tuple[float, float] = (PHONE_WIDTH, 2.2)  # in inches

    @property
    def has_grid(self) -> bool:
        return all(layer.shape != "cells" for layer in self.layers)

    def plot(self, ax: Axes | None = None) -> Figure:
        figure, ax = one_panel(ax, *self.size)
        dress(ax, self.title, x=self.x.label, y=self.y.label)
        number_axis(ax)
        artists = [_draw(ax, layer) for layer in self.layers]
        if isinstance(self.x, Timeline):
            self.x.set_axis(ax)
        for axis, scale, set_limits in ((ax.xaxis, self.x, ax.set_xlim), (ax.yaxis, self.y, ax.set_ylim)):
            if isinstance(scale, Scale):
                axis.set_major_locator(round_numbers(scale.is_whole))
                if scale.names is not None:
                    axis.set_ticks(list(scale.names), list(scale.names.values()), parse_math=False)
                set_limits(scale.limits)
        if not self.has_grid:
            ax.grid(False)
            ax.tick_params(bottom=False)
            ax.spines["bottom"].set_visible(False)
        if keys := [artist for artist, layer in zip(artists, self.layers, strict=True) if layer.label]:
            add_legend(ax, keys)
        return figure


def _draw(ax: Axes, layer: Layer) -> Artist:
    x, y = layer.x, layer.y
    look: dict[str, Any] = {"color": layer.colour, "label": layer.label}
    match layer.shape:
        case "area":
            return ax.fill_between(x, layer.base, y, linewidth=0, **look)
        case "dots":
            return ax.plot(x, y, "o", markersize=layer.size, markeredgewidth=0, **look)[0]
        case "cells":
            squares = np.c_[x, y][:, None] + CELL / 2 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
            patch = PathPatch(Path.make_compound_path_from_polys(squares), linewidth=0, snap=False, **look)
            return ax.add_artist(patch)  # `add_patch` would walk every corner to find limits that are known
    look |= {"dashes": (4, 2)} if layer.shape == "dashes" else {"solid_capstyle": "butt"}
    return ax.plot(x, y, linewidth=layer.size, **look)[0]
