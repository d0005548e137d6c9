"""The options of a detection, checked and with their defaults settled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from math import isnan
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tsaet.covariates.holidays import Holidays, settled_holidays
from tsaet.detection.covariance import ESTIMATORS
from tsaet.detection.estimation import known_center, known_covariance
from tsaet.detection.rules import RULES
from tsaet.errors import DataError, OptionError
from tsaet.events.periods import rows_a_year
from tsaet.messages import check_choice, listing, option
from tsaet.methods.base import Specification
from tsaet.methods.table import METHODS
from tsaet.models.arima import AutoARIMA
from tsaet.models.base import Model
from tsaet.models.mean import TimeAxis
from tsaet.models.plain import NoModel
from tsaet.models.transforms import TRANSFORMS
from tsaet.models.var import VAR

Season = str | float | Sequence[float] | None

MODELS = ("auto", "arima", "var", "none")
DIRECTIONS = ("both", "high", "low")
_LEAST_FALL = 20.0
CLEARLY_OFF = 1.5  # a factor. The accepted uncertainty of a measurement is up to a quarter


@dataclass(frozen=True, eq=False)
class Options:
    """The arguments of `detect`, which describes them. Make them with `Options.of`."""

    method: str = "published"
    model: str | Model = "auto"
    rule: str = ""
    covariance: str | ArrayLike = ""
    center: str | ArrayLike | None = None
    transform: str | None = None
    season: Season = "auto"
    alpha: float = 0.05
    delta: float | None = None
    direction: str = "both"
    false_alarms_per_year: float | None = None
    covariates: Any = None
    holidays: Holidays | None = None
    min_change: float | None = None
    describe: Any = None
    review: Any = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        """With the method's own defaults. Checked now, so that a wrong one fails no series in turn."""
        names = [entry.name for entry in fields(cls)]
        if unknown := [option(name) for name in given if name not in names]:
            raise OptionError(
                f"detect does not take {listing(unknown, 'or')}. It takes {listing(names, most=99)}."
            )
        check_choice("method", method := given.get("method", cls.method), METHODS)
        settled: dict[str, Any] = dict(given, holidays=settled_holidays(given.get("holidays")))
        for name in ("rule", "covariance", "transform"):
            if given.get(name) is None:
                settled[name] = getattr(METHODS[method], name)
        return cls(**settled)

    def for_many(self) -> "Options":
        """Without the tables, which each series holds for itself. A known centre or covariance is checked."""
        known_center(self.center, np.size(np.array(self.center, dtype=object)))
        if not isinstance(self.covariance, str):
            known_covariance(self.covariance, len(np.array(self.covariance, dtype=object, ndmin=2)))
        return replace(self, covariates=None, describe=None, review=None)

    def __post_init__(self) -> None:
        check_choice("rule", self.rule, RULES)
        check_choice("direction", self.direction, DIRECTIONS)
        if not isinstance(self.model, Model):
            check_choice("model", self.model, MODELS)
        if isinstance(self.covariance, str):
            check_choice("covariance", self.covariance, ESTIMATORS)
        if isinstance(self.center, str):
            check_choice("center", self.center, ("zero", "estimate"))
        if self.transform is not None:
            check_choice("transform", self.transform, [name for name in TRANSFORMS if name])
        check_levels(self.alpha, self.delta)
        self.given_seasons()
        if (least := self.min_change) is not None and not (
            isinstance(least, Real) and 0 <= float(least) < 1e9
        ):
            raise OptionError(f"{option('min_change')} takes a percentage, such as 20, not {least!r}.")
        if (rate := self.false_alarms_per_year) is not None:
            name = option("false_alarms_per_year")
            if not isinstance(rate, Real) or not 0 < float(rate) < float("inf"):
                raise OptionError(f"{name} must be a number above zero, not {rate!r}.")
            if METHODS[self.method].single_rows_share is None:
                raise OptionError(f"{name} needs {option('method', 'adaptive')}.")
            if self.rule != "calibrated":
                raise OptionError(f"{name} sets the threshold itself. Leave out {option('rule')}.")

    @property
    def least_fall(self) -> float:
        """Of a change of over four weeks, in percent. A given minimum is applied exactly to the events."""
        return _LEAST_FALL if self.min_change is None else min(0.7 * self.min_change, _LEAST_FALL)

    def clear_factor(self, sign: int) -> float:
        """By which a lasting rise or fall must be off from its reference, for its values to be suspect."""
        if self.min_change is None:
            return CLEARLY_OFF
        return 1 + self.min_change / 100 if sign > 0 else 1 / max(1 - self.min_change / 100, 1e-9)

    def specification(self, names: Sequence[str], axis: TimeAxis) -> Specification:
        """What a method needs to know of the options, for these variables."""
        model = self.model
        if not isinstance(model, Model):
            is_arima = model == "arima" or (model == "auto" and len(names) == 1)
            model = NoModel() if model == "none" else AutoARIMA() if is_arima else VAR()
        covariance, center = (in_order_of(names, known) for known in (self.covariance, self.center))
        seasons, rate = self.given_seasons(), self._rate(axis, names)
        return Specification(model, covariance, center, seasons, self.alpha, self.delta, rate, self.direction)

    def _rate(self, axis: TimeAxis, names: Sequence[str]) -> float | None:
        """The chance of a false alarm of either sign in a single row, if a yearly rate sets it."""
        rate, share = self.false_alarms_per_year, METHODS[self.method].single_rows_share
        if rate is None or share is None:
            return None
        if isnan(per_year := rows_a_year(axis, names)):
            raise DataError(
                f"{option('false_alarms_per_year')} needs dates, and these rows have none. "
                f"Give the data a time index, or use {option('alpha')}."
            )
        if rate > per_year / 10:
            raise OptionError(
                f"{option('false_alarms_per_year', rate)} would flag much of a year of {per_year:,.0f} rows. "
                f"Use {per_year // 10 or 0.1:,g} at most."
            )
        return share * rate / per_year * (1 if self.direction == "both" else 2)

    def given_seasons(self) -> tuple[float, ...] | None:
        """The seasons that the user named, in rows; None if they are to follow from the time step."""
        if self.season is None or isinstance(self.season, str):
            check_choice("season", self.season or "none", ("auto", "none"))
            return None if self.season == "auto" else ()
        lengths: Any = self.season if hasattr(self.season, "__iter__") else [self.season]
        if not all(isinstance(length, Real) and 1 <= float(length) < 1e9 for length in lengths):
            raise OptionError(f"{option('season')} takes lengths in rows, such as 7, not {self.season!r}.")
        return tuple(sorted(float(length) for length in lengths if length >= 2))


def check_levels(alpha: Any, delta: Any) -> None:
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise OptionError(f"{option('alpha')} must lie between 0 and 1, not {alpha!r}.")
    if delta is not None and not (isinstance(delta, Real) and 0 <= float(delta) < float("inf")):
        raise OptionError(f"{option('delta')} must be zero or more, not {delta!r}.")


def in_order_of(names: Sequence[str], known: Any) -> Any:
    """A known centre or covariance, matched to the variables by name if it is labelled with names."""
    if not isinstance(known, pd.Series | pd.DataFrame):
        return known
    labelled = known.rename(str) if known.ndim == 1 else known.rename(index=str, columns=str)
    if all(set(names) <= set(axis) for axis in labelled.axes):
        return labelled.loc[list(names)] if known.ndim == 1 else labelled.loc[list(names), list(names)]
    if not pd.api.types.is_integer_dtype(known.axes[-1]):
        raise DataError(
            f"The known centre or covariance is labelled {listing(known.axes[-1])}, but the variables are "
            f"{listing(names)}. Use the same names, or pass an array."
        )
    return known
