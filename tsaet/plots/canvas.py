"""Figures that need no pyplot, and their layout."""

import io
import textwrap
from collections.abc import Sequence
from typing import cast

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import LayoutEngine

from tsaet.plots.style import SLATE, TEXT_SIZE, TITLE_SIZE

# All lengths are in inches.
PAGE_WIDTH = 8.5
PHONE_WIDTH = 3.73
LINE = 1.25 * TEXT_SIZE / 72
LETTER = 0.62 * TEXT_SIZE / 72
TITLE_LINE = 1.25 * TITLE_SIZE / 72
TITLE_LETTER = 0.66 * TITLE_SIZE / 72


class Plot(Figure):
    """A figure that pyplot does not hold on to, yet that shows in a notebook and on `show()`."""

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

    def __init__(self, rows: int, columns: int, legend_lines: int = 0) -> None:
        super().__init__()
        self.rows, self.columns, self.legend_lines = rows, columns, legend_lines

    def execute(self, fig: Figure) -> None:
        width, height = fig.get_size_inches()
        panels = [ax for ax in fig.axes if ax.get_subplotspec() is not None]
        left, right = max(map(_room_left, panels)), 0.2
        across = left + right
        panel_width = max(width / self.columns - across, 0.3)

        above = 0.1 + TITLE_LINE * max(_wrap_title(ax, panel_width + right) for ax in panels)
        between = above + max(map(_room_below, panels[: -self.columns]), default=0)
        top = above + (0.35 if fig.get_suptitle() else 0)
        bottom = _room_below(panels[-1]) + (1.35 * LINE * self.legend_lines + 0.08 if fig.legends else 0)
        panel_height = max((height - top - bottom - between * (self.rows - 1)) / self.rows, 0.1)
        fig.subplots_adjust(
            left=min(left / width, 0.6),
            right=max(1 - right / width, 0.7),
            bottom=min(bottom / height, 0.45),
            top=max(1 - top / height, 0.55),
            wspace=across / panel_width,
            hspace=between / panel_height,
        )


def new_figure(width: float, height: float, rows: int = 1, columns: int = 1) -> Plot:
    return Plot(figsize=(width, height), facecolor="white", layout=CountedLayout(rows, columns))


def one_panel(ax: Axes | None, width: float, height: float) -> tuple[Figure, Axes]:
    """The caller's panel with its figure, or else a new one."""
    if ax is not None:
        return cast(Figure, ax.figure.figure), ax
    figure = new_figure(width, height)
    return figure, figure.add_subplot(facecolor="white")


def add_legend(ax: Axes, handles: Sequence[Artist]) -> None:
    """Below a figure of ours, in lines that fit a phone; just above a panel in the caller's figure."""
    unique = list({handle.get_label(): handle for handle in handles}.values())
    look = {"frameon": False, "fontsize": TEXT_SIZE, "labelcolor": SLATE, "borderaxespad": 0.1}
    look |= {"handlelength": 1.2, "handletextpad": 0.4, "columnspacing": 1.0}
    layout = ax.figure.figure.get_layout_engine()
    if not isinstance(layout, CountedLayout):
        ax.legend(handles=unique, ncols=len(unique), loc="lower right", bbox_to_anchor=(1, 1), **look)
        return
    widths = [0.9 * LETTER * len(str(handle.get_label())) + 0.3 for handle in unique]
    columns = len(unique) if sum(widths) < PHONE_WIDTH else max(1, int(PHONE_WIDTH / max(widths)))
    layout.legend_lines = -(-len(unique) // columns)
    ax.figure.legend(handles=unique, ncols=columns, loc="lower center", **look)


def _room_left(ax: Axes) -> float:
    low, high = sorted(ax.get_ylim())
    ticks = ax.yaxis.get_major_locator()()
    labels = ax.yaxis.get_major_formatter().format_ticks(list(ticks))
    letters = max(
        (len(label) for tick, label in zip(ticks, labels, strict=True) if low <= tick <= high), default=0
    )
    return 0.12 + LETTER * max(letters, 3) + (LINE + 0.05 if ax.get_ylabel() else 0)


def _room_below(ax: Axes) -> float:
    if not ax.xaxis.majorTicks[0].label1.get_visible():
        return 0.05
    lines = getattr(ax.xaxis.get_major_formatter(), "lines", 1) + bool(ax.get_xlabel())
    return 0.14 + LINE * lines


def _wrap_title(ax: Axes, width: float) -> int:
    """Break the title to fit `width`, and count its lines."""
    title = ax.get_title().replace("\n", " ")
    letters = max(int(width / TITLE_LETTER), 10)
    lines = textwrap.wrap(title, letters, break_long_words=False, break_on_hyphens=False)
    ax.title.set_text("\n".join(lines))
    return len(lines)
