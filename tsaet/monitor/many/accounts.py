"""An event as a monitor follows it, and the sentences in which it is told."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tsaet.events.event import Event
from tsaet.events.sizes import Track
from tsaet.messages import counted
from tsaet.models.transforms import Transform
from tsaet.monitor.many.subject import Span, Subject
from tsaet.results.sentences import meanwhile, period_in_words, size_in_words

PAST, NEIGHBOURS = "past", "neighbours"  # what a change is measured against
_OF_A_PERSON = ("steps", "sleep", "heart rate")


class Account(NamedTuple):
    """An event as it stood at the row `time`: the columns of an alert."""

    time: int
    variable: str
    start: int
    end: int
    kind: str
    scope: str = ""
    direction: str = ""
    peak: int | None = None
    observed: float = np.nan
    expected: float = np.nan
    change: float = np.nan
    change_lower: float = np.nan
    change_upper: float = np.nan
    p_value: float = np.nan
    reason: str = ""
    described: list[float] | None = None  # the change in each variable that only describes it


@dataclass(frozen=True, eq=False)
class Followed:
    variable: int
    source: str  # PAST, NEIGHBOURS, or the kind of a fault
    latest: Account
    first: Account | None = None  # when the evidence was enough, and the change large enough
    over: int | None = None  # the row that showed its end
    tally: float = 0.0  # what its finder keeps, to tell that end

    @property
    def span(self) -> Span:
        return self.variable, self.latest.start, self.latest.end + 1

    @property
    def is_fault(self) -> bool:
        return self.source not in (PAST, NEIGHBOURS)

    @property
    def sign(self) -> int:
        return 1 if self.latest.direction == "high" else -1

    def now(self, latest: Account, series: Subject) -> "Followed":
        """With a later account, which is also the first if only now it is worth an alert."""
        options = series.settings.options
        is_small = abs(latest.change) < (options.min_change or 0)
        is_wanted = self.is_fault or (options.direction in ("both", latest.direction) and not is_small)
        told = latest._replace(reason=latest.reason + _action(latest, self, series)) if is_wanted else None
        return replace(self, latest=latest, first=self.first or told)

    def stored(self) -> list[Any]:
        return list(vars(self).values())

    @classmethod
    def restored(cls, stored: list[Any]) -> "Followed":
        variable, source, latest, first, over, tally = stored
        return cls(variable, source, Account(*latest), first and Account(*first), over, tally)


def begun(variable: int, source: str, account: Account, series: Subject) -> Followed:
    return Followed(variable, source, account).now(account, series)


def account_of(event: Event, time: int, series: Subject) -> Account:
    """Of an event whose variable and rows are those of the series."""
    name, beside = series.settings.names[event.variable], _beside(event, time, series)
    return Account(
        time=time,
        variable=name,
        start=event.start,
        end=event.stop - 1,
        kind=event.kind,
        scope=event.scope,
        direction=event.direction,
        peak=event.peak,
        # A way back from a transform leaves 4755.999999999998.
        **{name: float(f"{each:.10g}") for name, each in event.size._asdict().items()},
        p_value=event.p_value,
        reason=(event.reason or _in_words(event, name, series)) + meanwhile(beside),
        described=[
            beside[each][0].size.change if each in beside else np.nan for each in series.settings.described
        ],
    )


def _in_words(event: Event, name: str, series: Subject) -> str:
    clock, unit = series.settings.clock, series.settings.units.get(name, name)
    unit, shared = (
        f" {unit}" * (unit != name),
        " Regional: the neighbours share it." * (event.scope == "regional"),
    )
    if event.kind != "spike":
        title = "A new level of" if event.kind == "shift" else f"A stretch of {event.direction}"
        return f"{title} {name}: {period_in_words(event, name, unit, clock.noun, clock.show)}.{shared}"
    reference = "what the neighbours suggest" if event.mark == NEIGHBOURS else "what was expected"
    when = f"at {clock.show(event.start)}"
    if (length := event.stop - event.start) > 1:
        when = f"over {counted(length, clock.noun)} from {clock.show(event.start)}"
    size = "at its peak " * (length > 1) + size_in_words(event.size, reference, unit)
    return f"{event.direction.capitalize()} {name} {when}: {size}.{shared}"


def is_of_a_person(quantity: str | None) -> bool:
    return quantity in _OF_A_PERSON


def _action(account: Account, followed: Followed, series: Subject) -> str:
    if is_of_a_person(series.settings.quantities[followed.variable]):
        return " Ask about the device." if followed.is_fault else " Ask how the person is."
    if followed.is_fault:
        return " Check the instrument."
    if account.scope == "local":
        return " The neighbours do not share it: check the instrument, and any source close to it."
    return "" if account.scope else " Check the instrument, and what happened then."


def _beside(event: Event, time: int, series: Subject) -> dict[str, Any]:
    settings, history, found = series.settings, series.history, {}
    start = max(event.start - 2 * settings.four_weeks, min(history.first, event.start))
    for name in (name for name in settings.described if name in history.columns):
        values = history.between(start, time + 1)[:, history.columns.index(name)]
        track = Track(0, name, values, values, np.zeros_like(values), Transform(), settings.four_weeks)
        rows = slice(event.start - start, event.stop - start)
        if change := track.change_during(rows, np.arange(len(values)) < rows.start):
            found[name] = change
    return found
