"""The variables and the score over time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tsaet.arrays import Bools, Floats, Ints
from tsaet.errors import DataError, OptionError
from tsaet.messages import listing
from tsaet.plots.canvas import PAGE_WIDTH, add_legend, figure_of, one_panel, stacked_panels
from tsaet.plots.style import (
    AMBER,
    BLUE,
    GREEN,
    INK,
    PALE_BLUE,
    PURPLE,
    SILVER,
    SKY,
    SLATE,
    VERMILION,
    VIOLET,
    PlainNumbers,
    dress,
    number_axis,
)
from tsaet.plots.timeline import Timeline

# Kinds differ in shape too, for readers who see no colour.
MARKS = {
    "flag": ("Anomaly", "o", VERMILION),
    "spike": ("Spike", "o", VERMILION),
    "transient": ("Transient", "^", PURPLE),
    "shift": ("Shift", "s", BLUE),
    "stretch": ("Stretch", ".", VERMILION),
}
# A result's own plots bring a column for each of these.
_PERIODS: dict[str, dict[str, Any]] = {
    "stretch": {"color": VERMILION, "alpha": 0.18, "label": "Stretch"},
    "lasting": {"color": BLUE, "alpha": 0.16, "label": "Lasting change"},
    "fault": {"color": VIOLET, "alpha": 0.25, "label": "Fault"},
    "valid": {"color": GREEN, "alpha": 0.25, "label": "Reviewed as valid"},
}
FAR_OUT = 3  # a z-score that makes a variable responsible for a flag
MOST_HOLLOW_FLAGS = 80  # in a panel; more would bury the line
_HOLLOW: dict[str, Any] = {"markersize": 3.2, "markerfacecolor": "white", "markeredgewidth": 0.7}
MOST_THRESHOLDS = 10  # the highest score, in thresholds, that a linear scale shows well


def plot_overview(
    table: pd.DataFrame,
    *,
    units: Mapping[str, str] | None = None,
    variables: Sequence[str] | None = None,
    bands: pd.DataFrame | None = None,
) -> Figure:
    """The panels of `plot_series` above that of `plot_score`."""
    return _stack(with_bands(table, bands), _chosen(table, variables), units or {}, with_score=True)


def plot_series(
    table: pd.DataFrame,
    *,
    units: Mapping[str, str] | None = None,
    variables: Sequence[str] | None = None,
    bands: pd.DataFrame | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The `variables` of a result's `table` (by default all) with expected values, flags and gaps.

    Each has a panel, so `ax` takes one variable. A flag is solid on the variables responsible for it
    and hollow on the others. The range of ordinary values comes from `bands`, which is `result.bands`,
    unless the table holds its own.
    """
    names, table = _chosen(table, variables), with_bands(table, bands)
    if ax is None:
        return _stack(table, names, units or {}, with_score=False)
    if len(names) > 1:
        raise OptionError(f"ax= holds one variable, not {listing(names)}. Choose one with variables=.")
    timeline = Timeline(table.index)
    add_legend(ax, _draw_variable(ax, timeline, table, names[0], units or {}))
    timeline.set_axis(ax)
    return figure_of(ax)


def plot_score(table: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """The score of each row of a result's `table` against the threshold."""
    timeline = Timeline(table.index)
    figure, ax = one_panel(ax, PAGE_WIDTH, 2.6)
    add_legend(ax, _draw_score(ax, timeline, table))
    timeline.set_axis(ax)
    return figure


def with_bands(table: pd.DataFrame, bands: pd.DataFrame | None) -> pd.DataFrame:
    if bands is None or bands.columns[0] in table:
        return table
    return pd.concat(
        [table, bands if bands.index.equals(table.index) else bands.reindex(table.index)], axis=1
    )


def panel_title(name: str, units: Mapping[str, str]) -> str:
    unit = units.get(name)
    return f"{name} ({unit})" if unit and unit not in name else name


def _spans(table: pd.DataFrame, names: Sequence[str], shade: str, kinds: np.ndarray, values: Floats) -> Ints:
    """For each period of those variables that has this shade: the first row, and that after the last.

    A user's table shows only the flagged rows of its stretches. Each runs across its gaps and single rows.
    """
    if f"{names[0]}_{shade}" in table:
        numbers = table[[f"{name}_{shade}" for name in names]].to_numpy().max(axis=1)
        edges = np.flatnonzero(np.diff(np.r_[0, numbers, 0]))
        return np.c_[edges[:-1], edges[1:]][numbers[edges[:-1]] != 0]
    seen = np.flatnonzero(~np.isnan(values) & np.isin(kinds, ("", "extreme", "stretch")))
    edges = np.flatnonzero(np.diff(np.r_[False, kinds[seen] == shade, False]))
    return np.c_[seen[edges[::2]], seen[edges[1::2] - 1] + 1]


def variable_names(table: pd.DataFrame) -> list[str]:
    names = [column.removesuffix("_observed") for column in map(str, table) if column.endswith("_observed")]
    if not names or "anomaly" not in table:
        raise DataError("This is not the table of a result. Pass `result.table`.")
    return names


def kinds_of(table: pd.DataFrame, name: str | None = None) -> np.ndarray:
    """The mark of each row, or of one variable in it: a key of `MARKS`, "extreme", or nothing.

    A result's own plots bring the marks of its events. A user's table has only its columns to tell them by.
    """
    if f"{name}_mark" in table:
        return table[f"{name}_mark"].to_numpy(object)
    labels = table.reindex(columns=["kind", "variables", "grade"]).astype(object).fillna("")
    flags = table["anomaly"].to_numpy(dtype=bool)
    kinds = np.where(flags, labels["kind"].mask(labels["kind"] == "", "flag"), "")
    if name is None:
        return kinds
    z, values = (
        table[[f"{name}_{part}" for name in variable_names(table)]].astype(float)
        for part in ("z", "observed")
    )
    is_far = z[f"{name}_z"].abs() >= z.abs().max(axis=1).clip(upper=FAR_OUT)
    is_named = [f", {name}, " in f", {names}, " for names in labels["variables"]]
    apart = (values - values.median()).abs() / values.std()
    is_extreme = (labels["grade"] == "extreme") & (apart[f"{name}_observed"] >= apart.max(axis=1) / 2)
    is_own = np.where(labels["variables"] == "", is_far, is_named)
    return np.where(is_extreme, "extreme", np.where(is_own, kinds, ""))


def _chosen(table: pd.DataFrame, variables: Sequence[str] | None) -> list[str]:
    names = variable_names(table)
    chosen = names if variables is None else [variables] if isinstance(variables, str) else list(variables)
    if not chosen or not set(chosen) <= set(names):
        raise OptionError(f"variables= takes some of {listing(names)}, not {variables!r}.")
    return chosen


def _stack(table: pd.DataFrame, names: list[str], units: Mapping[str, str], with_score: bool) -> Figure:
    timeline = Timeline(table.index)
    heights = [2.4 if len(names) == 1 else 1.5 if len(names) < 4 else 1.25] * len(names)
    heights += [1.3] if with_score else []
    figure, panels = stacked_panels(heights)
    handles = []
    for ax, name in zip(panels, names, strict=False):
        handles += _draw_variable(ax, timeline, table, name, units)
    if with_score:
        handles += _draw_score(panels[-1], timeline, table)
    timeline.set_axis(panels[-1])
    for ax in panels[:-1]:
        ax.tick_params(bottom=False)
    add_legend(panels[0], handles)
    return figure


def _draw_variable(
    ax: Axes, timeline: Timeline, table: pd.DataFrame, name: str, units: Mapping[str, str]
) -> list[Artist]:
    observed, expected = (table[f"{name}_{part}"].to_numpy(dtype=float) for part in ("observed", "expected"))
    dress(ax, panel_title(name, units))
    number_axis(ax)
    ax.margins(y=0.08)
    look = _line_look(timeline)
    label = f"Expected, mean of {timeline.bin_rows:,}" if timeline.is_binned else "Expected"
    lines = [
        timeline.trace(ax, observed, **look, label="Observed"),
        timeline.trace_means(ax, expected, color=SKY, linewidth=1.15 * look["linewidth"], label=label),
    ]
    if timeline.is_binned:
        lines[1].set(color=BLUE, linewidth=0.8)
    elif pd.Series(observed - expected).std() < 0.7 * pd.Series(observed).std():
        # Expected values that follow the data closely would hide them, so they go underneath.
        lines[1].set(zorder=1.9, linewidth=2.2 * look["linewidth"], alpha=0.8)

    kinds = kinds_of(table, name)
    others = np.flatnonzero(table["anomaly"].to_numpy(dtype=bool) & (kinds == ""))
    if 0 < len(others) <= MOST_HOLLOW_FLAGS:
        ax.plot(timeline.x[others], observed[others], "o", color=VERMILION, **_HOLLOW)
    marks = [*timeline.shade(ax, np.isnan(observed)), *_draw_flags(ax, timeline, kinds, observed)]
    if f"{name}_lower" in table:
        marks.append(_draw_band(ax, timeline, table[f"{name}_lower"], table[f"{name}_upper"]))
    for part, look in _PERIODS.items():
        marks += _shade(ax, timeline, _spans(table, [name], part, kinds, observed), **look)
    return [*lines, *marks, *_draw_extremes(ax, timeline, kinds == "extreme", observed)]


def _draw_band(ax: Axes, timeline: Timeline, lower: pd.Series, upper: pd.Series) -> Artist:
    limits = ax.get_ylim()  # the band of a logarithm can be far higher than any value
    x, low, high = (timeline.means(np.asarray(edge, float)) for edge in (timeline.x, lower, upper))
    band = ax.fill_between(x, low, high, color=PALE_BLUE, alpha=0.6, lw=0, zorder=0.8, label="Ordinary range")
    ax.set_ylim(limits)
    return band


def _draw_extremes(ax: Axes, timeline: Timeline, is_extreme: Bools, observed: Floats) -> Sequence[Artist]:
    if not len(rows := timeline.distinct(is_extreme, observed)):
        return []
    look: dict[str, Any] = _HOLLOW | {
        "markersize": 2.8 if timeline.is_binned else 4,
        "markeredgewidth": 0.9,
        "zorder": 3.5,
    }
    return ax.plot(timeline.x[rows], observed[rows], "D", color=AMBER, label="Extreme", **look)


def _draw_score(ax: Axes, timeline: Timeline, table: pd.DataFrame) -> list[Artist]:
    score, threshold = table["score"].to_numpy(dtype=float), table["threshold"].to_numpy(dtype=float)
    limit = threshold[np.isfinite(threshold)].max(initial=0) or 1
    top = score[np.isfinite(score)].max(initial=limit)
    score = np.minimum(score, 1.5 * top)  # an infinite score is drawn above the rest
    top = score[np.isfinite(score)].max(initial=limit)
    is_logarithmic = top > MOST_THRESHOLDS * limit
    dress(ax, "Score (log scale when high)" if is_logarithmic else "Score")
    number_axis(ax)
    if is_logarithmic:
        linear = 10 ** np.ceil(np.log10(limit))
        ax.set_yscale("symlog", linthresh=linear, linscale=max(1, np.log10(top / linear) / 2))
        ax.yaxis.get_major_locator().set_params(numticks=4)  # type: ignore[call-arg]
        ax.yaxis.set_major_formatter(PlainNumbers())
        ax.minorticks_off()
    ax.set_ylim(0, top * (1.6 if is_logarithmic else 1.12))

    timeline.trace(ax, score, **_line_look(timeline))
    unbroken = pd.Series(threshold).ffill().bfill().to_numpy()
    line = timeline.trace_means(ax, unbroken, color=INK, linewidth=0.9, dashes=(4, 2), label="Threshold")
    shading = timeline.shade(ax, (table["status"] == "missing").to_numpy(dtype=bool))
    kinds = kinds_of(table)
    stretches = _spans(table, variable_names(table), "stretch", kinds, score)
    return [
        line,
        *shading,
        *_shade(ax, timeline, stretches, **_PERIODS["stretch"]),
        *_draw_flags(ax, timeline, kinds, score),
    ]


def _draw_flags(ax: Axes, timeline: Timeline, kinds: np.ndarray, values: Floats) -> list[Artist]:
    look: dict[str, Any] = {
        "markersize": 3.6 if timeline.is_binned else 5.2,
        "markeredgecolor": "white",
        "markeredgewidth": 0.4,
    }
    handles: list[Artist] = []
    for kind, (label, marker, colour) in MARKS.items():
        rows = timeline.distinct(kinds == kind, values)
        if not len(rows):
            continue
        x = timeline.x[rows]
        marks = ax.plot(x, values[rows], marker, color=colour, label=label, zorder=4, **look)
        if kind != "stretch":  # whose shade is in the legend
            handles += marks
        if kind == "shift":
            ax.vlines(x, 0, 1, transform=ax.get_xaxis_transform(), color=colour, linewidth=0.8)
    return handles


def _shade(ax: Axes, timeline: Timeline, spans: Ints, **look: Any) -> list[Any]:
    """One band over each, across its gaps."""
    half = (timeline.x[-1] - timeline.x[0]) / max(len(timeline.x) - 1, 1) / 2
    look |= {"linewidth": 0.6, "zorder": 1}
    return [ax.axvspan(timeline.x[a] - half, timeline.x[b - 1] + half, **look) for a, b in spans][:1]


def _line_look(timeline: Timeline) -> dict[str, Any]:
    if timeline.is_binned:
        return {"color": SILVER, "linewidth": 0.8}  # the line fills a band, and others must show on it
    rows = len(timeline.x)
    return {"color": SLATE, "linewidth": 1.1 if rows < 200 else 0.8 if rows < 800 else 0.55}
