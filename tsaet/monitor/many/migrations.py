"""The records of the file, of any version. One of version 1 stays as it is until an update replaces it."""

import json
from dataclasses import replace
from typing import Any

from tsaet.events.event import Event, Size
from tsaet.monitor.document import adapter, from_json
from tsaet.monitor.many.fitting import Fitted
from tsaet.monitor.many.follower import Follower
from tsaet.monitor.many.ledger import Ledger
from tsaet.monitor.many.live import LiveEvent, Sighting

_FINDERS = {"past": "rows", "neighbours": "neighbours", "silent": "silence"}


def stored_ledger(stored: bytes) -> Ledger:
    fields = json.loads(stored)
    if "entries" in fields:
        fields["lasts"] = {k: row for k, row in enumerate(fields["lasts"]) if row is not None}
        events = [replace(_from_version_1(*event), serial=serial) for event, serial in fields["entries"]]
        return replace(adapter(Ledger).validate_python(fields), events=events)
    return adapter(Ledger).validate_python(fields)


def stored_follower(stored: bytes) -> Follower:
    """Version 1 had the model on further lines, as the state of one monitor."""
    head, is_version_1, model = stored.partition(b"\n")
    if not is_version_1:
        return adapter(Follower).validate_json(stored)
    fields = json.loads(head)
    changes = [_from_version_1(*event) for event in fields["events"] if event[1] in _FINDERS]
    changes = [
        replace(live, latest=live.latest.changed(name="", reason="")) for live in changes
    ]  # to grow on
    fields |= {"relations": {}, "events": [], "earlier": [span for _, span in fields["earlier"]]}
    follower = replace(adapter(Follower).validate_python(fields), events=changes)
    if model:
        state, facts = from_json(model, "The stored model")
        follower.fitted = Fitted(state, **facts)
    return follower


def _from_version_1(
    k: int, source: str, latest: Any, first: Any, over: int | None, tally: float
) -> LiveEvent:
    """Its events were kept as the rows of alerts."""

    def sighting(alert: list[Any]) -> Sighting:
        time, name, start, end, kind, scope, direction, peak, *size, p_value, reason, described = alert
        sign, finder = {"high": 1, "low": -1, "": 0}[direction], _FINDERS.get(source, "screening")
        event = Event(kind, k, start, end + 1, sign, peak or start, Size(*size), None, finder=finder)
        figures = {str(place): change for place, change in enumerate(described or ())}
        return Sighting(
            time, replace(event, p_value=p_value, scope=scope, name=name, reason=reason, figures=figures)
        )

    live = LiveEvent(sighting(latest), first and sighting(first), tally=tally)
    return live if over is None else live.ended(over)
