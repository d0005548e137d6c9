"""Faults as they unfold: the tests run on the latest rows, and what they found before is carried on."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tsaet.arrays import Floats, Ints
from tsaet.screening.readings import Readings
from tsaet.screening.table import FAULTS, Fault, find_faults

_HINDSIGHT = 15  # rows after a fault, by which a test may first see it
_ORDERS = {"stuck": 0, "flicker": 0, "interpolated": 1}  # of the differences that such a fault holds steady


class Spell(NamedTuple):
    """A fault with its repeats. Rows are counted from the start of the series."""

    variable: int
    kind: str
    start: int
    stop: int
    evident: int  # the row at which a test first found it
    reason: str  # as it stood then
    over: int | None = None  # the row that showed it to have ended

    @property
    def is_gap(self) -> bool:
        """Whether a model must not learn from its values."""
        return FAULTS[self.kind].is_replaced


@dataclass(frozen=True, eq=False)
class LatestRows:
    readings: Readings
    first: int  # the number of their first row
    names: Sequence[str]
    noun: str

    @cached_property
    def stop(self) -> int:
        return self.first + len(self.readings.values)

    def spells(self, known: Iterable[Spell], new: int, given: Iterable[Spell] = ()) -> tuple[Spell, ...]:
        """Those `known` before the row `new`, as they now stand, and then any more.

        `given` were found elsewhere, as in the finer values behind these.
        """
        spells = [self._continued(spell) for spell in known if spell.over is None or spell.stop > self.first]
        for found in sorted([*self._found(new), *given], key=lambda spell: spell.start):
            alike = [at for at, spell in enumerate(spells) if spell[:2] == found[:2]]
            last = self._settled(spells[alike[-1]], found.start) if alike else None
            if last and last.over is None:
                spells[alike[-1]] = last._replace(stop=max(last.stop, found.stop))
                continue
            start = max(found.start, last.over + 1) if last and last.over else found.start
            if start < found.stop:
                spells.append(self._as_first_seen(found._replace(start=start), new))
        return tuple(self._settled(self._continued(spell), self.stop) for spell in spells)

    def _found(self, new: int) -> list[Spell]:
        faults = find_faults(self.readings, self.names, self.noun)
        spells = (self._spell(fault) for fault in faults)
        return [spell for spell in spells if spell.stop > new - _HINDSIGHT]

    def _spell(self, fault: Fault) -> Spell:
        start, stop = self.first + fault.rows.start, self.first + fault.rows.stop
        return Spell(fault.variable, fault.kind, start, stop, self.stop - 1, fault.reason)

    def _as_first_seen(self, spell: Spell, new: int) -> Spell:
        """With the first row from `new` on that shows it, so that it does not matter how the rows came in."""

        def seen_at(row: int) -> Spell | None:
            values = self.readings.values[: row + 1 - self.first]
            found = replace(self, readings=self.readings._replace(values=values))._found(new)
            return next(
                (other for other in found if other[:2] == spell[:2] and other.stop > spell.start), None
            )

        rows = range(max(new, spell.start), min(spell.evident, spell.stop + _HINDSIGHT))
        at = bisect_left(rows, True, key=lambda row: seen_at(row) is not None)
        early = seen_at(rows[at]) if at < len(rows) else None
        return spell._replace(evident=early.evident, reason=early.reason) if early else spell

    def _after(self, spell: Spell) -> tuple[Ints, Floats]:
        """The rows with a value after it, and those values."""
        start = max(spell.stop, self.first)
        column = self.readings.values[start - self.first :, spell.variable]
        seen = np.flatnonzero(~np.isnan(column))
        return start + seen, column[seen]

    def _continued(self, spell: Spell) -> Spell:
        """A frozen sensor stays so, also once it fills so many rows that a test has nothing to compare.

        A line goes on to the newest value, of which its test cannot tell yet.
        """
        order = _ORDERS.get(spell.kind)
        if spell.over is not None or order is None or spell.stop <= self.first + order:
            return spell
        own = self.readings.values[max(spell.start - self.first, 0) : spell.stop - self.first, spell.variable]
        rows, values = self._after(spell)
        usual, later = np.split(np.diff(np.r_[own, values], order), [len(own) - order])
        low, high = np.fmin.reduce(usual, initial=np.inf), np.fmax.reduce(usual, initial=-np.inf)
        margin = 1e-9 * order * np.abs(values)
        count = int(np.logical_and.accumulate((later >= low - margin) & (later <= high + margin)).sum())
        return spell._replace(stop=int(rows[count - 1]) + 1) if count else spell

    def _settled(self, spell: Spell, before: int) -> Spell:
        """Ended, if a sound value comes `before` a row. A fault that is only suspect needs a day of them."""
        if spell.over is not None:
            return spell
        needed = 1 if spell.is_gap else max(2, round(1 / (self.readings.days or 1)))
        rows = self._after(spell)[0][needed - 1 : needed]
        return spell._replace(over=max(int(rows[0]), spell.evident)) if (rows < before).any() else spell
