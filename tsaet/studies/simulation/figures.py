"""The figures of the simulation study."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tsaet.plots import plot_rules
from tsaet.plots.canvas import add_legend, stacked_panels
from tsaet.plots.style import BLUE, INK, PURPLE, SILVER, SKY, SLATE, VERMILION, dress, number_axis
from tsaet.studies.methods import NOT_THE_PAPERS, OURS, REFINED, UNIVARIATE
from tsaet.studies.simulation.design import METHODS, P, Trial

SHOWN = slice(599, 700)  # the paper shows observations 600 to 700
SMOOTHING = 11
_TRUTH: dict[str, Any] = {
    "color": SILVER,
    "linewidth": 0.9,
    "linestyle": "--",
    "zorder": 1,
    "label": "True anomaly",
}
_LINES: dict[str, dict[str, Any]] = {
    "AET": {"color": VERMILION, "linewidth": 1.5, "zorder": 3},
    "ST": {"color": BLUE, "linewidth": 1.0},
    "BD": {"color": PURPLE, "linewidth": 1.0},
    "BPR": {"color": SKY, "linewidth": 1.0},
    REFINED: {"color": INK, "linewidth": 1.1, "dashes": (3, 1.5), "zorder": 4},
}


def plot_shifts(shifts: pd.DataFrame) -> Figure:
    figure, panels = stacked_panels([1.1] * P)
    for k, (ax, (_, values)) in enumerate(zip(panels, shifts.items(), strict=True), start=1):
        dress(ax, f"Component {k} of the shift", x="Sample size n" if k == P else "")
        number_axis(ax)
        ax.plot(values.index, values.to_numpy(), ".-", color=BLUE, linewidth=0.6, markersize=3.5)
    return figure


def plot_risks(risks: pd.DataFrame) -> Figure:
    figure, (raw, smooth) = stacked_panels([2.8, 2.2])
    means = risks.rolling(SMOOTHING, center=True, min_periods=1).mean()
    for ax, curves in ((raw, risks), (smooth, means.where(means > 0))):
        number_axis(ax)
        for method, look in _LINES.items():
            ax.plot(
                risks.index, curves[method].to_numpy(), label=OURS if method == REFINED else method, **look
            )
    dress(raw, "Hamming risk", y="Wrong rows, on average")
    dress(smooth, f"Means over {SMOOTHING} neighbouring sizes", x="Sample size n", y="Wrong rows (log scale)")
    smooth.set_yscale("log")
    smooth.yaxis.set_major_formatter("{x:g}")
    smooth.minorticks_off()
    add_legend(raw, raw.lines)
    return figure


def plot_sample(trial: Trial) -> Figure:
    """A stretch of each component, and the rows in it that each method flags."""
    numbers = pd.RangeIndex(1, len(trial.rows) + 1)[SHOWN]
    figure, (joint, *pairs) = stacked_panels([1.25, *[1.05, 1.0] * P])
    plot_rules(pd.DataFrame(trial.flags()[:, SHOWN].T, numbers, METHODS), ax=joint)
    dress(joint, f"Multivariate flags ({NOT_THE_PAPERS})")
    for k, flagged in enumerate(trial.component_flags()[..., SHOWN].transpose(1, 2, 0)):
        values, lanes = pairs[2 * k : 2 * k + 2]
        dress(values, f"Component {k + 1}")
        number_axis(values)
        values.plot(numbers, trial.rows[SHOWN, k], color=SLATE, linewidth=0.9)
        plot_rules(pd.DataFrame(flagged, numbers, list(UNIVARIATE)), ax=lanes)
        dress(lanes, f"Univariate flags, component {k + 1}", x="Observation" if k == P - 1 else "")
    planted = np.asarray(numbers)[trial.planted[SHOWN]]
    marks = [ax.vlines(planted, 0, 1, transform=ax.get_xaxis_transform(), **_TRUTH) for ax in figure.axes]
    add_legend(joint, marks)
    return figure
