"""Which runs of a series are too long to be chance."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tsaet.arrays import Bools, Floats, Ints

SHORTEST = 5  # values
NEAR = 0.15  # the share of the runs, on either side in value, that tell what is ordinary at a level
_MOST_NEAR = 5000  # keeps the time linear in the rows
FEWEST_RUNS = 20


class Runs(NamedTuple):
    """A series without gaps, cut into consecutive runs."""

    firsts: Ints
    lengths: Ints
    levels: Floats

    @classmethod
    def of(cls, values: Floats, is_first: Bools | None = None) -> "Runs":
        """By default, the runs of equal values."""
        if is_first is None:
            is_first = np.ones(len(values), bool)
            is_first[1:] = values[1:] != values[:-1]
        edges = np.flatnonzero(np.append(is_first, True))
        return cls(edges[:-1], np.diff(edges), values[edges[:-1]])

    def span(self, run: int) -> slice:
        return slice(int(self.firsts[run]), int(self.firsts[run] + self.lengths[run]))

    def too_long(self, chance: float, is_tested: Bools, *, spares_limits: bool = True) -> Iterator[int]:
        """The tested runs whose length has less than that chance to occur anywhere in the series.

        Notes
        -----
        If a run goes on with chance `q`, then `m` runs hold `m q^(k - 1)` of `k` values or more. `q` is the
        highest of three estimates from the other runs: at that level, near it, and after a repeat or two
        near it.
        """
        if not is_tested.any() or len(self.levels) < FEWEST_RUNS:
            return
        tested = np.flatnonzero(is_tested & (self.lengths > np.quantile(self.lengths, 0.75)))
        order = np.argsort(self.levels, kind="stable")
        levels, lengths, passed = self.levels[order], self.lengths[order], set()
        # Once a run passes, so do the shorter ones at its level.
        for run in tested[np.argsort(-self.lengths[tested], kind="stable")].tolist():
            if (level := self.levels[run]) in passed:
                continue
            is_spared = spares_limits and _is_a_limit(level, levels)
            if not is_spared and _expected_runs(level, int(self.lengths[run]), levels, lengths) < chance:
                yield run
            else:
                passed.add(level)


def has_run(mask: Bools, length: int) -> bool:
    """Whether so many consecutive cells are true. It is far quicker than cutting a series into its runs."""
    return b"\x01" * length in mask.tobytes()


def _is_a_limit(level: float, levels: Floats) -> bool:
    """Whether values pile up there because the instrument can read no lower, or no higher."""
    below, above = levels.searchsorted(level), len(levels) - levels.searchsorted(level, "right")
    recurs, middle = len(levels) - below - above > 3, levels[len(levels) // 2]
    if not below:  # a zero far below all else is a dead sensor
        return bool(recurs or level != 0 or levels[len(levels) // 50 + 3] < middle / 20)
    # A detection limit changes with the instrument.
    return bool(recurs and (not above or below < 0.05 * len(levels) or 0 <= level < middle / 5))


def _expected_runs(level: float, length: int, levels: Floats, lengths: Ints) -> float:
    """How many runs of this `length` or more a series should hold at this `level`. See `Runs.too_long`.

    `levels` and `lengths` are those of all its runs, sorted by level.
    """
    first, last, reach = (
        levels.searchsorted(level),
        levels.searchsorted(level, "right"),
        min(int(NEAR * len(levels)), _MOST_NEAR),
    )
    same, near = (
        _ordinary(group, length)
        for group in (lengths[first:last], lengths[max(first - reach, 0) : last + reach])
    )
    repeats = 1 + int((near > 2).sum() > 0.03 * len(near))
    chances = [
        (group - 1).sum() / (group.sum() + 2) for group in (same, near, near[near > repeats] - repeats)
    ]
    return len(levels) * max(*chances, 1 / (len(near) + 2)) ** (length - 1)


def _ordinary(lengths: Ints, judged: int) -> Ints:
    """Without the run that is judged, and without a few that stand apart, as other faults do."""
    counts = np.bincount(lengths)
    counts[judged] -= 1
    seen = np.flatnonzero(counts)
    for before in seen[:-1][seen[1:] > np.maximum(2 * seen[:-1], SHORTEST)]:
        if counts[before + 1 :].sum() <= 0.1 * len(lengths):
            counts = counts[: before + 1]
    kept = np.repeat(np.arange(len(counts)), counts)
    return np.minimum(kept, max(SHORTEST, int(kept[int(0.99 * len(kept))]))) if len(kept) else kept
