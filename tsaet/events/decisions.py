"""What a person has decided about periods of the data."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsaet.arrays import Bools
from tsaet.io.periods import Period

DECISIONS = ("valid", "invalid", "break")


class Decision(NamedTuple):
    """On one variable of one series. A comment that came without a decision has no `kind`."""

    kind: str
    owner: Hashable
    variable: str
    period: Period
    line: int = 0  # its place among the `lines` of its review


class Line(NamedTuple):
    """A row of a file of decisions in which a person wrote something."""

    cells: dict[str, str]  # by the names of the columns in lower case
    period: Period | None  # unless it has none that can be read


@dataclass(frozen=True, eq=False)
class Review:
    name: str  # of its file, if it had one
    decisions: tuple[Decision, ...]
    steers: bool = True  # whether valid and invalid values are kept from the model and the finders
    lines: Sequence[Line] = ()
    headings: Mapping[str, str] = field(default_factory=dict)  # of its columns, as they are spelled
    warnings: Sequence[str] = ()

    def of(self, owner: Hashable) -> "Review":
        """Nothing of the other series."""
        return Review(self.name, tuple(self._by_owner.get(owner, ())), self.steers)

    @cached_property
    def _by_owner(self) -> dict[Hashable, list[Decision]]:
        found = defaultdict(list)
        for decision in self.decisions:
            found[decision.owner].append(decision)
        return found

    def placed(self, frame: pd.DataFrame, *kinds: str) -> Iterator[tuple[Decision, int, slice]]:
        """Each such decision, with its column and its rows."""
        for decision in self.decisions:
            if decision.kind in kinds and decision.variable in frame:
                yield decision, frame.columns.get_loc(decision.variable), decision.period.rows(frame.index)

    def cells(self, frame: pd.DataFrame, *kinds: str) -> Bools:
        cells = np.zeros(frame.shape, bool)
        for _, k, rows in self.placed(frame, *kinds):
            cells[rows, k] = True
        return cells

    def breaks(self, frame: pd.DataFrame) -> list[list[int]]:
        """For each column, the first row with a value after each break that has values before it too."""
        found: list[set[int]] = [set() for _ in frame]
        for _, k, rows in self.placed(frame, "break"):
            seen = np.flatnonzero(frame.iloc[:, k].notna())
            found[k] |= set(seen[1:][(seen[1:] >= rows.start) & (seen[:-1] < rows.start)].tolist())
        return list(map(sorted, found))


NO_REVIEW = Review("", ())
