"""CSV and its relatives."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io import limits
from tsaet.io.cells.numbers import MISSING_WORDS, is_number, marks_that_fit
from tsaet.io.cells.spellings import Kind, is_date, kind_of
from tsaet.io.formats import layout
from tsaet.io.options import Options
from tsaet.io.table import Table, as_text
from tsaet.io.vocabulary import find_name, is_time_name

_DELIMITERS = ",;\t|"
_HEAD_BYTES = 2**18
# Past this size, pandas parses the numbers of a file whose beginning leaves no doubt about them.
LARGE_BYTES = 2**19
_END = "\0"
# Before version 3.1, pandas may miss the last bit of a number with more than 15 digits unless asked not to.
_IS_EXACT = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2])) >= (3, 1)
_EXACT_FLOATS = {} if _IS_EXACT else {"float_precision": "round_trip"}


def read_delimited(data: bytes, blank: Table, options: Options) -> list[Table]:
    """The tables in UTF-8 text."""
    head = data[:_HEAD_BYTES].decode("utf-8", "ignore").split("\n")
    head = head[:-1] if len(data) > _HEAD_BYTES and len(head) > 2 else head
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
    if len(data) > LARGE_BYTES and data.endswith(b"\n") | _ends_whole(data, head, delimiter):
        table = _read_large(data, head, delimiter, blank, options)
        if table is not None:
            return [table]
    lines = data.decode("utf-8").split("\n")
    numbers, rows = [], []
    for number, row in _split(lines, delimiter, blank.name):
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
    lines = lines[:20] + lines[20 :: max(1, len(lines) // 40)]

    def score(delimiter: str) -> int:
        total = 0
        for line in lines:
            cells = [cell.strip() for cell in next(_reader([line], delimiter))][:60]
            for cell in cells if len(cells) > 1 else ():
                is_stamp = kind_of(cell) not in (Kind.NOTHING, Kind.NO_YEAR) or is_time_name(cell)
                total += 3 * is_stamp + is_number(cell) - 2 * any(other in cell for other in ";\t|")
        return total

    scores = {each: score(each) for each in _DELIMITERS if any(each in line for line in lines)}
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
            f"{name} ends in the middle of line {number}, so it is cut short. Download it again, or remove that line."
        )


def _read_large(data: bytes, head: list[str], delimiter: str, blank: Table, options: Options) -> Table | None:
    """The one table of a large file, or None if it needs reading row by row."""
    try:
        numbered = list(islice(_split(head, delimiter, blank.name), 1000))
    except DataError:
        return None
    rows = [row for _, row in numbered]
    blocks = layout.find_blocks(rows) if delimiter != " " and layout.header_of_dates(rows) is None else []
    if len(blocks) != 1:
        return None
    table = layout.described(rows, blocks[0], blank)
    body = [rows[position] for position in blocks[0].body]
    names, width = list(table.columns), max(len(table.columns), *map(len, body))
    first_line = numbered[blocks[0].body[0]][0]
    limits.check_shape(blank.name, data.count(b"\n"), width)
    start = sum(len(line.encode()) + 1 for line in head[: first_line - 1])

    samples = [{row[index].strip() for row in body if index < len(row)} for index in range(width)]
    mark = options.decimal or (
        "," if delimiter != "," and any(_proves(cells, ",") for cells in samples) else "."
    )
    by = find_name(options.by, names) if options.by else None
    whole = [index for index, name in enumerate(names) if name != by and _is_whole(samples[index])]
    decimal = [index for index, name in enumerate(names) if name != by and _proves(samples[index], mark)]
    for numeric in (whole + decimal, []):
        columns = _parse(data, start, delimiter, mark, samples, numeric)
        # A fraction among supposed whole numbers may be 1.234 for 1234, which only its text can tell.
        if columns and all(index not in numeric or not np.nansum(columns[index] % 1) for index in whole):
            break
    else:
        return None
    if any(as_text(cell) for extra in columns[len(names) :] for cell in pd.unique(extra)):
        return None
    if not numeric and not _is_one_section(columns, whole + decimal):
        return None
    if data.count(b"\n", start) + (not data.endswith(b"\n")) != len(columns[0]):
        return None  # some cells span lines
    return replace(
        table,
        columns=dict(zip(names, columns, strict=False)),
        rows=np.arange(first_line, first_line + len(columns[0])),
        usual_decimal=mark if decimal else table.usual_decimal,
    )


def _parse(
    data: bytes, start: int, delimiter: str, mark: str, samples: list[set[str]], numeric: list[int]
) -> list[np.ndarray]:
    """The columns, of which `numeric` as floats, or none if a cell or a row does not fit."""
    stream = io.BytesIO(data)
    stream.seek(start)
    blanks = {
        index: ["", "NA", "NaN", *(c for c in samples[index] if c.lower() in MISSING_WORDS)]
        for index in numeric
    }
    is_long = any(len(cell) > 16 for index in numeric for cell in samples[index])
    try:
        frame = pd.read_csv(
            stream,
            sep=delimiter,
            header=None,
            names=range(len(samples)),
            dtype={index: float if index in numeric else object for index in range(len(samples))},
            decimal=mark if mark != delimiter else ".",
            na_values=blanks,
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            **(_EXACT_FLOATS if is_long else {}),
        )
    except ValueError:
        return []
    return [column.to_numpy() for _, column in frame.items()]


def _said(cells: set[str]) -> list[str]:
    return [cell for cell in cells if cell.lower() not in MISSING_WORDS]


def _is_whole(cells: set[str]) -> bool:
    said = _said(cells)
    return bool(said) and all(re.fullmatch(r"-?(0|[1-9]\d{0,14})", cell) for cell in said)


def _proves(cells: set[str], mark: str) -> bool:
    """Whether the cells are plain numbers, one of which can only have `mark` as its decimal mark."""
    said = _said(cells)
    is_plain = all(re.fullmatch(rf"-?(0|[1-9]\d*)([{mark}]\d+)?([eE][+-]?\d+)?", cell) for cell in said)
    return is_plain and any(marks_that_fit(cell) == [mark] for cell in said)


def _is_one_section(columns: list[np.ndarray], numeric: list[int]) -> bool:
    """Whether no header hides among the rows, as it does where no numeric column holds a number."""
    is_text = np.ones(len(columns[0]), bool)
    for index in numeric[:3]:
        codes, cells = pd.factorize(columns[index][is_text], use_na_sentinel=False)
        is_text[is_text] = np.array([not as_text(cell)[:1].isdigit() for cell in cells], bool)[codes]
    suspects = {as_text(cell) for column in columns for cell in pd.unique(column[is_text])[:2000]}
    return not any(map(is_time_name, suspects))
