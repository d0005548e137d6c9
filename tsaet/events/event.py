"""`Event`: what every finder returns, and what every table, sentence and page shows."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import log1p, nan
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from tsaet.events.decisions import Decision


class Size(NamedTuple):
    """Typical values in the data's units, and their difference in percent with its 95% interval."""

    observed: float
    expected: float
    change: float = nan
    change_lower: float = nan
    change_upper: float = nan

    def extent(self, scale: float = 1.0) -> float:
        """`|log(observed / expected)|`, so that a half and a double count alike.

        Where a ratio means nothing, it is the difference in units of `scale`.
        """
        return abs(
            log1p(self.change / 100) if self.change > -100 else (self.observed - self.expected) / scale
        )


@dataclass(frozen=True, eq=False)
class Event:
    """What happened to one variable, in the rows from `start` to before `stop`."""

    kind: str
    variable: int
    start: int
    stop: int
    sign: int  # zero if it only carries a decision or a comment, on a period without an event
    peak: int  # the row that is farthest out in that direction
    size: Size
    group: Hashable  # the events of variables that departed together share it
    count: int = 0  # of its values
    finder: str = ""  # rows, steps, scan, partition, neighbours, learning, screening or review
    flagged: range = range(0)  # the rows that it flags, where they have a value
    mark: str = ""  # the `kind` of those rows
    p_value: float = nan  # the chance that so strong an event starts at a given row of clean data
    strength: float = 0.0  # its evidence over its cut-off, if it flags rows
    scope: str = ""
    course: tuple[Size, ...] = ()  # of a drift: its size at its start, at any turn, and at its end
    parts: "tuple[Event, ...]" = ()  # the smaller events that it stands for, which are not listed
    decision: "Decision | None" = None
    is_lasting: bool = False  # a change of over four weeks
    # The rest is filled in when it is listed in a result.
    number: int = 0  # of its group
    name: str = ""  # of its variable
    times: tuple[Any, ...] = ()  # its start, end and peak. Those that a person gave may lie between rows
    magnitude: float = 0.0  # the extent of its size, which is free of the variable's unit
    reason: str = ""
    figures: Mapping[str, float] = field(default_factory=dict)  # further columns of its row in a table

    @property
    def rows(self) -> slice:
        return slice(self.start, self.stop)

    @property
    def length(self) -> int:
        return self.stop - self.start

    @property
    def direction(self) -> str:
        return {1: "high", -1: "low", 0: ""}[self.sign]

    @property
    def is_period(self) -> bool:
        """Whether it was judged as a whole, and not row by row."""
        return self.kind in ("stretch", "shift", "drift") and self.length > 1

    @property
    def is_fault(self) -> bool:
        return self.finder == "screening"

    @property
    def verdict(self) -> str:
        """What a person decided: "valid", "invalid", "break", or nothing yet."""
        return self.decision.kind if self.decision else ""

    @property
    def comment(self) -> str:
        return self.decision.period.cells.get("comment", "") if self.decision else ""

    @property
    def is_open(self) -> bool:
        """Whether it waits for a decision. What the neighbours share is a true measurement."""
        return bool(self.sign) and not self.verdict and self.scope != "regional"

    @property
    def weight(self) -> float:
        """For ranking the periods of different variables."""
        return self.magnitude * self.length

    def rows_off_by(self, factor: float) -> range:
        """The rows in which a period is off by this factor or its inverse. All, if a ratio means nothing.

        A drift is taken to go straight from its start to any turn at its peak, and on to its end.
        """
        if np.isnan(self.size.change):
            return range(self.start, self.stop)
        sizes, rows = self.course or (self.size, self.size), np.arange(self.start, self.stop)
        knots = [self.start, *[self.peak] * (len(sizes) - 2), self.stop - 1]
        ratios = np.interp(rows, knots, [max(1 + size.change / 100, 1e-9) for size in sizes])
        off = rows[ratios**self.sign >= factor]
        return range(int(off[0]), int(off[-1]) + 1) if len(off) else range(0)

    def goes(self, direction: str) -> bool:
        return direction in ("both", self.direction)

    def moved(self, by: int) -> "Event":
        rows = {name: getattr(self, name) + by for name in ("start", "stop", "peak")}
        flagged = range(self.flagged.start + by, self.flagged.stop + by)
        return replace(self, **rows, flagged=flagged) if by else self


def in_groups(events: Iterable[Event]) -> list[list[Event]]:
    """Listed events as a person counts and decides them: each group once, with its largest event first."""
    groups: dict[object, list[Event]] = {}
    for event in events:
        groups.setdefault((event.number, event.verdict, event.comment), []).append(event)
    return [sorted(group, key=lambda event: -event.magnitude) for group in groups.values()]
