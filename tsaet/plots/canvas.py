"""Figures that need no pyplot, and their layout."""

import io
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.layout_engine import LayoutEngine
from matplotlib.legend import Legend
from matplotlib.legend_handler import HandlerLine2D
from matplotlib.lines import Line2D

from tsaet.plots.style import SLATE, TEXT_SIZE, TITLE_SIZE

# All lengths are in inches.
PAGE_WIDTH = 8.5
PHONE_WIDTH = 3.73
LINE = 1.25 * TEXT_SIZE / 72
LETTER = 0.62 * TEXT_SIZE / 72
TITLE_LINE = 1.25 * TITLE_SIZE / 72
TITLE_LETTER = 0.66 * TITLE_SIZE / 72


def _bolder(key: Line2D, line: Line2D) -> None:
    """The colour of a hairline is hard to make out in a legend."""
    key.update_from(line)
    key.set_linewidth(max(line.get_linewidth(), 1.3))


_LEGEND_LOOK: dict[str, Any] = {
    "frameon": False,
    "fontsize": TEXT_SIZE,
    "labelcolor": SLATE,
    "borderaxespad": 0.1,
    "handlelength": 1.2,
    "handletextpad": 0.4,
    "columnspacing": 1.0,
    "handler_map": {Line2D: HandlerLine2D(update_func=_bolder)},
}


class Plot(Figure):
    """A figure that pyplot does not hold on to, yet that shows in a notebook and on `show()`."""

    def draw(self, renderer: RendererBase) -> None:
        # matplotlib lists what it will draw before it runs the layout, too late for a new legend.
        if isinstance(layout := self.get_layout_engine(), CountedLayout):
            layout.fit_legend(self)
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()

    def show(self, warn: bool = True) -> None:
        """Open the figure in a window, as `pyplot.show` does."""
        from matplotlib import pyplot

        if self.canvas.manager is None:
            pyplot.figure(FigureClass=lambda **_: self)  # type: ignore[arg-type]
        pyplot.show()


class CountedLayout(LayoutEngine):
    """Margins from counts of letters and lines, at any size of figure.

    Constrained layout measures every label instead, which costs more than drawing the figure.
    """

    _adjust_compatible = True
    _colorbar_gridspec = True

    def __init__(self, rows: int, columns: int) -> None:
        super().__init__()
        self.rows, self.columns = rows, columns
        self.legend: Legend | None = None
        self._keys: list[Artist] = []
        self._legend_columns = 0
        self._unwrapped: dict[str, str] = {}

    def execute(self, fig: Figure) -> None:
        width, height = fig.get_size_inches()
        panels = [ax for ax in fig.axes if ax.get_subplotspec() is not None]
        left, right = max(map(_room_left, panels)), 0.24
        across = left + right
        panel_width = max(width / self.columns - across, 0.3)

        above = 0.1 + TITLE_LINE * max(self._wrap_title(ax, panel_width + right) for ax in panels)
        between = above + max(map(_room_below, panels[: -self.columns]), default=0)
        top = above + (0.35 if fig.get_suptitle() else 0)
        bottom = _room_below(panels[-1]) + self.fit_legend(fig)
        panel_height = max((height - top - bottom - between * (self.rows - 1)) / self.rows, 0.1)
        fig.subplots_adjust(
            left=min(left / width, 0.6),
            right=max(1 - right / width, 0.7),
            bottom=min(bottom / height, 0.45),
            top=max(1 - top / height, 0.55),
            wspace=across / panel_width,
            hspace=between / panel_height,
        )

    def _wrap_title(self, ax: Axes, width: float) -> int:
        """Break the title to fit `width`, and count its lines."""
        title = self._unwrapped.get(ax.get_title(), ax.get_title())
        letters = max(int(width / TITLE_LETTER), 10)
        wrapped = "\n".join(textwrap.fill(line, letters) for line in title.splitlines())
        self._unwrapped[wrapped] = title
        ax.title.set_text(wrapped)
        return len(wrapped.splitlines())

    def fit_legend(self, fig: Figure) -> float:
        """Break the legend into lines that fit the figure, and give its height."""
        if self.legend is None or self.legend not in fig.legends:
            return 0
        labels = _labels(self.legend)
        widths = np.array([0.92 * LETTER * len(label) + 0.3 for label in labels])
        for lines in range(1, len(labels) + 1):
            columns = -(-len(labels) // lines)
            if sum(column.max() for column in np.array_split(widths, columns)) < fig.get_figwidth():
                break
        if columns != self._legend_columns:
            self.legend.remove()
            self.set_legend(fig, self._keys, columns)
        return 1.25 * LINE * lines + 0.05

    def set_legend(self, fig: Figure, keys: list[Artist], columns: int) -> None:
        self._keys, self._legend_columns = keys, columns
        self.legend = fig.legend(handles=keys, ncols=columns, loc="lower center", **_LEGEND_LOOK)


def new_figure(width: float, height: float, rows: int = 1, columns: int = 1) -> Plot:
    return Plot(figsize=(width, height), facecolor="white", layout=CountedLayout(rows, columns))


def stacked_panels(heights: Sequence[float]) -> tuple[Figure, list[Axes]]:
    """A figure as wide as a page, with panels of these heights in inches on one horizontal axis."""
    figure = new_figure(PAGE_WIDTH, sum(heights) + 0.8, rows=len(heights))
    panels = figure.subplots(
        len(heights), sharex=True, squeeze=False, height_ratios=heights, subplot_kw={"facecolor": "white"}
    )
    return figure, list(panels[:, 0])


def figure_of(ax: Axes) -> Figure:
    """The whole figure, also for a panel in a subfigure."""
    return ax.figure.figure


def one_panel(ax: Axes | None, width: float, height: float) -> tuple[Figure, Axes]:
    """The caller's panel with its figure, or else a new one."""
    if ax is not None:
        return figure_of(ax), ax
    figure = new_figure(width, height)
    return figure, figure.add_subplot(facecolor="white")


def add_legend(ax: Axes, handles: Sequence[Artist]) -> None:
    """Below a figure of ours, where equal legends are drawn once; just above a panel in the caller's."""
    keys = list({handle.get_label(): handle for handle in handles}.values())
    figure = figure_of(ax)
    layout = figure.get_layout_engine()
    if isinstance(layout, CountedLayout) and layout.legend is None:
        layout.set_legend(figure, keys, len(keys))
    elif not any(_labels(legend) == [key.get_label() for key in keys] for legend in figure.legends):
        ax.legend(handles=keys, ncols=len(keys), loc="lower right", bbox_to_anchor=(1, 1), **_LEGEND_LOOK)


def _labels(legend: Legend) -> list[str]:
    return [text.get_text() for text in legend.get_texts()]


def _room_left(ax: Axes) -> float:
    low, high = sorted(ax.get_ylim())
    ticks = ax.yaxis.get_major_locator()()
    labels = ax.yaxis.get_major_formatter().format_ticks(list(ticks))
    letters = max(
        (len(label) for tick, label in zip(ticks, labels, strict=True) if low <= tick <= high), default=0
    )
    return 0.12 + LETTER * max(letters, 4) + (LINE + 0.05 if ax.get_ylabel() else 0)


def _room_below(ax: Axes) -> float:
    if not ax.xaxis.majorTicks[0].label1.get_visible():
        return 0.05
    lines = getattr(ax.xaxis.get_major_formatter(), "lines", 1) + bool(ax.get_xlabel())
    return 0.14 + LINE * lines
