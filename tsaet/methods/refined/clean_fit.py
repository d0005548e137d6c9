"""A model fitted to a series less its events."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tsaet.arrays import Floats
from tsaet.detection.estimation import rows_needed
from tsaet.messages import announce, counted
from tsaet.methods.base import Residuals, Specification
from tsaet.methods.observations import within_reach
from tsaet.methods.one_step import one_step_residuals
from tsaet.methods.refined.scan import Estimate, Scan, event_effects, scan_windows
from tsaet.methods.refined.search import event_penalties
from tsaet.methods.seasonality import Seasonality
from tsaet.models.base import Fit, Sample
from tsaet.models.imputation import interpolate
from tsaet.models.statespace.filter import kalman_filter
from tsaet.models.statespace.precision import Windows
from tsaet.models.statespace.process import Process
from tsaet.models.statespace.smoother import smooth
from tsaet.models.var import VarFit

# Orders chosen when the innovations' variance was a third larger were chosen to fit the events.
_NEW_SEARCH_BELOW = 0.75


@dataclass(frozen=True, eq=False)
class CleanFit:
    seasonality: Seasonality
    specification: Specification
    sample: Sample  # the cleaned data
    residuals: Residuals  # one step ahead, on those
    searched_at: float | None = None  # the innovations' variance when the orders were chosen on cleaned data
    steps: Sequence[int] = ()  # rows in which the level is likely to change

    @classmethod
    def first(cls, seasonality: Seasonality, specification: Specification) -> Self:
        """The fit before any event is known."""
        observations = seasonality.observations
        values = seasonality.without_plain_errors(within_reach(observations.values))
        sample = seasonality.first_sample(values, cls.fills_by_lines(values))
        residuals = one_step_residuals(observations, specification, specification.model.fit(sample), values)
        return cls(seasonality, specification, sample, residuals)

    @staticmethod
    def fills_by_lines(values: Floats) -> bool:
        """Whether the gaps matter so little to the fit that straight lines may fill them."""
        return False

    @cached_property
    def values(self) -> Floats:
        return within_reach(self.seasonality.observations.values)

    @property
    def process(self) -> Process:
        """With the robust covariance, which events that are still hidden cannot inflate."""
        return replace(self.residuals.fit.process, covariance=self.residuals.scatter.covariance)

    @property
    def variance(self) -> float:
        return _variance(self.process)

    @property
    def penalties(self) -> Floats:
        rows = int((~np.isnan(self.values)).any(axis=1).sum())
        return event_penalties(len(self.sample.names), replace(self.residuals.setting, n=rows))

    @property
    def covariances(self) -> Floats | None:
        """Those of the standardised innovations, if they differ from row to row."""
        return None

    def scan(self, earlier: Sequence[Estimate] = ()) -> Scan:
        windows = Windows.over(self.process, self.values, self.sample.axis, self.covariances)
        return scan_windows(windows, self.penalties, earlier, self.steps)

    def without(self, events: list[Estimate]) -> Self | None:
        """The fit to the data less these events, or None if nothing is left to fit.

        The orders are chosen anew if they came from much dirtier data.
        """
        announce(f"fitting again, without {counted(len(events), 'event')}")
        fit, seasonality = self.residuals.fit, self.seasonality
        mended = self.values - event_effects(events, self.values)
        cleaned = mended.copy()
        cleaned[[estimate.event.row for estimate in events]] = np.nan
        if not _has_noise(cleaned, self.values):
            return None
        if self.searched_at:
            sample = replace(self.sample, values=cleaned, filled=np.apply_along_axis(interpolate, 0, mended))
            if _variance((again := fit.refit(sample)).process) > _NEW_SEARCH_BELOW * self.searched_at:
                return self._with(sample, again)
        by_lines = self.fills_by_lines(self.values)
        needs_em = isinstance(fit, VarFit) and not by_lines
        if needs_em:
            filled = smooth(self.process, cleaned, self.sample.axis).values
        else:
            filled = seasonality.filled(mended, by_lines)
        sample = seasonality.sample(cleaned, filled)
        fit = self.specification.model.fit(sample)
        if needs_em:
            fit = fit.refit(sample)  # least squares took the fills for data
        return replace(self._with(sample, fit), searched_at=_variance(fit.process))

    def confirms(self, shift: Estimate) -> bool:
        """Test a shift by the likelihood ratio of fits with and without it.

        A model fitted across a shift explains part of it as a wandering level, and so understates it.
        """
        sample, fit = self.sample, self.residuals.fit
        effect = event_effects([shift], sample.values)
        levelled = replace(sample, values=sample.values - effect, filled=sample.filled - effect)
        with_shift = kalman_filter(fit.refit(levelled).process, levelled.values, sample.axis).log_likelihood
        as_it_is = kalman_filter(fit.process, sample.values, sample.axis).log_likelihood
        return bool(2 * (with_shift - as_it_is) > self.penalties[len(shift.event.variables)])

    def _with(self, sample: Sample, fit: Fit) -> Self:
        residuals = one_step_residuals(self.seasonality.observations, self.specification, fit, sample.values)
        return replace(self, sample=sample, residuals=residuals)


def _variance(process: Process) -> float:
    """The geometric mean of the innovations' variances."""
    return float(np.exp(np.log(np.diag(process.covariance)).mean()))


def _has_noise(cleaned: Floats, values: Floats) -> bool:
    """Whether each variable has something left to model that is not far below the data's resolution."""
    for left, whole in zip(cleaned.T, values.T, strict=True):
        left, steps = left[~np.isnan(left)], np.abs(np.diff(whole[~np.isnan(whole)]))
        if len(left) < rows_needed(1) or np.diff(left).std() < 1e-6 * steps[steps > 0].min():
            return False
    return True
