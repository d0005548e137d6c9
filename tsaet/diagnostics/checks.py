"""The checks, each ending in a sentence.

A check fails when its departure is both significant and large enough to matter. Without the second
condition every long series would fail, since no real residuals are exactly normal and independent.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from tsaet.arrays import Floats, Ints
from tsaet.diagnostics import remedies
from tsaet.diagnostics.correlation import Correlations, ljung_box
from tsaet.diagnostics.qq import QQ
from tsaet.diagnostics.remedies import Context
from tsaet.diagnostics.shape import deviations_within

LEVEL = 0.01  # for each kind of check, shared among the variables

# The smallest departures that matter: about those that show in a plot of a few hundred rows.
CORRELATION = 0.1
SPREAD_RATIO = 1.5


@dataclass(frozen=True)
class Check:
    """One assumption, tested on one variable or on all together. `str()` gives it in words.

    Attributes
    ----------
    name : "autocorrelation", "normality", "spread", "joint normality" or "cross-correlation".
        The two of normality test the distribution that the method assumed, which may be Student's
    variable : None for a check of all variables together
    passed : None where the check could not be made
    finding : what was seen, as a sentence with its figures
    statistic, p_value : of the test that `finding` names
    problem, remedy : what is wrong in a few words, and what to try; empty unless the check failed
    """

    name: str
    variable: str | None
    passed: bool | None
    finding: str
    statistic: float = np.nan
    p_value: float = np.nan
    problem: str = ""
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.finding} {self.remedy}".strip()


def check_autocorrelation(variable: str, acf: Correlations, context: Context, level: float) -> Check:
    statistic, freedom, p_value = ljung_box(acf, context.lag_terms)
    if freedom < 1:
        return Check("autocorrelation", variable, None, "Too few residuals lie close together to correlate.")
    worst = int(np.nanargmax(np.abs(acf.values / acf.errors)))
    figures = (
        f"(strongest {acf.values[worst]:.2f} at lag {worst + 1}; Ljung-Box {statistic:,.1f} "
        f"on {freedom} df, {_p(p_value)})"
    )
    amount = "No" if p_value >= level else "Only slight"
    finding = f"{amount} autocorrelation shows in the residuals {figures}.{_why_passed(p_value, level)}"
    check = Check("autocorrelation", variable, True, finding, statistic, p_value)
    if p_value >= level or abs(acf.values[worst]) < CORRELATION:
        return check
    finding = f"The residuals are autocorrelated {figures}, so the model misses part of the pattern."
    return _failed(check, "autocorrelation", finding, remedies.for_correlation(context, worst + 1))


def check_distribution(variable: str, qq: QQ, context: Context, level: float) -> Check:
    distribution, figures, (low, high) = context.distribution, _on_the_band(qq), qq.excess
    finding = f"The residuals are close to {distribution} {figures}.{_why_passed(qq.p_value, level)}"
    check = Check("normality", variable, True, finding, qq.statistic, qq.p_value)
    if not qq.outside:
        return check
    if min(low, high) > 0:
        finding = f"The tails are too heavy for {distribution} {figures}, so ordinary rows may be flagged."
        return _failed(check, "heavy tails", finding, remedies.for_heavy_tails(context))
    if max(low, high) > 0:
        side, values = ("right", "high") if high > 0 else ("left", "low")
        finding = (
            f"The residuals are skewed to the {side}, unlike {distribution} {figures}, "
            f"so ordinary {values} values may be flagged."
        )
        return _failed(check, "skew", finding, remedies.for_skew(context, values))
    finding = f"The tails are too light for {distribution} {figures}, so small anomalies may be missed."
    return _failed(check, "light tails", finding, "Look for a cycle or a second level that the model misses.")


def _on_the_band(qq: QQ) -> str:
    return f"(the QQ plot {'leaves' if qq.outside else 'stays in'} its band; {_p(qq.p_value)})"


def check_spread(
    variable: str, standardised: Floats, groupings: dict[str, list[Ints]], context: Context, level: float
) -> Check:
    """The clearest failure among the groupings, which share the level, or else the first check."""
    checks = (
        _spread_by(name, variable, deviations_within(standardised, groups), level / len(groupings))
        for name, groups in groupings.items()
    )
    if not (made := list(filter(None, checks))):
        return Check("spread", variable, None, "The residuals take too few values to compare their spread.")
    if not (failed := [check for check in made if not check.passed]):
        return made[0]
    return replace(min(failed, key=lambda check: check.p_value), remedy=remedies.for_changing_spread(context))


def _spread_by(grouping: str, variable: str, deviations: list[Floats], level: float) -> Check | None:
    if all(np.ptp(group) < 1e-9 for group in deviations):
        return None
    statistic, p_value = map(float, stats.f_oneway(*deviations))
    spreads = [group.mean() for group in deviations]
    if min(spreads) > 1e-6:
        ratio = max(spreads) / min(spreads)
        sizes = f"the widest of {len(spreads)} {grouping} is {ratio:,.1f} times the narrowest"
    else:
        sizes = f"at least one of {len(spreads)} {grouping} has no spread at all"
    figures = f"({sizes}; Brown-Forsythe {_p(p_value)})"
    finding = f"The spread is about steady {figures}.{_why_passed(p_value, level)}"
    check = Check("spread", variable, True, finding, statistic, p_value)
    if p_value >= level or max(spreads) < SPREAD_RATIO * min(spreads):
        return check
    how = "over time" if grouping == "stretches" else f"with the {grouping.replace('s', '', 1)}"
    return _failed(
        check,
        "a changing spread",
        f"The spread changes {how} {figures}, so flags gather where it is wide.",
        "",
    )


def check_distances(qq: QQ, context: Context) -> Check:
    figures = f"{context.distribution} {_on_the_band(qq)}"
    finding = f"Rows lie about as near the centre as under {figures}.{_why_passed(qq.p_value, LEVEL)}"
    check = Check("joint normality", None, True, finding, qq.statistic, qq.p_value)
    if not qq.outside:
        return check
    finding = f"Too many rows lie far from the centre for {figures}, so ordinary rows may be flagged."
    return _failed(check, "heavy tails", finding, remedies.for_heavy_tails(context))


def check_cross_correlation(names: Sequence[str], found: Correlations, context: Context) -> Check:
    """The strongest correlation of one variable with another's later values, Bonferroni-corrected."""
    sizes = np.where(np.eye(len(names), dtype=bool), np.nan, np.abs(found.values / found.errors))
    tried = np.isfinite(sizes).sum()
    if not tried:
        return Check("cross-correlation", None, None, "Too few residuals lie close together to correlate.")
    worst = np.unravel_index(np.nanargmax(sizes), sizes.shape)
    lag, leader, follower = map(int, worst)
    p_value = min(1.0, float(2 * tried * stats.norm.sf(sizes[worst])))
    figures = (
        f"(strongest {found.values[worst]:.2f}, from {names[leader]} to {names[follower]} "
        f"at lag {lag + 1}; corrected {_p(p_value)})"
    )
    finding = f"No variable's residuals clearly predict another's {figures}.{_why_passed(p_value, LEVEL)}"
    check = Check("cross-correlation", None, True, finding, float(found.values[worst]), p_value)
    if p_value >= LEVEL or abs(found.values[worst]) < CORRELATION:
        return check
    finding = f"One variable's residuals predict another's {figures}, so the model misses a link."
    return _failed(check, "cross-correlation", finding, remedies.for_correlation(context, lag + 1))


def _why_passed(p_value: float, level: float) -> str:
    """A reader expects a p-value below 0.05 to fail."""
    if p_value >= 0.05:
        return ""
    if p_value < level:
        return " The p-value is small, but the departure is too small to matter."
    return f" As many checks are made, each fails only below p = {level:.1g}."


def _failed(check: Check, problem: str, finding: str, remedy: str) -> Check:
    return replace(check, passed=False, problem=problem, finding=finding, remedy=remedy)


def _p(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.{3 if p_value < 0.1 else 2}f}"
