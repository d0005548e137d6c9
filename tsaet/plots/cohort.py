"""The flags of many series in one picture."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from tsaet.arrays import Bools, Floats, Ints
from tsaet.errors import DataError
from tsaet.plots.canvas import PAGE_WIDTH, add_legend, new_figure
from tsaet.plots.style import BLUE, GREEN, SKY, SLATE, VERMILION, VIOLET, as_typed, dress, number_axis
from tsaet.plots.timeline import Timeline

SCORED = "#DDE2E9"
MOST_APART = 36  # lines with a space between them
LABEL_HEIGHT, THINNEST = 0.13, 0.015  # inches
MOST_SIGNS = 3000  # more would take megabytes in a page, unless they are drawn as pixels
LONGEST_LABEL = 14  # letters
BINS = 700  # across the figure; finer detail would not be seen
ROW_HEIGHT, TALLEST, COUNTS_HEIGHT = 0.16, 6.0, 1.1  # inches
# Each has a shape and a height in its line, so that none hides another: label, marker, colour and offset.
MARKS = {
    "local": ("Local", "^", VERMILION, -0.24),
    "regional": ("Regional", "o", BLUE, 0.0),
    "lasting": ("Lasting change", "", SKY, 0.26),
    "stretch": ("Stretch", "", VERMILION, 0.0),
    "valid": ("Reviewed as valid", "s", GREEN, 0.0),
    "fault": ("Fault", "X", VIOLET, 0.26),
}


def plot_cohort(rows: pd.DataFrame, periods: pd.DataFrame, tallest: float = TALLEST) -> Figure:
    """A line for each id with its flags and periods, below the number of ids flagged at each time.

    `rows` are the scored rows of all series, with the columns `id`, `time` and `anomaly`. `periods` have an
    `id`, `start`, `end` and `mark`. The lines take `tallest` inches at most.
    """
    if rows.empty:
        raise DataError("No series was analysed along a time axis, so there is nothing to plot.")
    line, ids = pd.factorize(rows["id"])
    moment, times = pd.factorize(rows["time"], sort=True)
    timeline, flagged = Timeline(pd.Index(times)), rows["anomaly"].to_numpy()
    x, spans = timeline.x[moment], _spans(periods, ids)
    scopes = {mark: _inside(spans[mark], line, x) for mark in ("regional", "local") if mark in spans}

    height = float(np.clip(ROW_HEIGHT * len(ids) * (1.4 if scopes else 1), 0.8, tallest))
    counts_height = min(COUNTS_HEIGHT, tallest / 3)
    figure = new_figure(PAGE_WIDTH, height + counts_height + 1.2, rows=2)
    above, below = figure.subplots(2, sharex=True, height_ratios=[counts_height, height])
    counted = {} if scopes else {VERMILION: flagged}
    for mark, inside in scopes.items():
        # Extremes count, which are single rows, but not the quiet rows of a lasting change.
        singles = spans[mark][spans[mark][:, 1] == spans[mark][:, 2]]
        counted[MARKS[mark][2]] = (inside & flagged) | _inside(singles, line, x)
    _draw_counts(above, timeline.x, moment, counted)

    start, width = timeline.x[0] - timeline.step / 2, np.ptp(timeline.x) + timeline.step
    bins = int(np.clip(round(width / timeline.step), 1, BINS))
    column = np.minimum((x - start) / width * bins, bins - 1).astype(int)
    dress(below, f"Events in {len(ids):,} series")
    _draw_cover(below, line, column, (start, start + width))
    plain = flagged & ~np.any([np.zeros_like(flagged), *scopes.values()], axis=0)
    size = float(np.clip(0.6 * 72 * height / len(ids), 1.2, 7))
    colour, label = (SLATE, "Other flags") if scopes else (VERMILION, "Flagged")
    # One mark stands for all the flags that it would hide.
    marked = np.flatnonzero(plain)[np.unique((line * bins + column)[plain], return_index=True)[1]]
    if len(ids) > (bands := int(height / THINNEST)):
        _draw_shares(below, line[marked] * bands // len(ids), column[marked], bands, colour)
        label += ": the stronger, the more series"
    else:
        look: dict[str, Any] = {"markeredgewidth": 1.5, "rasterized": len(marked) > MOST_SIGNS}
        below.plot(x[marked], line[marked], "|", color=colour, markersize=size, clip_on=False, **look)
    keys = [_draw_periods(below, spans[mark], mark, size, width / BINS) for mark in MARKS if mark in spans]
    keys += [Patch(color=colour, label=label)] if len(marked) or not scopes else []
    _label_ids(below, [str(key) for key in ids], int(height / LABEL_HEIGHT))
    timeline.set_axis(below)
    add_legend(below, [*keys, Patch(color=SCORED, label="Scored")])
    return figure


def _spans(periods: pd.DataFrame, ids: pd.Index) -> dict[str, Floats]:
    """By mark: the line, start and end of each."""
    lines, spans = {key: place for place, key in enumerate(ids)}, {}
    for mark, own in periods.groupby("mark"):
        starts, ends = (Timeline(pd.Index(own[name])).x for name in ("start", "end"))
        spans[mark] = np.c_[[lines[key] for key in own["id"]], starts, ends]
    return spans


def _draw_shares(ax: Axes, band: Ints, column: Ints, bands: int, colour: str) -> None:
    """Lines too thin to see share a band. Marks that could be seen would cover them all."""
    [cover] = ax.images
    lines, columns = np.shape(cover.get_array())  # type: ignore[arg-type]
    counts = np.zeros((bands, columns))
    np.add.at(counts, (band, column), 1)
    pixels = np.tile(to_rgba(colour), (bands, columns, 1))
    pixels[..., 3] = np.sqrt(np.minimum(counts * bands / lines, 1))
    ax.imshow(pixels, extent=cover.get_extent(), aspect="auto", interpolation="none")


def _inside(spans: Floats, line: Ints, x: Floats) -> Bools:
    """Which rows lie in any of the spans (line, start, end)."""
    rows = np.zeros(len(x), bool)
    for own in np.unique(spans[:, 0]):
        at, (_, starts, ends) = np.flatnonzero(line == own), spans[spans[:, 0] == own].T
        rows[at] = np.sort(starts).searchsorted(x[at], "right") > np.sort(ends).searchsorted(x[at])
    return rows


def _draw_periods(ax: Axes, spans: Floats, mark: str, size: float, finest: float) -> Artist:
    """A sign at each start, and a bar on to its end."""
    label, marker, colour, offset = MARKS[mark]
    line, start, end = spans[np.unique(np.rint(spans / [1, finest, finest]), axis=0, return_index=True)[1]].T
    is_long, y = end - start > finest, line + offset
    bars = np.c_[start, end, np.full(len(y), np.nan)][is_long].ravel()
    look: dict[str, Any] = {"color": colour, "label": label, "clip_on": False, "markeredgewidth": 0}
    look["rasterized"] = len(start) > MOST_SIGNS
    [bar] = ax.plot(bars, np.repeat(y[is_long], 3), linewidth=0.3 * size, solid_capstyle="butt", **look)
    return ax.plot(start, y, marker, markersize=max(0.65 * size, 2), **look)[0] if marker else bar


def _draw_counts(ax: Axes, x: Floats, moment: Ints, rows: dict[str, Bools]) -> None:
    """How many of the `rows` of each colour there are at each time."""
    counts = {colour: np.bincount(moment[some], minlength=len(x)) for colour, some in rows.items()}
    dress(ax, "Series marked at the same time")
    number_axis(ax)
    ax.yaxis.set_major_locator(MaxNLocator(3, integer=True, steps=[1, 2, 5, 10]))
    for colour, own in counts.items():
        # One broken line is far smaller in a page than a bar for each time.
        heights = np.outer(own[own > 0], [0, 1, np.nan]).ravel()
        ax.plot(np.repeat(x[own > 0], 3), heights, color=colour, linewidth=1.2, solid_capstyle="butt")
    ax.set_ylim(0, 1.05 * max(np.max(list(counts.values())), 2))


def _draw_cover(ax: Axes, line: Ints, column: Ints, span: tuple[float, float]) -> None:
    lines = line.max() + 1
    cover = np.zeros((lines, column.max() + 1))
    cover[line, column] = 1
    colours = ListedColormap(["white", SCORED])
    extent = (*span, lines - 0.5, -0.5)
    ax.imshow(cover, cmap=colours, vmin=0, vmax=1, extent=extent, aspect="auto", interpolation="none")
    if lines <= MOST_APART:
        ax.hlines(np.arange(lines - 1) + 0.5, *span, color="white", linewidth=1.5)
    ax.set_ylim(lines - 0.5, -0.5)


def _label_ids(ax: Axes, ids: list[str], most: int) -> None:
    places = range(0, len(ids), 1 if len(ids) <= most else -(-2 * len(ids) // most))
    half = LONGEST_LABEL // 2
    # Long ids tend to differ at one of their ends.
    short = [key if len(key) <= LONGEST_LABEL else f"{key[: half - 1]}…{key[-half:]}" for key in ids]
    look = as_typed("".join(short))
    del look["text"]
    ax.set_yticks(places, [as_typed(short[place])["text"] for place in places], **look)
