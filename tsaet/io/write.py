"""Tables to CSV, TSV, JSON, JSON Lines, Parquet and Excel."""

import io
import json
import os
import re
import sys
from collections.abc import Callable, Iterable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tsaet.errors import DataError, OptionError
from tsaet.io.atomic import check_writable, write_atomically
from tsaet.io.workbook import workbook
from tsaet.messages import check_choice, listing

Destination = str | os.PathLike[str]

_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?")


def write_table(frame: pd.DataFrame, destination: Destination, *, format: str | None = None) -> None:
    """Write `frame`, whole or not at all, with its named index levels as the first columns.

    The extension of `destination` gives the format unless `format` does: `csv`, `tsv`, `json`, `jsonl`,
    `parquet` or `xlsx`. `"-"` is standard output, as CSV by default.
    """
    format = _format_of(destination, format)
    content = content_of(frame, format)
    if os.fspath(destination) != "-":
        write_atomically(destination, content)
    elif hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        left = memoryview(content)
        while left:  # an unbuffered stream may take only a part
            left = left[sys.stdout.buffer.write(left) or 0 :]
        sys.stdout.buffer.flush()
    elif format not in ("parquet", "xlsx"):
        sys.stdout.write(content.decode())
    else:
        raise DataError("This output takes only text. Give the name of a file.")


def content_of(frame: pd.DataFrame, format: str | None) -> bytes:
    """What `write_table` puts into a file of that format, which is CSV by default."""
    content = _WRITERS[format or "csv"](_flat(frame))
    return content.encode("utf-8", "replace") if isinstance(content, str) else content


def check_destination(
    destination: Destination, inputs: Iterable[object] = (), *, format: str | None = None
) -> None:
    """Refuse, before any slow work, a destination that `write_table` could not or must not write."""
    if os.fspath(destination) != "-":
        check_writable(destination, inputs)
    _format_of(destination, format)


def require_pyarrow() -> None:
    if find_spec("pyarrow") is None:
        raise DataError('Parquet needs pyarrow. Install it with: pip install "tsaet[parquet]"')


def as_plain_text(text: str) -> str:
    """`text` behind an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def from_plain_text(text: str) -> str:
    """The inverse of `as_plain_text`."""
    return text[1:] if text.startswith("'") and as_plain_text(text[1:]) == text else text


def _format_of(destination: Destination, format: str | None) -> str:
    if format is not None:
        check_choice("format", format, _WRITERS)
    elif os.fspath(destination) in ("-", os.devnull, "/dev/stdout"):
        format = "csv"
    else:
        extension = Path(destination).suffix.lower().removeprefix(".")
        format = {"ndjson": "jsonl", "pq": "parquet"}.get(extension, extension)
        if format not in _WRITERS:
            known = listing([f".{name}" for name in _WRITERS], "or")
            raise OptionError(
                f"The name {destination} does not say which format to write. End it in {known}."
            )
    if format == "parquet":
        require_pyarrow()
    return format


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its index among the columns, and with names that are text and differ."""
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("time")
    levels = [frame.index.get_level_values(i) for i, name in enumerate(frame.index.names) if name is not None]
    columns = {}
    for column in [*levels, *(column for _, column in frame.items())]:
        name = str(column.name)
        while name in columns:
            name += "_"
        columns[name] = column.array
    return pd.DataFrame(columns)


def _timestamps_as_text(column: pd.Series) -> pd.Series:
    """ISO 8601, without the time of day if no timestamp has one."""
    timestamps = pd.DatetimeIndex(column)
    wall = timestamps.tz_localize(None).to_numpy()
    present = wall[~timestamps.isna()]
    unit: Any = next(u for u in ("D", "s", "ms", "us", "ns") if (present.astype(f"M8[{u}]") == present).all())
    text = pd.Series(np.datetime_as_string(wall, unit=unit), dtype=object).str.replace("T", " ")
    if timestamps.tz is not None and unit != "D":
        minutes = pd.Series((wall - timestamps.tz_convert(None).to_numpy()) / np.timedelta64(1, "m")).fillna(
            0
        )
        spelled = {
            m: f"{'-' if m < 0 else '+'}{abs(m) // 60:02.0f}:{abs(m) % 60:02.0f}" for m in set(minutes)
        }
        text += minutes.map(spelled).astype(object)
    return text.where(~timestamps.isna(), None)


def _with_text_timestamps(table: pd.DataFrame) -> pd.DataFrame:
    timestamps = {
        name: _timestamps_as_text(column) for name, column in table.items() if column.dtype.kind == "M"
    }
    return pd.DataFrame({name: timestamps.get(name, column) for name, column in table.items()})


def _delimited(table: pd.DataFrame, separator: str) -> str:
    def guarded(column: pd.Series) -> pd.Series:
        if column.dtype.kind != "O":
            return column
        return column.astype(object).map(lambda cell: as_plain_text(cell) if isinstance(cell, str) else cell)

    safe = _with_text_timestamps(pd.DataFrame({name: guarded(column) for name, column in table.items()}))
    header = [as_plain_text(name) for name in table]
    # With both characters as the line ending, a cell that holds either is quoted.
    text = safe.to_csv(sep=separator, index=False, header=header, lineterminator="\r\n")
    pieces = text.split('"')
    pieces[::2] = [outside_quotes.replace("\r\n", "\n") for outside_quotes in pieces[::2]]
    return '"'.join(pieces)


def _records(table: pd.DataFrame) -> list[str]:
    """A JSON object for each row. pandas' own writer would round the numbers."""
    cells = _with_text_timestamps(table).astype(object)
    cells = cells.where(cells.notna() & ~cells.isin([np.inf, -np.inf]), None)
    encode = json.JSONEncoder(ensure_ascii=False, default=_plain_value).encode
    return [encode(dict(zip(table.columns, row, strict=True))) for row in cells.to_numpy().tolist()]


def _plain_value(value: object) -> object:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def _json(table: pd.DataFrame) -> str:
    return "[\n" + ",\n".join(_records(table)) + "\n]\n"


def _json_lines(table: pd.DataFrame) -> str:
    return "".join(f"{record}\n" for record in _records(table))


def _parquet(table: pd.DataFrame) -> bytes:
    for name, column in table.items():
        if column.dtype == object and pd.api.types.infer_dtype(column).startswith("mixed"):
            table[name] = column.map(str, na_action="ignore")
    buffer = io.BytesIO()
    table.to_parquet(buffer, engine="pyarrow", index=False)
    return buffer.getvalue()


def _xlsx(table: pd.DataFrame) -> bytes:
    """Excel knows no zone and no day before March 1900. An hour with a zone is text, with its offset."""
    for name, column in table.items():
        if column.dtype.kind == "M":
            wall = column.dt.tz_localize(None)
            needs_offset = column.dt.tz is not None and (wall > wall.dt.normalize()).any()
            table[name] = _timestamps_as_text(column) if needs_offset or (wall < "1900-03").any() else wall
    return workbook(table)


_WRITERS: dict[str, Callable[[pd.DataFrame], str | bytes]] = {
    "csv": partial(_delimited, separator=","),
    "tsv": partial(_delimited, separator="\t"),
    "json": _json,
    "jsonl": _json_lines,
    "parquet": _parquet,
    "xlsx": _xlsx,
}
