"""The flags of many series in one picture."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from tsaet.arrays import Floats, Ints
from tsaet.errors import DataError
from tsaet.plots.canvas import PAGE_WIDTH, add_legend, new_figure
from tsaet.plots.style import VERMILION, as_typed, dress, number_axis
from tsaet.plots.timeline import Timeline

SCORED = "#DDE2E9"
MOST_LABELS = 36
LONGEST_LABEL = 14  # letters
BINS = 700  # across the figure; finer detail would not be seen
ROW_HEIGHT, TALLEST, COUNTS_HEIGHT = 0.16, 6.0, 1.1  # inches


def plot_cohort(rows: pd.DataFrame) -> Figure:
    """A line for each id with its flags, below the number of ids flagged at each time.

    `rows` are the scored rows of all series, with the columns `id`, `time` and `anomaly`.
    """
    if rows.empty:
        raise DataError("No series was analysed along a time axis, so there is nothing to plot.")
    line, ids = pd.factorize(rows["id"])
    moment, times = pd.factorize(rows["time"], sort=True)
    timeline, flagged = Timeline(pd.Index(times)), rows["anomaly"].to_numpy()

    height = float(np.clip(ROW_HEIGHT * len(ids), 0.8, TALLEST))
    figure = new_figure(PAGE_WIDTH, height + COUNTS_HEIGHT + 1.2, rows=2)
    above, below = figure.subplots(2, sharex=True, height_ratios=[COUNTS_HEIGHT, height])
    _draw_counts(above, timeline.x, np.bincount(moment[flagged], minlength=len(times)))

    start, width = timeline.x[0] - timeline.step / 2, np.ptp(timeline.x) + timeline.step
    bins = int(np.clip(round(width / timeline.step), 1, BINS))
    column = np.minimum((timeline.x[moment] - start) / width * bins, bins - 1).astype(int)
    dress(below, f"Flags in {len(ids):,} series")
    _draw_cover(below, line, column, (start, start + width))
    # One mark stands for all the flags that it would hide.
    marked = np.flatnonzero(flagged)[np.unique((line * bins + column)[flagged], return_index=True)[1]]
    size = float(np.clip(0.6 * 72 * height / len(ids), 1.8, 7))
    x, y = timeline.x[moment[marked]], line[marked]
    below.plot(x, y, "|", color=VERMILION, markersize=size, markeredgewidth=1.5, clip_on=False)
    _label_ids(below, [str(key) for key in ids])
    timeline.set_axis(below)
    add_legend(below, [Patch(color=VERMILION, label="Flagged"), Patch(color=SCORED, label="Scored")])
    return figure


def _draw_counts(ax: Axes, x: Floats, counts: Ints) -> None:
    dress(ax, "Series flagged at the same time")
    number_axis(ax)
    ax.yaxis.set_major_locator(MaxNLocator(3, integer=True, steps=[1, 2, 5, 10]))
    some = counts > 0
    # One broken line is far smaller in a page than a bar for each time.
    heights = np.outer(counts[some], [0, 1, np.nan]).ravel()
    ax.plot(np.repeat(x[some], 3), heights, color=VERMILION, linewidth=1.2, solid_capstyle="butt")
    ax.set_ylim(0, 1.05 * max(counts.max(), 2))


def _draw_cover(ax: Axes, line: Ints, column: Ints, span: tuple[float, float]) -> None:
    lines = line.max() + 1
    cover = np.zeros((lines, column.max() + 1))
    cover[line, column] = 1
    colours = ListedColormap(["white", SCORED])
    extent = (*span, lines - 0.5, -0.5)
    ax.imshow(cover, cmap=colours, vmin=0, vmax=1, extent=extent, aspect="auto", interpolation="none")
    if lines <= 2 * MOST_LABELS:
        ax.hlines(np.arange(lines - 1) + 0.5, *span, color="white", linewidth=1.5)
    ax.set_ylim(lines - 0.5, -0.5)


def _label_ids(ax: Axes, ids: list[str]) -> None:
    places = range(0, len(ids), 1 if len(ids) <= MOST_LABELS else -(-2 * len(ids) // MOST_LABELS))
    half = LONGEST_LABEL // 2
    # Long ids tend to differ at one of their ends.
    short = [key if len(key) <= LONGEST_LABEL else f"{key[: half - 1]}…{key[-half:]}" for key in ids]
    look = as_typed("".join(short))
    del look["text"]
    ax.set_yticks(places, [as_typed(short[place])["text"] for place in places], **look)
