"""`diagnose` and its result."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import stats

from tsaet.arrays import Bools, Floats
from tsaet.diagnostics import checks, correlation, shape
from tsaet.diagnostics.checks import Check
from tsaet.diagnostics.distribution import Distribution
from tsaet.diagnostics.qq import NO_QQ, QQ, points_left_out, qq_of_distances, qq_of_values
from tsaet.diagnostics.remedies import Context
from tsaet.errors import DataError, OptionError
from tsaet.messages import counted, listing

FEWEST_ROWS = 20
CHANCE = 0.05  # that clean data hold a row as far out as a clear anomaly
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
    dof: float | None = None,
    z: Floats | None = None,
) -> "Diagnostics":
    """Test whether residuals are independent, steady in spread, and follow the distribution that was assumed.

    Parameters
    ----------
    residuals : centred, on the full regular grid, a column a variable, NaN where not scored
    covariance, anomalies : the covariance by which the rows were judged, and their flags
    lag_terms : the degrees of freedom that the model takes from the Ljung-Box test
    transform, period, fits_anomalies, is_adaptive : so that no remedy is already in use
    levels : the expected values, in the shape of `residuals`, with which the spread may grow
    dof : the degrees of freedom of the assumed Student distribution; without it, the normal is assumed
    allows_heavy_tails : whether to fit `dof` to the residuals, if it is not given
    z : the z-scores, in the shape of `residuals`. They place the anomalies in the QQ plots, since a method
        that keeps an anomaly out of its fit may have no residual for it

    Notes
    -----
    The assumptions concern the ordinary rows, so clear anomalies become gaps: flagged rows so far
    out that clean data of this length would seldom hold one. So does the row after each, where
    a spike echoes. Other flagged rows stay, or a rule that flags freely would cut off the very
    tails under test. Heavy tails still show, in the rows short of the threshold.
    """
    values, distribution = residuals.to_numpy(dtype=float, copy=True), Distribution.of(dof)
    if dof is None and allows_heavy_tails:
        usable = (column.dropna() for _, column in residuals.items() if not _obstacle(column))
        distribution = Distribution.fit(
            [_standardised(column, Distribution(), column.notna().to_numpy()).to_numpy() for column in usable]
        )
    is_flagged = anomalies.to_numpy(dtype=bool)
    aside = _clear_anomalies(values, covariance.to_numpy(dtype=float), is_flagged, distribution)
    aside[1:] = aside[1:] | aside[:-1]
    aside &= np.isfinite(values).any(axis=1)
    is_checked = np.isfinite(values).any(axis=1) & ~aside
    if z is not None:
        values[~is_checked] = z[~is_checked] * np.sqrt(np.diag(covariance))
    values[~is_checked & ~is_flagged] = np.nan
    shown = pd.DataFrame(values, index=residuals.index, columns=[str(name) for name in residuals.columns])
    kept = shown.where(np.broadcast_to(is_checked[:, None], shown.shape))
    testable = {
        name: _standardised(shown[name], distribution, is_checked)
        for name in kept
        if not _obstacle(kept[name])
    }
    with_anomalies = pd.DataFrame(testable, index=kept.index)
    standardised = with_anomalies.where(kept.notna())
    context = Context(
        kept.shape[1] > 1,
        lag_terms,
        period,
        transform,
        fits_anomalies,
        distribution,
        is_adaptive,
        bool(aside.any()),
    )
    lags = correlation.lags_to_test(int(kept.notna().any(axis=1).sum()), period, lag_terms)
    qqs = _qqs(standardised, distribution)
    made = tuple(_run_checks(kept, standardised, qqs, lags, context, levels))
    return Diagnostics(made, int(aside.sum()), standardised, lags, distribution, qqs, with_anomalies)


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
    _distribution: Distribution
    _qqs: dict[str | None, QQ]
    _with_anomalies: pd.DataFrame  # `_standardised`, and the anomalies that it lacks on the same scale

    @property
    def law(self) -> str:
        """The distribution that the method assumed, and that the checks and QQ plots go by, in words."""
        return str(self._distribution)

    @property
    def dof(self) -> float:
        """The degrees of freedom of that distribution; infinite if it is normal."""
        return np.inf if self._distribution.is_normal else self._distribution.dof

    @property
    def rows(self) -> int:
        """How many rows were checked."""
        return int(self._standardised.notna().any(axis=1).sum())

    @property
    def long_tails(self) -> tuple[str, ...]:
        """The sides, "low" and "high", on which a failed check found more far residuals than expected."""
        failed = [self._qqs[check.variable].excess for check in self._misfits]
        return tuple(
            side for k, side in enumerate(("low", "high")) if any(counts[k] > 0 for counts in failed)
        )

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
            looks = "independent, normal and steady in spread"
            if not self._distribution.is_normal:
                looks = f"independent, steady in spread and close to {self.law}"
            return f"The residuals look {looks}, as assumed{caveat}."
        problems = dict.fromkeys(check.problem for check in self.checks if check.problem)
        text = f"Read the flags with care: the residuals show {listing(map(self._located, problems))}."
        if self._misfits and not self._distribution.is_normal:
            text += f" The method assumed {self.law}."
        return text

    @property
    def table(self) -> pd.DataFrame:
        """The checks, a row each."""
        return pd.DataFrame(map(asdict, self.checks)).astype({"passed": "boolean"})

    def qq(self, variable: str | None = None) -> pd.DataFrame:
        """QQ points against `law`: `theoretical`, `observed`, and the band from `lower` to `upper`.

        The check named "normality" fails if, and only if, a point lies outside the band.
        """
        return self._qqs[str(self._column(variable).name)].points.copy()

    def anomalies_qq(self, variable: str | None = None) -> pd.DataFrame:
        """`theoretical` and `observed` of the anomalies that `qq` and its check leave out, by time."""
        checked = self._column(variable)
        values = self._with_anomalies[checked.name]
        return points_left_out(values, checked.notna(), stats.t(self._distribution.dof).ppf)

    def correlogram(self, variable: str | None = None) -> pd.DataFrame:
        """`acf` and `pacf` by lag, and the `bound` that 95% of them stay within if rows are independent."""
        acf = correlation.autocorrelations(
            self._distribution.normal_scores(self._column(variable).to_numpy()), self._lags
        )
        pacf = correlation.partial_autocorrelations(acf.values)
        columns = {"acf": acf.values, "pacf": pacf, "bound": NORMAL_95 * acf.errors}
        return pd.DataFrame(columns, index=pd.RangeIndex(1, self._lags + 1, name="lag"))

    def spread(self, variable: str | None = None) -> pd.DataFrame:
        """Consecutive stretches: `start`, `end`, and `spread` as a multiple of the average."""
        column = self._column(variable).dropna()
        stretches = shape.stretches(len(column))
        first, last = np.transpose([rows[[0, -1]] for rows in stretches])
        sizes = np.array([part.mean() for part in shape.deviations_within(column.to_numpy(), stretches)])
        relative = sizes / (sizes.mean() or 1)
        return pd.DataFrame({"start": column.index[first], "end": column.index[last], "spread": relative})

    def distance_qq(self) -> pd.DataFrame:
        """As `qq`, for the squared distances of complete rows and "joint normality"; empty if too few."""
        return self._qqs[None].points.copy()

    def anomalies_distance_qq(self) -> pd.DataFrame:
        """As `anomalies_qq`, for the squared distances of complete rows."""
        if self.distance_qq().empty:
            return NO_QQ.points[["theoretical", "observed"]]
        rows, p = self._with_anomalies.dropna(), len(self.variables)
        is_checked = rows.index.isin(self._standardised.dropna().index)
        distances = pd.Series(self._distribution.centred(rows.to_numpy(), is_checked)[1], rows.index)
        return points_left_out(distances, is_checked, stats.f(p, self._distribution.dof, scale=p).ppf)

    def cross_correlations(self) -> pd.DataFrame:
        """The correlation of each variable (rows, by lag) with each (columns) that many rows later."""
        if not self.variables:
            raise DataError(self.verdict)
        found = _cross_correlations(self._standardised, self._lags, self._distribution).values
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

    @property
    def _misfits(self) -> list[Check]:
        return [check for check in self.checks if check.problem and check.name.endswith("normality")]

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
    kept: pd.DataFrame,
    standardised: pd.DataFrame,
    qqs: dict[str | None, QQ],
    lags: int,
    context: Context,
    levels: Floats | None,
) -> Iterator[Check]:
    p = standardised.shape[1]
    for k, (name, column) in enumerate(kept.items()):
        if name not in standardised:
            for kind in ("autocorrelation", "normality", "spread"):
                yield Check(kind, name, None, _obstacle(column))
            continue
        values = standardised[name].to_numpy()
        has, level = np.isfinite(values), checks.LEVEL / p
        groupings = shape.groupings(kept.index[has], None if levels is None else levels[has, k])
        acf = correlation.autocorrelations(context.distribution.normal_scores(values), lags)
        yield checks.check_autocorrelation(name, acf, context, level)
        yield checks.check_distribution(name, qqs[name], context, level)
        yield checks.check_spread(name, values[has], groupings, context, level)
    if p > 1:
        if len(qqs[None].points):
            yield checks.check_distances(qqs[None], context)
        else:
            yield Check("joint normality", None, None, "Too few rows have every variable.")
        yield checks.check_cross_correlation(
            list(standardised), _cross_correlations(standardised, lags, context.distribution), context
        )


def _clear_anomalies(values: Floats, covariance: Floats, flagged: Bools, distribution: Distribution) -> Bools:
    clear = flagged.copy()
    if flagged.any():
        distances, freedom = shape.squared_distances(values[flagged], covariance)
        clear[flagged] = (
            distribution.distance_tail(distances, freedom) * np.isfinite(values).any(axis=1).sum() < CHANCE
        )
    return clear


def _obstacle(column: pd.Series) -> str:
    """Why a variable cannot be checked; empty if it can."""
    if column.count() < FEWEST_ROWS:
        return f"The checks need {FEWEST_ROWS} ordinary rows, and have {column.count()}."
    if column.max() - column.min() <= 1e-9 * column.abs().max():
        return "The residuals of the ordinary rows do not vary."
    return ""


def _standardised(column: pd.Series, distribution: Distribution, is_checked: Bools) -> pd.Series:
    """By the centre and scale that fit the checked rows: if normal, their mean and standard deviation."""
    values, has = column.to_numpy(dtype=float, copy=True), column.notna().to_numpy()
    # So that no square overflows.
    scaled = np.clip(values[has, None] / column[is_checked].abs().max(), -1e50, 1e50)
    centred, distances = distribution.centred(scaled, is_checked[has])
    values[has] = np.sign(centred[:, 0]) * np.sqrt(distances)
    return pd.Series(values, column.index)


def _qqs(standardised: pd.DataFrame, distribution: Distribution) -> dict[str | None, QQ]:
    """Of each variable, and under None of the complete rows' distances."""
    complete = standardised.dropna().to_numpy()
    n, p = complete.shape
    found: dict[str | None, QQ] = {None: NO_QQ}
    if p and n >= max(FEWEST_ROWS, 3 * p):
        found[None] = qq_of_distances(distribution.centred(complete)[1], p, distribution, checks.LEVEL)
    for name, column in standardised.items():
        found[str(name)] = qq_of_values(column.dropna().to_numpy(), distribution, checks.LEVEL / p)
    return found


def _cross_correlations(
    standardised: pd.DataFrame, lags: int, distribution: Distribution
) -> correlation.Correlations:
    """Of normal scores, like the autocorrelations: in heavy tails, one pair of far rows would decide."""
    return correlation.cross_correlations(
        distribution.normal_scores(standardised.to_numpy()), min(lags, CROSS_LAGS)
    )
