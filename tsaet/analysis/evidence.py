"""What a method hands to the rules, and the steps that both methods take to get there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import ndimage

from tsaet.analysis.inputs import in_order_of
from tsaet.analysis.options import Options
from tsaet.analysis.wording import number, stamp_format
from tsaet.arrays import Bools, Floats
from tsaet.detection.covariance import Scatter
from tsaet.detection.estimation import effective_dof, estimate_scatter, rows_needed
from tsaet.detection.rank import check_full_rank
from tsaet.detection.rules import Setting
from tsaet.errors import DataError, counted, listing, option
from tsaet.models.arima import AutoARIMA
from tsaet.models.base import Fit, Model, Sample
from tsaet.models.imputation import fill_by_kalman
from tsaet.models.plain import PlainFit, exact_pattern, no_model
from tsaet.models.seasons import LONGEST_LAGGED_SEASON, evident_frequencies, natural_seasons, rows_needed_for
from tsaet.models.transforms import TRANSFORMS
from tsaet.models.var import VAR

_GROSS = 50  # one such value outweighs some thousands of ordinary rows in a sum of squares
_RARE = 0.02  # more than this share are no errors, but how the variable behaves, as rain does
_FLAT_RUN = 7  # rows
_FLAT_SHARE = 0.1
_LONGEST_VAR_SEASON = 7  # the default lags reach past a week, and the paper's VAR has no seasonal terms


@dataclass(frozen=True, eq=False)
class Evidence:
    """Arrays of shape (n, p) on the transformed scale, NaN where a cell is not scored."""

    fit: Fit
    scatter: Scatter  # of the residuals
    setting: Setting
    modelled: Floats  # the data as the fit describes them: when refined, less spikes and at the final level
    expected: Floats
    residuals: Floats  # one-step errors
    z: Floats  # each variable on its own
    whitened: Floats
    responsible: Bools  # the variables to blame, in the rows that lie far out
    notes: list[str]
    period: int = 1
    kinds: np.ndarray | None = None  # (n,): what happened in a row, if it is flagged

    @cached_property
    def reference(self) -> Floats:
        """The whitened residuals of the complete rows, for rules that learn from the sample."""
        return self.scatter.whiten(self.residuals[~np.isnan(self.residuals).any(axis=1)])


@dataclass(frozen=True, eq=False)
class Task:
    """The rows from the first value to the last, transformed, and what to do with them."""

    values: Floats
    index: pd.Index
    names: tuple[str, ...]
    options: Options

    @classmethod
    def of(cls, frame: pd.DataFrame, options: Options) -> "Task":
        task = cls(transformed(frame, options.transform), frame.index, tuple(frame.columns), options)
        counts = (~np.isnan(task.values)).sum(axis=0)
        if counts.min() < rows_needed(1):
            raise DataError(
                f"{task.names[counts.argmin()]} has {counted(counts.min(), 'value')}, and at least "
                f"{rows_needed(1)} are needed. Use a longer series."
            )
        return task

    def plain_fit(self) -> PlainFit | None:
        """The fit where the data need no model, or cannot have one."""
        p, options = len(self.names), self.options
        periods = [1] if options.model == "none" else [1, 2, self.period]
        patterns = (exact_pattern(self.values[:, 0], self.names[0], period) for period in periods if p == 1)
        pattern = next(filter(None, patterns), None)
        if options.model != "none":
            return pattern
        # Without a model, a constant still needs its explicit rule, unless the user has said what is usual.
        is_left_to_us = isinstance(options.covariance, str) and isinstance(options.center, str | None)
        return pattern if pattern and pattern.name == "constant" and is_left_to_us else no_model(p)

    @cached_property
    def model(self) -> Model:
        choice, p = self.options.model, len(self.names)
        if not isinstance(choice, Model):
            choice = AutoARIMA() if choice == "arima" or (choice == "auto" and p == 1) else VAR()
        if isinstance(choice, AutoARIMA) and p > 1:
            raise DataError(
                f"ARIMA models one variable, and there are {p}. Use {option('model', 'var')}, "
                f"or choose one with {option('columns')}."
            )
        return choice

    @cached_property
    def wanted_seasons(self) -> tuple[float, ...]:
        given = self.options.given_seasons()
        return natural_seasons(self.index, with_year=False) if given is None else given

    @cached_property
    def seasons(self) -> tuple[float, ...]:
        return tuple(season for season in self.wanted_seasons if len(self.values) >= rows_needed_for(season))

    @cached_property
    def period(self) -> int:
        """The season that is short enough for seasonal lags, or 1."""
        return next((int(s) for s in self.seasons if s <= LONGEST_LAGGED_SEASON and s == int(s)), 1)

    def first_sample(self) -> Sample:
        """The data with their gaps filled by Kalman smoothing."""
        complete = self.values[~np.isnan(self.values).any(axis=1)]
        if len(self.names) > 1 and len(complete) >= rows_needed(len(self.names)):
            check_full_rank(complete, self.names)
        values = within_reach(self.values)
        return self.sample(values, self.filled(values))

    def filled(self, values: Floats) -> Floats:
        seasons = {*self.seasons, *natural_seasons(self.index, with_year=True)}
        return fill_by_kalman(values, sorted(seasons)).values

    def sample(self, values: Floats, filled: Floats) -> Sample:
        """Share out the seasons between lags and fixed waves."""
        longest = _LONGEST_VAR_SEASON if isinstance(self.model, VAR) else LONGEST_LAGGED_SEASON
        # A fixed weekly pattern is predicted better by waves, but the paper leaves it to the lags.
        is_lagged = self.period <= longest and self.options.method == "published"
        by_waves = [season for season in self.seasons if not (is_lagged and season == self.period)]
        return Sample(values, filled, self.names, self.period, evident_frequencies(filled, by_waves))

    def season_notes(self, sample: Sample) -> list[str]:
        notes = [
            f"The season of {season:g} rows is left out: it needs {rows_needed_for(season):,} rows, "
            f"and there are {len(self.values):,}."
            for season in self.wanted_seasons
            if season not in self.seasons
        ]
        if sample.frequencies:
            lengths = listing(f"{season:g}" for season in self.seasons)
            notes.append(
                f"Seasonality ({lengths} rows) is described by {counted(len(sample.frequencies), 'pair')} "
                "of Fourier terms."
            )
        return notes

    @cached_property
    def flat_rows(self) -> Bools:
        """Rows in a long run of one value, in a variable that spends much of its time in such runs."""
        flat = np.zeros(len(self.values), dtype=bool)
        for column in self.values.T:
            seen = np.flatnonzero(~np.isnan(column))
            run = np.r_[0, np.cumsum(np.diff(column[seen]) != 0)]
            in_long_run = np.bincount(run)[run] >= _FLAT_RUN
            if in_long_run.mean() >= _FLAT_SHARE:
                flat[seen[in_long_run]] = True
        return flat

    def scatter_of(self, residuals: Floats, fit: Fit) -> tuple[Scatter, Setting, list[str]]:
        """The residuals' centre and covariance, from the complete rows that can tell of their spread."""
        options = self.options
        usable = ~np.isnan(residuals).any(axis=1)
        scored = int(usable.sum())
        covariance, center = (in_order_of(self.names, each) for each in (options.covariance, options.center))
        notes = []
        if isinstance(fit, PlainFit) and fit.spread and isinstance(covariance, str):
            covariance, center = fit.spread**2, None
        if isinstance(covariance, str):
            lively = usable & ~self.flat_rows
            if scored > lively.sum() >= 3 * rows_needed(len(self.names)):
                notes.append(
                    f"{counted(int((usable & ~lively).sum()), 'row')} in long runs of one value (an unworn "
                    "device or a stuck sensor?) are scored, but left out of the spread, which they shrink."
                )
                usable = lively
        elif scored < rows_needed(len(self.names)):
            raise DataError(
                f"Only {counted(scored, 'complete row')} can be scored, and at least "
                f"{rows_needed(len(self.names))} are needed. Use a longer series or fewer "
                f"{option('columns')}."
            )
        scatter, scatter_notes = estimate_scatter(residuals[usable], covariance, center, self.names)
        spent = 2 * fit.lag_terms * len(self.names)
        dof = effective_dof(int(usable.sum()) - spent) if isinstance(covariance, str) else None
        setting = Setting(scored, options.alpha, options.delta, dof)
        return scatter, setting, notes + scatter_notes


def within_reach(values: Floats) -> Floats:
    """Values clipped at a million times their usual spread, where least squares runs out of digits."""
    middle = np.nanmedian(values, axis=0)
    reach = 1e6 * np.nanquantile(np.abs(values - middle), 0.8, axis=0)
    reach[reach == 0] = np.inf
    return np.clip(values, middle - reach, middle + reach)


def without_gross_errors(values: Floats) -> Floats:
    """The values with a gap for each one that would ruin a least-squares fit.

    Those lie `_GROSS` typical steps from the running median of 11 values, which no patch of five moves.
    """
    kept = values.copy()
    for column in kept.T:
        seen = np.flatnonzero(~np.isnan(column))
        departures = np.abs(column[seen] - ndimage.median_filter(column[seen], 11, mode="mirror"))
        step = np.quantile(np.abs(np.diff(column[seen])), 0.8)
        is_gross = departures > _GROSS * step
        if step > 0 and is_gross.sum() <= max(5, _RARE * len(seen)):
            column[seen[is_gross]] = np.nan
    return kept


def transformed(frame: pd.DataFrame, name: str | None) -> Floats:
    """The values under a transform, which must be defined for all of them."""
    transform, values = TRANSFORMS[name], frame.to_numpy()
    refused = np.argwhere(transform.refuses(values))
    for row, column in refused[:1]:
        remedy = "Mark such values as missing, or use no transform."
        if np.nanmin(values) == 0:
            remedy = (
                f"Use {option('transform', 'sqrt')}, or read the file with {option('zero_as_missing', True)}."
            )
        raise DataError(
            f"{option('transform', name)} needs values {transform.needs}, but {frame.columns[column]} is "
            f"{number(values[row, column])} at {stamp_format(frame.index)(frame.index[row])} "
            f"({counted(len(refused), 'such value')} in all). {remedy}"
        )
    return transform.apply(values)
