"""From a station's events to entries that a person can decide, and their weights."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tsaet.arrays import Floats
from tsaet.events.event import Event
from tsaet.events.listing import covered
from tsaet.events.review_file import ONLY_FLAGGED
from tsaet.events.sizes import has_true_zero
from tsaet.jobs.validate.quality import Station
from tsaet.messages import counted, row_noun, timestamp_format
from tsaet.models.profiles import step_in_days

_GROSS = 2.5  # times its cut-off
_HIGHEST = 0.01  # of the values
FIGURES = ("merged", "effect_on_mean", "effect_on_peaks", "values", "flagged")
NO_FIGURES = {"merged": 1, "values": 0, "flagged": 0}


def weight(entry: Event) -> float:
    return float(np.nan_to_num(sum(abs(entry.figures.get(name, 0)) for name in FIGURES[1:3])))


def is_regional(entry: Event) -> bool:
    return entry.scope == "regional" and not entry.verdict


def entries_of(station: Station) -> list[Event]:
    """Each is an event, or stands for several. Its `parts` are the periods that it flags."""
    index = station.frame.index
    week = 7 / step_in_days(index) if index.dtype.kind == "M" and len(index) > 1 else 7
    entries = [_entry(station, [event]) for event in station.events if event.verdict or not event.sign]
    # They are merged before the decisions are applied, so that none of those changes another entry.
    for members in _groups([event for event in station.found if event.finder != "review"], week):
        if left := [event for event in members if event not in station.settled]:
            entries.append(_entry(station, left))
    return entries


def _groups(events: list[Event], week: float) -> Iterator[list[Event]]:
    """An instrument's events of one kind that lie under a week apart. Regional and gross ones stand apart.

    They all begin within two weeks, or the single flags of a whole year would become one entry.
    """
    groups: dict[object, list[Event]] = {}
    for event in sorted(events, key=lambda event: event.start):
        key = event.name, event.kind, event.scope == "regional", event.strength > _GROSS
        group = groups.get(key, [])
        if group and event.start < min(
            max(other.stop for other in group) - 1 + week, group[0].start + 2 * week
        ):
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
    first_year, last_year = station.years[[first.start, last.stop - 1]]
    is_near = (station.years >= first_year) & (station.years <= last_year) & ~np.isnan(values)
    effects = _effects(values[is_near], errors[is_near], has_true_zero(first.name))
    has_value = ~np.isnan(values)
    count = int(has_value[first.start : last.stop].sum())
    parts = [part for event in members if (part := _flagged_part(station, event))]
    flagged = int((covered(parts, len(values)) & has_value).sum())
    figures = dict(zip(FIGURES, (len(members), *effects, count, flagged), strict=True))
    leader = replace(members[np.argmax(weights)], figures=figures, parts=tuple(parts))
    if len(members) == 1:
        return replace(leader, reason=leader.reason + _on_its_flags(leader, flagged, count))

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
        is_lasting=False,
        decision=decision,
        reason=f"{leader.reason} That is at {show(leader.times[0])}, the weightiest of {len(members)} "
        f"events of this kind, {extent}",
    )


def _flagged_part(station: Station, event: Event) -> Event | None:
    """A regional event flags nothing, but it is what a person would mean by the flagged values."""
    if is_regional(event):
        return event
    if not (rows := station.flagged_rows(event)):
        return None
    if len(rows) == event.length:
        return event
    first, last = station.frame.index[[rows[0], rows[-1]]]
    return replace(event, start=rows.start, stop=rows.stop, times=(first, last, first))


def _on_its_flags(event: Event, flagged: int, count: int) -> str:
    if event.verdict or flagged == count:
        return ""
    if not flagged:
        return " Its values pass unless you decide otherwise."
    return f" Of its {count:,} values, the {flagged:,} that are clearly off are suspect."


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
    seen, due = (np.partition(column, highest)[highest:].mean() for column in (values, corrected))
    scales = np.array([np.abs(corrected).mean(), abs(due)] if is_ratio else [corrected.std()] * 2)
    on_mean, on_peaks = 100 * np.array([errors.mean(), seen - due]) / np.where(scales > 0, scales, np.nan)
    return on_mean, on_peaks
