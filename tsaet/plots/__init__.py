"""matplotlib figures from plain pandas objects.

Each function returns its figure, and none touches pyplot or matplotlib's settings.
"""

from tsaet.plots.calendars import plot_calendar
from tsaet.plots.residuals import (
    plot_acf,
    plot_cross_correlations,
    plot_diagnostics,
    plot_distances,
    plot_qq,
    plot_spread,
)
from tsaet.plots.rules import plot_rules
from tsaet.plots.series import plot_overview, plot_score, plot_series

__all__ = [
    "plot_acf",
    "plot_calendar",
    "plot_cross_correlations",
    "plot_diagnostics",
    "plot_distances",
    "plot_overview",
    "plot_qq",
    "plot_rules",
    "plot_score",
    "plot_series",
    "plot_spread",
]
