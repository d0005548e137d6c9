"""Runs of one value, or nearly so: a frozen or dead sensor, or a device that nobody wore."""

from collections.abc import Iterator

import numpy as np

from tsaet.arrays import Bools, Floats, Ints
from tsaet.messages import counted, number
from tsaet.screening.readings import Finding, Readings, resolution, runs_of
from tsaet.screening.runs import FEWEST_RUNS, NEAR, SHORTEST, Runs, has_run

_CHANCE = 1e-5  # of so long a run anywhere in the series; strict, since calm spells come in clusters
_JUMP = 1.5  # times the 99th percentile of the changes near that level
_LONGER = 3  # times the longest visit that has no large change
_SHORTEST_FLICKER, _FLICKER_CHANCE = 12, 1e-15
_BAND = 3  # levels: a value, and one unit of the last digit either way
_UNWORN_DAYS = 2


def stuck(readings: Readings) -> Iterator[Finding]:
    """Runs of one value that are too long for the noise at their level, or that a jump to a limit begins."""
    for k, (column, quantity) in enumerate(zip(readings.values.T, readings.quantities, strict=True)):
        seen = np.flatnonzero(~np.isnan(column))
        if not has_run(np.diff(values := column[seen]) == 0, SHORTEST - 1):
            continue
        runs = Runs.of(values)
        is_tested = (runs.lengths >= SHORTEST) & ((runs.levels != 0) | (quantity not in ("steps", "rain")))
        for run in sorted({*runs.too_long(_CHANCE, is_tested), *_dead(runs, is_tested, seen)}):
            own = seen[runs.span(run)]
            reason = f"is stuck at {number(runs.levels[run])} for {counted(len(own), '{noun}')}"
            yield Finding(k, slice(int(own[0]), int(own[-1]) + 1), reason)


def _dead(runs: Runs, is_tested: Bools, rows: Ints) -> Iterator[int]:
    """Runs at zero, or at the lowest or highest value, that are entered or left by a jump.

    A series reaches a true limit by the changes that are ordinary near it. Short visits to the limit count
    among those, so a series that often jumps there and back passes. A run needs a jump well beyond all
    of those changes, or else a large one and a length well beyond that of the other visits. A spike is no
    jump, and beside a limit that is often reached, a visit of an ordinary length is no fault.
    """
    firsts, lengths, levels = runs
    if len(levels) < FEWEST_RUNS or not is_tested.any():
        return
    reach = np.sqrt(rows[firsts[1:]] - rows[firsts[1:] - 1])  # over a gap, as far as a random walk goes
    lowest, highest = float(levels.min()), float(levels.max())
    for limit in {0.0, lowest, highest}:
        is_own = is_tested & (is_visit := levels == limit)
        if not is_own.any() or _is_routine(lengths[is_own], len(rows)):
            continue
        others = np.flatnonzero(~(is_own | np.r_[False, is_own[:-1]] | np.r_[is_own[1:], False]))
        if len(others) < FEWEST_RUNS:
            continue
        # Values below a detection limit may be written as zero, or as half of it. That much is no jump.
        edge = levels[np.where(is_visit, np.inf, np.abs(levels - limit)).argmin()]
        changes = np.abs(np.diff(np.where(is_visit, edge, levels))) / reach
        jumps, distances = np.maximum(np.r_[0, changes], np.r_[changes, 0]), np.abs(levels[others] - limit)
        near = others[distances <= np.quantile(distances, max(NEAR, FEWEST_RUNS / len(others)))]
        large, largest = np.quantile(jumps[near], [0.8, 0.99])
        jumps[is_own] = _held(runs, np.flatnonzero(is_own), changes, edge)
        is_sudden = is_own & (jumps > large) & (large > 0)
        longest = lengths[is_visit & ~is_sudden].max(initial=np.quantile(lengths[near], 0.99))
        is_long = (lengths > _LONGER * longest) & (limit in (lowest, highest))
        is_dead = is_sudden & (is_long | (jumps > _JUMP * largest))
        if len(gentle := lengths[is_visit & (jumps <= large)]) >= FEWEST_RUNS:
            is_dead &= lengths > np.quantile(gentle, 0.9)
        # Where half of the visits are faults, it is no true limit.
        yield from np.flatnonzero(is_own if 2 * is_dead.sum() >= max(is_visit.sum(), 3) else is_dead).tolist()


def _held(runs: Runs, own: Ints, changes: Floats, edge: float) -> Floats:
    """The larger jump at the ends of each `own` run, if most values beyond it stay half as far away."""
    away = np.repeat(np.abs(runs.levels - edge) * (runs.levels != runs.levels[own[0]]), runs.lengths)
    away, rows, changes = np.pad(away, SHORTEST, "edge"), np.arange(SHORTEST), np.pad(changes, 1)
    before = np.median(away[runs.firsts[own, None] + rows], axis=1)
    after = np.median(away[(runs.firsts + runs.lengths)[own, None] + SHORTEST + rows], axis=1)
    return np.maximum(np.minimum(2 * before, changes[own]), np.minimum(2 * after, changes[own + 1]))


def _is_routine(lengths: Ints, n: int) -> bool:
    """Whether runs keep a timetable or fill much of the series, as the hours of a closed shop do."""
    is_timed = np.bincount(lengths).max() >= max(4, len(lengths) / 3)
    return bool(is_timed or (len(lengths) >= 4 and len(lengths) * np.median(lengths) > 0.2 * n))


def flicker(readings: Readings) -> Iterator[Finding]:
    """Runs that change only in the last digit: the test of `stuck`, on values rounded to three levels."""
    for k, column in enumerate(readings.values.T):
        seen = np.flatnonzero(~np.isnan(column))
        if not (unit := resolution(values := column[seen])):
            continue
        if not has_run(np.abs(np.diff(values)) < (_BAND + 1) * unit, _SHORTEST_FLICKER - 1):
            continue
        is_flat = np.zeros(len(seen), bool)
        for offset in np.arange(_BAND) + 0.5:
            runs = Runs.of(np.floor((values / unit + offset) / _BAND))
            for run in runs.too_long(_FLICKER_CHANCE, runs.lengths >= _SHORTEST_FLICKER):
                is_flat[runs.span(run)] |= _wavers(values[runs.span(run)])
        for span in runs_of(is_flat):
            own, rows = values[span], slice(int(seen[span.start]), int(seen[span.stop - 1]) + 1)
            reason = f"only flickers between {own.min():.6g} and {own.max():.6g}"
            yield Finding(k, rows, f"{reason} for {counted(len(own), '{noun}')}")


def _wavers(values: Floats) -> bool:
    """Whether they go up and down, which the slow turn of a smooth curve does only once."""
    changes = np.diff(values)
    return bool(np.count_nonzero(np.diff(np.sign(changes[changes != 0]))) >= 3)


def unworn(readings: Readings) -> Iterator[Finding]:
    """Two days or more without a step."""
    for k in (k for k, quantity in enumerate(readings.quantities) if quantity == "steps"):
        seen = np.flatnonzero(~np.isnan(readings.values[:, k]))
        for run in runs_of(readings.values[seen, k] == 0):
            if (count := run.stop - run.start) * (readings.days or 1) > _UNWORN_DAYS - 0.01:
                rows = slice(int(seen[run.start]), int(seen[run.stop - 1]) + 1)
                yield Finding(
                    k, rows, f"is zero for {counted(count, '{noun}')}, as when a device is not worn"
                )
