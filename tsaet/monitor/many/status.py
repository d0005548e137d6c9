"""Who needs attention now."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tsaet.arrays import Floats
from tsaet.finders.network.online import Relation
from tsaet.messages import listing, printable
from tsaet.monitor.files import FilePath
from tsaet.monitor.many.accounts import Account
from tsaet.monitor.many.follower import Follower
from tsaet.monitor.many.history import History
from tsaet.monitor.many.ledger import Ledger
from tsaet.monitor.many.settings import DAYS_TO_ENROL, Settings
from tsaet.monitor.many.silence import SILENT
from tsaet.monitor.many.store import opened
from tsaet.monitor.many.tables import TEXT, labels_of

# By urgency. A series has the first that applies.
STATUSES = {
    "alert": "with an open alert",
    "failed": "failed",
    "silent": "silent",
    "warming up": "warming up",
    "ok": "as usual",
    "no data": "without any value",
}


@dataclass(frozen=True, eq=False)
class Overview:
    settings: Settings
    ledgers: dict[str, Ledger]
    now: int
    histories: dict[str, History]  # these three only if they were asked for
    ended: dict[str, list[Account]]
    relations: dict[str, dict[int, Relation]]  # of the stations with an open local alert, by variable

    def suggested(self, key: str, k: int, start: int, stop: int) -> Floats | None:
        """What the neighbours suggest for a variable in those rows."""
        if not (relation := self.relations.get(key, {}).get(k)):
            return None
        raw = [self.histories[each].between(start, stop)[:, k] for each in (key, *relation.neighbours)]
        return relation.transform.undo(relation.against(np.transpose(raw)).predicted)

    @cached_property
    def summary(self) -> pd.DataFrame:
        own, clock = list(self.ledgers.values()), self.settings.clock
        statuses, reasons = zip(*map(_status, own), strict=True)
        columns = {
            "status": pd.array(statuses, TEXT),
            "open_alerts": [len(open_accounts(each, is_silent=False)) for each in own],
            "silent": [bool(open_accounts(each, is_silent=True)) for each in own],
            "days": [each.days for each in own],
            "last_time": labels_of([each.last for each in own], clock),
            "fitted_to": labels_of([each.fitted for each in own], clock),
            "reason": pd.array(reasons, TEXT),
        }
        return pd.DataFrame(columns).set_axis(pd.Index([each.id for each in own], name=self.settings.by))

    @property
    def headline(self) -> str:
        counts = self.summary["status"].value_counts()
        parts = [f"{counts[name]:,} {words}" for name, words in STATUSES.items() if name in counts]
        return f"{len(self.summary):,} series at {self.settings.clock.show(self.now)}: {listing(parts)}."

    def reasons(self, status: str) -> dict[Hashable, str]:
        """By id. Within a status, what began last comes first."""
        begun = [
            max((each.event.latest.start for each in own.entries if each.event.over is None), default=0)
            for own in self.ledgers.values()
        ]
        ordered = self.summary.iloc[np.argsort(-np.array(begun), kind="stable")]
        return dict(ordered.loc[ordered["status"] == status, "reason"].items())

    def in_words(self, most: int | None = None) -> str:
        """With `most` lines for each status."""
        lines = [self.headline]
        for status in list(STATUSES)[:4]:
            if own := list(self.reasons(status).items()):
                lines += ["", f"{STATUSES[status].capitalize()}:"]
                lines += [f"  {printable(key)}: {reason}" for key, reason in own[:most]]
                lines += [f"  and {len(own) - most:,} more"] if most and len(own) > most else []
        return "\n".join(lines)


def status_of(path: FilePath, with_values: bool = False) -> Overview:
    with opened(path) as store:
        store.check()
        ledgers, histories, ended = store.ledgers(), {}, dict[str, list[Account]]()
        relations = {}
        if with_values:
            relations = {
                key: Follower.restored(store.snapshot(key, store.snapshot_rows(key)[-1])).relations
                for key, ledger in ledgers.items()
                if any(each.scope == "local" for each in open_accounts(ledger, is_silent=False))
            }
            histories = {key: store.history(key) for key, each in ledgers.items() if each.last is not None}
            alerts = store.alerts()
            withdrawn = {(event, each.variable) for _, status, event, each in alerts if status == "withdrawn"}
            for key, status, event, account in alerts:
                if (
                    status == "ended"
                    and account.kind != SILENT
                    and (event, account.variable) not in withdrawn
                ):
                    ended.setdefault(key, []).append(account)
        return Overview(store.settings(), ledgers, store.fact("times")["now"], histories, ended, relations)


def open_accounts(ledger: Ledger, is_silent: bool) -> list[Account]:
    events = (each.event for each in ledger.entries if each.event.over is None)
    return [each.latest for each in events if (each.source == SILENT) == is_silent]


def _status(ledger: Ledger) -> tuple[str, str]:
    is_waiting = ledger.fitted is None and ledger.last is not None
    days = f"Judged after {DAYS_TO_ENROL} days with a value, and has {ledger.days}."
    reasons = {
        "alert": " ".join(each.reason for each in open_accounts(ledger, is_silent=False)),
        "failed": ledger.failure or ledger.fit_failure * is_waiting,
        "silent": " ".join(each.reason for each in open_accounts(ledger, is_silent=True)),
        "warming up": days * (is_waiting and not ledger.fit_failure),
    }
    status = next(
        (name for name, each in reasons.items() if each), "no data" if ledger.last is None else "ok"
    )
    return status, " ".join(filter(None, reasons.values()))
