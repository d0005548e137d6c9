"""A short table that a person keeps, found by a name in its header. All its cells become text."""

import csv
import io
import json
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io.containers.sources import Source, given_sources
from tsaet.io.formats import encoding
from tsaet.io.formats.workbook import sheet_rows
from tsaet.io.frames import as_frame
from tsaet.io.notes import Notes, quoted
from tsaet.io.table import Table, as_objects, as_text, distinct_names
from tsaet.io.write import from_plain_text, require_pyarrow

Rows = list[tuple[int, list[Any]]]  # each with its number in the file


def lists_in(source: Any, known: str, is_required: bool = True, synonyms: str = "") -> Iterator[Table]:
    """The table in a file or a frame, or in each sheet, below the first row that has the name `known`.

    Where that is absent, a single name that matches the pattern `synonyms` stands for it.

    Names are in lower case, and `headings` has their own spelling. `title` is what stands above them.
    """
    if isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        [file] = given_sources(source)
        path, candidates = file.path, _rows_in(file)
    else:
        path, candidates = PurePath("The table"), iter([("row", "", _rows_of(as_frame(source)))])
    found = set()
    for word, sheet, rows in candidates:
        texts = ((number, list(map(as_text, row))) for number, row in rows)
        filled = [(number, row) for number, row in texts if any(row)]
        for at, (_, header) in enumerate(filled[:20]):
            names = distinct_names(from_plain_text(name).lower() for name in header)
            alike = [name for name in names if name and re.fullmatch(synonyms, name)]
            if known not in names and len(alike) == 1:
                names[names.index(alike[0])] = known
            if known in names and sheet not in found:
                found.add(sheet)
                body, title = filled[at + 1 :], " ".join(cell for _, row in filled[:at] for cell in row)
                headings = dict(zip(names, distinct_names(map(from_plain_text, header)), strict=True))
                blank = Table(
                    {}, np.array([number for number, _ in body], int), path, word, sheet, title, [headings]
                )
                yield replace(blank, columns=_columns(names, [row for _, row in body], blank))
        if found and word == "line":  # the other separators would only read it again
            return
    if is_required and not found:
        raise DataError(f"{path.name} has no column {known}. Give it a header with that name.")


def _columns(names: list[str], rows: list[list[str]], table: Table) -> dict[str, np.ndarray]:
    for at, row in enumerate(rows):
        for extra in filter(None, row[len(names) :]):
            raise DataError(
                f"{table.where(at)} has more cells than the header; the extra one is {quoted(extra)}. "
                "A text that holds the separator must be in quotes."
            )
    return {
        name: as_objects(from_plain_text(row[k]) if k < len(row) else "" for row in rows)
        for k, name in enumerate(names)
    }


def _rows_in(file: Source) -> Iterator[tuple[str, str, Rows]]:
    """Each sheet, or the text under each separator."""
    head, content = file.head(), io.BytesIO(file.content())
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheets = sheet_rows(file, None, Notes())
        for name, rows in sheets.items():
            yield "row", f"sheet {name}" if len(sheets) > 1 else "", list(enumerate(rows, 1))
        return
    try:
        if head.startswith(b"PAR1"):
            require_pyarrow()
            yield "row", "", _rows_of(pd.read_parquet(content))
        elif head.startswith((b"[", b"{")):
            records = json.load(content) if head.startswith(b"[") else list(map(json.loads, content))
            yield "row", "", _rows_of(pd.DataFrame(records))
        else:
            blank = Table({}, np.empty(0, int), file.path)
            text = encoding.to_utf8(content.getvalue(), file.encoding, blank)[0].decode()
            yield from (("line", "", list(_lines(text, separator))) for separator in ",;\t|")
    except DataError:
        raise
    except (ValueError, RecursionError, csv.Error) as error:
        raise DataError(f"{file.name} is damaged ({error}). Save it again, as .csv or .xlsx.") from None


def _lines(text: str, separator: str) -> Iterator[tuple[int, list[Any]]]:
    reader, number = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True), 1
    for row in reader:
        yield number, row
        number = reader.line_num + 1


def _rows_of(frame: pd.DataFrame) -> Rows:
    """Counted from one. Where no timestamp has a time of day, they are dates.

    Events of one row each may all be at midnight by chance, so theirs stay times.
    """
    frame = frame.reset_index(drop=not any(name not in (None, *frame) for name in frame.index.names))
    rows = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    times = [cell for row in rows for cell in row if isinstance(cell, pd.Timestamp)]
    are_single = {"start", "end", "peak"} <= set(frame.columns) and frame["start"].equals(frame["end"])
    if not are_single and all(time == time.normalize() for time in times):
        rows = [[cell.date() if isinstance(cell, pd.Timestamp) else cell for cell in row] for row in rows]
    return list(enumerate([list(frame.columns), *rows]))
