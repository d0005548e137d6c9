"""The start, and one update of all the series within one transaction."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tsaet.arrays import Ints
from tsaet.errors import DataError
from tsaet.io.frames import to_pandas
from tsaet.io.metadata import Metadata
from tsaet.jobs.panel import Failure, Panel, by_reason
from tsaet.jobs.parallel.cluster import connected
from tsaet.jobs.parallel.engine import Engine
from tsaet.jobs.splitting import Part, split
from tsaet.messages import counted, listing, option, printable
from tsaet.methods.options import Options
from tsaet.monitor.files import FilePath
from tsaet.monitor.intake import last_plausible_row, longest_gap
from tsaet.monitor.many.export import (
    Export,
    decisions_of,
    not_judged,
    row_of,
    settings_of,
    too_old,
    with_decisions,
)
from tsaet.monitor.many.history import DecidedRows, History, Subject
from tsaet.monitor.many.ledger import Alert, Ledger, note_deliveries, silences
from tsaet.monitor.many.live import LiveEvent
from tsaet.monitor.many.replay import Replay, Replayed, snapshots_to_keep
from tsaet.monitor.many.settings import Settings
from tsaet.monitor.many.store import Store, created

_WORTH_PROCESSES = 3000  # values to judge. Fewer are done before other processes have started
_A_FIT = 50  # as long as so many values take


def started(
    data: Any, path: FilePath, by: Hashable | None, engine: Engine, options: Options, kept: Any, **own: Any
) -> "Update":
    """`kept` is what the command line wants back, and `own` are the arguments of `settings_of`."""
    settings = settings_of(parts := split(data, by), options, **own)
    export = Export.of(parts, settings, options.covariates, options.describe)
    if not len(seen := export.seen):
        raise DataError(f"No series could be used. {next(iter(export.failures.values()), '')}")
    export.hold_back(newest := last_plausible_row(seen[:1], seen, settings.clock), settings.clock)
    if settings.network and len(export.arrivals) < 3:
        raise DataError(
            f"{option('network', True)} needs three series to tell which one is wrong, and there are "
            f"{len(export.arrivals)} with data. Leave it out."
        )
    with created(path) as store:
        store.put_fact("settings", replace(settings, started=newest).stored())
        store.put_fact("times", {"newest": newest, "now": newest})
        store.put_fact("kept", kept)
        update = Update(store, store.settings(), engine, is_start=True)
        update.run(export, None, options.review, allow_gap=True)
    noun, habit = settings.clock.noun, ", beyond its own habit" if settings.allows_for_habit else ""
    update.notes.append(
        f"Values may come or change for {counted(settings.revise, noun)}. A series is silent after "
        f"{counted(settings.silent_after, noun)} without one{habit}."
    )
    return update


def updated(
    store: Store, data: Any, engine: Engine, covariates: Any, describe: Any = None, **others: Any
) -> "Update":
    """`others` are the arguments of `Update.run`."""
    settings, data = store.settings(), to_pandas(data)
    is_table = isinstance(data, pd.DataFrame | pd.Series)
    if (is_table or isinstance(data, dict)) and not len(data):
        parts = Panel[Part](settings.by, {}, Metadata.of(data))
    else:
        labels = [*data.index.names, *pd.DataFrame(data[:0])] if is_table else []
        parts = split(data, settings.by if settings.by in labels else None)
    update = Update(store, settings, engine)
    update.run(Export.of(parts, settings, covariates, describe), **others)
    return update


@dataclass(eq=False)
class Update:
    store: Store
    settings: Settings
    engine: Engine
    is_start: bool = False
    newest: int = 0  # the last row with a value, of any series
    previous: int = 0  # the row against which the update before measured silence
    present: int = 0  # that of this update
    ledgers: dict[str, Ledger] = field(default_factory=dict)
    histories: dict[str, History] = field(default_factory=dict)
    changed: dict[str, int] = field(default_factory=dict)  # the first row to judge again
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)

    def id_of(self, key: str) -> Hashable:
        return self.ledgers[key].id if key in self.ledgers else key

    def run(self, export: Export, now: Any, review: Any, allow_gap: bool) -> None:
        store, times = self.store, self.store.fact("times")
        self.ledgers, self.newest, self.previous = store.ledgers(), times["newest"], times["now"]
        self.notes = export.notes + export.respell(self.ledgers)
        self._drop_stored_leap(export.seen)
        if not allow_gap:
            export.hold_back(self._last_plausible_row(export.seen), self.settings.clock)
        self.failures = export.failures | export.strangers
        self.newest = int(export.seen.max(initial=self.newest))
        self.present = self._present(export.seen) if now is None else row_of(now, self.settings.clock)
        self._take(export)
        has_values = bool(self.changed)
        if review is not None:
            self._decide(review)
        for key, ledger in self.ledgers.items():
            # A device may have synced in the middle of its last day, unless the whole export ends with it.
            last = self._series(key).history.stop - 1 if key in self.changed else ledger.last
            if last == self.newest < self.present and ledger.whole != last:
                ledger.whole = last
                self._touch(key, self.newest)
        replayed = self._replay()

        alerts: list[tuple[str, Alert]] = []
        tells = not self.is_start and (has_values or self.present > self.previous)
        for key, ledger in self.ledgers.items():
            ledger.failure = self.failures.get(key, "") if key in export.ids else ledger.failure
            alerts += [(key, alert) for alert in self._compare(key, replayed.get(key), tells)]
            store.put_ledger(key, ledger)
        store.put_alerts(sorted(alerts, key=lambda pair: pair[1].sighting.row))
        if times != (later := {"newest": self.newest, "now": self.present}):
            store.put_fact("times", later)
        lines = by_reason({key: Failure(reason) for key, reason in self.failures.items()}, most=8)
        self.warnings += [f"Could not use {ids}. {reason}" for ids, reason in lines]
        if not self.is_start and (now is not None or not has_values):
            self._check_progress(now is not None)

    def _latest_rows(self) -> Ints:
        """The rows with a value of the series that has the latest."""
        lasts = {key: ledger.last for key, ledger in self.ledgers.items() if ledger.last is not None}
        return self._history(max(lasts, key=lasts.__getitem__)).seen if lasts else np.zeros(0, int)

    def _last_plausible_row(self, seen: Ints) -> int:
        clock, later = self.settings.clock, np.r_[self.newest, seen[seen > self.newest]]
        for at in np.flatnonzero(np.diff(later) > longest_gap(clock))[:1]:
            seen = seen[seen <= later[at]]
        return last_plausible_row(np.r_[self._latest_rows(), self.newest], seen, clock)

    def _drop_stored_leap(self, seen: Ints) -> None:
        """Drop stored rows that lie alone, far ahead of an export. Their dates were mistyped."""
        settings, clock = self.settings, self.settings.clock
        if not len(seen) or seen[-1] >= self.newest:
            return
        ahead = [
            key
            for key, ledger in self.ledgers.items()
            if ledger.lasts and max(ledger.lasts.values()) > seen[-1]
        ]
        stored = np.concatenate([self._latest_rows(), *(self._history(key).seen for key in ahead)])
        if (last := last_plausible_row(seen, np.r_[stored, self.newest], clock)) == self.newest:
            return
        for key, ledger in self.ledgers.items():
            ledger.started = min(ledger.started, last)
            if key in ahead and len(rows := (history := self._history(key)).seen[history.seen > last]):
                self.warnings.append(
                    f"Dropped the stored rows of {printable(key)} from {clock.show(rows[0])} on, as they "
                    "lie far ahead of the export. If they are right, give them again with "
                    f"{option('allow_gap', True)}."
                )
                self.histories[key], ledger.lasts = history.until(last + 1), {}
                note_deliveries(ledger, self._series(key), last)
                self._touch(key, last if ledger.last is None else ledger.last)
        self.newest, self.previous = last, min(self.previous, last)
        self.settings = replace(settings, started=min(settings.started, last))
        self.store.put_fact("settings", self.store.fact("settings") | {"started": self.settings.started})

    def _present(self, seen: Ints) -> int:
        """The newest row, unless it stands alone. One wrong date must not make everybody silent."""
        lasts = [row for ledger in self.ledgers.values() for row in ledger.lasts.values()]
        rows = np.r_[seen, self._latest_rows(), self.previous, np.array(lasts, int)]
        before = int(rows[rows < self.newest].max(initial=rows.min()))
        return before if self.newest - before >= max(self.settings.silent_after, 2) else self.newest

    def _take(self, export: Export) -> None:
        settings, ignored, loose, joined = self.settings, {}, defaultdict[str, list[str]](list), []
        for key, given in export.ids.items():
            if key not in self.ledgers:
                label = given.item() if isinstance(given, np.generic) else given
                label = label if isinstance(label, int | str) else key
                self.ledgers[key] = Ledger(label, settings.started - settings.revise)
        for key, arrival in export.arrivals.items():
            last = self.ledgers[key].last
            settled = None if last is None else min(last, self.previous) - settings.revise
            self.histories[key], changed, ignored[key] = self._history(key).merged(arrival, settled)
            if changed is not None:
                for note in not_judged(self.histories[key], changed, settings):
                    loose[note].append(printable(key))
                # The day that was the last may have been passed over as unfinished.
                self._touch(key, changed if last is None else min(changed, last))
                joined += [printable(key)] if last is None and key in self.changed else []
        self.notes += too_old(ignored, settings) + [
            f"{note}: {listing(keys)}." for note, keys in loose.items()
        ]
        if joined and not self.is_start:
            self.notes.append(f"Enrolled {listing(joined)}.")

    def _history(self, key: str) -> History:
        if key not in self.histories:
            is_new = self.ledgers[key].last is None
            self.histories[key] = History.empty(self.settings.names) if is_new else self.store.history(key)
        return self.histories[key]

    def _series(self, key: str) -> Subject:
        history = self._history(key).without_padding(self.settings)
        return Subject(key, self.settings, history, self.ledgers[key].decisions)

    def _touch(self, key: str, row: int) -> None:
        """Have a series judged again from a row on, if it has any value."""
        if key in self.changed or len(self._series(key).history.values):
            self.changed[key] = min(self.changed.get(key, row), row)

    def _decide(self, review: Any) -> None:
        given = defaultdict[str, list[DecidedRows]](list)
        for key, decided in decisions_of(review, self.settings, self.ledgers, self.newest):
            given[key].append(decided)
        for key, later in given.items():
            ledger = self.ledgers[key]
            earlier, ledger.decisions = ledger.decisions, with_decisions(ledger.decisions, later)
            for decision in set(earlier) ^ set(ledger.decisions):
                self._touch(key, decision.start)

    def _replay(self) -> dict[Hashable, tuple[list[LiveEvent], int]]:
        """For each series that has changed: its events from a row on, and that row."""
        settings, stations = self.settings, dict[str, History]()
        if settings.network and self.changed:
            stations = {key: self._series(key).as_a_neighbour() for key in self.ledgers}
            first = min(self.changed.values())
            for key in (key for key, history in stations.items() if history.stop > first):
                self._touch(key, first)
        replays: dict[Hashable, Replay] = {key: self._replay_of(key, stations) for key in self.changed}
        values = sum(len(replay.days) + (0 if replay.snapshot else _A_FIT) for replay in replays.values())
        is_light = values * settings.day * len(settings.names) < _WORTH_PROCESSES and self.engine.jobs == -1
        with connected(self.engine.client) as cluster:
            engine = Engine(1 if is_light else self.engine.jobs, cluster, self.engine.progress)
            done = Panel(settings.by, replays, Metadata()).run(
                Replay.run, engine, "Judging", receive=lambda key, found: self._receive(replays[key], found)
            )
        self.failures |= {str(key): reason for key, reason in done.reasons.items()}
        return done.members

    def _replay_of(self, key: str, stations: dict[str, History]) -> Replay:
        settings, ledger, series = self.settings, self.ledgers[key], self._series(key)
        last, rows = series.history.stop - 1, self.store.snapshot_rows(key)
        if self.is_start:
            ledger.started = last
        # What is older than every snapshot can change only the later fits, unless the series is young.
        is_young = ledger.last is None or not rows or rows[0] > ledger.last - settings.revise
        changed = min(self.changed[key], last)
        start = max((row for row in rows if row <= changed), default=None if is_young else rows[0])
        return Replay(
            series=replace(
                series, neighbours={other: history for other, history in stations.items() if other != key}
            ),
            start=(ledger.started - settings.revise) // settings.day * settings.day
            if start is None
            else start,
            snapshot=None if start is None else self.store.snapshot(key, start),
            settled=min(last, self.present) - settings.revise,
            is_last_whole=ledger.whole == last,
        )

    def _receive(self, replay: Replay, found: Replayed | Failure) -> tuple[list[LiveEvent], int] | Failure:
        if isinstance(found, Failure):
            return found
        settings, store, key, seen = self.settings, self.store, replay.series.key, replay.series.history.seen
        ledger = self.ledgers[key]
        note_deliveries(ledger, replay.series, self.previous)
        ledger.days = len(np.unique(seen[seen > seen[-1] - settings.history] // settings.day))
        if found.fit_failure and found.fitted is None and not ledger.fit_failure:
            self.notes.append(f"No model could be fitted to {printable(key)} yet. {found.fit_failure}")
        ledger.fitted, ledger.fit_failure = found.fitted, found.fit_failure

        old = store.snapshot_rows(key)
        valid = [row for row in old if row <= replay.start and replay.snapshot]
        kept = snapshots_to_keep(sorted({*valid, *found.snapshots}), replay.settled, settings.day)
        new = {row: snapshot for row, snapshot in found.snapshots.items() if row in kept}
        store.put_snapshots(key, new, [row for row in old if row not in kept or row not in valid])
        earliest = min([*kept, replay.settled])
        store.put_history(key, self.histories[key].since(earliest - settings.revise - settings.history))
        # An event that has ended is kept while a replay can reach it, and for the status.
        oldest = min(earliest, replay.start, seen[-1] - settings.four_weeks)
        ledger.events = [live for live in ledger.events if not live.ends_before(oldest)]
        return found.events, replay.start

    def _compare(self, key: str, replayed: tuple[list[LiveEvent], int] | None, tells: bool) -> list[Alert]:
        ledger, series = self.ledgers[key], partial(self._series, key)
        unchanged = [live for live in ledger.events if not live.is_over and live.event.kind != "silent"]
        events, since = replayed or (unchanged, np.inf)
        found = [*events, *silences(ledger, self.present, self.settings, series)]
        return ledger.compare(found, since, tells, self.settings, series)

    def _check_progress(self, has_time: bool) -> None:
        """Without a given time, an export that stands still makes nobody silent. The wall clock tells."""
        clock, limit, wait = self.settings.clock, self.settings.silent_after, self.present - self.newest
        remedy = f"That is {counted(wait, clock.noun)} ago."
        if not has_time:
            wait = limit if clock.is_numbered else row_of("now", clock) - self.newest
            remedy = f"Until then nobody counts as silent, unless you give {option('now')}."
        if wait >= limit:
            self.warnings.append(
                f"The export has stopped advancing: its newest value is still that of "
                f"{clock.show(self.newest)}. Check the download. {remedy}"
            )
