"""The flags and the stretches of one variable, joined into events against its own past."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tsaet.events.event import Event
from tsaet.monitor.detector import Verdict
from tsaet.monitor.many.history import Subject
from tsaet.monitor.many.live import LiveEvent, Sighting, sighted

# A spike is over once the later rows fall short of one standard deviation by this much in all. Until then
# it may still turn out to be the start of a stretch.
_BACK = 2.0


@dataclass(eq=False)
class Changes:
    """Events are given and returned with the rows and the variables of the series."""

    series: Subject
    scope: Callable[[Event], str | None]  # None if the neighbours show that it is worth no alert
    open: dict[int, LiveEvent]  # by sign
    ended: list[LiveEvent]

    def on_a_spike(self, spike: Event, row: int) -> None:
        """Flags that follow each other are one event, with the size of the largest."""
        if not (known := self.open.get(spike.sign)):
            self._note(spike.sign, spike, row)
        elif (before := known.event).kind == "spike":
            largest = max(spike, before, key=lambda event: event.size.extent())
            p_value = float(np.fmin(before.p_value, spike.p_value))
            self._note(spike.sign, replace(largest, start=before.start, stop=row + 1, p_value=p_value), row)

    def on_a_stretch(self, stretch: Event, row: int) -> None:
        """One that begins, goes on or ends. It takes over a spike of its sign."""
        sign = next((sign for sign, live in self.open.items() if live.event.kind != "spike"), stretch.sign)
        known, is_end = self.open.get(sign), stretch.mark != "stretch"
        if known:
            # Its start has been placed better since it was found.
            start = min(known.event.start, stretch.stop - 1) if is_end else stretch.start
            if known.first and known.first.event.kind == "spike":
                start = min(start, known.first.event.start)
            p_value = known.event.p_value if np.isnan(stretch.p_value) else stretch.p_value
            stretch = replace(stretch, start=start, p_value=p_value)
        if not is_end:
            self._note(sign, replace(stretch, kind="stretch"), row)
        elif known:
            self._note(sign, stretch, row)
            self.end(sign, row)

    def after_a_row(self, verdict: Verdict, place: int, row: int, is_new_level: bool) -> None:
        """End the spikes that are over. `place` is that of the variable in the verdict."""
        for sign, known in [item for item in self.open.items() if item[1].event.kind == "spike"]:
            is_flagged = verdict.signs is not None and verdict.signs[place] == sign
            tally = 0 if is_flagged else max(known.tally + 1 - max(sign * verdict.z[place], 0), 0)
            self.open[sign] = replace(known, tally=float(tally))
            if is_new_level:
                self._note(sign, self._as_a_shift(known.event, row), row)
            if is_new_level or tally >= _BACK:
                self.end(sign, row)

    def end(self, sign: int, row: int) -> None:
        self.ended.append(self.open.pop(sign).ended(row))

    def _note(self, sign: int, event: Event, row: int) -> None:
        known, scope = self.open.get(sign), self.scope(event)
        sighting = Sighting(row, replace(event, scope=scope or (known.event.scope if known else "")))
        self.open[sign] = sighted(known, sighting, self.series.settings.options, scope is not None)

    def _as_a_shift(self, spike: Event, row: int) -> Event:
        track = self.series.track(spike.variable, spike.start, row + 1)
        expected = np.full(len(track.raw), spike.size.expected)
        labels = {"group": None, "finder": "rows", "mark": "shift", "p_value": spike.p_value}
        return track.event("shift", slice(0, len(expected)), expected, np.nan, **labels).moved(spike.start)
