"""Vector autoregression for several variables."""

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from tsaet.arrays import Floats
from tsaet.errors import DataError, OptionError
from tsaet.messages import check_choice, counted, listing, option
from tsaet.models.base import Fit, Model, Sample
from tsaet.models.mean import Mean
from tsaet.models.statespace.process import Process
from tsaet.models.statespace.smoother import smooth

CRITERIA = ("aic", "bic", "hqic", "fpe")
_ROWS_PER_COEFFICIENT = 3
_EM_STEPS = 8


@dataclass(frozen=True)
class VAR(Model):
    """A vector autoregression with a constant, fitted by least squares.

    Parameters
    ----------
    lag
        A fixed number of lags. By default `criterion` chooses between 1 and `max_lag`.
    criterion
        "aic", "bic", "hqic" or "fpe". The values are those of R's `VARselect`.
    max_lag
        The longest lag to try. It is lowered, with a note, for a short series.
    """

    lag: int | None = None
    criterion: str = "aic"
    max_lag: int = 10

    def __post_init__(self) -> None:
        check_choice("criterion", self.criterion, CRITERIA)
        for name, value in (("lag", 1 if self.lag is None else self.lag), ("max_lag", self.max_lag)):
            if not isinstance(value, Integral) or value < 1:
                raise OptionError(f"{option(name)} must be a whole number of at least 1, not {value!r}.")

    def fit(self, sample: Sample) -> "VarFit":
        """Choose the lag, and fit the filled values of a `sample` by least squares.

        Notes
        -----
        The model is `y[t] = c + A[1] y[t - 1] + ... + A[k] y[t - k] + e[t]`, for the values less their
        seasons and the effects of any regressors. Each equation is an ordinary regression. For `m` rows with
        all their lags and `p` variables, the covariance of `e` is `sum(e e') / (m - k p - 1)`.
        """
        longest, notes = self._longest_lag(sample)
        mean = _fixed_mean(sample)
        deviations = sample.filled - mean.at(sample.axis)
        scale = np.where(np.ptp(deviations, axis=0) > 0, deviations.std(axis=0), 1)
        standard = deviations / scale
        criteria = _criteria(standard, longest, sample.names)
        lag = self.lag or int(criteria[self.criterion].idxmin())
        design, p = _lagged(standard, lag), len(scale)
        weights = np.linalg.lstsq(design[:, p:], design[:, :p], rcond=1e-15)[0]
        errors = design[:, :p] - design[:, p:] @ weights
        covariance = errors.T @ errors / (len(errors) - len(weights))
        if np.linalg.eigvalsh(covariance)[0] < 1e-14:
            raise _too_predictable(standard, lag, sample.names)

        log_units = 2 * np.log(scale).sum()
        criteria[["aic", "bic", "hqic"]] += log_units
        criteria["fpe"] *= np.exp(min(log_units, 700))
        process = _process(mean, scale, weights, covariance)
        chosen_by = None if self.lag else self.criterion
        return VarFit(f"VAR({lag})", process, notes, lag, criteria, chosen_by, sample)

    def _longest_lag(self, sample: Sample) -> tuple[int, tuple[str, ...]]:
        p = len(sample.names)
        if p < 2:
            raise DataError(
                f"A VAR needs several variables, and there is one. Use {option('model', 'arima')}."
            )
        rows = int((~np.isnan(sample.values)).sum(axis=0).min())
        shortest = self.lag or 1
        needed = shortest * (p + 1) + p + 5
        if rows < needed:
            remedy = f"a smaller {option('lag')}" if shortest > 1 else f"fewer {option('columns')}"
            raise DataError(
                f"A VAR({shortest}) of {p} variables needs at least {needed} rows of each, and there are "
                f"{rows}. Use a longer series or {remedy}."
            )
        affordable = (rows - _ROWS_PER_COEFFICIENT) // (_ROWS_PER_COEFFICIENT * p + 1)
        longest = max(shortest, min(self.max_lag, affordable))
        if self.lag or longest >= self.max_lag:
            return longest, ()
        return longest, (
            f"With {counted(rows, 'row')} of {p} variables, lags were tried only up to {longest}.",
        )


@dataclass(frozen=True, eq=False, repr=False)
class VarFit(Fit):
    """A fitted VAR. `criteria` holds AIC, BIC, HQIC and FPE for each lag that was tried."""

    lag: int
    criteria: pd.DataFrame
    _chosen_by: str | None
    _sample: Sample

    @property
    def warm_up(self) -> int:
        return self.lag

    @property
    def lag_terms(self) -> int:
        return self.lag

    @cached_property
    def fitted(self) -> Any:
        """statsmodels' `VARResults`, of the filled data after any transform, less cycles and effects."""
        from statsmodels.tsa.vector_ar import util, var_model

        mean, ar = self.process.mean, self.process.ar
        data = self._sample.filled - mean.at(self._sample.axis) + mean.level
        names = list(self._sample.names)
        estimator = var_model.VAR(pd.DataFrame(data, columns=names))
        estimator.data.xnames = util.make_lag_names(names, self.lag, 1)
        parameters = np.vstack([mean.level - ar.sum(axis=0) @ mean.level, *ar.transpose(0, 2, 1)])
        lagged = util.get_var_endog(data, self.lag, has_constant="add")
        results = var_model.VARResults(
            data, lagged, parameters, self.process.covariance, self.lag, model=estimator, names=names
        )
        return var_model.VARResultsWrapper(results)

    def details(self) -> dict[str, str]:
        choice = (
            f"chosen by {self._chosen_by.upper()} from 1 to {len(self.criteria)}"
            if self._chosen_by
            else "fixed"
        )
        return {"Lag": f"{self.lag}, {choice}"}

    def refit(self, sample: Sample) -> "VarFit":
        """Maximum likelihood through the gaps, by EM, so that no filled value is taken for data."""
        process = self.process
        for _ in range(_EM_STEPS):
            smoothed = smooth(process, sample.values, sample.axis)
            before, sample = process, replace(sample, filled=smoothed.values)
            process = _least_squares(sample, smoothed.lagged_covariance)
            if np.abs(np.diag(process.covariance) / np.diag(before.covariance) - 1).max() < 0.02:
                break
        return replace(self, process=process, _sample=sample)


def _criteria(standard: Floats, longest: int, names: tuple[str, ...]) -> pd.DataFrame:
    """The information criteria of each lag, all on the same rows.

    Parameters
    ----------
    standard : (n, p)
        The standardised values, without gaps.
    longest
        The longest lag to try. The first so many rows serve only as lags.

    Returns
    -------
    pandas.DataFrame
        By lag, with the columns `aic`, `bic`, `hqic` and `fpe`.

    Notes
    -----
    For `m` rows, the lag `k` has `r = k p + 1` terms in each equation, and residuals of covariance `S`. A
    criterion is `log |S| + c p r / m`, with `c` as 2, `log m` or `2 log log m`. The final prediction error
    is `((m + r) / (m - r))^p |S|`.

    In the QR factorisation of the constant, the lags and the values, what the first `r` columns leave of
    the values is in the rows of `R` from `r` on. So one factorisation serves every lag.

    References
    ----------
    Lütkepohl (2005), New Introduction to Multiple Time Series Analysis, section 4.3.
    """
    design, p = _lagged(standard, longest), len(names)
    n, terms = len(design), np.arange(1, longest + 1) * p + 1
    left = linalg.qr(np.c_[design[:, -1], design[:, p:-1], design[:, :p]], mode="raw")[1][:, -p:]
    signs, logs = np.linalg.slogdet([left[k:].T @ left[k:] / n for k in terms])
    if (signs <= 0).any() or (np.ptp(design[:, :-1], axis=0) == 0).any():
        raise _too_predictable(standard, longest, names)
    penalties = {"aic": 2, "bic": np.log(n), "hqic": 2 * np.log(np.log(n))}
    table = {name: logs + penalty * p * terms / n for name, penalty in penalties.items()}
    table["fpe"] = ((n + terms) / (n - terms)) ** p * np.exp(logs)
    return pd.DataFrame(table, index=pd.RangeIndex(1, longest + 1, name="lag"))


def _fixed_mean(sample: Sample) -> Mean:
    """By least squares. Regressors need the generalised kind, being autocorrelated as the data are."""
    filled, design = sample.filled, sample.axis.design(sample.frequencies)
    level = filled.mean(axis=0)
    if sample.axis.regressors is None:
        amplitudes = np.linalg.lstsq(design, filled - level)[0]
        return Mean(level, np.zeros_like(level), sample.frequencies, amplitudes)
    centred, scale = design - design.mean(axis=0), np.where(np.ptp(filled, axis=0) > 0, filled.std(axis=0), 1)
    amplitudes = scale * regression_with_var_errors(
        (filled - level) / scale, centred, min(2, len(filled) // (8 * len(level)))
    )
    return Mean(
        level - design.mean(axis=0) @ amplitudes, np.zeros_like(level), sample.frequencies, amplitudes
    )


def regression_with_var_errors(values: Floats, design: Floats, lag: int) -> Floats:
    """The coefficients (k, p) of centred columns, by Cochrane and Orcutt's iteration.

    Notes
    -----
    With the errors' filter `A[0] = I, A[1], ...` and covariance `S`, the information about the coefficients
    is the sum over lags `i` and `j` of `kron(X[i]' X[j], A[i]' inv(S) A[j])`, for the lagged design `X`.
    """
    (n, p), sizes = values.shape, np.linalg.norm(design, axis=0) + 1e-9 * np.linalg.norm(design)
    design = design / sizes
    lagged = np.array([design[lag - k : n - k] for k in range(lag + 1)])
    weights, products = np.linalg.lstsq(design, values)[0], lagged.swapaxes(1, 2)[:, None] @ lagged
    for _ in range(4 * bool(lag)):
        rows = _lagged(values - design @ weights, lag)[:, :-1]
        filters = np.vstack([np.eye(p), -np.linalg.lstsq(rows[:, p:], rows[:, :p])[0]])
        errors, by_lag = rows @ filters, filters.reshape(lag + 1, p, p)
        weighted = by_lag @ np.linalg.pinv(errors.T @ errors)
        information = np.einsum("ijab,ijcd->acbd", products, weighted[:, None] @ by_lag.swapaxes(1, 2))
        score = (lagged.swapaxes(1, 2) @ errors @ weighted.swapaxes(1, 2)).sum(axis=0)
        information = information.reshape(score.size, -1)
        information += 1e-10 * np.diag(information).max() * np.eye(score.size)
        weights += np.linalg.solve(information, score.ravel()).reshape(score.shape)
    return weights / sizes[:, None]


def _lagged(standard: Floats, lag: int) -> Floats:
    """Each row, then the `lag` rows before it, then a one."""
    n = len(standard)
    return np.hstack([*(standard[lag - k : n - k] for k in range(lag + 1)), np.ones((n - lag, 1))])


def _least_squares(sample: Sample, lagged_covariance: Floats) -> Process:
    """The M step of EM: least squares, with the uncertainty of the fills added to their sums of products.

    Parameters
    ----------
    sample
        Its filled values are the means of the gaps, given the observed values.
    lagged_covariance : (lag + 1, p, p)
        For each `k`, the sum over the rows of `cov(y[t + k], y[t])`, given the observed values.
    """
    (n, p), lag = sample.filled.shape, len(lagged_covariance) - 1
    mean = _fixed_mean(sample)
    deviations = sample.filled - mean.at(sample.axis)
    scale = np.sqrt(deviations.var(axis=0) + np.diag(lagged_covariance[0]) / n)
    design = _lagged(deviations / scale, lag)
    extra = lagged_covariance / np.outer(scale, scale)
    moments = design.T @ design
    moments[:-1, :-1] += np.block(
        [[extra[j - i] if j >= i else extra[i - j].T for j in range(lag + 1)] for i in range(lag + 1)]
    )
    weights = np.linalg.lstsq(moments[p:, p:], moments[p:, :p])[0]
    covariance = (moments[:p, :p] - moments[:p, p:] @ weights) / (len(design) - len(weights))
    # The sums ignore the ends of the series, so they can fall a hair short of positive definite.
    eigenvalues, axes = np.linalg.eigh(covariance)
    return _process(mean, scale, weights, axes * np.maximum(eigenvalues, 1e-12) @ axes.T)


def _process(mean: Mean, scale: Floats, parameters: Floats, covariance: Floats) -> Process:
    """From the weights of standardised data (lag by lag, then the constant) to the data's units."""
    p = len(scale)
    ar = parameters[:-1].reshape(-1, p, p).transpose(0, 2, 1)
    offset = np.linalg.lstsq(np.eye(p) - ar.sum(axis=0), parameters[-1])[0]
    mean = replace(mean, level=mean.level + offset * scale)
    return Process(mean, covariance * np.outer(scale, scale), ar * scale[:, None] / scale)


def _too_predictable(standard: Floats, lag: int, names: tuple[str, ...]) -> DataError:
    design, p = _lagged(standard, lag), len(names)
    residuals = design[:, :p] - design[:, p:] @ np.linalg.lstsq(design[:, p:], design[:, :p])[0]
    weights = np.abs(np.linalg.eigh(residuals.T @ residuals)[1][:, 0])
    is_flat = (np.ptp(design[:, :-1], axis=0) == 0).reshape(-1, p).any(axis=0)
    is_involved = is_flat if is_flat.any() else (weights > 0.1) | (residuals.std(axis=0) < 1e-7)
    involved = listing(np.array(names)[is_involved])
    return DataError(
        f"Earlier rows predict {involved} exactly (a counter, a ramp, a running total or a near constant), "
        f"so the residuals' covariance is singular. Leave such a column out with {option('columns')}."
    )
