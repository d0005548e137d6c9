"""The options of every command that runs a detection."""

import re
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from tsaet.cli.terminal import working
from tsaet.errors import OptionError
from tsaet.messages import option

if TYPE_CHECKING:
    from tsaet.models.base import Model

Number = TypeVar("Number", int, float)


@dataclass(frozen=True)
class Detecting:
    method: str | None = None
    direction: str = "both"
    false_alarms_per_year: float | None = None
    min_change: float | None = None
    holidays: str | None = None
    rule: str | None = None
    covariance: str | None = None
    center: str | None = None
    alpha: float = 0.05
    delta: float | None = None
    model: str = "auto"
    transform: str | None = None
    season: str = "auto"
    order: str | None = None
    seasonal_order: str | None = None
    search: str | None = None
    lag: int | None = None
    criterion: str | None = None
    max_lag: int | None = None

    def arguments(self, **more: Any) -> dict[str, Any]:
        """Those of `detect`. They are checked now, since the reading can take long."""
        with working("Starting"):
            from tsaet.methods.options import Options

        given = {
            name: value
            for name, value in asdict(self).items()
            if hasattr(Options, name) and value is not None
        }
        given |= {"model": self._model(), "holidays": self._holidays(), **more}
        for name in ("center", "season"):
            if name in given and not given[name].isalpha():
                given[name] = _numbers(name, given[name], float)
        options = Options.of(given)
        options.for_many()
        return dict(vars(options))

    def _holidays(self) -> str | dict[str, str] | None:
        """In a file, each line has a date and perhaps a name."""
        if not (
            self.holidays and "." in self.holidays and (path := Path(self.holidays).expanduser()).is_file()
        ):
            return self.holidays
        text = path.read_text("utf-8-sig", errors="replace")
        lines = [line for line in text.splitlines() if re.match(r"\W*\d", line)]
        found = [re.fullmatch(r'\W*(\d{4}-\d\d-\d\d)[ "]*[,;\t]?[ "]*(.*?)[ "]*', line) for line in lines]
        if not found or not all(found):
            raise OptionError(f"Each line of {path} must start with a date written like 2021-12-24.")
        return {entry[1]: entry[2] for entry in found if entry}

    def _model(self) -> "str | Model":
        from tsaet.models.arima import AutoARIMA
        from tsaet.models.var import VAR

        arima = _given(
            order=_numbers("order", self.order, int),
            seasonal_order=_numbers("seasonal_order", self.seasonal_order, int),
            search=self.search,
        )
        var = _given(lag=self.lag, criterion=self.criterion, max_lag=self.max_lag)
        for name, settings in (("arima", arima), ("var", var)):
            if settings and (self.model not in ("auto", name) or (arima and var)):
                other = option(next(iter(var))) if arima and var else option("model", self.model)
                raise OptionError(
                    f"{option(next(iter(settings)))} belongs to {name.upper()}, so it cannot go with {other}."
                )
        return AutoARIMA(**arima) if arima else VAR(**var) if var else self.model


def _given(**settings: Any) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if value is not None}


def _numbers(name: str, text: str | None, kind: Callable[[str], Number]) -> tuple[Number, ...] | None:
    try:
        return None if text is None else tuple(kind(part) for part in text.strip("()").split(","))
    except ValueError:
        raise OptionError(f"{option(name)} takes numbers with commas between them, not {text!r}.") from None
