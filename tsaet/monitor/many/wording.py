"""The events of a monitor in sentences, with what to do about them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tsaet.events.event import Event, Size
from tsaet.events.faults import Faults
from tsaet.events.sizes import SHORTEST
from tsaet.messages import counted, listing
from tsaet.monitor.many.history import Subject
from tsaet.monitor.many.live import LiveEvent, Sighting
from tsaet.monitor.many.settings import Settings
from tsaet.results.sentences import meanwhile, period_in_words, reference_in_words, size_in_words
from tsaet.screening.online import Spell
from tsaet.screening.table import Fault


def as_an_event(spell: Spell, series: Subject) -> LiveEvent:
    """A fault, sized as `screen` sizes it."""
    settings, clock, k = series.settings, series.settings.clock, spell.variable

    def at(row: int, reason: str) -> Sighting:
        stop = min(spell.stop, max(row, series.history.seen_of(k)[0]) + 1)
        first = max(spell.start, stop - settings.history) - settings.four_weeks
        frame = pd.DataFrame(series.recorded(first, stop), clock.labels(np.arange(first, stop)))
        fault = Fault(k, slice(settings.four_weeks, len(frame)), spell.kind, reason, None)
        event = Faults(frame, [fault], [], []).events[0].moved(first)
        return Sighting(
            row, replace(event, start=spell.start, reason=f"From {clock.show(spell.start)}, {reason}")
        )

    lasted = (
        f"{settings.names[k]} has a fault ({spell.kind}) for {counted(spell.stop - spell.start, clock.noun)}."
    )
    latest = at(int(series.history.seen[-1]) if spell.over is None else spell.over, lasted)
    return LiveEvent(latest, at(spell.evident, spell.reason), is_over=spell.over is not None)


def worded(sighting: Sighting, series: Subject, is_new: bool = False) -> Sighting:
    """With its name, its reason and the changes in the variables that describe it."""
    settings, row, event = series.settings, sighting.row, sighting.event
    if event.name:  # by version 1 of the file
        return sighting
    start, described = event.start - 2 * settings.four_weeks, {}
    for name in (name for name in settings.described if name in series.history.columns):
        track = series.track(series.history.columns.index(name), start, row + 1)
        rows = slice(event.start - start, event.stop - start)
        if change := track.change_during(rows, np.arange(len(track.raw)) < rows.start):
            described[name] = change
    action = _action(event, settings) if is_new else ""
    return sighting.changed(
        name=settings.names[event.variable],
        reason=(event.reason or _in_words(event, settings)) + meanwhile(described) + action,
        figures={
            name: described[name][0].size.change if name in described else np.nan
            for name in settings.described
        },
    )


def _in_words(event: Event, settings: Settings) -> str:
    name, clock = settings.names[event.variable], settings.clock
    unit = f" {settings.units[name]}" if settings.units.get(name, name) != name else ""
    shared = " Regional: the neighbours share it." if event.scope == "regional" else ""
    if event.kind != "spike":
        title = "A new level of" if event.kind == "shift" else f"A stretch of {event.direction}"
        return f"{title} {name}: {period_in_words(event, name, unit, clock.noun, clock.show)}.{shared}"
    when = f"at {clock.show(event.start)}: "
    if event.length > 1:
        when = f"over {counted(event.length, clock.noun)} from {clock.show(event.start)}: "
        when += "at its peak " if event.finder == "rows" else ""
    size = size_in_words(event.size, reference_in_words(event, name), unit)
    return f"{event.direction.capitalize()} {name} {when}{size}.{shared}"


def _action(event: Event, settings: Settings) -> str:
    if settings.is_of_a_person[event.variable]:
        return " Ask about the device." if event.is_fault else " Ask how the person is."
    if event.is_fault:
        return " Check the instrument."
    return {
        "local": " The neighbours do not share it: check the instrument, and any source close to it.",
        "regional": " The instrument needs no check.",
        "": " Check the instrument, and what happened then.",
    }[event.scope]


def ending(live: LiveEvent, settings: Settings) -> str:
    """The reason of an event that is over."""
    event = live.event
    if not live.is_new_level:
        return f"Over. {event.reason}"
    title, action = "Not back at the earlier level.", ""
    if settings.is_of_a_person[event.variable]:
        title, action = "Not recovered.", _action(event, settings)
    return f"{title} {event.reason} Later values are judged against the new level.{action}"


def silence(series: Subject, variables: list[int], last: int, now: int) -> Event:
    """Of one variable, or of a whole series, which has -1 in place of one. It says what came before."""
    settings, clock = series.settings, series.settings.clock
    names = listing((settings.names[k] for k in variables), "or")
    before = "".join(_change_before(series, k, last + 1) for k in variables if settings.is_of_a_person[k])
    action = "Check the instrument and its link."
    if any(settings.is_of_a_person[k] for k in variables):
        action = f"Ask {'how the person is, and ' if before else ''}whether the device is worn and syncs."
    reason = f"No value of {names} for {counted(now - last, clock.noun)}, since {clock.show(last)}."
    reason += f"{before} {action}"
    k, name = (variables[0], names) if len(variables) == 1 else (-1, "")
    size = Size(np.nan, np.nan)
    return Event(
        "silent", k, last + 1, now + 1, 0, last + 1, size, None, finder="silence", name=name, reason=reason
    )


def _change_before(series: Subject, k: int, stop: int) -> str:
    """A sentence on the last three days with a value, if they clearly differ from the weeks before."""
    settings, clock = series.settings, series.settings.clock
    track = series.track(k, start := stop - 2 * settings.four_weeks, stop)
    latest = np.flatnonzero(~np.isnan(track.raw))[-SHORTEST * settings.day :]
    rows = slice(int(latest.min(initial=stop - start)), stop - start)
    event, is_clear = track.change_during(rows, np.arange(rows.stop) < rows.start) or (None, False)
    if not (event and is_clear and event.goes(settings.options.direction)):
        return ""
    return f" Before that: {period_in_words(event.moved(start), track.name, '', clock.noun, clock.show)}."
