"""The seasons of a series, and the sample that describes them to a model."""

from dataclasses import dataclass

import numpy as np

from tsaet.arrays import Bools, Floats
from tsaet.detection.estimation import check_full_rank, rows_needed
from tsaet.messages import counted, listing
from tsaet.methods.base import Specification
from tsaet.methods.observations import Observations, within_reach
from tsaet.models.base import Sample
from tsaet.models.imputation import fill_by_kalman, interpolate
from tsaet.models.robust import robust_std, without_gross_errors
from tsaet.models.seasons import (
    LONGEST_LAGGED_SEASON,
    evident_frequencies,
    natural_seasons,
    rows_needed_for,
    seasonal_medians,
)
from tsaet.models.var import VAR

_LONGEST_VAR_SEASON = 7  # the default lags reach past a week, and the paper's VAR has no seasonal terms
_FEW_CYCLES = 8
_OUTLIER_Z = 4.5  # robust standard deviations


@dataclass(frozen=True, eq=False)
class Seasonality:
    observations: Observations
    wanted: tuple[float, ...]
    seasons: tuple[float, ...]  # those that the series is long enough for
    period: int  # the one that is short enough for seasonal lags, or 1
    by_fourier: tuple[float, ...]

    @classmethod
    def of(cls, observations: Observations, specification: Specification, *, by_lags: bool) -> "Seasonality":
        """A fixed weekly pattern is predicted better by Fourier terms, but the paper follows it `by_lags`."""
        wanted = specification.seasons
        if wanted is None:
            wanted = natural_seasons(observations.index, with_year=False)
        seasons = tuple(season for season in wanted if len(observations.values) >= rows_needed_for(season))
        period = next((int(s) for s in seasons if s <= LONGEST_LAGGED_SEASON and s == int(s)), 1)
        if isinstance(specification.model, VAR) and period > _LONGEST_VAR_SEASON:
            by_lags = False
        by_fourier = tuple(season for season in seasons if not (by_lags and season == period))
        return cls(observations, wanted, seasons, period, by_fourier)

    def first_sample(self, values: Floats, by_lines: bool = False) -> Sample:
        """The data with their gaps filled by Kalman smoothing, or by straight lines."""
        names, complete = self.observations.names, values[~np.isnan(values).any(axis=1)]
        if len(names) > 1 and len(complete) >= rows_needed(len(names)):
            check_full_rank(complete, names)
        values = within_reach(values)
        return self.sample(values, self.filled(values, by_lines))

    def filled(self, values: Floats, by_lines: bool = False) -> Floats:
        if by_lines:
            return np.apply_along_axis(interpolate, 0, values)
        seasons = {*self.seasons, *natural_seasons(self.observations.index, with_year=True)}
        effects = self.observations.rough_effects
        filled = fill_by_kalman(values - effects, sorted(seasons), self.observations.axis).values + effects
        return np.where(np.isnan(values), filled, values)

    def sample(self, values: Floats, filled: Floats) -> Sample:
        names, axis = self.observations.names, self.observations.axis
        frequencies = evident_frequencies(
            filled - self.observations.rough_effects, axis.positions, self.by_fourier
        )
        return Sample(values, filled, names, axis, 1 if self._is_brief else self.period, frequencies)

    def gross_errors(self, values: Floats) -> Bools:
        return np.isnan(
            without_gross_errors(values - self.observations.rough_effects, self.seasons)
        ) & ~np.isnan(values)

    def without_plain_errors(self, values: Floats) -> Floats:
        """With gaps for the values that a first fit would follow: gross ones, and spikes in a few cycles."""
        values = np.where(self.gross_errors(values), np.nan, values)
        if not self._is_brief:
            return values
        rest = np.nan_to_num(
            seasonal_medians(
                values - self.observations.rough_effects, self.observations.axis.positions, self.period
            )[1]
        )
        is_far = np.abs(rest) > _OUTLIER_Z * robust_std(rest.T)
        return np.where(is_far & (is_far.mean(axis=0) < 0.1), np.nan, values)

    @property
    def _is_brief(self) -> bool:
        """Whether Fourier terms rest on so few cycles that seasonal lags could only fit their errors."""
        return self.period in self.by_fourier and len(self.observations.values) < _FEW_CYCLES * self.period

    def notes(self, sample: Sample) -> list[str]:
        notes = [
            f"The season of {season:g} rows is left out: it needs {rows_needed_for(season):,} rows, "
            f"and there are {len(sample.values):,}."
            for season in self.wanted
            if season not in self.seasons
        ]
        if sample.frequencies:
            lengths = listing(f"{season:g}" for season in self.seasons)
            notes.append(
                f"Seasonality ({lengths} rows) is described by {counted(len(sample.frequencies), 'pair')} "
                "of Fourier terms."
            )
        return notes
