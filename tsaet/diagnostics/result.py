"""`diagnose` and its result."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import stats

from tsaet.arrays import Bools, Floats
from tsaet.diagnostics import checks, correlation, distribution
from tsaet.diagnostics.checks import Check
from tsaet.diagnostics.remedies import Context
from tsaet.errors import DataError, OptionError
from tsaet.messages import counted, listing

FEWEST_ROWS = 20
CHANCE = 0.05  # that normal data hold a row as far out as a clear anomaly
CROSS_LAGS = 10
NORMAL_95 = 1.959964


def diagnose(
    residuals: pd.DataFrame,
    *,
    covariance: pd.DataFrame,
    anomalies: pd.Series,
    lag_terms: int = 0,
    transform: str | None = None,
    period: int = 1,
    fits_anomalies: bool = True,
    allows_heavy_tails: bool = False,
    is_adaptive: bool = False,
    levels: Floats | None = None,
) -> "Diagnostics":
    """Test whether residuals are independent, normal and steady in spread.

    Parameters
    ----------
    residuals : centred, on the full regular grid, a column a variable, NaN where not scored
    covariance, anomalies : the covariance by which the rows were judged, and their flags
    lag_terms : the degrees of freedom that the model takes from the Ljung-Box test
    transform, period, fits_anomalies, allows_heavy_tails, is_adaptive : so that no remedy is already in use
    levels : the expected values, in the shape of `residuals`, with which the spread may grow

    Notes
    -----
    The assumptions concern the ordinary rows, so clear anomalies become gaps: flagged rows so far
    out that normal data of this length would seldom hold one. So does the row after each, where
    a spike echoes. Other flagged rows stay, or a rule that flags freely would cut off the very
    tails under test. Heavy tails still show, in the rows short of the threshold.
    """
    values = residuals.to_numpy(dtype=float, copy=True)
    aside = _clear_anomalies(values, covariance.to_numpy(dtype=float), anomalies.to_numpy(dtype=bool))
    aside[1:] = aside[1:] | aside[:-1]
    aside &= np.isfinite(values).any(axis=1)
    values[aside] = np.nan
    kept = pd.DataFrame(values, index=residuals.index, columns=[str(name) for name in residuals.columns])
    testable = {name: _standardised(column) for name, column in kept.items() if not _obstacle(column)}
    standardised = pd.DataFrame(testable, index=kept.index)
    context = Context(
        kept.shape[1] > 1,
        lag_terms,
        period,
        transform,
        fits_anomalies,
        allows_heavy_tails or is_adaptive,
        is_adaptive,
        bool(aside.any()),
    )
    lags = correlation.lags_to_test(int(kept.notna().any(axis=1).sum()), period, lag_terms)
    return Diagnostics(
        tuple(_run_checks(kept, standardised, lags, context, levels)), int(aside.sum()), standardised, lags
    )


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """Whether the residuals meet the assumptions behind the flags. Print it to read the checks.

    Attributes
    ----------
    checks : every check, with its finding and remedy
    set_aside : how many rows were left out as clear anomalies or as their echoes
    """

    checks: tuple[Check, ...]
    set_aside: int
    _standardised: pd.DataFrame
    _lags: int

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables that could be checked."""
        return tuple(self._standardised.columns)

    @property
    def passed(self) -> bool | None:
        """Whether every check that could be made passed; None if none could."""
        made = [check.passed for check in self.checks if check.passed is not None]
        return all(made) if made else None

    @cached_property
    def verdict(self) -> str:
        """All checks in a sentence."""
        if self.passed is None:
            return f"The assumptions could not be checked. {self.checks[0].finding}"
        if self.passed:
            unmade = sum(check.passed is None for check in self.checks)
            caveat = f", though {counted(unmade, 'check')} could not be made" if unmade else ""
            return f"The residuals look independent, normal and steady in spread, as assumed{caveat}."
        problems = dict.fromkeys(check.problem for check in self.checks if check.problem)
        return f"Read the flags with care: the residuals show {listing(map(self._located, problems))}."

    @property
    def table(self) -> pd.DataFrame:
        """The checks, a row each."""
        return pd.DataFrame(map(asdict, self.checks)).astype({"passed": "boolean"})

    def qq(self, variable: str | None = None) -> pd.DataFrame:
        """Normal QQ points with a pointwise 95% band: `theoretical`, `observed`, `lower`, `upper`."""
        return distribution.qq_points(self._column(variable).dropna().to_numpy(), stats.norm)

    def correlogram(self, variable: str | None = None) -> pd.DataFrame:
        """`acf` and `pacf` by lag, and the `bound` that 95% of them stay within if rows are independent."""
        acf = correlation.autocorrelations(self._column(variable).to_numpy(), self._lags)
        pacf = correlation.partial_autocorrelations(acf.values)
        columns = {"acf": acf.values, "pacf": pacf, "bound": NORMAL_95 * acf.errors}
        return pd.DataFrame(columns, index=pd.RangeIndex(1, self._lags + 1, name="lag"))

    def spread(self, variable: str | None = None) -> pd.DataFrame:
        """Consecutive stretches: `start`, `end`, and `spread` as a multiple of the average."""
        column = self._column(variable).dropna()
        stretches = distribution.stretches(len(column))
        first, last = np.transpose([rows[[0, -1]] for rows in stretches])
        sizes = np.array(
            [part.mean() for part in distribution.deviations_within(column.to_numpy(), stretches)]
        )
        relative = sizes / (sizes.mean() or 1)
        return pd.DataFrame({"start": column.index[first], "end": column.index[last], "spread": relative})

    def distance_qq(self) -> pd.DataFrame:
        """As `qq`, for the squared distances of complete rows against chi-square; empty if too few."""
        return distribution.qq_points(_joint_distances(self._standardised), stats.chi2, len(self.variables))

    def cross_correlations(self) -> pd.DataFrame:
        """The correlation of each variable (rows, by lag) with each (columns) that many rows later."""
        if not self.variables:
            raise DataError(self.verdict)
        found = _cross_correlations(self._standardised, self._lags).values
        rows = pd.MultiIndex.from_product([range(1, len(found) + 1), self.variables], names=["lag", "leader"])
        return pd.DataFrame(np.vstack(list(found)), index=rows, columns=list(self.variables))

    def __repr__(self) -> str:
        marks = {True: "ok", False: "FAILED", None: "not made"}
        lines = [self.verdict]
        if self.passed is not None:
            for check in self.checks:
                lines.append(f"  {marks[check.passed]:<9}{check.variable or 'All variables'}: {check}")
        if self.set_aside:
            lines.append(f"Left out as clear anomalies or their echoes: {counted(self.set_aside, 'row')}.")
        return "\n".join(lines)

    def _located(self, problem: str) -> str:
        names = [check.variable for check in self.checks if check.problem == problem and check.variable]
        if not names or len(self.variables) == 1:
            return problem
        return (
            f"{problem} ({'every variable' if len(names) == len(self.variables) else listing(names, most=4)})"
        )

    def _column(self, variable: str | None) -> pd.Series:
        if not self.variables:
            raise DataError(self.verdict)
        if variable is None and len(self.variables) == 1:
            variable = self.variables[0]
        if variable not in self.variables:
            raise OptionError(f"Name a variable that was checked: {listing(self.variables, 'or')}.")
        return self._standardised[variable]


def _run_checks(
    kept: pd.DataFrame, standardised: pd.DataFrame, lags: int, context: Context, levels: Floats | None
) -> Iterator[Check]:
    p = standardised.shape[1]
    for k, (name, column) in enumerate(kept.items()):
        if name not in standardised:
            for kind in ("autocorrelation", "normality", "spread"):
                yield Check(kind, name, None, _obstacle(column))
            continue
        values = standardised[name].to_numpy()
        has, level = np.isfinite(values), checks.LEVEL / p
        groupings = distribution.groupings(kept.index[has], None if levels is None else levels[has, k])
        yield checks.check_autocorrelation(name, correlation.autocorrelations(values, lags), context, level)
        yield checks.check_normality(name, values[has], context, level)
        yield checks.check_spread(name, values[has], groupings, context, level)
    if p > 1:
        distances = _joint_distances(standardised)
        if len(distances):
            yield checks.check_joint_normality(distances, p, context)
        else:
            yield Check("joint normality", None, None, "Too few rows have every variable.")
        yield checks.check_cross_correlation(
            list(standardised), _cross_correlations(standardised, lags), context
        )


def _clear_anomalies(values: Floats, covariance: Floats, flagged: Bools) -> Bools:
    clear = flagged.copy()
    if flagged.any():
        distances, freedom = distribution.squared_distances(values[flagged], covariance)
        clear[flagged] = stats.chi2.sf(distances, freedom) * np.isfinite(values).any(axis=1).sum() < CHANCE
    return clear


def _obstacle(column: pd.Series) -> str:
    """Why a variable cannot be checked; empty if it can."""
    if column.count() < FEWEST_ROWS:
        return f"The checks need {FEWEST_ROWS} ordinary rows, and have {column.count()}."
    if column.max() - column.min() <= 1e-9 * column.abs().max():
        return "The residuals of the ordinary rows do not vary."
    return ""


def _standardised(column: pd.Series) -> pd.Series:
    centred = (column - column.mean()) / column.abs().max()  # so that no square overflows
    return centred / centred.std(ddof=0)


def _joint_distances(standardised: pd.DataFrame) -> Floats:
    complete = standardised.dropna().to_numpy()
    n, p = complete.shape
    return distribution.own_distances(complete) if p and n >= max(FEWEST_ROWS, 3 * p) else np.empty(0)


def _cross_correlations(standardised: pd.DataFrame, lags: int) -> correlation.Correlations:
    return correlation.cross_correlations(standardised.to_numpy(), min(lags, CROSS_LAGS))
