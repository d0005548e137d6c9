"""A file of results that each update adds to, so that no run wipes out the alerts of another."""

import csv
import io
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from tsaet.errors import DataError, OptionError
from tsaet.io import check_writable, write_atomically, write_table
from tsaet.io.atomic import is_stream
from tsaet.io.write import content_of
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
    """Add the columns of `table` to the log `out`, whole or not at all, without the rows that it has.

    It has some if the last run was stopped between writing its results and saving its state.
    """
    if not clock.is_numbered and (clock.unit == "microsecond" or clock.origin % DAY):
        # With their times of day, or an update of midnight alone would show a bare date.
        times = table.select_dtypes(["datetime", "datetimetz"])
        table = table.assign(**times.map(lambda time: "" if time is pd.NaT else time.isoformat(" ")))
    table = table.set_index(table.columns[0])
    if _is_stream(out):
        write_table(table, out, format=format)
        return
    header, new_rows = content_of(table[:0], format), _rows_in(content_of(table, format), format)[1]
    with locked(out, wait):
        log = (read_bytes(out) if real_path(out).exists() else b"") or header
        columns, old_rows = _rows_in(log, format)
        if log and columns != (_rows_in(header, format)[0] or [table.index.name, *table.columns]):
            raise DataError(
                f"{out} holds other columns than these results, so they cannot be added. Choose another file."
            )
        written = {key for row in old_rows for key in _keys(row)}
        news = table.loc[[written.isdisjoint(_keys(row)) for row in new_rows]]
        log += b"\n" if log and not log.endswith(b"\n") else b""
        write_atomically(out, log + content_of(news, format).removeprefix(header))


def _rows_in(content: bytes, format: str | None) -> tuple[list[str], list[dict[str, Any]]]:
    """The names of the columns, and the rows. Neither, if it is no table in this format."""
    lines = io.StringIO(content.decode("utf-8-sig", "replace"), newline="")
    try:
        if format == "jsonl":
            rows = [dict(json.loads(line)) for line in lines if line.strip()]
            return list(rows[0]) if rows else [], rows
        reader = csv.DictReader(lines, delimiter="\t" if format == "tsv" else ",")
        return list(reader.fieldnames or ()), list(reader)
    except (ValueError, TypeError, csv.Error):
        return [], []


def _keys(row: dict[str, Any]) -> list[str]:
    """Two rows that share one of these are the same news.

    After a crash, one series is judged again, perhaps from a corrected value. That changes what was observed
    in its own row, and what was expected in the later ones. The row of another series differs in both.
    """
    if "anomaly" not in row:
        return [str(row)]
    return [
        str([row["time"], row["anomaly"], *(row[name] for name in row if str(name).endswith(part))])
        for part in ("_observed", "_expected")
    ]


def _is_stream(out: str) -> bool:
    return out == "-" or is_stream(Path(out).expanduser())
