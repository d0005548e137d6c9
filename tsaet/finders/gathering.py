"""The events of all finders together. Lasting changes stand in place of their pieces."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tsaet.events.event import Event
from tsaet.events.overlaps import grouped
from tsaet.events.sizes import Track
from tsaet.finders.decided import decided_events
from tsaet.finders.flagging import Flagging
from tsaet.finders.lasting import lasting_changes
from tsaet.methods.judgement import Judgement
from tsaet.models.mean import TimeAxis

_APART = 1.5  # times the size of a lasting change: what goes so far is an event of its own
_RANGE = 2.0  # standard deviations


def all_events(flagging: Flagging) -> list[Event]:
    judgement, events, lasting = flagging.judgement, flagging.events, list[Event]()
    for change in _lasting_changes(flagging):
        if not any(_repeats(change, each) for each in lasting):
            pieces = tuple(each for each in events if _is_piece(each, change))
            events = [_as_an_end(each, change) for each in events if each not in pieces]
            steps = (each.p_value for each in pieces if each.mark == "shift" and _inside(change, each) >= 0.5)
            lasting.append(replace(change, p_value=next(steps, np.nan), parts=pieces, is_lasting=True))
    events = [_as_listed(event, judgement) if event.step else event for event in events]
    for is_local in (False, True):
        events += grouped(change for change in lasting if (change.scope == "local") == is_local)
    return [*events, *judgement.faults.events, *decided_events(judgement, flagging.network)]


def _seeks_lasting_changes(judgement: Judgement) -> bool:
    return judgement.method.finds_lasting_changes and judgement.options.model != "none"


def _lasting_changes(flagging: Flagging) -> Iterator[Event]:
    """The local ones first."""
    judgement = flagging.judgement

    def search(variable: Track, reference: str | None, is_ratio: bool = True) -> Iterator[Event]:
        k, axis = variable.number, TimeAxis.of(judgement.frame.index)
        least = judgement.options.least_fall if is_ratio else None
        pieces = [each for each in flagging.events if each.variable == k and each.is_period]
        found = lasting_changes(variable, axis, least, reference, judgement.breaks[k], pieces)
        return filter(flagging.is_wanted, found)

    if network := flagging.network:
        is_fault = judgement.faults.gaps
        for k, each in enumerate(network.compared):
            variable = network.track(k, np.where(is_fault[:, k], np.nan, each.raw[:, 0]), each.typical)
            for change in search(variable, "neighbours", each.is_ratio):
                yield replace(change, scope="local", group=(change.group,))
    if _seeks_lasting_changes(judgement):
        reference = "covariates" if judgement.causes and judgement.series.has_covariates else None
        for variable in judgement.variables:
            yield from map(flagging.scoped, search(variable, reference))


def _inside(event: Event, change: Event) -> float:
    """The share of its rows in a change of the same variable and sign."""
    common = min(event.stop, change.stop) - max(event.start, change.start)
    is_alike = event.variable == change.variable and event.sign == change.sign
    return is_alike * common / (event.stop - event.start)


def _repeats(change: Event, local: Event) -> bool:
    """Whether a change against the station's own past only repeats a local one, or its end."""
    if change.scope == "local" or local.scope != "local":
        return False
    return _inside(change, local) >= 0.5 or (_ends(change, local) and change.scope != "regional")


def _ends(event: Event, change: Event) -> bool:
    """Whether it undoes a change, at once or in part."""
    is_back = event.variable == change.variable and event.sign != change.sign
    is_at_end = 10 * abs(event.start - change.stop) < change.stop - change.start
    return is_back and (is_at_end or change.start < event.start < change.stop <= event.stop)


def _is_piece(event: Event, change: Event) -> bool:
    """A step of the model is one however far it was extended, since that knows nothing of the season."""
    is_covered = change.start <= event.flagged.start and event.flagged.stop <= change.stop
    if not is_covered or _inside(event.step or event, change) < 0.5:
        return False
    is_alike = change.scope == "local" if event.scope == "local" else event.is_period
    reach = _APART * max(each.extent() for each in (change.size, *change.course))
    return event.mark == "shift" or (is_alike and event.size.extent() <= reach)


def _as_an_end(event: Event, change: Event) -> Event:
    """A step that only ends a lasting change keeps its own row."""
    return _own_row(event) if _ends(event, change) else event


def _own_row(event: Event) -> Event:
    return replace(event.step, scope=event.scope, strength=event.strength) if event.step else event


def _as_listed(event: Event, judgement: Judgement) -> Event:
    """A step that no lasting change stands for.

    Where those are sought, it covers over four weeks only if the first four leave the earlier range.
    Otherwise the hour of a cold front would stand for the summer after it.
    """
    variable = judgement.variables[event.variable]
    if event.length <= variable.longest:
        return event
    if _seeks_lasting_changes(judgement):
        first = slice(event.start, event.start + variable.longest)
        level = variable.level(first, np.arange(len(variable.raw)) < event.start)
        if not (level and event.sign * level.change > _RANGE * level.standard_deviation):
            return _own_row(event)
    return replace(event, is_lasting=True)
