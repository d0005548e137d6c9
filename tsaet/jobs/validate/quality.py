"""One station's values with their quality flags, and what those leave of each year."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Ints
from tsaet.events.event import Event
from tsaet.results.reviewed import settled_events, with_decisions
from tsaet.screening.table import FAULTS
from tsaet.timeseries import TimeSeries


class Flag(IntEnum):
    """The codes of IOOS QARTOD."""

    PASS = 1
    NOT_EVALUATED = 2
    SUSPECT = 3
    FAIL = 4
    MISSING = 9


def flag_of(event: Event) -> Flag:
    """Of the values in an event that nobody has decided."""
    if event.is_fault and FAULTS[event.kind].is_certain:
        return Flag.FAIL
    return Flag.PASS if event.scope == "regional" else Flag.SUSPECT


@dataclass(frozen=True, eq=False)
class Station:
    """All is at the file's own step."""

    series: TimeSeries
    is_judged: Bools  # (n, p)
    found: list[Event]  # whatever was decided since, and an event for each decision
    warnings: dict[str, str]  # by variable, about its whole record

    @property
    def frame(self) -> pd.DataFrame:
        return self.series.values

    @cached_property
    def settled(self) -> set[Event]:
        return settled_events(self.found, self.frame, self.series.review)

    @cached_property
    def events(self) -> list[Event]:
        return with_decisions(self.found, self.settled)

    @cached_property
    def cleared(self) -> int:
        """The undecided values that are no longer flagged, since most of their event was decided."""
        is_decided = self.series.review.cells(self.frame, "valid", "invalid")
        return int(
            ((self._flags_of(self.settled) >= Flag.SUSPECT) & (self.flags < Flag.SUSPECT) & ~is_decided).sum()
        )

    def _flags_of(self, events: Iterable[Event]) -> Ints:
        flags, names = np.zeros(self.frame.shape, np.int8), self.series.names
        for event in events:
            if event.sign and not event.verdict:
                own = flags[event.rows, names.index(event.name)]
                np.maximum(own, flag_of(event), out=own)
        return flags

    @cached_property
    def flags(self) -> Ints:
        """(n, p). A person's decision overrules all else."""
        flags = self._flags_of(self.events)
        cases = {
            Flag.MISSING: self.frame.isna().to_numpy(),
            Flag.FAIL: self.series.review.cells(self.frame, "invalid"),
            Flag.PASS: self.series.review.cells(self.frame, "valid"),
            Flag.NOT_EVALUATED: ~self.is_judged & (flags == 0),
        }
        return np.select(list(cases.values()), list(cases), np.maximum(flags, Flag.PASS)).astype(np.int8)

    @property
    def table(self) -> pd.DataFrame:
        columns: dict[str, Any] = {}
        for k, (name, column) in enumerate(self.frame.items()):
            columns |= {name: column.to_numpy(), f"{name}_flag": self.flags[:, k]}
        return pd.DataFrame(columns, self.frame.index)

    @cached_property
    def years(self) -> Ints:
        """Of each row. Rows without dates make one year, 0."""
        index = self.frame.index
        return index.year.to_numpy() if index.dtype.kind == "M" else np.zeros(len(index), int)

    def shares(self, k: int, rows: Bools | slice) -> dict[str, Any]:
        values, flags = self.frame.iloc[rows, k], self.flags[rows, k]
        is_valid = flags <= Flag.SUSPECT
        return {
            "rows": len(flags),
            "valid_share": is_valid.mean(),
            **{f"{each.name.lower()}_share": (flags == each).mean() for each in list(Flag)[2:]},
            "mean": values[is_valid].mean(),
            "mean_without_suspect": values[flags < Flag.SUSPECT].mean(),
        }

    def capture(self) -> Iterator[dict[str, Any]]:
        for k, name in enumerate(self.frame):
            for year in np.unique(self.years).tolist():
                yield {"variable": name, "year": year, **self.shares(k, self.years == year)}
