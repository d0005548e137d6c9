"""The data as a method sees them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tsaet.arrays import Floats
from tsaet.detection.estimation import rows_needed
from tsaet.errors import DataError
from tsaet.events.sizes import Track, four_weeks, has_true_zero, variables_of
from tsaet.messages import counted, number, option, timestamp_format
from tsaet.models.mean import TimeAxis
from tsaet.models.regressors import rough_coefficients
from tsaet.models.transforms import Transform


@dataclass(frozen=True, eq=False)
class Observations:
    """The rows from the first value to the last, transformed, with NaN in the gaps."""

    values: Floats
    index: pd.Index
    names: tuple[str, ...]
    transform: Transform
    raw: Floats  # in the data's units
    axis: TimeAxis
    first_coefficients: Floats | None = None  # of the regressors, (k, p), if a regression has given them

    @classmethod
    def of(cls, frame: pd.DataFrame, kind: type[Transform]) -> "Observations":
        counts = (~np.isnan(frame.to_numpy())).sum(axis=0)
        if counts.min() < rows_needed(1):
            raise DataError(
                f"{frame.columns[counts.argmin()]} has {counted(counts.min(), 'value')}, and at least "
                f"{rows_needed(1)} are needed. Use a longer series."
            )
        axis = TimeAxis.of(frame.index)
        # Where the zero is a convention, as in degrees, no transform may depend on it.
        centres = np.array([0.0 if has_true_zero(name) else np.nanmedian(frame[name]) for name in frame])
        transform = kind.fit(frame.to_numpy() - centres, axis).moved(centres)
        values = _transformed(frame, transform)
        return cls(values, frame.index, tuple(frame.columns), transform, frame.to_numpy(), axis)

    def variables(self, calendar: Floats) -> list[Track]:
        """Each for a finder of events, given what the cycles and covariates add (n, p)."""
        return variables_of(
            self.names, self.raw, self.values, calendar, self.transform, four_weeks(self.axis)
        )

    @cached_property
    def rough_effects(self) -> Floats:
        """What the regressors add, as far as can be told before there is a model."""
        if (regressors := self.axis.regressors) is None:
            return np.zeros_like(self.values)
        if self.first_coefficients is not None:
            return regressors @ self.first_coefficients
        return regressors @ rough_coefficients(self.values, regressors)


def within_reach(values: Floats) -> Floats:
    """Values clipped at a million typical departures, where least squares runs out of digits."""
    middle = np.nanmedian(values, axis=0)
    reach = 1e6 * np.nanquantile(np.abs(values - middle), 0.8, axis=0)
    reach[reach == 0] = np.inf
    return np.clip(values, middle - reach, middle + reach)


def _transformed(frame: pd.DataFrame, transform: Transform) -> Floats:
    """The values under a transform, which must be defined for all of them."""
    values = frame.to_numpy()
    refused = np.argwhere(transform.refuses(values))
    for row, column in refused[:1]:
        when = timestamp_format(frame.index)(frame.index[row])
        remedy = "Mark such values as missing, or use no transform."
        if np.nanmin(values) == 0:
            remedy = (
                f"Use {option('transform', 'sqrt')}, or read the file with {option('zero_as_missing', True)}."
            )
        raise DataError(
            f"{option('transform', transform.name)} needs values {transform.needs}, but "
            f"{frame.columns[column]} is {number(values[row, column])} at {when} "
            f"({counted(len(refused), 'such value')} in all). {remedy}"
        )
    return transform.apply(values)
