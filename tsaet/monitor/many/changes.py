"""From a model's verdicts on rows to spikes and stretches that begin, grow and end."""

from dataclasses import dataclass, replace

import numpy as np

from tsaet.events.event import Event, Size
from tsaet.events.sizes import Track
from tsaet.monitor.detector import Verdict
from tsaet.monitor.many.accounts import PAST, Account, Followed, account_of, begun
from tsaet.monitor.many.fitting import Fitted
from tsaet.monitor.many.neighbours import Beside
from tsaet.monitor.many.subject import Subject
from tsaet.monitor.run import Judged

# A spike is over once the later rows fall short of one standard deviation by this much in all. Until then
# it may still turn out to be the start of a stretch.
_BACK = 2.0


@dataclass(eq=False)
class Changes:
    """One variable against its own past."""

    series: Subject
    fitted: Fitted
    place: int  # among the variables of the model
    beside: Beside | None
    local: list[Followed]  # what the neighbours contradict is a local event, and no other
    events: list[Followed]  # those that were open, and then any more

    @property
    def k(self) -> int:
        return self.fitted.variables[self.place]

    def follow(self, run: Judged, start: int) -> None:
        """Through a run that began at the row `start`."""
        for at, verdict in enumerate(run.verdicts):
            if not np.isnan(verdict.z[self.place]):
                self._on_a_row(start + at, verdict, run.mean[at, self.place])
        watch, setup, row = run.state.progress.watch, run.state.setup, self.fitted.next_row - 1
        if watch and self.place in watch.open:
            if event := watch.so_far(watch.variables(setup.names, setup.transform)[self.place]):
                self._on_a_stretch(event, row)
        else:  # as when the level before it has left the memory
            for each in (each for each in self._open() if each.latest.kind == "stretch"):
                self._put(each, replace(each, over=row))

    def _on_a_row(self, row: int, verdict: Verdict, mean: float) -> None:
        z, sign = verdict.z[self.place], 0 if verdict.signs is None else verdict.signs[self.place]
        if sign and not self._is_local(row):
            self._on_a_flag(self._spike(row, verdict, mean), row)
        for event in (each for each in verdict.stretches if each.variable == self.place):
            self._on_a_stretch(event, row)
        # Where stretches are watched, a change becomes one of those first.
        is_accepted = (
            not self.fitted.state.progress.watch and verdict.shift and verdict.shift.variable == self.place
        )
        for each in (each for each in self._open() if each.latest.kind == "spike"):
            tally = 0 if sign == each.sign else max(each.tally + 1 - max(each.sign * z, 0), 0)
            if is_accepted:
                self._put(each, replace(each, latest=self._as_a_shift(each.latest, row), over=row))
            else:
                self._put(each, replace(each, tally=float(tally), over=row if tally >= _BACK else None))

    def _on_a_flag(self, event: Event, row: int) -> None:
        if (known := self._alike(event.sign)) and known.latest.kind != "spike":
            return
        if known:
            before = known.latest
            size = Size(
                before.observed, before.expected, before.change, before.change_lower, before.change_upper
            )
            if size.extent() > event.size.extent():
                event = replace(event, size=size, peak=before.peak or event.peak)
            event = replace(event, start=before.start, p_value=np.fmin(before.p_value, event.p_value))
        self._told(known, event, row)

    def _on_a_stretch(self, event: Event, row: int) -> None:
        event, is_end = replace(event.moved(self.fitted.origin), variable=self.k), event.mark != "stretch"
        known = next((each for each in self._open() if each.latest.kind != "spike"), None)
        if not known and (is_end or self._is_local(row)):
            return
        if known := known or self._alike(event.sign):
            if known.first and known.first.kind == "spike":
                event = replace(event, start=min(event.start, known.first.start))
            if is_end:  # its start has been placed better since it was found
                event = replace(event, start=min(known.latest.start, event.stop - 1))
            event = replace(event, p_value=known.latest.p_value) if np.isnan(event.p_value) else event
        followed = self._told(known, event if is_end else replace(event, kind="stretch"), row)
        if is_end:
            self._put(followed, replace(followed, over=row))

    def _told(self, known: Followed | None, event: Event, row: int) -> Followed:
        account = account_of(self._scoped(event, row), row, self.series)
        if known:
            self._put(known, followed := known.now(account, self.series))
        else:
            self.events.append(followed := begun(self.k, PAST, account, self.series))
        return followed

    def _spike(self, row: int, verdict: Verdict, mean: float) -> Event:
        settings, setup, place = self.series.settings, self.fitted.state.setup, self.place
        assert verdict.spreads is not None
        raw = self.series.recorded(start := row - settings.four_weeks, row + 1)[:, self.k]
        transform, scale = setup.transform.of(place), setup.scale[place]
        values = transform.apply(np.where(transform.refuses(raw), np.nan, raw))
        track = Track(self.k, settings.names[self.k], raw, values, 0 * raw, transform, settings.four_weeks)
        expected, error = np.array([mean + verdict.expected[place] * scale]), verdict.spreads[place] * scale
        rows = slice(len(raw) - 1, len(raw))
        return track.event("spike", rows, expected, error, group=None, p_value=verdict.p_value).moved(start)

    def _as_a_shift(self, spike: Account, row: int) -> Account:
        raw = self.series.recorded(spike.start, row + 1)[:, self.k]
        observed, expected = float(np.nanmedian(raw)), spike.expected
        size = Size(observed, expected, np.nan if np.isnan(spike.change) else 100 * (observed / expected - 1))
        sign, count = 1 if observed > expected else -1, int((~np.isnan(raw)).sum())
        event = Event(
            "shift", self.k, spike.start, row + 1, sign, spike.peak or row, size, None, count, mark="shift"
        )
        return account_of(self._scoped(replace(event, p_value=spike.p_value), row), row, self.series)

    def _scoped(self, event: Event, row: int) -> Event:
        return self.beside.scoped(event, row) if self.beside else event

    def _is_local(self, row: int) -> bool:
        return any(
            each.latest.start <= row and (each.over is None or row <= each.over) for each in self.local
        )

    def _open(self) -> list[Followed]:
        return [each for each in self.events if each.over is None]

    def _alike(self, sign: int) -> Followed | None:
        return next((each for each in self._open() if each.sign == sign), None)

    def _put(self, old: Followed, new: Followed) -> None:
        self.events[self.events.index(old)] = new
