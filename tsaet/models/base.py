"""What a model is given, and what it gives back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from tsaet.arrays import Floats
from tsaet.models.mean import TimeAxis
from tsaet.models.statespace.process import Process


@dataclass(frozen=True, eq=False)
class Sample:
    """Data on a regular grid, ready to be modelled. The first and the last row each hold a value."""

    values: Floats  # (n, p), NaN in the gaps
    filled: Floats  # the same with its gaps filled
    names: tuple[str, ...]
    axis: TimeAxis
    period: int = 1  # a short season that the model may follow with lags; 1 for none
    frequencies: tuple[float, ...] = ()  # seasons to describe by Fourier terms, in cycles per row


@dataclass(frozen=True, eq=False)
class Fit(ABC):
    """A fitted model. It describes the data after any transform, which its `name` then states."""

    name: str
    process: Process
    notes: tuple[str, ...]

    @property
    def warm_up(self) -> int:
        """Leading rows that the model cannot predict, apart from those that differencing uses up."""
        return 0

    @property
    @abstractmethod
    def lag_terms(self) -> int:
        """The degrees of freedom that the fit takes from a test of one variable's autocorrelation."""

    @property
    @abstractmethod
    def fitted(self) -> Any:
        """The pmdarima or statsmodels object."""

    @abstractmethod
    def details(self) -> dict[str, str]:
        """Facts about the fit for people to read, by label."""

    @abstractmethod
    def refit(self, sample: Sample) -> "Fit":
        """The same orders, estimated again on a cleaner copy of the data."""

    def __repr__(self) -> str:
        return f"<{self.name}>"


class Model(ABC):
    """A recipe for a fit."""

    @abstractmethod
    def fit(self, sample: Sample) -> Fit: ...
