"""Pictures of the diagnostics. `variable` may be left out where there is only one."""

from typing import Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tsaet.arrays import Floats, Ints
from tsaet.errors import DataError
from tsaet.plots.canvas import PHONE_WIDTH, new_figure, one_panel
from tsaet.plots.style import BLUE, INK, PALE_BLUE, SLATE, VERMILION, dress, number_axis
from tsaet.plots.timeline import Timeline

PANEL = (PHONE_WIDTH, 2.2)


class Diagnosed(Protocol):
    """What the plots need of `result.diagnostics`."""

    @property
    def variables(self) -> tuple[str, ...]: ...
    @property
    def verdict(self) -> str: ...
    def qq(self, variable: str | None) -> pd.DataFrame: ...
    def correlogram(self, variable: str | None) -> pd.DataFrame: ...
    def spread(self, variable: str | None) -> pd.DataFrame: ...
    def distance_qq(self) -> pd.DataFrame: ...
    def cross_correlations(self) -> pd.DataFrame: ...


def plot_diagnostics(diagnostics: Diagnosed) -> Figure:
    """QQ, ACF, PACF and spread of each variable; for several, also their distances and cross-correlations."""
    names = diagnostics.variables
    if not names:
        figure, ax = one_panel(None, 2 * PHONE_WIDTH, 1)
        dress(ax, diagnostics.verdict)
        ax.set_axis_off()
        return figure
    rows, columns = (2, 2) if len(names) == 1 else (len(names) + 1, 4)
    figure = new_figure((4.2 if len(names) == 1 else 3.1) * columns, 2.2 * rows, rows, columns)
    panels = (
        figure.add_subplot(rows, columns, place + 1, facecolor="white") for place in range(rows * columns)
    )
    for name in names:
        plot_qq(diagnostics, name, ax=next(panels))
        plot_acf(diagnostics, name, ax=next(panels))
        plot_acf(diagnostics, name, partial=True, ax=next(panels))
        plot_spread(diagnostics, name, ax=next(panels))
    if len(names) > 1:
        plot_cross_correlations(diagnostics, ax=next(panels))
        if len(diagnostics.distance_qq()):
            plot_distances(diagnostics, ax=next(panels))
    return figure


def plot_qq(diagnostics: Diagnosed, variable: str | None = None, *, ax: Axes | None = None) -> Figure:
    """The residuals against normal quantiles, with a pointwise 95% band."""
    points = diagnostics.qq(variable)
    figure, ax = one_panel(ax, *PANEL)
    dress(ax, _title(diagnostics, variable, "normal QQ"), x="Normal quantile", y="Residual (SD)")
    _draw_qq(ax, points)
    return figure


def plot_distances(diagnostics: Diagnosed, *, ax: Axes | None = None) -> Figure:
    """The rows' squared Mahalanobis distances against chi-square quantiles, with a pointwise 95% band."""
    points = diagnostics.distance_qq()
    if points.empty:
        raise DataError("Too few rows have every variable to plot their distances.")
    figure, ax = one_panel(ax, *PANEL)
    quantile = f"Chi-square quantile, {len(diagnostics.variables)} df"
    dress(ax, "Distances: chi-square QQ", x=quantile, y="Squared distance")
    _draw_qq(ax, points)
    return figure


def plot_acf(
    diagnostics: Diagnosed, variable: str | None = None, *, partial: bool = False, ax: Axes | None = None
) -> Figure:
    """The autocorrelations of the residuals, or the partial ones, with 95% bounds."""
    found = diagnostics.correlogram(variable)
    lags, bound = found.index.to_numpy(), found["bound"].to_numpy()
    values = found["pacf" if partial else "acf"].to_numpy()
    figure, ax = one_panel(ax, *PANEL)
    dress(ax, _title(diagnostics, variable, "PACF" if partial else "ACF"), x="Lag", y="Correlation")
    _draw_bounds(ax, lags, bound, values)
    outside = np.abs(values) > bound
    for chosen, colour in ((~outside, BLUE), (outside, VERMILION)):
        stems = np.outer(values[chosen], [0, 1, np.nan]).ravel()
        width = np.clip(80 / len(lags), 0.7, 4)
        ax.plot(np.repeat(lags[chosen], 3), stems, color=colour, linewidth=width, solid_capstyle="butt")
    return figure


def plot_spread(diagnostics: Diagnosed, variable: str | None = None, *, ax: Axes | None = None) -> Figure:
    """The spread of the residuals in consecutive stretches, as a multiple of its average."""
    stretches = diagnostics.spread(variable)
    timeline = Timeline(pd.Index(stretches[["start", "end"]].stack()))
    figure, ax = one_panel(ax, *PANEL)
    dress(ax, _title(diagnostics, variable, "spread"), y="Times the average")
    number_axis(ax)
    heights = np.repeat(stretches["spread"].to_numpy(), 2)
    ax.fill_between(timeline.x, heights, color=PALE_BLUE, linewidth=0)
    ax.plot(timeline.x, heights, color=BLUE, linewidth=1.3)
    ax.axhline(1, color=INK, linewidth=0.8, dashes=(4, 2))
    ax.set_ylim(0, max(2, 1.1 * heights.max()))
    timeline.label(ax)
    ax.set_xlim(timeline.x[0], timeline.x[-1])
    return figure


def plot_cross_correlations(diagnostics: Diagnosed, *, ax: Axes | None = None) -> Figure:
    """A dash for each ordered pair of variables at each lag, with rough 95% bounds; names the strongest."""
    names = diagnostics.variables
    if len(names) < 2:
        raise DataError("Cross-correlations need two variables that could be checked.")
    found = diagnostics.cross_correlations().to_numpy().reshape(-1, len(names), len(names))
    found = np.where(np.eye(len(names), dtype=bool), np.nan, found)
    lags = np.arange(1, len(found) + 1)
    bound = np.mean(
        [diagnostics.correlogram(name)["bound"].to_numpy()[: len(lags)] for name in names], axis=0
    )
    figure, ax = one_panel(ax, *PANEL)
    title = "Cross-correlations"
    if np.isfinite(found).any():
        _, leader, follower = np.unravel_index(np.nanargmax(np.abs(found)), found.shape)
        title += f" (strongest: {names[leader]} → {names[follower]})"
    dress(ax, title, x="Lag", y="Correlation")
    _draw_bounds(ax, lags, bound, found)
    outside = np.abs(found) > bound[:, None, None]
    for chosen, colour in ((np.isfinite(found) & ~outside, BLUE), (outside, VERMILION)):
        dashes = lags[np.nonzero(chosen)[0], None] + np.array([-0.25, 0.25, np.nan])
        ax.plot(dashes.ravel(), np.repeat(found[chosen], 3), color=colour, linewidth=0.9)
    return figure


def _title(diagnostics: Diagnosed, variable: str | None, subject: str) -> str:
    return f"{diagnostics.variables[0] if variable is None else variable}: {subject}"


def _draw_qq(ax: Axes, points: pd.DataFrame) -> None:
    x, y, lower, upper = points[["theoretical", "observed", "lower", "upper"]].to_numpy().T
    number_axis(ax)
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.fill_between(x, lower, upper, color=PALE_BLUE, linewidth=0)
    ax.plot(x[[0, -1]], x[[0, -1]], color=SLATE, linewidth=0.7)
    outside = (y < lower) | (y > upper)
    for chosen, colour in ((~outside, BLUE), (outside, VERMILION)):
        ax.plot(x[chosen], y[chosen], "o", color=colour, markersize=2.6, markeredgewidth=0)


def _draw_bounds(ax: Axes, lags: Ints, bound: Floats, values: Floats) -> None:
    number_axis(ax)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    edges, heights = np.add.outer(lags, [-0.5, 0.5]).ravel(), np.repeat(bound, 2)
    ax.fill_between(edges, -heights, heights, color=PALE_BLUE, linewidth=0)
    ax.axhline(0, color=SLATE, linewidth=0.7)
    reach = 1.15 * np.nanmax([0.15, *bound, *np.abs(values).ravel()])
    ax.set(xlim=(edges[0], edges[-1]), ylim=(-reach, reach))
