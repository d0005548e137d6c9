"""A large CSV file at the speed of pandas' parser.

The opening rows give the layout and show which columns are plain numbers or ISO dates. Whatever breaks
that pattern further down sends the column, or the file, back to be read as text.
"""

import io
import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from tsaet.io import limits
from tsaet.io.cells.numbers import MISSING_WORDS, marks_that_fit
from tsaet.io.formats import layout
from tsaet.io.options import ReadOptions
from tsaet.io.table import Table, as_text
from tsaet.io.vocabulary import find_name, is_time_name

# From 3.1, pandas parses dates without making strings, and long numbers to the last bit unasked.
_IS_RECENT = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2])) >= (3, 1)
_WHOLE = re.compile(r"-?(0|[1-9]\d{0,14})", re.ASCII)
_DECIMAL = {mark: re.compile(rf"-?(0|[1-9]\d*)([{mark}]\d+)?([eE][+-]?\d+)?", re.ASCII) for mark in ".,"}
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d([ T]([01]\d|2[0-3]):\d\d(:\d\d(\.\d{1,6})?)?(Z|[+-]\d\d:\d\d)?)?", re.ASCII
)


@dataclass
class _Body:
    """The rows of data, and the distinct cells of each column in the first of them."""

    data: bytes
    start: int
    delimiter: str
    cells: list[set[str]]

    @cached_property
    def said(self) -> list[list[str]]:
        return [[cell for cell in cells if cell.lower() not in MISSING_WORDS] for cells in self.cells]

    def all_match(self, index: int, pattern: re.Pattern[str]) -> bool:
        return bool(said := self.said[index]) and all(map(pattern.fullmatch, said))

    def proves(self, index: int, mark: str) -> bool:
        """Whether a column is plain numbers, one of which can only have `mark` as its decimal mark."""
        is_plain = mark != self.delimiter and self.all_match(index, _DECIMAL[mark])
        return is_plain and any(marks_that_fit(cell) == [mark] for cell in self.said[index] if mark in cell)


def read_large(
    data: bytes, opening: list[tuple[int, list[str]]], delimiter: str, blank: Table, options: ReadOptions
) -> Table | None:
    """The one table of a file that opens with these numbered rows, or None if it must be read row by row."""
    rows = [row for _, row in opening]
    blocks = layout.find_blocks(rows) if layout.header_of_dates(rows) is None else []
    if len(blocks) != 1:
        return None
    table = layout.described(rows, blocks[0], blank)
    names, first_line = list(table.columns), opening[blocks[0].body[0]][0]
    seen = [rows[position] for position in blocks[0].body]
    width = max(len(names), *map(len, seen))
    stream = io.BytesIO(data)
    start = sum(len(stream.readline()) for _ in range(first_line - 1))
    length = int(np.count_nonzero(np.frombuffer(data, np.uint8)[start:-1] == ord("\n"))) + 1
    limits.check_shape(blank.name, length, width)
    body = _Body(
        data, start, delimiter, [{row[i].strip() for row in seen if i < len(row)} for i in range(width)]
    )

    by = find_name(options.by, names)
    free = [index for index, name in enumerate(names) if name != by]
    mark = options.decimal or ("," if any(body.proves(index, ",") for index in free) else ".")
    whole = [index for index in free if body.all_match(index, _WHOLE)]
    decimal = [index for index in free if body.proves(index, mark)]
    dates = [index for index in free if _IS_RECENT and body.all_match(index, _ISO)]
    # pandas takes the format from the first cell, and would guess cell by cell without one.
    dates = [index for index in dates if index < len(seen[0]) and guess_datetime_format(seen[0][index])]
    frame = _parse(body, mark, whole + decimal, dates)
    # A fraction among supposed whole numbers may be 1.234 for 1234, which only its text can tell.
    if frame is None or any(np.any(frame[index] > np.floor(frame[index])) for index in whole):
        frame = _parse(body, mark, [], [])
        if frame is None or _hides_header(frame, whole + decimal):
            return None
    has_overflow = any(as_text(cell) for index in range(len(names), width) for cell in frame[index].unique())
    if has_overflow or len(frame) != length:
        return None
    zones = {names[index]: frame[index].dt.tz for index in dates if getattr(frame[index].dtype, "tz", None)}
    return replace(
        table,
        columns={name: _cells(frame[index]) for index, name in enumerate(names)},
        rows=np.arange(first_line, first_line + length),
        usual_decimal=mark if decimal else table.usual_decimal,
        zones=zones,
    )


def _parse(body: _Body, mark: str, numbers: list[int], dates: list[int]) -> pd.DataFrame | None:
    """The body with these columns converted, or None if a cell or a row does not fit."""
    stream = io.BytesIO(body.data)
    stream.seek(body.start)
    positions = range(len(body.cells))
    is_long = not _IS_RECENT and any(len(cell) > 16 for index in numbers for cell in body.cells[index])
    try:
        return pd.read_csv(
            stream,
            sep=body.delimiter,
            header=None,
            names=positions,
            dtype={index: float if index in numbers else object for index in positions if index not in dates},
            parse_dates=dates or None,
            decimal=mark if mark != body.delimiter else ".",
            na_values={i: ["", "NA", "NaN", *body.cells[i].difference(body.said[i])] for i in numbers},
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=body.data.find(f"{body.delimiter} ".encode(), body.start, body.start + 2**16)
            > 0,
            **({"float_precision": "round_trip"} if is_long else {}),
        )
    except ValueError:
        return None


def _cells(column: pd.Series) -> np.ndarray:
    if column.dtype.kind == "M":
        return column.to_numpy("M8[us]")
    return column.to_numpy(float if column.dtype.kind == "f" else object)


def _hides_header(frame: pd.DataFrame, numeric: list[int]) -> bool:
    """Whether a row without numbers names a time column, as the header of another section does."""
    for index in numeric[:3]:
        codes, cells = pd.factorize(frame[index].to_numpy(), use_na_sentinel=False)
        frame = frame[np.array([not as_text(cell)[:1].isdigit() for cell in cells], bool)[codes]]
    return any(is_time_name(as_text(cell)) for _, column in frame.items() for cell in column.unique()[:2000])
