"""The events that other rates of false alarms would give.

An event is kept at a rate if its p-value is under that rate's level. A result holds only the events that
passed its own level, so the weaker ones come from one more run, at the highest rate. Stretches agree with
a real run at that rate. Single rows may not: the p-value of one depends on which others the fit left out.
"""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np

from tsaet.errors import DataError
from tsaet.events.event import Event
from tsaet.events.periods import SINGLE_ROWS_SHARE
from tsaet.jobs.detect.run import Run, analyse
from tsaet.methods.table import METHODS
from tsaet.results.result import Result

RATES = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0)


def at_each_rate(run: Run) -> dict[float, dict[Hashable, list[Event]]]:
    """By rate and id. Empty if the method, its rule or the data take no yearly rate."""
    options, results = run.options, run.results.members
    most = np.min([result.rows_a_year for result in results.values()]) / 10
    if not (
        METHODS[options.method].learns_distribution and options.rule == "calibrated" and most >= RATES[0]
    ):
        return {}
    own = options.false_alarms_per_year or 0
    rates = sorted({*(rate for rate in RATES if rate <= most), own} - {0})
    weaker = _rerun(run, rates[-1]) if rates[-1] > own else {}
    least = {}
    for key, result in results.items():
        least[key] = {event: min(_least_rate(event, result), own) for event in result.events if own}
        # The curve must never fall, and must pass through the result. A weak stretch may be one of its own.
        for event in weaker[key].events if weaker else ():
            rate = _least_rate(event, result)
            if not own or (rate > own and not any(_is_same_stretch(event, other) for other in result.events)):
                least[key][replace(event, number=-event.number)] = rate
    return {
        rate: {key: [event for event in least[key] if least[key][event] <= rate] for key in results}
        for rate in rates
    }


def _least_rate(event: Event, result: Result) -> float:
    """The yearly rate at which it passes: `Options._rate` and `period_level` inverted.

    An event without a p-value, such as a fault, passes at any rate.
    """
    is_single = event.finder in ("rows", "steps")
    share = SINGLE_ROWS_SHARE if is_single else 1 - SINGLE_ROWS_SHARE
    sides = 1 if result.options.direction == "both" else 2
    return float(np.nan_to_num(event.p_value * result.rows_a_year / (share * sides)))


def _is_same_stretch(first: Event, second: Event) -> bool:
    is_alike = first.name == second.name and first.finder == second.finder == "scan"
    return is_alike and first.start < second.stop and second.start < first.stop


def _rerun(run: Run, rate: float) -> dict[Hashable, Result]:
    options = replace(run.options.for_many(), false_alarms_per_year=rate)
    again = run.series.run(
        partial(analyse, options), run.engine, "Trying other rates", known=run.results.failures
    )
    for key in (key for key in run.results.members if key in again.failures):
        raise DataError(f"The curve needs another run of {key}, which failed. {again.reasons[key]}")
    return again.members
