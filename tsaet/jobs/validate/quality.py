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
from tsaet.methods.options import Options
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


def _flag_of(event: Event) -> Flag:
    return Flag.FAIL if event.is_fault and FAULTS[event.kind].is_certain else Flag.SUSPECT


@dataclass(frozen=True, eq=False)
class Station:
    """All is at the file's own step."""

    series: TimeSeries
    is_judged: Bools  # (n, p)
    found: list[Event]  # whatever was decided since, and an event for each decision
    warnings: dict[str, str]  # by variable, about its whole record
    options: Options
    has_reference: bool = False  # among its covariates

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

    def flagged_rows(self, event: Event) -> range:
        """Those that an undecided event makes suspect, or fails.

        What the neighbours share is true. Sound instruments differ for weeks, so a period against neighbours
        or a reference counts only where it is clearly off. A lasting change without either may be the air.
        """
        if event.scope == "regional" or not event.sign or event.verdict:
            return range(0)
        if event.scope == "local":
            return event.flagged
        if event.is_lasting and self.has_reference:
            return event.rows_off_by(self.options.clear_factor(event.sign))
        return range(0) if event.is_lasting else range(event.start, event.stop)

    def _flags_of(self, events: Iterable[Event]) -> Ints:
        flags = np.zeros(self.frame.shape, np.int8)
        for event in events:
            if rows := self.flagged_rows(event):
                own = flags[rows.start : rows.stop, event.variable]
                np.maximum(own, _flag_of(event), out=own)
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

    @property
    def reasons(self) -> pd.DataFrame:
        """A word for each value that does not pass. That of the gravest, then the shortest event counts."""
        words = np.full(self.frame.shape, "", object)
        for event in sorted(self.events, key=lambda event: (_flag_of(event), -event.length)):
            rows = self.flagged_rows(event)
            words[rows.start : rows.stop, event.variable] = (
                "learned" if event.finder == "learning" else event.kind
            )
        words[self.series.review.cells(self.frame, "invalid")] = "invalid"
        for flag, word in {Flag.PASS: "", Flag.NOT_EVALUATED: "unjudged", Flag.MISSING: "missing"}.items():
            words[self.flags == flag] = word
        return pd.DataFrame(words, self.frame.index, [f"{name}_reason" for name in self.frame])

    @property
    def instruments(self) -> dict[int, str]:
        """The variables that it measures at all, by their places."""
        return {k: name for k, name in enumerate(self.frame) if self.series.counts[k]}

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
            **{f"{flag.name.lower()}_share": (flags == flag).mean() for flag in list(Flag)[2:]},
            "mean": values[is_valid].mean(),
            "mean_without_suspect": values[flags < Flag.SUSPECT].mean(),
        }

    def capture(self) -> Iterator[dict[str, Any]]:
        for k, name in self.instruments.items():
            for year in np.unique(self.years).tolist():
                yield {"variable": name, "year": year, **self.shares(k, self.years == year)}
