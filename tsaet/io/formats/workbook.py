"""Excel and OpenDocument workbooks, through python-calamine."""

import datetime as dt
import io
import re
import warnings
import zipfile
from dataclasses import replace
from typing import Any

from tsaet.errors import DataError
from tsaet.io import limits
from tsaet.io.containers.sources import Source, check_size, members, open_archive
from tsaet.io.formats import layout
from tsaet.io.notes import Notes, quoted
from tsaet.io.options import ReadOptions
from tsaet.io.table import NoSeriesError, Table
from tsaet.io.vocabulary import find_name
from tsaet.messages import listing, option

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]{0,80}?\br="([A-Z]{1,7})(\d{1,10})"[^<>]{0,80}(?<!/)>')
_HALF_SECOND = dt.timedelta(milliseconds=500)


def _check_sheets(source: Source, archive: zipfile.ZipFile) -> None:
    """Refuse a workbook that unpacks too far, or whose one stray cell would make a sheet enormous."""
    check_size(source.name, sum(entry.file_size for entry in archive.infolist()), source.packed_size)
    for sheet in members(source, archive):
        if sheet.path.parent.name != "worksheets" or sheet.path.suffix != ".xml":
            continue
        height, width, tail = 0, 0, b""
        for chunk in sheet.chunks():
            if cells := _FILLED_CELL.findall(tail + chunk):
                letters, numbers = zip(*cells, strict=True)
                height, width = max(height, *map(int, set(numbers))), max(width, *map(_column, set(letters)))
            tail = chunk[-200:]
        limits.check_shape(source.name, height, width, limits.MAX_SHEET_CELLS)


def read_workbook(source: Source, blank: Table, options: ReadOptions) -> list[Table]:
    """The tables of every visible sheet, or of the one asked for."""
    tables, refusals = [], []
    sheets = sheet_rows(source, options.sheet, blank.notes)
    for name, rows in sheets.items():
        sheet = replace(
            blank, row_word="row", part=f"sheet {name}" if len(sheets) > 1 else "", usual_decimal=None
        )
        try:
            tables += layout.tables_in(rows, range(1, len(rows) + 1), sheet)
        except NoSeriesError as refusal:
            refusals.append(refusal)
    if not tables:
        raise refusals[0] if refusals else NoSeriesError(f"{source.name} has no sheets.")
    return tables


def sheet_rows(source: Source, wanted: str | None, notes: Notes) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if source.head(2) == b"PK":
        with open_archive(source) as archive:
            _check_sheets(source, archive)
    content = io.BytesIO(source.content())
    try:
        book = CalamineWorkbook.from_filelike(content)
        hidden = [sheet.name for sheet in book.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible]
        names = [name for name in book.sheet_names if name not in hidden]
        if wanted is not None:
            names = [_find_sheet(source, wanted, book.sheet_names)]
        elif hidden:
            notes.add(
                f"Skipped the hidden {listing(map(quoted, hidden))}. To read one, give {option('sheet')}."
            )
        # Version 0.12 warns of the default of an argument that earlier versions lack, for merged cells.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
        return {name: [list(map(_cell, row)) for row in rows] for name, rows in sheets.items()}
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in calamine's Rust is not an Exception
        raise DataError(
            f"{source.name} is damaged, cut short or protected by a password. Open it and save it again."
        ) from None


def _find_sheet(source: Source, wanted: str, names: list[str]) -> str:
    if (name := find_name(wanted, names)) is not None:
        return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise DataError(
        f"{source.name} has no {option('sheet', wanted)}. Choose "
        f"{listing(map(quoted, names), 'or', most=20)}."
    )


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _cell(cell: Any) -> str | float:
    """Numbers as floats and all else as text. Times are rounded, as Excel's drift by milliseconds."""
    if isinstance(cell, str | float):
        return cell
    if isinstance(cell, int):
        return float(cell)
    if isinstance(cell, dt.date) and cell.year < 1901:
        # A time of day of 24:00 or more is shown as a date at the start of Excel's calendar.
        return "24:00:00" if cell.timetuple()[:5] in ((1900, 1, 1, 0, 0), (1899, 12, 31, 0, 0)) else str(cell)
    if isinstance(cell, dt.datetime) and cell.year < 9999:
        return (cell + _HALF_SECOND).isoformat(" ", "seconds")
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
