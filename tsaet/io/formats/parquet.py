"""Parquet, through pyarrow."""

import datetime as dt
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io import limits
from tsaet.io.containers.sources import Source
from tsaet.io.table import NoSeriesError, Table, distinct_names
from tsaet.io.write import require_pyarrow


def read_parquet(source: Source, blank: Table) -> list[Table]:
    require_pyarrow()
    import pyarrow as pa
    import pyarrow.parquet as pq

    content = pa.BufferReader(source.content())
    try:
        file = pq.ParquetFile(content)
        limits.check_shape(source.name, file.metadata.num_rows, file.metadata.num_columns)
        arrow = file.read(use_threads=False).flatten()
        names = ["index" if name == "__index_level_0__" else name for name in arrow.column_names]
        named = dict(zip(distinct_names(names), arrow.columns, strict=True))
        columns = {
            name: _cells(column) for name, column in named.items() if not pa.types.is_nested(column.type)
        }
        zones = {name: _zone(column) for name, column in named.items() if getattr(column.type, "tz", None)}
    except DataError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError):
        raise DataError(f"{source.name} is damaged or cut short. Download or copy it again.") from None
    if not arrow.num_rows or not columns:
        raise NoSeriesError(f"{source.name} has no rows of data. Check the period exported.")
    rows = np.arange(1, arrow.num_rows + 1)
    return [replace(blank, columns=columns, rows=rows, row_word="row", zones=zones, usual_decimal=".")]


def _zone(column: Any) -> dt.tzinfo:
    return pd.Timestamp(0, tz=column.type.tz).tzinfo or dt.UTC


def _cells(column: Any) -> np.ndarray:
    import pyarrow as pa
    import pyarrow.compute as pc

    kind = column.type
    if pa.types.is_dictionary(kind):
        return _cells(column.cast(kind.value_type))
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return column.cast(pa.timestamp("us"), safe=False).to_numpy()
    is_exact = pa.types.is_integer(kind) and (pc.max(column).as_py() or 0) < 2**53
    if is_exact or pa.types.is_floating(kind) or pa.types.is_boolean(kind) or pa.types.is_null(kind):
        return column.cast(pa.float64(), safe=False).to_numpy()
    if pa.types.is_decimal(kind):
        # By way of text, 11.3 stays the float nearest to 11.3.
        return column.cast(pa.string()).cast(pa.float64()).to_numpy()
    try:
        return column.cast(pa.string()).fill_null("").to_numpy()
    except pa.ArrowException:
        return np.full(len(column), np.nan)
