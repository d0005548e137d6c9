"""The steps that the refined method takes, as changes of level with a start and an end."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tsaet.arrays import Floats
from tsaet.events.event import Event
from tsaet.events.sizes import SHORTEST, Level, Track

_PLAIN = 4.0  # standard deviations of the weeks before


def changes_from(steps: Sequence[Event], variable: Track, sizes: Floats, least: float) -> Iterator[Event]:
    """Each step of one variable, in order, extended to the next. `sizes` (n,) are those of the model.

    A step keeps its own row if the values after it do not stay half as far from those before it, if they are
    only back where they were, or if it is small. So does one that ends a brief start, since that start is
    what was unusual. `least` is the smallest fall that counts, in percent.
    """
    seen = np.flatnonzero(~np.isnan(variable.raw))
    rows, since, earlier = np.arange(len(variable.raw)), 0, None
    for step, end in zip(steps, [*(later.start for later in steps[1:]), len(rows)], strict=False):
        period = slice(step.start, int(seen[seen.searchsorted(end) - 1]) + 1)
        is_usual = (rows >= since) & (rows < step.start)
        level, own = variable.level(period, is_usual), variable.adjusted[period]
        own, change = own[~np.isnan(own)], step
        is_after_start = seen.searchsorted(step.start) < min(variable.longest, len(own) / 4)
        if not level or len(own) < SHORTEST or is_after_start:
            earlier = None
        elif any(_is_back(level, before) for before in (earlier, variable.level(period, rows < step.start))):
            since, earlier = step.start, None
        elif all(
            (np.median(third) - level.usual) / sizes[step.start] > 0.5 for third in np.array_split(own, 3)
        ):
            since, earlier = step.start, level
            sized = variable.period(
                period, level, variable.standard_error(period, is_usual), group=step.group, finder=step.finder
            )
            if sized.sign == step.sign and _is_large(step, sized, level, least, variable.longest):
                change = replace(sized, flagged=step.flagged, mark=step.mark, p_value=step.p_value)
                change = replace(change, is_lasting=change.length > variable.longest)
        yield change


def _is_back(level: Level, earlier: Level | None) -> bool:
    """Whether it ends much nearer to an earlier usual level than it began."""
    return earlier is not None and (
        abs(level.usual + level.change - earlier.usual) < abs(level.usual - earlier.usual) / 2
    )


def _is_large(step: Event, sized: Event, level: Level, least: float, longest: int) -> bool:
    """As for a lasting change. Up to four weeks, a small one also counts if it is plain on a plot."""
    deviations, sizes = abs(level.change) / level.standard_deviation, (step.size, sized.size)
    if any(np.isnan(size.change) for size in sizes):
        return deviations > 1
    is_short = sized.stop - sized.start <= longest
    return min(size.extent() for size in sizes) >= -np.log1p(-least / 100) or (
        is_short and deviations > _PLAIN
    )
