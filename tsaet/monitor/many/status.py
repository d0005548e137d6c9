"""Who needs attention now. The terminal, the summary and the page are views of one list of concerns."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from tsaet.arrays import Floats
from tsaet.messages import counted, listing, printable
from tsaet.monitor.files import FilePath
from tsaet.monitor.many.history import History, Subject
from tsaet.monitor.many.ledger import Ledger
from tsaet.monitor.many.migrations import stored_follower
from tsaet.monitor.many.neighbours import Relation
from tsaet.monitor.many.settings import DAYS_TO_ENROL, Settings
from tsaet.monitor.many.store import TEXT, Store, labels_of, opened
from tsaet.monitor.many.wording import ending

# By urgency. A series has the first that applies.
STATUSES = {
    "alert": "with an open alert",
    "failed": "failed",
    "silent": "silent",
    "new level": "at a new level",
    "warming up": "warming up",
    "ok": "as usual",
    "no data": "without any value",
}


class Concern(NamedTuple):
    key: str
    status: str
    since: int | None  # a row
    reason: str
    event: int | None = None  # its number among the alerts, if it has one


@dataclass(frozen=True, eq=False)
class Overview:
    settings: Settings
    ledgers: dict[str, Ledger]
    now: int
    concerns: list[Concern]  # by urgency, and then what began last first
    histories: dict[str, History]  # these three only if they were asked for
    alerts: pd.DataFrame
    relations: dict[str, dict[int, Relation]]  # of the stations with an open local alert, by variable

    def suggested(self, key: str, k: int, start: int, stop: int) -> Floats | None:
        """What the neighbours suggest for a variable in those rows."""
        if not (relation := self.relations.get(key, {}).get(k)):
            return None
        series = Subject(key, self.settings, self.histories[key], [], self.histories)
        return relation.compared(series, k, start, stop, []).predicted

    @cached_property
    def summary(self) -> pd.DataFrame:
        ledgers, clock = list(self.ledgers.values()), self.settings.clock
        own: dict[str, list[Concern]] = {key: [] for key in self.ledgers}
        for concern in self.concerns:
            own[concern.key].append(concern)
        statuses = [[concern.status for concern in concerns] for concerns in own.values()]
        otherwise = ["no data" if ledger.last is None else "ok" for ledger in ledgers]
        columns = {
            "status": pd.array(
                [[*some, last][0] for some, last in zip(statuses, otherwise, strict=True)], TEXT
            ),
            "open_alerts": [some.count("alert") for some in statuses],
            "silent": ["silent" in some for some in statuses],
            "days": [ledger.days for ledger in ledgers],
            "last_time": labels_of([ledger.last for ledger in ledgers], clock),
            "fitted_to": labels_of([ledger.fitted for ledger in ledgers], clock),
            "reason": pd.array([" ".join(concern.reason for concern in some) for some in own.values()], TEXT),
        }
        return pd.DataFrame(columns).set_axis(
            pd.Index([ledger.id for ledger in ledgers], name=self.settings.by)
        )

    @property
    def headline(self) -> str:
        counts = self.summary["status"].value_counts()
        parts = [f"{counts[name]:,} {words}" for name, words in STATUSES.items() if name in counts]
        text = f"{len(self.summary):,} series at {self.settings.clock.show(self.now)}: {listing(parts)}."
        if (silent := self.summary["silent"].sum()) > counts.get("silent", 0):
            text += f" In all, {silent:,} {'is' if silent == 1 else 'are'} silent."
        return text

    def in_words(self, most: int | None = None) -> str:
        """With `most` lines for each status."""
        lines = [self.headline]
        for status, words in STATUSES.items():
            if own := [concern for concern in self.concerns if concern.status == status]:
                lines += ["", f"{words.capitalize()}:"]
                lines += [f"  {printable(concern.key)}: {concern.reason}" for concern in own[:most]]
                lines += [f"  and {len(own) - most:,} more"] if most and len(own) > most else []
        return "\n".join(lines)


def status_of(path: FilePath, with_values: bool = False) -> Overview:
    with opened(path) as store:
        store.check()
        settings, ledgers, histories, relations = store.settings(), store.ledgers(), {}, {}
        concerns = [
            concern for key, ledger in ledgers.items() for concern in _concerns(key, ledger, settings, store)
        ]
        concerns.sort(key=lambda concern: (list(STATUSES).index(concern.status), -(concern.since or 0)))
        for key, ledger in ledgers.items() if with_values else ():
            if ledger.last is not None:
                histories[key] = store.history(key)
            if any(live.event.scope == "local" and not live.is_over for live in ledger.events):
                relations[key] = stored_follower(store.snapshot(key, store.snapshot_rows(key)[-1])).relations
        alerts = store.alerts() if with_values else pd.DataFrame()
        return Overview(settings, ledgers, store.fact("times")["now"], concerns, histories, alerts, relations)


def _concerns(key: str, ledger: Ledger, settings: Settings, store: Store) -> Iterator[Concern]:
    for live in ledger.events:
        event, number = live.event, store.event_number(key, live.serial) if live.serial else None
        if not live.is_over:
            unreported = " The next update that brings values raises its alert."
            if not live.first:
                unreported = " It has no alert, as it began long before the monitor started."
            status = "silent" if event.kind == "silent" else "alert"
            yield Concern(key, status, event.start, event.reason + ("" if number else unreported), number)
        elif live.is_new_level:
            yield Concern(key, "new level", event.start, ending(live, settings), number)
    is_waiting = ledger.fitted is None and ledger.last is not None
    if failure := ledger.failure or (ledger.fit_failure if is_waiting else ""):
        yield Concern(key, "failed", None, failure)
    if is_waiting and not ledger.fit_failure:
        reason = f"Judged after {counted(DAYS_TO_ENROL, 'day')} with a value, and has {ledger.days}."
        yield Concern(key, "warming up", None, reason)
