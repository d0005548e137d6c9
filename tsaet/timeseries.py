"""`TimeSeries`: the only input of a job."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Ints
from tsaet.covariates.joining import aligned, described_apart, separated
from tsaet.errors import DataError, NoDataError
from tsaet.events.decisions import NO_REVIEW, Review
from tsaet.io.grid import numeric_frame, on_grid
from tsaet.io.metadata import Metadata
from tsaet.io.vocabulary import variable_named
from tsaet.messages import counted, listing, option

_OXIDES = ("NO", "NO2", "NOx")


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """All its tables hold floats on the same regular rows, with NaN in the gaps."""

    values: pd.DataFrame  # the variables to judge
    covariates: pd.DataFrame  # they explain the values
    described: pd.DataFrame  # they are not judged, but each event says how they changed
    metadata: Metadata = field(default_factory=Metadata)
    review: Review = NO_REVIEW
    neighbours: Mapping[str, pd.DataFrame] | None = None  # in a network: by variable, a column for each id

    @classmethod
    def of(cls, data: Any, metadata: Metadata, covariates: Any = None, describe: Any = None) -> "TimeSeries":
        """From what a user passed. `covariates` and `describe` are names of its columns, or tables."""
        data, described = described_apart(data, describe)
        data, explaining = separated(data, covariates, metadata.covariates)
        values, notes = numeric_frame(data)
        values, grid_notes = on_grid(values)
        explaining, joining_notes = aligned(explaining, values.index)
        metadata = metadata.with_notes([*notes, *grid_notes, *joining_notes])
        return cls(values, explaining, aligned(described, values.index)[0], metadata)

    @property
    def index(self) -> pd.Index:
        return self.values.index

    @property
    def names(self) -> list[str]:
        return self.values.columns.tolist()

    @property
    def counts(self) -> Ints:
        """The number of values of each variable."""
        return np.count_nonzero(~np.isnan(self.values.to_numpy()), axis=0)

    @property
    def has_value(self) -> Bools:
        """For each row, whether any variable has one."""
        return np.asarray(~np.isnan(self.values.to_numpy()).all(axis=1))

    @property
    def has_covariates(self) -> bool:
        return self.covariates.shape[1] > 0

    def masked(self, *decisions: str) -> pd.DataFrame:
        """The values, with gaps in the periods that have one of these decisions, if those steer the model."""
        if not (self.review.decisions and self.review.steers):
            return self.values
        return self.values.mask(self.review.cells(self.values, *decisions))

    def without(self, names: Collection[str], notes: Sequence[str] = ()) -> "TimeSeries":
        if not len(names):
            return self
        return replace(self, values=self.values.drop(columns=names), metadata=self.metadata.with_notes(notes))

    def check_alone(self) -> "TimeSeries":
        """Refuse an empty variable. Among many series, it only gets a note."""
        if empty := self.values.columns[self.counts == 0].tolist():
            remedy = f"Choose the others with {option('columns')}."
            if empty == self.names:
                remedy = "Check the export and its date range."
            raise DataError(f"Nothing is observed in {listing(empty)}: every value is missing. {remedy}")
        return self.check_covariates()

    def check_covariates(self) -> "TimeSeries":
        """Refuse covariates that are all empty. Among many series, they only get a warning."""
        if self.has_covariates and not self.covariates[self.has_value].count().any():
            raise DataError(
                f"The {option('covariates')} have no value at the times of the data. Check their dates, or "
                "leave them out."
            )
        return self

    def usable(self, least: int) -> "TimeSeries":
        """One of many series, less the variables with under `least` values if others have that many."""
        counts = dict(zip(self.names, self.counts.tolist(), strict=True))
        if not (most := max(counts.values())):
            raise NoDataError(f"There is no value of {listing(counts, 'or')}.")
        notes = {
            name: f"{name} is left out: it has {counted(count, 'value') if count else 'no value'}."
            for name, count in counts.items()
            if count < min(least, most)
        }
        return self.without(list(notes), list(notes.values()))

    def without_computed_nox(self) -> "TimeSeries":
        """Networks publish NOx as a weighted sum of NO and NO2. All that it adds is rounding error."""
        if not (self.metadata.nox_unasked and (names := nitrogen_oxides(self.names))):
            return self
        rows = self.values[list(names.values())].dropna().to_numpy()
        if len(rows) < 5:
            return self
        rest = rows[:, 2] - rows[:, :2] @ np.linalg.lstsq(rows[:, :2], rows[:, 2])[0]
        if np.quantile(np.abs(rest), 0.9) > 0.03 * rows[:, 2].std():
            return self
        note = f"{names['NOx']} is left out, since it is computed from {names['NO']} and {names['NO2']}."
        return self.without([names["NOx"]], [note])


def nitrogen_oxides(names: Sequence[str]) -> dict[str, str]:
    """The columns of NO, NO2 and NOx by those meanings, if all three are there."""
    found = {variable_named(name): name for name in names}
    return {gas: found[gas] for gas in _OXIDES} if set(_OXIDES) <= set(found) else {}
