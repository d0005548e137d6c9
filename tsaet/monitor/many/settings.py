"""What is settled when a monitor of many series starts."""

import datetime as dt
import re
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from math import ceil
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tsaet.covariates.holidays import storable
from tsaet.errors import OptionError
from tsaet.events.sizes import REACH, four_weeks
from tsaet.io.vocabulary import quantities_of
from tsaet.messages import option
from tsaet.methods.options import Options, in_order_of
from tsaet.models.arima import AutoARIMA
from tsaet.models.mean import TimeAxis
from tsaet.models.var import VAR
from tsaet.monitor.clock import Clock

DAYS_TO_ENROL = 21
_HISTORY_DAYS = (REACH + 1) * 28  # as far back as the scan for stretches looks
_SILENT_STEPS = 3
_MODELS = {"AutoARIMA": AutoARIMA, "VAR": VAR}
_DAYS_IN = {"m(in(ute)?s?)": 1 / 1440, "h(ours?)?": 1 / 24, "d(ays?)?": 1, "w(eeks?)?": 7}


@dataclass(frozen=True, eq=False)
class Settings:
    by: str
    clock: Clock  # of all the series
    names: list[str]  # of the variables that are judged
    described: list[str]
    regressors: list[str]  # the columns of numbers that the covariates first gave
    units: dict[str, str]
    options: Options  # without the data among them
    network: bool
    revise: int  # this and the next in rows
    silent_after: int
    allows_for_habit: bool  # whether a series' usual wait is added to that
    started: int  # the newest row at the start

    @property
    def covariates(self) -> list[str]:
        return self.options.covariates or []

    @cached_property
    def quantities(self) -> list[str | None]:
        return quantities_of(self.names, self.units)

    @cached_property
    def is_of_a_person(self) -> list[bool]:
        return [quantity in ("steps", "sleep", "heart rate") for quantity in self.quantities]

    @cached_property
    def day(self) -> int:
        """The rows that are judged together."""
        return self.clock.day

    @property
    def history(self) -> int:
        """The rows that a model is fitted to, at most."""
        return _HISTORY_DAYS * self.day

    @cached_property
    def four_weeks(self) -> int:
        return four_weeks(self.axis(0, 100))

    def axis(self, start: int, stop: int) -> TimeAxis:
        return self.clock.axis(rows := np.arange(start, stop), self.clock.labels(rows))

    def stored(self) -> dict[str, Any]:
        """As JSON can hold it."""
        options, model = dict(vars(self.options)), self.options.model
        if not isinstance(model, str):
            if type(model) not in _MODELS.values():
                raise OptionError(f"A monitor can store as {option('model')} only an AutoARIMA or a VAR.")
            options["model"] = [type(model).__name__, vars(model)]
        for name in ("covariance", "center", "season"):
            if not isinstance(options[name], str | None):
                options[name] = np.asarray(in_order_of(self.names, options[name]), float).tolist()
        options["holidays"] = storable(options["holidays"], self.clock.labels(np.array([0, self.started])))
        own = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return own | {"clock": asdict(self.clock), "options": options}

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> "Settings":
        options = dict(stored["options"])
        if not isinstance(options["model"], str):
            name, given = options["model"]
            given = {key: tuple(value) if isinstance(value, list) else value for key, value in given.items()}
            options["model"] = _MODELS[name](**given)
        clock = Clock(**stored["clock"])
        # Version 1 did not note whether `silent_after` was given.
        stored = {"allows_for_habit": stored["silent_after"] == silence_in_rows(None, clock)} | stored
        return replace(cls(**stored), clock=clock, options=Options(**options))


def revise_in_rows(given: Any, clock: Clock) -> int:
    return _rows(_days("revise", given, 1), clock)


def silence_in_rows(given: Any, clock: Clock) -> int:
    if given is None:
        return max(_SILENT_STEPS, _rows(1, clock))
    return max(_rows(_days("silent_after", given, clock.days or 1), clock), 1)


def _rows(days: float, clock: Clock) -> int:
    """Numbered rows are taken for days."""
    return ceil(round(days / (clock.days or 1), 6))


def _days(name: str, given: Any, of_a_number: float) -> float:
    """A length of time, such as "36h", or a number that stands for so many days each."""
    days = np.nan
    if isinstance(given, dt.timedelta | np.timedelta64):
        days = pd.Timedelta(given) / pd.Timedelta(days=1)
    elif isinstance(given, Real) and not isinstance(given, bool):
        days = float(given) * of_a_number
    elif isinstance(given, str) and (parts := re.fullmatch(r"\s*(\d+\.?\d*)\s*([a-z]*)\s*", given.lower())):
        units = _DAYS_IN | {"": of_a_number}
        days = float(parts[1]) * next((units[unit] for unit in units if re.fullmatch(unit, parts[2])), np.nan)
    if not 0 <= days < 1e5:
        raise OptionError(f"{option(name)} takes a length of time, such as 14D or 36h, not {given!r}.")
    return days
