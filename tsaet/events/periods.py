"""The periods that the scan finds, as events, and the yearly rates that they are held to."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import nan
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from tsaet.arrays import Floats
from tsaet.detection.rules import Setting
from tsaet.events.event import Event
from tsaet.events.excursions import LONGEST
from tsaet.events.scan import scan_periods
from tsaet.events.sizes import Track
from tsaet.io.vocabulary import STEPS, plain, quantity_named
from tsaet.models.mean import TimeAxis
from tsaet.models.robust import trimmed_std
from tsaet.models.seasons import DAYS_A_YEAR, year_in_rows

SINGLE_ROWS_SHARE = 0.02  # of a yearly rate of false alarms. The rest is for periods
SIGNS = {"both": (-1, 1), "low": (-1,), "high": (1,)}


class FoundPeriod(NamedTuple):
    """An event, with its figures on the transformed scale."""

    event: Event
    expected: Floats  # in each of its rows, had the level not changed
    change: float
    standard_deviation: float  # of its own values, or of all if those vary more


def period_level(setting: Setting) -> float:
    """The false periods that are allowed for each row, in both directions together.

    Under `alpha` they are few, since each flags many rows. A screening at a yearly rate is mainly for them.
    """
    return setting.level * (0.02 if setting.rate is None else 1 / SINGLE_ROWS_SHARE - 1)


def evidence(p_value: float, setting: Setting) -> dict[str, Any]:
    """An event's `p_value` and `strength`.

    Notes
    -----
    The strength is `z(a p / c) / z(a)`, where `z` is the two-sided normal quantile, `a` the level of a
    single row and `c` that of a period. So it is one at the cut-off, as a row's score over its threshold is.
    """
    p_value = max(p_value, 1e-300)
    z, cut = special.ndtri(setting.level / 2 * np.array([p_value / period_level(setting), 1]))
    return {"p_value": p_value, "strength": float(z / cut)}


def find_periods(
    variable: Track, setting: Setting, direction: str, variables: int = 1
) -> Iterator[FoundPeriod]:
    """Find the periods of one variable, and size them.

    A period of up to four weeks flags its rows. A longer one is a lasting change and flags none. It is a
    shift unless its level comes back. It stops where another begins that lasts as long, as on a staircase.

    Parameters
    ----------
    setting
        Gives the rate of false alarms.
    direction
        "high", "low" or "both": where a period may last over four weeks.
    variables
        How many variables share that rate, by Bonferroni's bound.
    """
    level = period_level(setting) / variables
    tests = list(scan_periods(variable.adjusted, variable.longest, level, SIGNS[direction]))
    lasting = [test.rows for test in tests if test.rows.stop - test.rows.start > variable.longest]
    for test in tests:
        start, is_lasting = test.rows.start, test.rows in lasting
        successors = (later for later in lasting if later.start > start and later.stop >= test.rows.stop)
        stop = min([test.rows.stop, *(later.start for later in successors)])
        seen = start + np.flatnonzero(~np.isnan(variable.adjusted[start:stop]))
        rows, first = (
            slice(start, int(seen[-1]) + 1),
            variable.adjusted[seen[: int(LONGEST * variable.longest)]],
        )
        expected = np.median(first) - test.change + variable.calendar[rows]
        kind = variable.kind_of_change(test.rows)
        event = variable.event(
            kind, rows, expected, test.standard_error, group=("scan", variable.number, start)
        )
        event = replace(
            event, finder="scan", is_lasting=is_lasting, **evidence(variables * test.p_value, setting)
        )
        if not is_lasting:
            event = replace(event, flagged=range(rows.start, rows.stop), mark="stretch")
        # The recorded values must bear it out, as the scan saw draws in place of those that are rounded.
        if event.sign == test.sign and not event.size.change_lower <= 0 <= event.size.change_upper:
            deviation = max(variable.standard_deviation, float(trimmed_std(first - np.median(first))))
            yield FoundPeriod(event, expected, test.change, deviation)


def rows_a_year(axis: TimeAxis, names: Iterable[str]) -> float:
    """NaN for rows without dates, except of steps, pulse or sleep: studies number those by the day."""
    if axis.local is None:
        return DAYS_A_YEAR if any(map(_is_of_a_person, names)) else nan
    return year_in_rows(axis)


def _is_of_a_person(name: str) -> bool:
    return quantity_named(name) in (STEPS, "heart rate", "sleep") or "pulse" in plain(name).split()
