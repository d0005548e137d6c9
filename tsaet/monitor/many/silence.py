"""A series or a variable that has stopped sending values."""

from collections.abc import Callable, Iterator

import numpy as np

from tsaet.monitor.many.history import Subject
from tsaet.monitor.many.ledger import Ledger
from tsaet.monitor.many.live import LiveEvent, Sighting
from tsaet.monitor.many.settings import Settings
from tsaet.monitor.many.wording import silence

_DELIVERIES = 7  # the latest, which show a habit
_LONGEST_HABIT = 14  # days


def note_deliveries(ledger: Ledger, series: Subject, now: int) -> None:
    """Note each variable's last row, and how long it had gone without a value at `now`, the update before.

    For a new variable, the gaps between its values stand in for those waits.
    """
    for k in range(series.history.p):
        if not len(seen := series.history.seen_of(k)) or seen[-1] == (last := ledger.lasts.get(k)):
            continue
        waits = (
            (np.diff(seen) - 1).tolist() if last is None else [*ledger.waits.get(k, ()), max(now - last, 0)]
        )
        ledger.lasts[k], ledger.waits[k] = int(seen[-1]), waits[-_DELIVERIES:]


def silences(
    ledger: Ledger, now: int, settings: Settings, series: Callable[[], Subject]
) -> Iterator[LiveEvent]:
    """Those at the row `now`. A series' values are read only if it has one."""

    def limit(k: int) -> int:
        habit = max(ledger.waits.get(k, ()), default=0) if settings.allows_for_habit else 0
        return settings.silent_after + min(habit, _LONGEST_HABIT * settings.day)

    excused = {
        decision.variable
        for decision in ledger.decisions
        if decision.kind != "break" and decision.start <= now < decision.stop
    }
    silent = [k for k, last in ledger.lasts.items() if now - last >= limit(k)]
    groups = [[k] for k in silent if k not in excused]
    if groups and len(silent) == len(ledger.lasts) > 1:
        # A variable that fell silent before the others keeps its own alert.
        reported = {live.span[:2] for live in ledger.events if live.event.kind == "silent"}
        groups = [silent, *([k] for (k,) in groups if (k, ledger.lasts[k] + 1) in reported)]
    for variables in groups:
        last = max(ledger.lasts[k] for k in variables)
        event = silence(series(), variables, last, now)
        evident = max(ledger.lasts[k] + limit(k) for k in variables)
        # Those who had left long before the start are no news.
        is_news = last >= settings.started - settings.revise
        yield LiveEvent(Sighting(now, event), Sighting(evident, event) if is_news else None)
