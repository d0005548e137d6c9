"""CSV and its relatives."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from tsaet.errors import DataError
from tsaet.io import limits
from tsaet.io.cells.numbers import is_number
from tsaet.io.cells.spellings import Kind, is_date, kind_of
from tsaet.io.formats import layout
from tsaet.io.formats.large import read_large
from tsaet.io.options import ReadOptions
from tsaet.io.table import Table
from tsaet.io.vocabulary import is_time_name

_DELIMITERS = ",;\t|"
_HEAD_BYTES = 2**18
# Past this size, pandas parses the numbers of a file whose beginning shows how they are written.
LARGE_BYTES = 2**19
_OPENING_ROWS = 300
_END = "\0"


def read_delimited(data: bytes, blank: Table, options: ReadOptions) -> list[Table]:
    """The tables in UTF-8 text."""
    head = data[:_HEAD_BYTES].decode("utf-8", "ignore").split("\n", 1000)
    head = head[:-1] if len(head) > 1000 or (len(data) > _HEAD_BYTES and len(head) > 2) else head
    if _is_wrapped(head):
        lines = [
            row[0] if row else "" for _, row in _split(data.decode("utf-8").split("\n"), "\x1f", blank.name)
        ]
        data, head = "\n".join(lines).encode(), lines[: len(head)]
    delimiter = _delimiter(head)
    blank = replace(blank, usual_decimal="." if delimiter == "," else None)
    limits.check_shape(
        blank.name, 1, max(line.count(delimiter) for line in head) + 1 if delimiter != " " else 1
    )
    if len(data) > LARGE_BYTES and delimiter != " " and _ends_whole(data, head, delimiter):
        with suppress(DataError):
            opening = list(islice(_split(head, delimiter, blank.name), _OPENING_ROWS))
            if (table := read_large(data, opening, delimiter, blank, options)) is not None:
                return [table]
    lines = data.decode("utf-8").split("\n")
    numbers = []
    rows: list[list[str]] = []
    for number, row in _split(lines, delimiter, blank.name):
        if row or (rows and rows[-1]):
            numbers.append(number)
            rows.append(row)
    if lines[-1].strip():
        _check_last_row(rows, numbers[-1], blank.name)
    return layout.tables_in(rows, numbers, blank)


def _is_wrapped(lines: list[str]) -> bool:
    """Whether each line is one quoted cell, as a spreadsheet saves a file that it did not split."""
    filled = [line for line in lines[:50] if line.strip()]
    return len(filled) > 1 and all(re.fullmatch(r'"(?:[^"]|"")*+"', line) and "," in line for line in filled)


def _reader(lines: Sequence[str], delimiter: str) -> "csv._reader":  # type: ignore[name-defined]
    ended = (f"{line.strip() if delimiter == ' ' else line}\n" for line in lines)
    return csv.reader(ended, delimiter=delimiter, skipinitialspace=True)


def _delimiter(lines: list[str]) -> str:
    """The separator that cuts the lines into the most dates and numbers."""
    lines = [line[:20_000] for line in lines if line.strip()]
    lines = lines[:12] + lines[12 :: max(1, len(lines) // 20)]

    def score(delimiter: str) -> int:
        total = 0
        for line in lines:
            cells = [cell.strip() for cell in next(_reader([line], delimiter))][:60]
            for cell in cells if len(cells) > 1 else ():
                has_timestamp_form = kind_of(cell) not in (Kind.NOTHING, Kind.NO_YEAR) or is_time_name(cell)
                total += 3 * has_timestamp_form + is_number(cell) - 2 * any(other in cell for other in ";\t|")
        return total

    scores = {
        delimiter: score(delimiter) for delimiter in _DELIMITERS if any(delimiter in line for line in lines)
    }
    best = max(scores, key=scores.__getitem__, default=",")
    is_spaced = scores.get(best, 0) <= len(lines) and score(" ") > max(2 * scores.get(best, 0), len(lines))
    return " " if is_spaced else best


def _split(lines: list[str], delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its first line."""
    reader, number = _reader([*lines, _END], delimiter), 1
    try:
        for row in reader:
            if row == [_END]:
                return
            if reader.line_num > number and _swallows_rows(row, delimiter):
                break
            yield number, row
            number = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f"{name}, line {number} has a cell longer than {csv.field_size_limit():,} characters, which is "
            "the limit. A quotation mark may be left open."
        ) from None
    raise DataError(
        f"{name}, line {number} opens a quotation mark that is not closed, so the file may be cut short. "
        "Download it again, or correct that line."
    )


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Whether a quoted cell runs on to the end of the file, or over lines that are rows of data."""
    inner = [line.split(delimiter) for cell in row for line in cell.split("\n")[1:]]
    return _END in row[-1] or any(
        len(cells) >= max(2, len(row)) and any(map(is_date, cells)) for cells in inner
    )


def _ends_whole(data: bytes, head: list[str], delimiter: str) -> bool:
    if data.endswith(b"\n"):
        return True
    last = data[data.rfind(b"\n") + 1 :][:100_000].decode("utf-8", "ignore")
    return len(next(_reader([last], delimiter))) >= len(next(_reader([head[-1][:100_000]], delimiter)))


def _check_last_row(rows: list[list[str]], number: int, name: str) -> None:
    """Refuse a last line without an ending that stops short of the rows before it."""
    *before, last = [row for row in rows[-30:] if row]
    before = [row for row in before if any(map(is_number, row)) or any(map(is_date, row))]
    if (
        not before
        or len(last) >= min(map(len, before))
        or len(last) == len(before[-1]) - 1 > 0 == len(before[-1][-1])
    ):
        return
    start, previous = last[0].strip(), before[-1][0].strip()
    if previous.startswith(start) or re.sub(r"\d", "0", previous).startswith(re.sub(r"\d", "0", start)):
        raise DataError(
            f"{name} ends in the middle of line {number}, so it is cut short. Download it again, or remove "
            "that line."
        )
