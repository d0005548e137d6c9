"""A table as an Excel workbook, in which text is never a formula."""

import io
import math
import re
from typing import Any

import numpy as np
import pandas as pd

from tsaet.errors import DataError

MOST_ROWS, MOST_COLUMNS = 1_048_575, 16_384  # of a sheet, below its header
_WIDEST = 100  # letters
# The format spells as _x0007_ what XML cannot hold, so text that looks like that is spelled too.
_TO_SPELL = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def workbook(table: pd.DataFrame) -> bytes:
    """One sheet whose header stays in view and filters. Times must have no zone."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    if len(table) > MOST_ROWS or table.shape[1] > MOST_COLUMNS:
        raise DataError(
            f"A workbook holds {MOST_ROWS:,} rows of {MOST_COLUMNS:,} columns, and this table has "
            f"{len(table):,} of {table.shape[1]:,}. Write .csv or .parquet."
        )
    book = Workbook(write_only=True)
    sheet = book.create_sheet("tsaet")

    def cell(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if pd.isna(value) is True or value == "":
            return None
        is_number = isinstance(value, int | float) and math.isfinite(value)
        if hasattr(value, "year") or (is_number and (isinstance(value, float) or abs(value) < 10**15)):
            return value
        text = WriteOnlyCell(sheet, _TO_SPELL.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value)))
        if text.data_type != "s":  # a formula or an error code; the prefix keeps it text when it is edited
            text.data_type, text.quotePrefix = "s", True
        return text

    columns = {name: _days_if_whole(column) for name, column in table.items()}
    for place, (name, column) in enumerate(columns.items(), 1):
        letters = [10] if column.dtype.kind == "f" else [len(str(cell)) for cell in column.iloc[:200]]
        sheet.column_dimensions[get_column_letter(place)].width = min(max([len(name), *letters]) + 3, _WIDEST)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns) or 1)}{len(table) + 1}"
    header = [cell(name or " ") for name in columns]
    for heading in header:
        heading.font = Font(bold=True)
    sheet.append(header)
    for row in zip(*columns.values(), strict=True):
        sheet.append(list(map(cell, row)))
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def _days_if_whole(column: pd.Series) -> pd.Series:
    is_days = column.dtype.kind == "M" and (column.dropna() == column.dropna().dt.normalize()).all()
    return column.dt.date if is_days else column
