"""One update of all the series, within one transaction."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from tsaet.io.frames import to_pandas
from tsaet.io.metadata import Metadata
from tsaet.jobs.panel import Failure, Panel, by_reason
from tsaet.jobs.parallel.cluster import connected
from tsaet.jobs.parallel.engine import Engine
from tsaet.jobs.splitting import Part, split
from tsaet.messages import counted, listing, option, printable
from tsaet.monitor.many.history import History
from tsaet.monitor.many.intake import (
    DecidedRows,
    Export,
    decisions_of,
    not_judged,
    row_of,
    too_old,
    with_decisions,
)
from tsaet.monitor.many.ledger import Alert, Ledger
from tsaet.monitor.many.replay import Replay, Replayed, snapshots_to_keep
from tsaet.monitor.many.settings import Settings
from tsaet.monitor.many.store import Store
from tsaet.monitor.many.subject import Subject, cells_of

_WORTH_PROCESSES = 3000  # values to judge. Fewer are done before other processes have started
_A_FIT = 50  # as long as so many values take


def updated(
    store: Store,
    data: Any,
    engine: Engine,
    *,
    now: Any,
    covariates: Any,
    describe: Any = None,
    review: Any,
    allow_gap: bool,
) -> "Update":
    settings, data = store.settings(), to_pandas(data)
    if isinstance(data, pd.DataFrame | pd.Series | dict) and not len(data):
        series = Panel[Part](settings.by, {}, Metadata.of(data))
    else:
        labels = (
            [*data.index.names, *pd.DataFrame(data[:0])] if isinstance(data, pd.DataFrame | pd.Series) else []
        )
        series = split(data, settings.by if settings.by in labels else None)
    update = Update(store, settings, engine)
    update.run(Export.of(series, settings, covariates, describe), now, review, allow_gap)
    return update


@dataclass(eq=False)
class Update:
    store: Store
    settings: Settings
    engine: Engine
    is_start: bool = False
    ledgers: dict[str, Ledger] = field(default_factory=dict)
    histories: dict[str, History] = field(default_factory=dict)
    changed: dict[str, int] = field(default_factory=dict)  # the first row to judge again
    alerts: list[tuple[str, Alert]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)

    def run(self, export: Export, now: Any, review: Any, allow_gap: bool) -> None:
        settings, store = self.settings, self.store
        self.ledgers, before = store.ledgers(), store.fact("times")
        if not allow_gap:
            export.drop_leaps(settings, before["newest"])
        latest = export.newest(len(settings.names))
        newest = max(before["newest"], before["newest"] if latest is None else latest)
        present = newest if now is None else row_of(now, settings.clock)
        self.notes, self.failures = list(export.notes), dict(export.failures)
        self._take(export)
        has_values = bool(self.changed)
        if review is not None:
            self._decide(review, newest)
        for key, ledger in self.ledgers.items():
            # A device may have synced in the middle of its last day, unless the whole export ends with it.
            if ledger.last == newest < present and ledger.whole != newest:
                ledger.whole = newest
                self._touch(key, newest)
        self._replay()

        tells = not self.is_start and (has_values or present > before["now"])
        for key, ledger in self.ledgers.items():
            ledger.failure = self.failures.get(key, "") if key in export.ids else ledger.failure
            self.alerts += [
                (key, each)
                for each in ledger.after_silence(present, settings, tells, self.histories.get(key))
            ]
            store.put_ledger(key, ledger)
        store.put_alerts(sorted(self.alerts, key=lambda each: each[1].account.time))
        if (times := {"newest": newest, "now": present}) != before:
            store.put_fact("times", times)
        lines = by_reason({key: Failure(reason) for key, reason in self.failures.items()}, most=8)
        self.warnings += [f"Could not use {ids}. {reason}" for ids, reason in lines]
        self._check_progress(newest, None if now is None else present, has_values)

    def _take(self, export: Export) -> None:
        settings, ignored, loose = self.settings, {}, defaultdict[str, list[str]](list)
        for key, given in export.ids.items():
            if key not in self.ledgers:
                label = given.item() if isinstance(given, np.generic) else given
                label = label if isinstance(label, int | str) else key
                self.ledgers[key] = Ledger(label, settings.started - settings.revise)
        for key, arrival in export.arrivals.items():
            last = self.ledgers[key].last
            merged = self._history(key).merged(arrival, None if last is None else last - settings.revise)
            ignored[key] = merged.too_old
            if merged.changed is not None and len(merged.history.seen):
                self.histories[key] = merged.history
                for note in not_judged(merged.history, merged.changed, settings):
                    loose[note].append(printable(key))
                # The day that was the last may have been passed over as unfinished.
                self._touch(key, merged.changed if last is None else min(merged.changed, last))
        self.notes += too_old(ignored, settings) + [
            f"{note}: {listing(keys)}." for note, keys in loose.items()
        ]
        if not self.is_start and (joined := [key for key in self.changed if self.ledgers[key].last is None]):
            self.notes.append(f"Enrolled {listing(map(printable, joined))}.")

    def _history(self, key: str) -> History:
        if key not in self.histories:
            is_new = self.ledgers[key].last is None
            self.histories[key] = History.empty(self.settings.names) if is_new else self.store.history(key)
        return self.histories[key]

    def _touch(self, key: str, row: int) -> None:
        self.changed[key] = min(self.changed.get(key, row), row)

    def _decide(self, review: Any, newest: int) -> None:
        given = defaultdict[str, list[DecidedRows]](list)
        for key, decided in decisions_of(review, self.settings, self.ledgers, newest):
            given[key].append(decided)
        for key, later in given.items():
            ledger = self.ledgers[key]
            earlier, ledger.decisions = ledger.decisions, with_decisions(ledger.decisions, later)
            for each in set(earlier) ^ set(ledger.decisions) if len(self._history(key).seen) else ():
                self._touch(key, each.start)

    def _replay(self) -> None:
        settings, stations = self.settings, dict[str, History]()
        if settings.network and self.changed:
            stations = {key: self._as_a_neighbour(key) for key in self.ledgers}
            first = min(self.changed.values())
            for key in (key for key, each in stations.items() if each.seen.max(initial=first - 1) >= first):
                self._touch(key, first)
        replays = {key: self._replay_of(key, stations) for key in self.changed}
        values = sum(len(each.days) + _A_FIT * (not each.snapshot) for each in replays.values())
        is_light = values * settings.day * len(settings.names) < _WORTH_PROCESSES and self.engine.jobs == -1
        with connected(self.engine.client) as cluster:
            Engine(1 if is_light else self.engine.jobs, cluster, self.engine.progress).run(
                "Judging",
                dict(replays.items()),
                lambda key, answer: self._receive(str(key), replays[str(key)], answer),
                lost=lambda reason: Replayed(failure=reason),
            )
        # The order in which the answers came must not number the events.
        places = {key: place for place, key in enumerate(self.ledgers)}
        self.alerts.sort(key=lambda each: places[each[0]])

    def _as_a_neighbour(self, key: str) -> History:
        history = self._history(key)
        invalid = [each[:3] for each in self.ledgers[key].decisions if each.kind == "invalid"]
        is_invalid = cells_of(invalid, history.first, history.stop, len(history.columns))
        return replace(history, values=np.where(is_invalid, np.nan, history.values))

    def _replay_of(self, key: str, stations: dict[str, History]) -> Replay:
        settings, ledger, history = self.settings, self.ledgers[key], self._history(key)
        last = int(history.seen[-1])
        if self.is_start:
            ledger.started = last
        since = (ledger.started - settings.revise) // settings.day * settings.day
        rows = self.store.snapshot_rows(key)
        # What is older than every snapshot can change only the later fits, unless the series is young.
        is_young = ledger.last is None or not rows or rows[0] > ledger.last - settings.revise
        start = max((row for row in rows if row <= self.changed[key]), default=None if is_young else rows[0])
        neighbours = {other: each for other, each in stations.items() if other != key}
        series = Subject(key, settings, history, ledger.decisions, neighbours)
        snapshot = None if start is None else self.store.snapshot(key, start)
        return Replay(series, since if start is None else start, snapshot, ledger.whole == last)

    def _receive(self, key: str, replay: Replay, found: Replayed) -> None:
        if found.failure:
            self.failures[key] = found.failure
            return
        settings, store, ledger, history = self.settings, self.store, self.ledgers[key], replay.series.history
        lasts = enumerate(ledger.lasts or [None] * history.p)
        ledger.lasts = [int(rows[-1]) if len(rows := history.seen_of(k)) else before for k, before in lasts]
        ledger.days = len(
            np.unique(history.seen[history.seen > history.seen[-1] - settings.history] // settings.day)
        )
        if found.fit_failure and found.fitted is None and not ledger.fit_failure:
            self.notes.append(f"No model could be fitted to {printable(key)} yet. {found.fit_failure}")
        ledger.fitted, ledger.fit_failure = found.fitted, found.fit_failure
        self.alerts += [
            (key, each) for each in ledger.after_replay(replay.start, found.events, not self.is_start)
        ]

        old, settled = store.snapshot_rows(key), int(history.seen[-1]) - settings.revise
        valid = [row for row in old if row <= replay.start and replay.snapshot]
        kept = snapshots_to_keep(sorted({*valid, *found.snapshots}), settled, settings.day)
        new = {row: each for row, each in found.snapshots.items() if row in kept}
        store.put_snapshots(key, new, [row for row in old if row not in kept or row not in valid])
        earliest = min(kept, default=settled)
        ledger.forget_before(min(earliest, settled))
        store.put_history(key, history.since(min(earliest, settled) - settings.revise - settings.history))

    def _check_progress(self, newest: int, present: int | None, has_values: bool) -> None:
        """Without a given time, an export that stands still makes nobody silent. The wall clock tells."""
        clock = self.settings.clock
        if self.is_start or (present is None and has_values):
            return
        if present is None:
            present = newest + self.settings.silent_after if clock.is_numbered else row_of("now", clock)
            remedy = f"Until then nobody counts as silent, unless you give {option('now')}."
        else:
            remedy = f"That is {counted(present - newest, clock.noun)} ago."
        if present - newest >= self.settings.silent_after:
            self.warnings.append(
                f"The export has stopped advancing: its newest value is still that of {clock.show(newest)}. "
                f"Check the download. {remedy}"
            )
