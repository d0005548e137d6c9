"""A file of results that each update adds to, so that no run wipes out the alerts of another."""

import json
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from tsaet.errors import DataError, OptionError
from tsaet.io import check_writable, write_atomically, write_table
from tsaet.io.atomic import is_stream
from tsaet.messages import check_choice, listing
from tsaet.monitor.clock import DAY, Clock
from tsaet.monitor.files import locked, read_bytes, real_path

_LOG_FORMATS = ("csv", "tsv", "jsonl")


def log_format(out: str, format: str | None, inputs: Iterable[object]) -> str:
    """The format of the log `out`, which must be one that can be added to."""
    if out != "-":
        check_writable(out, inputs)
    if format is not None:
        check_choice("format", format, _LOG_FORMATS)
        return format
    extension = "csv" if _is_stream(out) else Path(out).suffix.lower().removeprefix(".")
    if extension not in _LOG_FORMATS:
        endings = listing([f".{name}" for name in _LOG_FORMATS], "or")
        raise OptionError(f"New rows cannot be added to a file like {out}. End its name in {endings}.")
    return extension


def append_rows(table: pd.DataFrame, clock: Clock, out: str, format: str | None, wait: float) -> None:
    """Add the columns of `table` to the log `out`, whole or not at all, without the rows that it ends with.

    Those are there if the last run was stopped between writing its results and saving its state.
    """
    if not clock.is_numbered and (clock.unit == "microsecond" or clock.origin % DAY):
        # With their times of day, or an update of midnight alone would show a bare date.
        times = table.select_dtypes(["datetime", "datetimetz"])
        table = table.assign(**times.map(lambda time: "" if time is pd.NaT else time.isoformat(" ")))
    table = table.set_index(table.columns[0])
    if _is_stream(out):
        write_table(table, out, format=format)
        return
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, "rows")
        write_table(table[:0], scratch, format=format)
        header = scratch.read_bytes()
        write_table(table, scratch, format=format)
        lines = scratch.read_bytes().removeprefix(header).splitlines(keepends=True)
    with locked(out, wait):
        log = (read_bytes(out) if real_path(out).exists() else b"") or header
        if log and not _has_columns(log, header, [table.index.name, *table.columns]):
            raise DataError(
                f"{out} holds other columns than these results, so they cannot be added. Choose another file."
            )
        log += b"\n" if log and not log.endswith(b"\n") else b""
        old, new = log.splitlines(keepends=True)[-len(lines) :], lines
        if table.index.name == "time":  # one series' rows are judged again, perhaps from corrected values
            old, new = ([_time_and_verdict(line) for line in each] for each in (old, new))
        written = next(
            (k for k in range(len(new), 0, -1) if old[-1:] == [new[k - 1]] and old[-k:] == new[:k]), 0
        )
        write_atomically(out, log + b"".join(lines[written:]))


def _time_and_verdict(line: bytes) -> bytes:
    """The first cell, and `anomaly`, which is the first that is true or false."""
    return b" ".join(re.findall(rb"^[^,\t]*|(?<=[,\t:])(?:true|false)(?=[,\t])", line.lower())[:2])


def _is_stream(out: str) -> bool:
    return out == "-" or is_stream(Path(out).expanduser())


def _has_columns(log: bytes, header: bytes, columns: list[object]) -> bool:
    first = log.removeprefix(b"\xef\xbb\xbf").split(b"\n", 1)[0].rstrip(b"\r")
    if header:
        return first == header.split(b"\n", 1)[0]
    try:
        return list(json.loads(first)) == columns
    except (ValueError, TypeError):
        return False
