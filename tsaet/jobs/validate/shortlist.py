"""From all of a station's events to the few entries that deserve a person's time."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tsaet.arrays import Floats
from tsaet.events.event import Event
from tsaet.events.listing import covered
from tsaet.events.review_file import ONLY_FLAGGED
from tsaet.events.sizes import has_true_zero
from tsaet.jobs.validate.quality import Station
from tsaet.messages import counted, row_noun, timestamp_format
from tsaet.models.profiles import step_in_days

MOST_A_YEAR = 8  # entries of one instrument
_FEWEST = 5  # that a short record may have
_HIGHEST = 0.01  # of the values
FIGURES = ("merged", "effect_on_mean", "effect_on_peaks", "values", "flagged")
NO_FIGURES = {"merged": 1, "values": 0, "flagged": 0}


class Shortlist(NamedTuple):
    """Entries, the weightiest first. Each is an event, or stands for several as its `parts`."""

    listed: list[Event]
    left_off: list[Event]


def weight(entry: Event) -> float:
    return float(np.nan_to_num(sum(abs(entry.figures.get(name, 0)) for name in FIGURES[1:3])))


def is_regional(entry: Event) -> bool:
    return entry.scope == "regional" and not entry.verdict


def shortlist(station: Station) -> Shortlist:
    index = station.frame.index
    day = 1 / step_in_days(index) if index.dtype.kind == "M" and len(index) > 1 else 1
    # The list is chosen before the decisions are applied, so that none of them brings another entry onto it.
    unreviewed = [event for event in station.found if event.finder != "review"]
    entries = [(_entry(station, members), members) for members in _groups(unreviewed, 7 * day)]
    entries.sort(key=lambda pair: (is_regional(pair[0]), -weight(pair[0])))
    most, counts = max(int(MOST_A_YEAR * len(index) / (365 * day)), _FEWEST), Counter[object]()
    found = Shortlist(
        [_entry(station, [event]) for event in station.events if event.verdict or not event.sign], []
    )
    for entry, members in entries:
        year = entry.name, station.years[entry.start]
        counts.update([year, (year, is_regional(entry))])
        has_room = counts[year] <= MOST_A_YEAR and not (is_regional(entry) and counts[year, True] > 1)
        counts[entry.name] += has_room
        if left := [event for event in members if event not in station.settled]:
            entry = entry if left == members else _entry(station, left)
            is_listed = entry.decision or (has_room and counts[entry.name] <= most)
            (found.listed if is_listed else found.left_off).append(entry)
    return found


def _groups(events: list[Event], week: float) -> Iterator[list[Event]]:
    """An instrument's open events of one kind that lie under a week apart. Regional ones stand apart."""
    groups: dict[object, list[Event]] = {}
    for event in sorted(events, key=lambda event: event.start):
        key = event.name, event.kind, event.scope == "regional"
        if key in groups and event.start - max(other.stop for other in groups[key]) + 1 < week:
            groups[key].append(event)
        else:
            if key in groups:
                yield groups[key]
            groups[key] = [event]
    yield from groups.values()


def _entry(station: Station, members: list[Event]) -> Event:
    """Its size, direction and peak are those of the event that weighs most."""
    first, last = members[0], max(members, key=lambda event: event.stop)
    if not first.sign:
        return replace(first, figures=NO_FIGURES)
    values = station.frame[first.name].to_numpy()
    errors, weights = np.zeros(len(values)), []
    for event in members:
        errors[event.rows] = np.nan_to_num(_errors(values[event.rows], event))
        weights.append(abs(errors[event.rows].sum()))
    is_near = np.isin(station.years, station.years[[first.start, last.stop - 1]]) & ~np.isnan(values)
    effects = _effects(values[is_near], errors[is_near], has_true_zero(first.name))
    has_value = ~np.isnan(values)
    count = int(has_value[first.start : last.stop].sum())
    flagged = 0 if first.verdict else int((covered(members, len(values)) & has_value).sum())
    figures = dict(zip(FIGURES, (len(members), *effects, count, flagged), strict=True))
    leader = replace(members[np.argmax(weights)], figures=figures)
    if len(members) == 1:
        return leader

    index = station.frame.index
    length, show = counted(last.stop - first.start, row_noun(index)), timestamp_format(index)
    extent = f"covering the {length} from {show(first.times[0])}."
    if flagged < count:
        extent = f"with {flagged:,} of the {count:,} values in the {length} from {show(first.times[0])}."
        extent += f' A decision holds for the time between them too, unless it is "{ONLY_FLAGGED}".'
    decision = next((event.decision for event in members if event.decision), None)
    if decision:
        comments = " ".join(dict.fromkeys(event.comment for event in members if event.comment))
        decision = decision._replace(period=replace(decision.period, cells={"comment": comments}))
    return replace(
        leader,
        start=first.start,
        stop=last.stop,
        times=(first.times[0], last.times[1], leader.times[2]),
        parts=tuple(members),
        is_lasting=False,
        decision=decision,
        reason=f"{len(members)} events of this kind, {extent} "
        f"The weightiest is at {show(leader.times[0])}. {leader.reason}",
    )


def _errors(values: Floats, event: Event) -> Floats | float:
    """The event's change, as a share of each true value.

    After a deep fall, dividing by what is left would turn any higher reading into a peak. So no true value
    is taken to exceed its reading by more than the typical difference.
    """
    difference, change = event.size.observed - event.size.expected, event.size.change / 100
    if not change > -1:
        return float(difference)
    return change * np.minimum(values / (1 + change), values + abs(difference))


def _effects(values: Floats, errors: Floats, is_ratio: bool) -> tuple[float, float]:
    """By how many percent the errors raise the mean, and the mean of the highest values.

    Where the zero is a convention, the percentages are of a standard deviation.
    """
    if not len(values):
        return np.nan, np.nan
    highest, corrected = -max(round(_HIGHEST * len(values)), 1), values - errors
    seen, due = (np.partition(each, highest)[highest:].mean() for each in (values, corrected))
    scales = np.array([np.abs(corrected).mean(), abs(due)] if is_ratio else [corrected.std()] * 2)
    on_mean, on_peaks = 100 * np.array([errors.mean(), seen - due]) / np.where(scales > 0, scales, np.nan)
    return on_mean, on_peaks
