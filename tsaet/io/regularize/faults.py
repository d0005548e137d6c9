"""Screening at the file's own step, since a mean hides the faults of its values."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats, Ints
from tsaet.io.carried import Carried, ticks_of
from tsaet.io.cells.dates import DAY
from tsaet.io.notes import Notes
from tsaet.io.regularize.resampling import USUAL_COVERAGE
from tsaet.io.regularize.rows import Origins, Rows
from tsaet.io.vocabulary import quantities_of
from tsaet.messages import counted, listing, row_noun
from tsaet.screening.readings import Readings
from tsaet.screening.table import FAULTS, find_faults

_MOST_MOVED = 0.1  # of a period's mean, by a few faulty values


def fine_faults(
    rows: Rows, frame: pd.DataFrame, origins: Origins, units: dict[str, str], is_calendar: bool, notes: Notes
) -> dict[str, list[Carried]]:
    """By id, the faults of the `rows` that were resampled to `frame`.

    Steps are left to the screening of their totals: devices spread them evenly over the time between records.
    """
    names = [name for name in rows.values if name not in {*origins.totals, *origins.covariates}]
    quantities = dict(zip(names, quantities_of(names, units), strict=True))
    has_ids, found = frame.index.nlevels > 1, {}
    index, merged = frame.index.get_level_values(-1), frame[names].to_numpy()
    places = frame.groupby(level=0).indices if has_ids else {"": np.arange(len(frame))}
    for first, last in pairwise(np.flatnonzero(np.diff(rows.owner, prepend=-1, append=-1)) if names else ()):
        key = origins.owners[rows.owner[first]] if has_ids else ""
        if last - first > len(own := places[key]):
            part = rows.take(np.arange(first, last))
            if faults := list(_faults_of(part, quantities, index[own], merged[own], is_calendar)):
                found[str(key)] = faults
    if found:
        notes.add(_note(found))
    return found


def _faults_of(
    rows: Rows, names: dict[str, str | None], index: pd.Index, merged: Floats, is_calendar: bool
) -> Iterator[Carried]:
    """Of one id, whose resampled values are `merged` on `index`. Each of `names` has its quantity."""
    has_zone, labels = getattr(index, "tz", None) is not None, ticks_of(index)
    local, instant = (times.astype("M8[us]").view(np.int64) for times in (rows.local, rows.instant))
    starts = ticks_of(index.tz_localize(None)) if is_calendar and has_zone else labels
    period = np.maximum(starts.searchsorted(local if is_calendar else instant, "right") - 1, 0)
    times, values = instant if has_zone else local, np.transpose([rows.values[name] for name in names])

    # One empty row stands for each outage, so that irregular times need no grid.
    gaps = np.diff(rows.instant) / DAY
    step = float(np.median(gaps))
    positions = np.cumsum(np.r_[0, 1 + (gaps > 1.5 * step)])
    spaced = np.full((positions[-1] + 1, len(names)), np.nan)
    spaced[positions] = values
    noun = row_noun(pd.DatetimeIndex([0, round(step * 86400e9)]))
    readings = Readings(spaced, list(names.values()), step)
    faults = [
        fault._replace(rows=slice(*positions.searchsorted([fault.rows.start, fault.rows.stop])))
        for fault in find_faults(readings, list(names), "reading" if noun == "row" else noun)
    ]

    is_faulty = {(fault.variable, FAULTS[fault.kind].is_gap): np.zeros(len(rows), bool) for fault in faults}
    for fault in faults:  # whether two variables contradict each other is asked again of their means
        is_faulty[fault.variable, FAULTS[fault.kind].is_gap][fault.rows] |= fault.against is None
    spoiled = {key: _spoiled(values[:, key[0]], own, period, len(index)) for key, own in is_faulty.items()}
    for k, span, kind, reason, against in faults:
        is_spoiled = spoiled[k, FAULTS[kind].is_gap]
        if periods := [
            (int(labels[at]), float(merged[at, k]), against is None and bool(is_spoiled[at]))
            for at in sorted(set(period[span].tolist()))
            if np.isfinite(merged[at, k])
        ]:
            yield Carried(
                list(names)[k], kind, reason, int(times[span.start]), int(times[span.stop - 1]), periods
            )


def _spoiled(values: Floats, is_faulty: Bools, period: Ints, count: int) -> Bools:
    """The periods in which over a quarter of the values are faulty, or in which those move the mean."""

    def means(of: Floats, kept: Bools) -> Floats:
        return np.bincount(period[kept], of[kept], count) / np.maximum(
            np.bincount(period[kept], None, count), 1
        )

    is_seen = np.isfinite(values)
    is_sound = is_seen & ~is_faulty
    moved = np.abs(means(values, is_seen) - means(values, is_sound))
    is_scarce = means(1.0 * is_faulty, is_seen) > 1 - USUAL_COVERAGE
    return is_scarce | (moved > _MOST_MOVED * means(np.abs(values), is_sound))


def _note(found: dict[str, list[Carried]]) -> str:
    kinds = Counter(fault.kind for own in found.values() for fault in own)
    cells = {
        (key, fault.variable, label)
        for key, own in found.items()
        for fault in own
        for label, _, is_spoiled in fault.periods
        if is_spoiled
    }
    note = f"At the file's own step, screening finds {counted(kinds.total(), 'fault')}: "
    note += f"{listing(f'{count:,} {kind}' for kind, count in kinds.items())}. "
    if cells:
        names = listing(sorted({name for _, name, _ in cells}), most=5)
        note += f"That spoils {counted(len(cells), 'resampled value')} of {names}. "
    return f"{note}No value was changed; tsaet screen lists the faults."
