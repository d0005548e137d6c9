"""The SQLite file, and its alerts as a table. Every version of it must stay readable for good."""

import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io import write_atomically
from tsaet.monitor.clock import Clock
from tsaet.monitor.document import REMEDY, DamageError, encoded
from tsaet.monitor.files import WAIT, FilePath, is_database, real_path
from tsaet.monitor.many.history import History
from tsaet.monitor.many.ledger import Alert, Ledger
from tsaet.monitor.many.live import Sighting
from tsaet.monitor.many.migrations import stored_ledger
from tsaet.monitor.many.settings import Settings

APPLICATION, VERSION = int.from_bytes(b"tsae"), 2
_SCHEMA = f"""
PRAGMA application_id = {APPLICATION};
PRAGMA user_version = {VERSION};
CREATE TABLE facts (name TEXT PRIMARY KEY, value BLOB NOT NULL);
CREATE TABLE series (key TEXT PRIMARY KEY, ledger BLOB NOT NULL);
CREATE TABLE histories (key TEXT PRIMARY KEY, history BLOB NOT NULL);
CREATE TABLE snapshots (key TEXT, row INTEGER, snapshot BLOB NOT NULL, PRIMARY KEY (key, row));
CREATE TABLE alerts (
    number INTEGER PRIMARY KEY, key TEXT NOT NULL, serial INTEGER NOT NULL, event INTEGER NOT NULL,
    status TEXT NOT NULL, account BLOB NOT NULL, is_delivered INTEGER NOT NULL DEFAULT 0, corrected BLOB,
    UNIQUE (key, serial, status)
);
CREATE INDEX undelivered ON alerts (number) WHERE NOT is_delivered;
CREATE INDEX events ON alerts (event);
"""
# What the table of alerts stores of each, in this order. The changes in the described variables follow.
_COLUMNS = (
    *("time", "variable", "start", "end", "kind", "scope", "direction", "peak"),
    *("observed", "expected", "change", "change_lower", "change_upper", "p_value", "reason"),
)
TIMES = ("time", "start", "end", "peak")
_WORDS = ("status", "variable", "kind", "scope", "direction", "reason")
TEXT = pd.Series([""]).dtype  # object in pandas 2


@contextmanager
def created(path: FilePath) -> Iterator["Store"]:
    """A new store, which replaces any file at `path` only once it is complete."""
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(_SCHEMA)
        yield Store(connection)
        connection.commit()
        # SQLite would play the journal of a killed update back into the new file.
        if (journal := real_path(path).with_name(f"{real_path(path).name}-journal")).exists():
            journal.unlink()
        write_atomically(path, connection.serialize())


@contextmanager
def opened(path: FilePath, writes: bool = False, wait: float = WAIT) -> Iterator["Store"]:
    """One transaction. One that `writes` keeps out any other such from its start."""
    if not is_database(path):
        problem = (
            "is damaged, or is not a monitor of many series" if real_path(path).exists() else "does not exist"
        )
        raise DataError(f"{path} {problem}. Check the name of the file, or start a new monitor.")
    try:
        uri = f"{real_path(path).as_uri()}?mode=rw"
        with closing(sqlite3.connect(uri, timeout=wait, isolation_level=None, uri=True)) as connection:
            connection.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
            if (version := _version(connection, path)) == 1 and writes:
                connection.execute("ALTER TABLE alerts ADD COLUMN corrected BLOB")
                connection.execute(f"PRAGMA user_version = {VERSION}")
            yield Store(connection, has_corrections=version > 1 or writes)
            connection.execute("COMMIT")
    except sqlite3.Error as error:
        raise DataError(_explained(error, path)) from None
    except DamageError as error:
        raise DataError(f"{path} is damaged: {error}. {REMEDY}") from None


def _version(connection: sqlite3.Connection, path: FilePath) -> int:
    if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION:
        raise DataError(f"{path} is a database, but not that of a monitor. Check the name of the file.")
    if (version := connection.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
        raise DataError(
            f"{path} was written by a newer tsaet: its version is {version}, and this one reads version "
            f"{VERSION}. Upgrade tsaet."
        )
    return int(version)


def _explained(error: sqlite3.Error, path: FilePath) -> str:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return f"Another process is using {path}. Try again when it has finished."
    if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN):
        return (
            f"Cannot write {path}: {error}. Nothing is lost: make room or allow writing there, and try again."
        )
    return f"{path} is damaged: {error}. {REMEDY}"


def _packed(content: str | bytes) -> bytes:
    """Compressed, which also adds a checksum."""
    return zlib.compress(content.encode() if isinstance(content, str) else content, 1)


def _unpacked(content: bytes) -> bytes:
    try:
        return zlib.decompress(content)
    except (zlib.error, TypeError):
        raise DamageError("a record fails its checksum") from None


class Store:
    def __init__(self, connection: sqlite3.Connection, has_corrections: bool = True) -> None:
        self._run, self._has_corrections = connection.execute, has_corrections

    def check(self) -> None:
        """Read every page, so that no update builds on a damaged file."""
        if self._run("PRAGMA quick_check(1)").fetchone()[0] != "ok":
            raise DamageError("its pages do not fit together")

    def _one(self, query: str, *values: Any) -> bytes:
        if not (row := self._run(query, values).fetchone()):
            raise DamageError("a record is missing")
        return _unpacked(row[0])

    def fact(self, name: str) -> Any:
        return json.loads(self._one("SELECT value FROM facts WHERE name = ?", name))

    def put_fact(self, name: str, value: Any) -> None:
        text = json.dumps(value, default=lambda number: number.item())
        self._run("REPLACE INTO facts VALUES (?, ?)", (name, _packed(text)))

    def settings(self) -> Settings:
        return Settings.restored(self.fact("settings"))

    def ledger(self, key: str) -> Ledger:
        return stored_ledger(self._one("SELECT ledger FROM series WHERE key = ?", key))

    def ledgers(self) -> dict[str, Ledger]:
        rows = self._run("SELECT key, ledger FROM series ORDER BY rowid")
        return {key: stored_ledger(_unpacked(ledger)) for key, ledger in rows}

    def put_ledger(self, key: str, ledger: Ledger) -> None:
        query = "INSERT INTO series VALUES (:key, :new) ON CONFLICT (key) DO UPDATE SET ledger = :new"
        self._run(f"{query} WHERE ledger != :new", {"key": key, "new": _packed(encoded(ledger))})

    def history(self, key: str) -> History:
        return History.restored(self._one("SELECT history FROM histories WHERE key = ?", key))

    def put_history(self, key: str, history: History) -> None:
        self._run("REPLACE INTO histories VALUES (?, ?)", (key, _packed(history.stored())))

    def snapshot_rows(self, key: str) -> list[int]:
        return [row for (row,) in self._run("SELECT row FROM snapshots WHERE key = ? ORDER BY row", (key,))]

    def snapshot(self, key: str, row: int) -> bytes:
        return self._one("SELECT snapshot FROM snapshots WHERE key = ? AND row = ?", key, row)

    def put_snapshots(self, key: str, new: dict[int, bytes], dropped: Iterable[int]) -> None:
        for row in dropped:
            self._run("DELETE FROM snapshots WHERE key = ? AND row = ?", (key, row))
        for row, snapshot in new.items():
            self._run("REPLACE INTO snapshots VALUES (?, ?, ?)", (key, row, _packed(snapshot)))

    def put_alerts(self, alerts: Iterable[tuple[str, Alert]]) -> None:
        """Events are numbered through all the series. Variables that depart together share a number.

        A correction is kept apart. An output gets each alert as it was raised, so that it can tell those that
        it took before a crash.
        """
        groups: dict[object, int] = {}
        highest = self._run("SELECT coalesce(max(event), 0) FROM alerts").fetchone()[0]
        for key, (serial, status, sighting, edit) in alerts:
            own, row = (key, serial, status), _packed(json.dumps(_as_a_row(sighting), default=int))
            if edit == "correct":
                self._run(
                    "UPDATE alerts SET corrected = ? WHERE (key, serial, status) = (?, ?, ?)", (row, *own)
                )
                continue
            if edit == "remove":
                self._run("DELETE FROM alerts WHERE (key, serial, status) = (?, ?, ?)", own)
                continue
            if status == "new":
                group = (sighting.row, sighting.event.kind) if sighting.event.finder == "rows" else serial
                event = groups.setdefault((key, group), highest + len(groups) + 1)
            elif (event := self.event_number(key, serial)) is None:
                raise DamageError("an alert is missing")
            query = "INSERT INTO alerts (key, serial, status, event, account) VALUES (?, ?, ?, ?, ?)"
            self._run(query, (*own, event, row))

    def event_number(self, key: str, serial: int) -> Any:
        return self._run(
            "SELECT max(event) FROM alerts WHERE (key, serial) = (?, ?)", (key, serial)
        ).fetchone()[0]

    def alerts(self, only_undelivered: bool = False) -> pd.DataFrame:
        """In the order in which they were raised."""
        settings, where = self.settings(), "WHERE NOT is_delivered" if only_undelivered else ""
        cells = (
            "coalesce(corrected, account)" if self._has_corrections and not only_undelivered else "account"
        )
        stored = self._run(
            f"SELECT key, status, event, {cells} FROM alerts {where} ORDER BY number"
        ).fetchall()
        ids = {key: self.ledger(key).id for key in {alert[0] for alert in stored}}
        described = settings.described
        rows = []
        for key, status, event, packed in stored:
            time, *parts, changes = json.loads(_unpacked(packed))
            rows.append([ids[key], time, status, event, *parts, *(changes or [np.nan] * len(described))])
        names = ["id", "time", "status", "event", *_COLUMNS[1:], *(f"{name}_change" for name in described)]
        columns: dict[int, Any] = {}
        for place, name in enumerate(names):
            own: list[Any] = [row[place] for row in rows]
            is_text = name in _WORDS or (name == "id" and not own)
            kind = TEXT if is_text else {"id": None, "event": int}.get(name, float)
            columns[place] = labels_of(own, settings.clock) if name in TIMES else pd.Series(own, dtype=kind)
        return pd.DataFrame(columns).set_axis(names, axis=1)

    def take_alerts(self) -> pd.DataFrame:
        """Those that nobody has been given. They count as given only if the transaction is committed."""
        table = self.alerts(only_undelivered=True)
        self._run("UPDATE alerts SET is_delivered = 1 WHERE NOT is_delivered")
        return table


def _as_a_row(sighting: Sighting) -> list[Any]:
    row, event = sighting.row, sighting.event
    size = [
        float(f"{figure:.10g}") for figure in event.size
    ]  # a way back from a transform leaves 4755.999999999998
    labels = [event.kind, event.scope, event.direction, event.peak if event.sign else None]
    figures = list(event.figures.values())
    return [
        row,
        event.name,
        event.start,
        event.stop - 1,
        *labels,
        *size,
        event.p_value,
        event.reason,
        figures,
    ]


def labels_of(rows: list[int | None], clock: Clock) -> pd.Series:
    labels = pd.Series(clock.labels(np.array([row or 0 for row in rows], int)))
    is_absent = np.array([row is None for row in rows], bool)
    return (labels.astype("Int64") if clock.is_numbered else labels).mask(is_absent)
