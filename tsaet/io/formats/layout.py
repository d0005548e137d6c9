"""Where the tables are among the rows of a text file or a sheet: titles, headers, sections, footers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np

from tsaet.errors import DataError
from tsaet.io import limits, vocabulary
from tsaet.io.cells.numbers import MISSING_WORDS, is_number
from tsaet.io.cells.spellings import Kind, is_date, kind_of
from tsaet.io.notes import quoted
from tsaet.io.table import NoSeriesError, Table, as_objects, as_text, distinct_names, sample
from tsaet.io.write import from_plain_text

Row = Sequence[Any]

_TITLE_ROWS = 500
_SHORTEST_UNNAMED = 12  # fewer rows of data without a time column are part of a title


@dataclass
class Block:
    """Rows of data, and the rows above them. Both are positions in the list of all rows."""

    above: list[int] = field(default_factory=list)
    body: list[int] = field(default_factory=list)


def tables_in(rows: Sequence[Row], numbers: Sequence[int], blank: Table) -> list[Table]:
    """The tables among `rows`, which the file counts as `numbers`. `blank` says where they come from."""
    limits.check_shape(blank.name, len(rows), max(map(len, rows), default=0))
    if (header := header_of_dates(rows)) is not None:
        return [_with_dates_across(rows, numbers, header, blank)]
    blocks = find_blocks(rows)
    if not blocks:
        if not any(map(_filled, rows)):
            raise NoSeriesError(f"{blank.name} is empty. Export or download it again.")
        raise NoSeriesError(
            f"{blank.name} has a header or text but no rows of data. Check the period exported."
        )
    tables = []
    for block in blocks:
        body = [rows[position] for position in block.body]
        table = described(
            rows, block, replace(blank, rows=np.array([numbers[position] for position in block.body]))
        )
        cells = zip_longest(*body, fillvalue="")
        empty = [""] * len(body)
        table.columns = {name: as_objects(next(cells, empty), len(body)) for name in table.columns}
        _check_no_overflow(table, body, len(table.columns))
        table = _without_notes_beside(
            table, _gutter([*(rows[line] for line in block.above[-1:]), *body[:200]])
        )
        if len(blocks) > 1:
            section = table.title.rpartition("\n")[2][:40] or f"from {blank.row_word} {table.rows[0]}"
            table.part = ", ".join(filter(None, [blank.part, section]))
        tables.append(table)
    return tables


def find_blocks(rows: Sequence[Row]) -> list[Block]:
    """Split the rows wherever a new header follows data."""
    probe = [row for row in rows[: 2 * _TITLE_ROWS] if _has_date(row) or _is_numeric(row)]
    is_data = _has_date if 2 * sum(map(_has_date, probe[-50:])) >= len(probe[-50:]) > 0 else _is_numeric
    pending: list[int] = []
    blocks, after_gap = [Block()], False
    for position, row in enumerate(rows):
        block = blocks[-1]
        if not is_data(row):
            if _filled(row):
                (pending if block.body else block.above).append(position)
            else:
                after_gap = after_gap or not pending
            continue
        if pending:
            if (
                position < _TITLE_ROWS
                and _is_title(rows, block)
                and any(_is_header(rows[line]) for line in pending)
            ):
                block.above, block.body = block.above + block.body + pending, []
            elif (start := _new_section(rows, block, pending, row, after_gap)) is not None:
                block.body += pending[:start]
                blocks.append(Block(above=pending[start:]))
            else:
                block.body += pending
            pending = []
        after_gap = False
        blocks[-1].body.append(position)
    if not blocks[-1].body:
        return []
    blocks[-1].body += pending
    for block in blocks:
        # A first row whose date is damaged belongs to the data, where it gets named.
        while len(block.above) > 1 and _is_numeric(rows[block.above[-1]]):
            if not any(_names_time(rows[line]) for line in block.above[-20:-1]):
                break
            block.body.insert(0, block.above.pop())
    return blocks


def described(rows: Sequence[Row], block: Block, blank: Table) -> Table:
    """A table with the names, headings and title of `block`, whose columns are still to be filled."""
    above = [[as_text(cell) for cell in rows[position]] for position in block.above[-_TITLE_ROWS:]]
    body = [rows[position] for position in block.body[:200]]
    gutter = _gutter([*above[-1:], *body])
    width = int(np.median([_used_width(row[:gutter]) for row in body]))
    wide = [row for row in above if 2 * len(_filled(row)) >= width and _used_width(row) >= min(2, width)]
    named = [row for row in wide if not _is_units(row) and not (row[0] and _is_numeric(row))]
    # Rows that are wider than the data, above a header that fits them, say nothing of its columns.
    lengths = {len(row) for row in body}
    widest = max(lengths) if named and {_used_width(named[-1])} == lengths else np.inf
    named = [row for row in named if _used_width(row) <= widest]
    timed = [row for row in named if _names_time(row) and len(_filled(row)) >= min(2, width)]
    stations = [row for row in named if vocabulary.is_owner_name(row[0]) and len(named) > 2]
    # `date,count` looks like a row of units, but there is no header for it to go with.
    header = (timed or stations[:1] or named or [row for row in wide if _names_time(row)] or [[]])[-1]
    if not header:
        blank.notes.add(f"{blank.name} has no header, so its columns are named by their position.")
    if header and lengths == {len(header) + 1} and _counts_rows(body) and _names_time(header):
        header = ["row", *header]  # as R writes it, without a name for the row names
    # Cells beyond the header mean a broken row, unless the header leaves room for them.
    size = len(header) if header and blank.row_word == "line" else max(len(header), *map(_used_width, body))
    size = size if header else max(lengths)
    names = distinct_names(from_plain_text(name) for name in [*header, *[""] * size][:size])
    others = [row for row in above if row is not header]
    return replace(
        blank,
        columns={name: np.empty(0) for name in names},
        headings=[
            dict(zip(names, [*row, *[""] * size], strict=False))
            for row in others
            if 1 < _used_width(row) <= widest
        ],
        title="\n".join(" ".join(_filled(row)) for row in others),
    )


def _gutter(rows: Sequence[Row]) -> int | None:
    """The first column that is empty in all the rows, and has two filled ones before it."""
    is_filled = [any(map(as_text, column)) for column in zip_longest(*rows, fillvalue="")]
    return next((k for k, filled in enumerate(is_filled) if not filled and sum(is_filled[:k]) >= 2), None)


def _without_notes_beside(table: Table, gutter: int | None) -> Table:
    """Without the cells to the right of an empty column, if none of them has a name in the header."""
    is_named = [name != f"column {k}" for k, name in enumerate(table.columns, 1)]
    if gutter is None or any(is_named[gutter:]) or not any(is_named):
        return table
    columns = list(table.columns.items())
    if any(sample(cells) for _, cells in columns[gutter:]):
        table.notes.add(
            f"Passed over the cells to the right of the table in {table.name}, which have no header."
        )
    return replace(table, columns=dict(columns[:gutter]))


def _filled(row: Row) -> list[str]:
    return [text for text in map(as_text, row) if text]


def _used_width(row: Row) -> int:
    return next((len(row) - back for back, cell in enumerate(reversed(row)) if as_text(cell)), 0)


def _has_date(row: Row) -> bool:
    return any(isinstance(cell, str) and is_date(cell.strip()) for cell in row)


def _is_numeric(row: Row) -> bool:
    """Whether a row is mostly numbers, and is not a header of numbered hours or stations."""
    cells = [text for text in _filled(row) if text.lower() not in MISSING_WORDS]
    is_figure = [is_number(text) or kind_of(text) == Kind.CLOCK for text in cells]
    if not any(is_figure):
        return False
    labels = cells[: is_figure.index(True)]
    # "hour" and "day" are also what a row of data may say about its averaging time.
    if _names_time([text for text in labels if text.lower() not in ("hour", "day")]):
        return False
    if labels[:1] and labels[0].lower() in ("nr", "id", "hour", "day"):
        return False
    return 2 * sum(is_figure) >= len(cells) or (sum(is_figure) >= 2 and not _names_time(cells))


def _names_time(row: Row) -> bool:
    return any(isinstance(cell, str) and vocabulary.is_time_name(cell) for cell in row)


def _is_header(row: Row) -> bool:
    cells = _filled(row)
    return (
        len(cells) > 1
        and not _is_numeric(row)
        and (cells[1].lower() not in MISSING_WORDS or _names_time(row))
    )


def _is_units(row: Row) -> bool:
    cells = [
        text
        for text in _filled(row[1:])
        if text not in MISSING_WORDS and vocabulary.plain(text) not in vocabulary.UNIT_NAMES
    ]
    is_labelled = vocabulary.plain(as_text(row[0])) in vocabulary.UNIT_NAMES and not _names_time(row)
    # A name with a unit in brackets is still a name.
    bare = [text for text in cells if vocabulary.unbracketed(text).strip() in ("", text)]
    units = [text for text in bare if vocabulary.unit_named(text)]
    # Campbell's loggers give "TS" as the unit of the timestamp, and "RN" as that of the record's number.
    is_labelled = is_labelled or list(row[:2]) == ["TS", "RN"]
    return is_labelled or (2 * len(units) > len(cells) and not any(map(vocabulary.time_part, cells)))


def _is_title(rows: Sequence[Row], block: Block) -> bool:
    """Whether the supposed data are lines of a title, such as `Exported,2021-03-04`."""
    if len(block.body) >= _SHORTEST_UNNAMED:
        return False
    headers = [rows[line] for line in block.above[-20:] if _is_header(rows[line])]
    if any(map(_names_time, headers)):
        return False
    firsts = [as_text(rows[line][0]) for line in block.body]
    is_labelled = all(text[:1].isalpha() and not is_date(text) for text in firsts)
    return is_labelled or not _has_date(rows[block.body[0]]) or (len(firsts) <= 2 and not headers)


def _new_section(
    rows: Sequence[Row], block: Block, pending: list[int], first: Row, after_gap: bool
) -> int | None:
    """Where a section begins among the rows that interrupt the data, if one does."""
    earlier = [_filled(rows[line]) for line in block.above[-20:]]
    for index, position in enumerate(pending):
        row = rows[position]
        if not _is_header(row) or _filled(row) in earlier:
            continue
        fits = _used_width(row) >= _used_width(first) and (len(row) == len(first) or _names_time(row))
        if fits and (_names_time(row) or after_gap or index > 0):
            has_title = index > 0 and len(_filled(rows[pending[index - 1]])) == 1
            return index - has_title
    return None


def _counts_rows(body: Sequence[Row]) -> bool:
    return [as_text(row[0]) for row in body] == [str(number + 1) for number in range(len(body))]


def _check_no_overflow(table: Table, body: Sequence[Row], width: int) -> None:
    for position, row in enumerate(body):
        if len(row) > width and _filled(row[width:]) and (_has_date(row) or _is_numeric(row)):
            raise DataError(
                f"{table.where(position)} has {_used_width(row)} cells, but the header has {width}; the "
                f"extra one is {quoted(_filled(row[width:])[0])}. A number or a text that holds the "
                "separator must be in quotes."
            )


def header_of_dates(rows: Sequence[Row]) -> int | None:
    """The position of a header that has a date for each column."""
    filled = [position for position, row in enumerate(rows[:50]) if _filled(row)]
    for position, following in pairwise(filled):
        cells = _filled(rows[position])
        if count := sum(map(is_date, cells)):
            is_across = count >= 3 and 2 * count > len(cells) and is_date(cells[-1])
            return position if is_across and not _has_date(rows[following]) else None
    return None


def _with_dates_across(rows: Sequence[Row], numbers: Sequence[int], header: int, blank: Table) -> Table:
    """A row for each cell under a date, labelled by the other cells of its row."""
    top = [as_text(cell) for cell in rows[header]]
    kept = [position for position in range(header + 1, len(rows)) if len(_filled(rows[position])) > 0]
    cells = np.array([[*rows[position], *[""] * len(top)][: len(top)] for position in kept], dtype=object)
    dated = [index for index, text in enumerate(top) if is_date(text)]
    labels = [index for index in range(len(top)) if index not in dated]
    # The corner may name the dates beside it and not the labels below it.
    names = [
        "name" if vocabulary.is_time_name(top[index]) or not top[index] else top[index] for index in labels
    ]
    columns = [np.repeat(cells[:, index], len(dated)) for index in labels]
    columns += [np.tile(as_objects(top)[dated], len(kept)), cells[:, dated].ravel()]
    return replace(
        blank,
        columns=dict(zip(distinct_names([*names, "date", "value"]), columns, strict=True)),
        rows=np.repeat([numbers[position] for position in kept], len(dated)),
        title="\n".join(" ".join(_filled(row)) for row in rows[:header]),
    )
