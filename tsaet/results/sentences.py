"""Events and graded rows in sentences, with what is known of their causes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsaet.covariates.holidays import holiday_names
from tsaet.events.event import Event, Size
from tsaet.events.periods import rows_a_year
from tsaet.events.sizes import four_weeks
from tsaet.messages import counted, listing, number, row_noun, signed_number, timestamp_format
from tsaet.models.mean import TimeAxis
from tsaet.results.result import Result

_KINDS = {"spike": "A spike", "transient": "A jump that dies away", "shift": "A step"}
_NOTABLE_Z = 3.0


def change_in_words(size: Size) -> str:
    """Such as "52% below", or "3.2 above" where a percentage means nothing."""
    difference = size.observed - size.expected
    amount = f"{abs(size.change):,.0f}%" if abs(size.change) >= 1 else number(abs(difference))
    return f"{amount} {'above' if difference > 0 else 'below'}"


def size_in_words(size: Size, reference: str, unit: str = "") -> str:
    return (
        f"{change_in_words(size)} {reference} ({number(size.observed)}{unit} against {number(size.expected)})"
    )


def reference_in_words(event: Event, name: str, by: str = "") -> str:
    """What its size is measured from. `by` names the covariates, if it was measured against those."""
    if event.scope == "local":
        return f"the {name} that the neighbours suggest"
    if by:
        return f"the {name} that is usual for {by}"
    if event.kind in ("spike", "transient"):
        return f"the expected {name}"
    return f"the {'earlier' if event.kind == 'shift' or event.mark == 'shift' else 'usual'} {name}"


def period_in_words(
    event: Event, name: str, unit: str, noun: str, show: Callable[[int], str], by: str = ""
) -> str:
    """Such as "9 days from 2020-04-02, 52% below the usual steps (4,300 against 9,000)"."""
    gaps = f" {event.count:,} with a value," if 4 * event.count < 3 * event.length else ""
    size = size_in_words(event.size, reference_in_words(event, name, by), unit)
    return f"{counted(event.length, noun)} from {show(event.start)},{gaps} {size}"


def meanwhile(changes: Mapping[str, tuple[Event, bool]]) -> str:
    """From the same rows in the variables that only describe an event, and whether each clearly moved."""
    clauses = []
    for name, (period, has_moved) in changes.items():
        size = period.size
        few = f", from {counted(period.count, 'value')}" if period.count < period.length else ""
        if size.observed == size.expected:
            clauses.append(f"{name} as usual{few}")
        else:
            doubt = "" if has_moved else ", which may be chance"
            clauses.append(f"{name} {size_in_words(size, 'the usual')}{few}{doubt}")
    return f" Meanwhile: {'; '.join(clauses)}." if clauses else ""


@dataclass(frozen=True, eq=False)
class Wording:
    """The sentences of one series."""

    result: Result

    @cached_property
    def show(self) -> Callable[[int], str]:
        timestamp = timestamp_format(self.result.index)
        return lambda row: timestamp(self.result.index[row])

    @cached_property
    def noun(self) -> str:
        return row_noun(self.result.index)

    @cached_property
    def four_weeks(self) -> str:
        if self._axis.local is None or self.noun in ("week", "month", "quarter", "year"):
            return counted(four_weeks(self._axis), self.noun)
        return "four weeks"

    def period(self, event: Event) -> str:
        name, by = self.result.names[event.variable], ""
        if (covariates := self.result.allows_for) and not event.flagged and event.verdict != "break":
            by = f"that {covariates[0]}" if len(covariates) == 1 else "the covariates"
        if not abs(event.size.observed - event.size.expected) > 0:
            when = f"{counted(event.length, self.noun)} from {self.show(event.start)}"
            return f"{when}, with {name} typically at {number(event.size.observed)}"
        return period_in_words(event, name, self._unit(event.variable), self.noun, self.show, by)

    def of_event(self, event: Event) -> str:
        if event.reason:  # the screening has words of its own
            return event.reason
        if event.verdict:
            verdict = "a break" if event.verdict == "break" else event.verdict
            return f"Reviewed as {verdict}: {self.period(event)}."
        if event.is_period:
            return self._as_a_whole(event) + self._causes(event.variable, event.scope)
        text = "Local" if event.scope == "local" else _KINDS[event.kind]
        if event.length > 1:
            text += f", over {counted(event.length, self.noun)}"
        text += f": {self._figures(event, event.size.observed, event.size.expected)}."
        text += self._on_the_combination(event.peak, event.variable)
        if self.result.rows.is_echo[event.start]:
            text += " It may be the echo of an earlier spike."
        return text + self._causes(event.variable, event.scope, event.peak)

    def of_row(self, row: int) -> str:
        """Why it has its grade."""
        result = self.result
        if row in result.extremes:
            return f"Extreme, but in character: {self.of_extreme(row)}"
        groups: dict[object, list[Event]] = {}
        for event in dict.fromkeys(result.listed_as[part] for part in result.marks[row]):
            groups.setdefault(event if event.is_period else event.group, []).append(event)
        return " ".join(self.of_cells(row, events) for events in groups.values())

    def of_extreme(self, row: int) -> str:
        k, usual, direction, scope = self.result.extremes[row]
        return (
            f"{self.result.names[k]} {direction}, {number(self.result.observed[row, k])}{self._unit(k)}, "
            f"where {number(usual)} is usual and {number(self.result.rows.expected[row, k])} was expected."
            f"{self._causes(k, scope, row)}"
        )

    def of_cells(self, row: int, events: Sequence[Event]) -> str:
        """What some listed events of one group say of one row."""
        result, first = self.result, events[0]
        causes = self._causes(first.variable, first.scope, row)
        if first.is_period:
            return self._as_a_whole(first) + causes
        observed, expected = result.observed[row], result.rows.expected[row]
        text = "; ".join(
            self._figures(event, observed[event.variable], expected[event.variable]) for event in events[:3]
        )
        if len(events) > 3:
            text += f"; also {listing((event.name for event in events[3:]), most=4)}"
        if first.scope == "local":
            text = f"Local: {text}"
        elif result.method.models_events:
            text = f"{_KINDS[first.kind]}: {text}"
        return f"{text}.{self._on_the_combination(row, first.variable)}{causes}"

    def _as_a_whole(self, event: Event) -> str:
        title = {"shift": "A new level", "drift": "A drift"}.get(event.kind, "A stretch")
        if event.scope == "local":
            title = "A local drift" if event.kind == "drift" else "Local"
        text = f"{title}: {self.period(event)}."
        if event.course and np.isnan(event.size.change):
            first, *later = (signed_number(size.observed - size.expected) for size in event.course)
            text += f" It goes from {first} to {' and back to '.join(later)}."
        elif event.course:
            first, *later = (f"{1 + size.change / 100:.2f}" for size in event.course)
            text += f" It goes from {first} to {' and back to '.join(later)} times that."
        if self._may_be_the_season(event):
            text += " In under two years of data, this may be the season."
        return text

    def _may_be_the_season(self, event: Event) -> bool:
        """Whether it lasts, and neither a reference nor other years tell what is usual then."""
        has_reference = event.scope or self.result.series.has_covariates
        is_short = len(self._axis.rows) < 2 * rows_a_year(self._axis, ())
        return is_short and not has_reference and event.length > four_weeks(self._axis)

    def _on_the_combination(self, row: int, k: int) -> str:
        """A row can be far from its centre, given how the variables go together, while a variable is not."""
        z = self.result.rows.z[row]
        if np.count_nonzero(~np.isnan(z)) < 2 or abs(z[k]) > _NOTABLE_Z:
            return ""
        return (
            f" It is the combination of the variables that is unusual, and not {self.result.names[k]} alone."
        )

    def _unit(self, k: int) -> str:
        name = self.result.names[k]
        return f" {unit}" if (unit := self.result.series.metadata.units.get(name, name)) != name else ""

    def _figures(self, event: Event, observed: float, expected: float) -> str:
        against = f"against {number(expected)} expected"
        if event.scope == "local":
            against = f"where the neighbours suggest {number(expected)}"
        return f"{event.name} {event.direction}, {number(observed)}{self._unit(event.variable)} {against}"

    def _causes(self, k: int, scope: str, row: int | None = None) -> str:
        """What the covariates do in a row, whether the neighbours share it, and its holiday."""
        text = " Regional: the neighbours share it." if scope == "regional" else ""
        if row is None:
            return text
        if scope != "local":
            text = self.result.covariate_notes.get((row, k), "") + text
        if self.result.options.holidays is not None and (holiday := self._holidays[row]):
            text += f" It falls on {holiday}."
        return text

    @cached_property
    def _axis(self) -> TimeAxis:
        return TimeAxis.of(self.result.index)

    @cached_property
    def _holidays(self) -> np.ndarray:
        assert self.result.options.holidays is not None
        return holiday_names(self.result.options.holidays, self.result.index.tz_localize(None))
