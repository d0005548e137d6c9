"""A caption for each plot of the diagnostics: what it shows, and what its check made of it."""

import numpy as np
import pandas as pd

from tsaet.diagnostics.checks import Check
from tsaet.diagnostics.result import Diagnostics

_SHAPES = {
    "heavy tails": "the tails are too heavy",
    "light tails": "the tails are too light",
    "skew": "the residuals are skewed",
}


def qq_caption(diagnostics: Diagnostics, variable: str) -> str:
    problem = _check(diagnostics, "normality", variable).problem
    seen = (
        f"Orange points leave the band: {_SHAPES[problem]}."
        if problem
        else "The blue points all lie in the band: it fits."
    )
    return f"The sorted residuals against {diagnostics.law}, which the method assumed. {seen}"


def distances_caption(diagnostics: Diagnostics) -> str:
    seen = "No blue point lies above the band: it fits."
    if _check(diagnostics, "joint normality", None).problem:
        seen = "Orange points lie above the band: too many rows are far out."
    return f"Each row's distance from the centre, over all variables, against {diagnostics.law}. {seen}"


def acf_caption(diagnostics: Diagnostics, variable: str, partial: bool = False) -> str:
    found = diagnostics.correlogram(variable)
    if partial:
        subject = "The autocorrelations, less what the shorter lags explain."
        return f"{subject} {_beyond(found['pacf'], found['bound'])}."
    outcome = _outcome(_check(diagnostics, "autocorrelation", variable), "the model misses a pattern")
    return (
        f"How each residual correlates with earlier ones. {_beyond(found['acf'], found['bound'])}. {outcome}"
    )


def spread_caption(diagnostics: Diagnostics, variable: str) -> str:
    check = _check(diagnostics, "spread", variable)
    seen = _outcome(check, "it changes with time, the calendar or the level")
    return f"The spread of the residuals in consecutive periods; a steady one stays near 1. {seen}"


def cross_correlations_caption(diagnostics: Diagnostics) -> str:
    outcome = _outcome(_check(diagnostics, "cross-correlation", None), "the model misses a link")
    return (
        "How each variable's residuals correlate with another's later ones, a dash for each pair. "
        f"Chance puts 1 in 20 outside the band. {outcome}"
    )


def _check(diagnostics: Diagnostics, name: str, variable: str | None) -> Check:
    return next(check for check in diagnostics.checks if (check.name, check.variable) == (name, variable))


def _beyond(values: pd.Series, bound: pd.Series) -> str:
    count = int((np.abs(values) > bound).sum())
    return f"Outside the band: {count or 'none'} of {values.count()} lags, where chance puts 1 in 20"


def _outcome(check: Check, failure: str) -> str:
    if check.passed is None:
        return check.finding
    return "The check finds nothing that matters." if check.passed else f"The check fails: {failure}."
