"""The refined method's fit, with a covariance that moves and a tail of its own."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsaet.arrays import Floats
from tsaet.detection.attribution import whiten_each
from tsaet.errors import DataError
from tsaet.methods.adaptive.spread import Spread
from tsaet.methods.adaptive.tail import Tail
from tsaet.methods.base import Residuals, Specification
from tsaet.methods.observations import Observations
from tsaet.methods.one_step import one_step_residuals, plain_fit
from tsaet.methods.refined.clean_fit import CleanFit
from tsaet.methods.refined.method import alternate
from tsaet.methods.refined.scan import EventEstimate, Scan
from tsaet.methods.refined.scoring import Deviations, against_all_others, independent_rows
from tsaet.methods.seasonality import Seasonality
from tsaet.models.profiles import Profile

# A row may be a spike, or the start of a transient or a shift. The last two pay for being extra chances.
_OTHER_KINDS_SHARE = 1 / 4
_ABSORBED = 0.015  # a smaller share of rows in stretches hardly changes the model


@dataclass(frozen=True, eq=False)
class AdaptiveFit(CleanFit):
    known_spread: Spread | None = None

    @cached_property
    def spread(self) -> Spread:
        return self.known_spread or Spread.fit(
            self.residuals, self.sample.axis, self.specification, two_sided=True
        )

    @cached_property
    def penalties(self) -> Floats:
        setting, p = self.residuals.setting, len(self.sample.names)
        tail = self.spread.tail(self.spread.whitened, setting.dof)
        return np.r_[np.inf, tail.quantile(np.arange(1, p + 1), setting.level)]

    @property
    def covariances(self) -> Floats | None:
        return self.spread.covariances if self.spread.moves else None


@dataclass(frozen=True, eq=False)
class SingleRows:
    """Each row against all the others, and the null model that judges it."""

    base: Residuals  # one step ahead, on the data less their events
    spread: Spread
    deviations: Deviations
    cycles: tuple[Profile, ...]
    events: list[EventEstimate]
    model: AdaptiveFit | None = None  # None for independent rows

    @classmethod
    def of(
        cls, observations: Observations, specification: Specification, cycles: tuple[Profile, ...]
    ) -> "SingleRows":
        values, seasonality = observations.values, Seasonality.of(observations, specification, by_lags=False)
        if plain := plain_fit(observations, specification, seasonality.period):
            base = one_step_residuals(observations, specification, plain, values)
            spread = Spread.fit(base, observations.axis, specification, two_sided=True)
            return cls(
                _counting(base, values),
                spread,
                independent_rows(values, base, _in_units(spread, base)),
                cycles,
                [],
            )
        return cls._from(*alternate(AdaptiveFit.first(seasonality, specification)), cycles)

    @classmethod
    def _from(cls, model: AdaptiveFit, scan: Scan, cycles: tuple[Profile, ...]) -> "SingleRows":
        seasonality, values = model.seasonality, model.seasonality.observations.values
        notes = seasonality.notes(model.sample) + model.residuals.notes
        base = replace(_counting(model.residuals, values), notes=notes, period=seasonality.period)
        deviations = against_all_others(values, scan, _in_units(model.spread, base), model.penalties)
        return cls(base, model.spread, deviations, cycles, scan.events, model)

    def without(self, spans: list[slice]) -> "SingleRows":
        """With gaps in place of these rows, and a model chosen anew if the first absorbed them."""
        if not spans or not self.model:
            return self
        observations, is_near = self.model.seasonality.observations, np.zeros(len(self.base.z), bool)
        values = observations.values.copy()
        for span in spans:
            values[span], is_near[max(span.start - 2, 0) : span.stop + 2] = np.nan, True
        seasonality = replace(self.model.seasonality, observations=replace(observations, values=values))
        others = [each for each in self.events if not is_near[each.event.row]]
        model = replace(self.model, seasonality=seasonality, searched_at=None, known_spread=self.spread)
        if is_near.mean() > _ABSORBED:
            with suppress(DataError, np.linalg.LinAlgError):  # what is left may be too short for a new search
                model = replace(model, known_spread=None).without(others) or model
        again = self._from(model, model.scan(others), self.cycles)
        return replace(
            again, base=replace(again.base, setting=replace(again.base.setting, n=self.base.setting.n))
        )

    @cached_property
    def tail(self) -> Tail:
        return fit_tail(
            whiten_each(self.deviations.values, self.deviations.covariances),
            self.base,
            self.spread,
            self.cycles,
        )

    @property
    def innovations(self) -> Floats:
        """The one-step errors, each rescaled from its own covariance to the overall one."""
        return (
            self.base.scatter.center
            + self.spread.whitened @ np.linalg.cholesky(self.base.scatter.covariance).T
        )

    def p_values(self, errors: Floats | None = None) -> Floats:
        values, covariances, kinds = self.deviations
        p_values = self.tail.p_values(values if errors is None else errors, covariances)
        return np.minimum(p_values / np.where(kinds == "spike", 1, _OTHER_KINDS_SHARE), 1)


def fit_tail(whitened: Floats, base: Residuals, spread: Spread, cycles: tuple[Profile, ...]) -> Tail:
    """The law of a new row, which lies farther from the cycles than the rows that they were fitted to."""
    p, n = whitened.shape[1], base.setting.n
    spent = min(sum(each.parameters for each in cycles) / p, n / 2)
    tail = spread.tail(whitened, base.setting.dof)
    return tail._replace(scale=tail.scale * n / (n - spent))


def _counting(base: Residuals, values: Floats) -> Residuals:
    """With every row that has a value among those that may raise a false alarm."""
    return replace(base, setting=replace(base.setting, n=int((~np.isnan(values)).any(axis=1).sum())))


def _in_units(spread: Spread, base: Residuals) -> Floats:
    scale = np.sqrt(np.diag(base.scatter.covariance))
    return spread.covariances * np.outer(scale, scale)
