"""What a person has decided about periods of the data."""

import os
import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsaet.arrays import Bools
from tsaet.errors import DataError, TsaetWarning
from tsaet.io.formats.lists import read_list
from tsaet.io.notes import quoted
from tsaet.io.periods import Period, read_periods
from tsaet.io.vocabulary import find_name, is_owner_name
from tsaet.messages import listing, option

DECISIONS = ("valid", "invalid", "break")
_LARGEST_BYTES = 2**25  # of a file that may be a list of events


class Decision(NamedTuple):
    """On one variable of one series. A comment that came without a decision has no `kind`."""

    kind: str
    owner: Hashable
    variable: str
    period: Period


@dataclass(frozen=True, eq=False)
class Review:
    name: str  # of its file, if it had one
    decisions: tuple[Decision, ...]

    @classmethod
    def read(
        cls, source: Any, series: Mapping[Hashable, pd.DataFrame | None], by: str | None = None
    ) -> "Review":
        """For `series`, which are None where they could not be read. A single one has no `by`.

        A row without an id or a variable holds for all of them.
        """
        if isinstance(source, Review):
            return source
        frames = [each for each in series.values() if each is not None]
        name = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
        if not frames:
            return cls(name, ())
        index = (
            frames[0].index[:2].append([each.index[[0, -1]] for each in frames if _is_like(each, frames[0])])
        )
        names = list(dict.fromkeys(name for each in frames for name in each))
        periods = read_periods(table := read_list(source, "start"), index, "decision")
        if by is None:
            _check_one_owner(periods)
        found = [each for period in periods for each in _decisions(period, series, by, names)]
        _check_conflicts(found)
        try:
            for period in read_periods(table, index, "comment") if "comment" in table.columns else ():
                found += [] if period.cells["decision"] else _decisions(period, series, by, names)
        except DataError as error:
            warnings.warn(f"Comments without a decision are not kept. {error}", TsaetWarning, stacklevel=2)
        return cls(name, tuple(found))

    def of(self, owner: Hashable) -> "Review":
        return replace(self, decisions=tuple(self._by_owner.get(owner, ())))

    @cached_property
    def _by_owner(self) -> dict[Hashable, list[Decision]]:
        found = defaultdict(list)
        for decision in self.decisions:
            found[decision.owner].append(decision)
        return found

    def placed(self, frame: pd.DataFrame, *kinds: str) -> Iterator[tuple[Decision, int, slice]]:
        """Each such decision, with its column and its rows."""
        for each in self.decisions:
            if each.kind in kinds and each.variable in frame:
                yield each, frame.columns.get_loc(each.variable), each.period.rows(frame.index)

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


def check_no_decisions(path: str) -> None:
    """Refuse to write over a person's work."""
    if not ((file := Path(path).expanduser()).is_file() and file.stat().st_size < _LARGEST_BYTES):
        return
    try:
        columns = read_list(file, "decision").columns
    except DataError:
        return
    if any(columns["decision"]) or any(columns.get("comment", ())):
        raise DataError(
            f"{path} holds decisions or comments, which would be lost. To carry them forward, give it as "
            f"both {option('review')} and {option('events')}. Or choose another name."
        )


def _is_like(frame: pd.DataFrame, first: pd.DataFrame) -> bool:
    return bool(frame.index.dtype == first.index.dtype)


def _decisions(
    period: Period, series: Mapping[Hashable, pd.DataFrame | None], by: str | None, names: Sequence[str]
) -> list[Decision]:
    if (kind := period.cells["decision"].lower()) and kind not in DECISIONS:
        raise DataError(
            f"{period.where}: the decision {quoted(period.cells['decision'])} is not known. "
            f"Write {listing(DECISIONS, 'or')}, or leave it empty."
        )
    variable = find_name(wanted := period.cells.get("variable", ""), names)
    if wanted and not variable:
        raise DataError(
            f"{period.where}: {quoted(wanted)} is not among the variables, which are {listing(names)}. "
            f"Correct it, or choose the variables with {option('columns')}."
        )
    owner = None if by is None else period.owner(by, series)
    return [
        Decision(kind, key, name, period)
        for key in (series if owner is None else [owner])
        for name in ([variable] if variable else getattr(series[key], "columns", names))
    ]


def _check_one_owner(periods: list[Period]) -> None:
    for column in filter(is_owner_name, periods[0].cells if periods else ()):
        named = [each for each in periods if each.cells[column]]
        for other in (each for each in named if each.cells[column] != named[0].cells[column]):
            raise DataError(
                f"{other.where}: the decisions name more than one {column}, but the data are one series. "
                f"Use {option('by', column)}, or keep only the lines of this one."
            )


def _check_conflicts(decisions: list[Decision]) -> None:
    groups = defaultdict[object, list[Decision]](list)
    for each in decisions:
        groups[each.owner, each.variable] += [each] * (each.kind != "break")
    for first, second in (pair for group in groups.values() for pair in combinations(group, 2)):
        if first.kind != second.kind and first.period.overlaps(second.period):
            raise DataError(
                f"{second.period.where}: {second.variable} is {second.kind} here, but {first.kind} at "
                f"the same time in {first.period.where.rpartition(', ')[2]}. Change or shorten one of them."
            )
