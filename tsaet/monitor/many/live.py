"""An `Event` that may still go on."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from tsaet.events.event import Event, Size
from tsaet.methods.options import Options

_STORED = (
    *("kind", "variable", "start", "stop", "sign", "peak", "size"),
    *("finder", "mark", "p_value", "scope", "name", "reason", "figures"),
)
StoredEvent = Annotated[
    Event,
    PlainValidator(lambda stored: Event(**stored | {"size": Size(*stored["size"]), "group": None})),
    PlainSerializer(lambda event: {name: getattr(event, name) for name in _STORED}),
]
Span = tuple[int, int, int]  # a variable, a first row and a stop


@dataclass(frozen=True, eq=False)
class Sighting:
    """An event as it stood at a row."""

    row: int
    event: StoredEvent

    def changed(self, **parts: Any) -> "Sighting":
        return Sighting(self.row, replace(self.event, **parts))


@dataclass(frozen=True, eq=False)
class LiveEvent:
    """Its `finder` is "rows" (against its own past), "neighbours", "screening" or "silence"."""

    latest: Sighting
    first: Sighting | None = None  # when it became worth an alert
    is_over: bool = False  # as the latest row showed
    tally: float = 0.0  # of a spike: the evidence that it is over
    serial: int | None = None  # its number within the series, once it has been reported

    @property
    def event(self) -> Event:
        return self.latest.event

    @property
    def span(self) -> Span:
        return self.event.variable, self.event.start, self.event.stop

    @property
    def is_new_level(self) -> bool:
        """Whether it has ended without coming back."""
        return self.is_over and self.event.kind == "shift" and self.event.finder == "rows"

    def ends_before(self, row: float) -> bool:
        return self.is_over and self.latest.row < row

    def ended(self, row: int) -> "LiveEvent":
        return replace(self, latest=Sighting(row, self.event), is_over=True)


def sighted(known: LiveEvent | None, sighting: Sighting, options: Options, counts: bool = True) -> LiveEvent:
    """A change with a later sighting. That is also its first, if only now it `counts` and is asked for."""
    event = sighting.event
    is_wanted = event.goes(options.direction) and not abs(event.size.change) < (options.min_change or 0)
    first = (known and known.first) or (sighting if counts and is_wanted else None)
    return LiveEvent(sighting, first, tally=known.tally if known else 0.0)
