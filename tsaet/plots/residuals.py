"""Pictures of the diagnostics. `variable` may be left out where there is only one."""

from typing import Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tsaet.arrays import Floats, Ints
from tsaet.errors import DataError
from tsaet.plots.canvas import PHONE_WIDTH, new_figure, one_panel
from tsaet.plots.sketch import Layer, Scale, Sketch
from tsaet.plots.style import BLUE, INK, PALE_BLUE, SLATE, VERMILION, dress
from tsaet.plots.timeline import Timeline

_PLACES = 40  # across a QQ plot; more points than that would only overlap, and swell a cohort's file
# Anomalies stretch a QQ plot to this many times its range at most, or one gross error would hide the band.
_MOST_STRETCH = 6


class Diagnosed(Protocol):
    """What the plots need of `result.diagnostics`."""

    @property
    def variables(self) -> tuple[str, ...]: ...
    @property
    def verdict(self) -> str: ...
    @property
    def dof(self) -> float: ...
    def qq(self, variable: str | None) -> pd.DataFrame: ...
    def anomalies_qq(self, variable: str | None) -> pd.DataFrame: ...
    def correlogram(self, variable: str | None) -> pd.DataFrame: ...
    def spread(self, variable: str | None) -> pd.DataFrame: ...
    def distance_qq(self) -> pd.DataFrame: ...
    def anomalies_distance_qq(self) -> pd.DataFrame: ...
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
    """The residuals against the assumed distribution. A point outside the band fails the check.

    The anomalies that the check leaves out are larger and black.
    """
    return sketch_qq(diagnostics, variable).plot(ax)


def plot_distances(diagnostics: Diagnosed, *, ax: Axes | None = None) -> Figure:
    """As `plot_qq`, for the rows' squared Mahalanobis distances."""
    return sketch_distances(diagnostics).plot(ax)


def plot_acf(
    diagnostics: Diagnosed, variable: str | None = None, *, partial: bool = False, ax: Axes | None = None
) -> Figure:
    """The autocorrelations of the residuals, or the partial ones, with 95% bounds."""
    return sketch_acf(diagnostics, variable, partial).plot(ax)


def plot_spread(diagnostics: Diagnosed, variable: str | None = None, *, ax: Axes | None = None) -> Figure:
    """The spread of the residuals in consecutive periods, as a multiple of its average."""
    return sketch_spread(diagnostics, variable).plot(ax)


def plot_cross_correlations(diagnostics: Diagnosed, *, ax: Axes | None = None) -> Figure:
    """A dash for each ordered pair of variables at each lag, with rough 95% bounds; names the strongest."""
    return sketch_cross_correlations(diagnostics).plot(ax)


def sketch_qq(diagnostics: Diagnosed, variable: str | None) -> Sketch:
    dof = diagnostics.dof
    distribution, across = "normal", "Normal quantile"
    if np.isfinite(dof):
        distribution, across = "Student", f"Student quantile, {_degrees(dof)} df"
    title = _title(diagnostics, variable, f"{distribution} QQ")
    return _quantiles(
        diagnostics.qq(variable), diagnostics.anomalies_qq(variable), title, across, "Scaled residual"
    )


def sketch_distances(diagnostics: Diagnosed) -> Sketch:
    points = diagnostics.distance_qq()
    if points.empty:
        raise DataError("Too few rows have every variable to plot their distances.")
    p, dof = len(diagnostics.variables), diagnostics.dof
    distribution, across = "chi-square", f"Chi-square quantile, {p} df"
    if np.isfinite(dof):
        distribution, across = "F", f"{p} times the F quantile, {p} and {_degrees(dof)} df"
    anomalies = diagnostics.anomalies_distance_qq()
    return _quantiles(points, anomalies, f"Distances: {distribution} QQ", across, "Squared distance")


def sketch_acf(diagnostics: Diagnosed, variable: str | None, partial: bool = False) -> Sketch:
    found = diagnostics.correlogram(variable)
    lags, bound = found.index.to_numpy(), found["bound"].to_numpy()
    values = found["pacf" if partial else "acf"].to_numpy()
    outside, width = np.abs(values) > bound, float(np.clip(80 / len(lags), 0.7, 4))
    stems = [
        Layer("line", np.repeat(lags[some], 3), np.outer(values[some], [0, 1, np.nan]).ravel(), colour, width)
        for some, colour in ((~outside, BLUE), (outside, VERMILION))
    ]
    return _by_lag(_title(diagnostics, variable, "PACF" if partial else "ACF"), lags, bound, values, stems)


def sketch_spread(diagnostics: Diagnosed, variable: str | None) -> Sketch:
    periods = diagnostics.spread(variable)
    timeline = Timeline(pd.Index(periods[["start", "end"]].stack()))
    timeline.limits = timeline.x[0], timeline.x[-1]
    heights = np.repeat(periods["spread"].to_numpy(), 2)
    layers = [
        Layer("area", timeline.x, heights, PALE_BLUE),
        Layer("line", timeline.x, heights, BLUE, 1.3),
        Layer("dashes", timeline.x[[0, -1]], np.ones(2), INK, 0.8),
    ]
    spread = Scale((0, max(2, 1.1 * heights.max())), "Times the average")
    return Sketch(_title(diagnostics, variable, "spread"), timeline, spread, layers)


def sketch_cross_correlations(diagnostics: Diagnosed) -> Sketch:
    names = diagnostics.variables
    if len(names) < 2:
        raise DataError("Cross-correlations need two variables that could be checked.")
    found = diagnostics.cross_correlations().to_numpy().reshape(-1, len(names), len(names))
    found = np.where(np.eye(len(names), dtype=bool), np.nan, found)
    lags = np.arange(1, len(found) + 1)
    bounds = [diagnostics.correlogram(name)["bound"].to_numpy()[: len(lags)] for name in names]
    bound, title = np.mean(bounds, axis=0), "Cross-correlations"
    if np.isfinite(found).any():
        _, leader, follower = np.unravel_index(np.nanargmax(np.abs(found)), found.shape)
        title += f" (strongest: {names[leader]} → {names[follower]})"
    outside, dashes = np.abs(found) > bound[:, None, None], []
    for some, colour in ((np.isfinite(found) & ~outside, BLUE), (outside, VERMILION)):
        ends = lags[np.nonzero(some)[0], None] + np.array([-0.25, 0.25, np.nan])
        dashes.append(Layer("line", ends.ravel(), np.repeat(found[some], 3), colour, 0.9))
    return _by_lag(title, lags, bound, found, dashes)


def _title(diagnostics: Diagnosed, variable: str | None, subject: str) -> str:
    return f"{diagnostics.variables[0] if variable is None else variable}: {subject}"


def _degrees(dof: float) -> str:
    return f"{dof:.{int(dof < 10)}f}"


def _quantiles(points: pd.DataFrame, anomalies: pd.DataFrame, title: str, across: str, up: str) -> Sketch:
    x, y, lower, upper = points[["theoretical", "observed", "lower", "upper"]].to_numpy().T
    outside = (y < lower) | (y > upper)
    places = np.rint(_PLACES * (x - x[0]) / np.ptp(x))
    drawn = np.unique(2 * places + outside, return_index=True)[1]
    x, y, lower, upper, outside = (column[np.sort(drawn)] for column in (x, y, lower, upper, outside))
    # Under very heavy tails, the whole band would leave the points a flat line.
    in_view = np.r_[y, np.clip(np.r_[lower, upper], min(1.5 * x[0], 0), 1.5 * x[-1])]
    anomalies_x, anomalies_y = anomalies.to_numpy().T
    reach = np.ceil(_MOST_STRETCH * np.abs(in_view).max())
    if (np.abs(anomalies_y) > reach).any():
        anomalies_y, up = np.clip(anomalies_y, -reach, reach), f"{up}, cut at {reach:.0f}"
    scale = Scale.around(np.r_[in_view, anomalies_y], up)
    legend = "Anomalies, left out of the check" if len(anomalies) else ""
    lower, upper = np.clip([lower, upper], *scale.limits)
    layers = [
        Layer("area", x, upper, PALE_BLUE, base=lower),
        Layer("line", x[[0, -1]], x[[0, -1]], SLATE, 0.7),
        Layer("dots", anomalies_x, anomalies_y, INK, 4, label=legend),
        Layer("dots", x[~outside], y[~outside], BLUE, 2.6),
        Layer("dots", x[outside], y[outside], VERMILION, 2.6),
    ]
    return Sketch(title, Scale.around(np.r_[x, anomalies_x], across), scale, layers)


def _by_lag(title: str, lags: Ints, bound: Floats, values: Floats, marks: list[Layer]) -> Sketch:
    edges, heights = np.add.outer(lags, [-0.5, 0.5]).ravel(), np.repeat(bound, 2)
    if np.abs(bound - np.linspace(bound[0], bound[-1], len(bound))).max() < 0.002:
        edges, heights = edges[[0, -1]], heights[[0, -1]]  # straight, as without gaps, and far smaller
    reach = 1.15 * np.nanmax([0.15, *bound, *np.abs(values).ravel()])
    layers = [
        Layer("area", edges, heights, PALE_BLUE, base=-heights),
        Layer("line", edges[[0, -1]], np.zeros(2), SLATE, 0.7),
        *marks,
    ]
    across = Scale((edges[0], edges[-1]), "Lag", is_whole=True)
    return Sketch(title, across, Scale((-reach, reach), "Correlation"), layers)
