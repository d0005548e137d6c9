"""How many other people changed at the time of each event, as they do in a lockdown or a holiday."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tsaet.events.event import Event
from tsaet.jobs.detect.coincidences import shared_clock
from tsaet.timeseries import TimeSeries

NEAR = 14  # days between the starts of events that count as one change
_NOTABLE_SHARE, _NOTABLE_COUNT = 1 / 3, 2  # chance gives about a tenth


class Others(NamedTuple):
    """The people beside an event's own."""

    changed: int
    present: int  # with data then

    @property
    def are_many(self) -> bool:
        return self.changed >= max(_NOTABLE_COUNT, _NOTABLE_SHARE * self.present)


def changed_together(
    series: Mapping[Hashable, TimeSeries], events: Mapping[Hashable, Sequence[Event]]
) -> dict[int, Others]:
    """By the number of each event.

    Someone changed with it if they have an event that overlaps it and starts within `NEAR` days of it. They
    have data if they changed, or have a value on half of its days.
    """
    times = shared_clock([own.index for own in series.values()])[0]
    days = (
        times.tz_localize(None).to_numpy("M8[D]") if times.dtype.kind == "M" else times.to_numpy()
    ).astype(int)
    own_days = np.split(days - days.min(), np.cumsum([len(own.index) for own in series.values()])[:-1])
    totals = np.zeros((np.ptp(days) + 2, len(series)), np.int32)  # the values of each before each day
    periods = []
    for k, (key, own) in enumerate(series.items()):
        totals[own_days[k][own.has_value] + 1, k] = 1
        periods += [(event.number, k, *own_days[k][[event.start, event.stop - 1]]) for event in events[key]]
    totals, found = totals.cumsum(axis=0), {}
    _, owners, starts, ends = np.array(periods, int).reshape(-1, 4).T
    for number, _, start, end in periods:
        who = np.unique(owners[(starts <= end) & (ends >= start) & (abs(starts - start) <= NEAR)])
        has_data = 2 * (totals[end + 1] - totals[start]) > end - start
        has_data[who] = True
        found[number] = Others(len(who) - 1, int(has_data.sum()) - 1)
    return found
