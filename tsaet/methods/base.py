"""What a method is given, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tsaet.arrays import Floats, Ints
from tsaet.detection.covariance import Scatter
from tsaet.detection.rules import Setting
from tsaet.events.event import Event
from tsaet.methods.observations import Observations
from tsaet.models.base import Fit, Model
from tsaet.models.profiles import Profile
from tsaet.models.transforms import Transform


@dataclass(frozen=True, eq=False)
class Specification:
    """The options that concern a method. A known centre or covariance is in the order of the variables."""

    model: Model
    covariance: str | ArrayLike
    center: str | ArrayLike | None
    seasons: tuple[float, ...] | None  # None if they are to follow from the time step
    alpha: float
    delta: float | None
    rate: float | None = None  # of false alarms in a row, in place of `alpha`
    direction: str = "both"


class Extremes(NamedTuple):
    """The rows that are far out in the data's own units, though in character."""

    leaders: Ints  # (n,): the variable that makes a row so, or -1
    usual: Floats  # (n, p): the level of the weeks around, in the data's units


@dataclass(frozen=True, eq=False)
class Residuals:
    """Arrays of shape (n, p) on the transformed scale, NaN where a cell is not scored."""

    transform: Transform
    fit: Fit
    scatter: Scatter  # of the innovations
    setting: Setting
    modelled: Floats  # the data as the fit describes them: less any events, and at the final level
    expected: Floats
    innovations: Floats  # one-step errors
    standard_deviations: Floats  # of the values about `expected`
    z: Floats  # each variable on its own
    whitened: Floats
    errors: Floats  # what a row is judged by
    covariances: Floats  # (n, p, p): of those
    notes: list[str]
    period: int = 1
    kinds: np.ndarray | None = None  # (n,): what happened in a row, if it is flagged
    p_values: Floats | None = None  # (n,), from a method that learns the distribution of its residuals
    extremes: Extremes | None = None
    periods: Sequence[Event] = ()  # from the scan
    cycles: tuple[Profile, ...] = ()  # they were taken out before the fit

    def band(self, cuts: Floats) -> Floats:
        """(2, n, p): the values, in the data's units, at which `z` reaches a low and a high cut."""
        return np.array([self.transform.undo(self.expected + cut * self.standard_deviations) for cut in cuts])

    @cached_property
    def reference(self) -> Floats:
        """The whitened innovations of the complete rows, for rules that learn from the sample."""
        return self.scatter.whiten(self.innovations[~np.isnan(self.innovations).any(axis=1)])


@dataclass(frozen=True)
class Method:
    """All that the rest of the package knows of a method."""

    residuals: Callable[[Observations, Specification], Residuals]
    source: str  # for a report; {paper} stands for the citation
    rule: str  # this and the next two are its defaults
    covariance: str
    transform: str | None = None
    most_variables: float = np.inf
    scores_partial_rows: bool = False
    single_rows_share: float | None = None  # of `false_alarms_per_year`, if it takes that option
    makes_gaps_of_faults: bool = False
    finds_periods: bool = False  # by the scan and the partition
    has_flexible_effects: bool = False  # of covariates: curves, lags, and holidays that act as Sundays
    models_events: bool = False  # keeps them out of the fit, so that none echoes, and tells their kinds

    @property
    def leads_conditionally(self) -> bool:
        """See `attribute`. In heavy tails, the conditional z-score often picks an unchanged variable."""
        return not self.learns_distribution

    @property
    def learns_distribution(self) -> bool:
        """Whether its rows have p-values and grades."""
        return self.single_rows_share is not None
