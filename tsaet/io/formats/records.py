"""JSON and JSON Lines: the lists of records in a document, wherever they are nested."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from tsaet.errors import DataError
from tsaet.io import limits
from tsaet.io.cells.spellings import is_date
from tsaet.io.formats import layout
from tsaet.io.table import NoSeriesError, Table, as_objects, distinct_names
from tsaet.io.vocabulary import is_time_name

Record = dict[str, Any]

GROUP = "group"  # the column for the key under which a list of records stands
_SPACE = re.compile(r"[\s,\x1e]*")
_EPOCH = re.compile(r"\d{9,13}")


class _TooDeepError(Exception):
    pass


def read_json(data: bytes, blank: Table) -> list[Table]:
    blank = replace(blank, row_word="record", usual_decimal=".")
    try:
        documents = list(_documents(data.decode("utf-8")))
        document = documents[0] if len(documents) == 1 else documents
        if _is_list_of(document, list) and not any(isinstance(cell, dict | list) for cell in document[0]):
            rows = [[_cell(cell) for cell in row] for row in document]
            return layout.tables_in(rows, range(1, len(rows) + 1), blank)
        found = _record_lists(document, 0)
        if not found and isinstance(document, dict):
            found = {"": [_flat(document, 0)]}
    except json.JSONDecodeError as error:
        raise DataError(
            f"{blank.name} is not valid JSON at line {error.lineno}, column {error.colno}, so it may be cut "
            "short. Download it again, or correct that place."
        ) from None
    except (RecursionError, _TooDeepError):
        raise DataError(
            f"{blank.name} is nested more than {limits.MAX_JSON_DEPTH} levels deep, which is the limit. "
            "Save its records as a flat list."
        ) from None
    tables = [
        _table(records, replace(blank, part=key if len(found) > 1 else "")) for key, records in found.items()
    ]
    tables = [table for table in tables if table.columns]
    if not tables:
        raise NoSeriesError(f"{blank.name} holds no records. Check the period exported.")
    return tables


def _documents(text: str) -> Iterator[Any]:
    """One document, or one after another as in JSON Lines."""
    # An integer too long for a float is an id, whose digits matter.
    decoder = json.JSONDecoder(
        parse_int=lambda digits: float(digits) if len(digits) < 16 else digits, strict=False
    )
    position = 0
    while (position := _SPACE.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        document, position = decoder.raw_decode(text, position)
        yield document


def _is_list_of(node: Any, kind: type) -> bool:
    return isinstance(node, list) and bool(node) and all(isinstance(item, kind) for item in node)


def _is_keyed_by_date(node: Any) -> bool:
    if not isinstance(node, dict) or not node:
        return False
    keys = list(node)[:50]
    return 2 * sum(bool(is_date(key) or _EPOCH.fullmatch(key)) for key in keys) > len(keys)


def _record_lists(node: Any, depth: int) -> dict[str, list[Record]]:
    """The lists of flat records under `node`, by the key that leads to each."""
    if depth > limits.MAX_JSON_DEPTH:
        raise _TooDeepError
    if isinstance(node, list):
        return _from_list(node, depth)
    if not isinstance(node, dict):
        return {}
    if (records := _as_records(node, depth)) is not None:
        return {"": records}
    context = _flat(node, depth, is_shallow=True)
    children = {
        key: _record_lists(child, depth + 1) for key, child in node.items() if isinstance(child, dict | list)
    }
    # Lists with the same fields, one for each person or pollutant, make one table.
    by_fields: dict[tuple[str, ...], tuple[str, list[Record]]] = {}
    for key, lists in children.items():
        for inner, records in lists.items():
            labelled = [{GROUP: key, **record} for record in records]
            for record in labelled:
                record.update((name, cell) for name, cell in context.items() if name not in record)
            name = f"{key}.{inner}" if inner else key
            by_fields.setdefault((inner, *records[0]), (name, []))[1].extend(labelled)
    return dict(by_fields.values())


def _from_list(items: list[Any], depth: int) -> dict[str, list[Record]]:
    """The items as records if they have dates themselves, else the records inside them."""
    if _is_list_of(items, list) and all(
        len(row) == 2 and not isinstance(row[0], dict | list) for row in items
    ):
        return {"": [{"time": row[0], "value": row[1]} for row in items]}
    inside: dict[str, list[Record]] = {}
    records = [item for item in items if isinstance(item, dict)]
    is_dated = bool(records) and _has_time(_flat(records[0], depth)) and not _holds_dated_list(records[0])
    for item in () if is_dated else items:
        for key, found in _record_lists(item, depth + 1).items():
            inside.setdefault(key, []).extend(found)
    if inside or not records:
        return inside
    return {"": [_flat(record, depth) for record in records]}


def _has_time(record: Record) -> bool:
    return any(
        is_time_name(name) or (isinstance(cell, str) and is_date(cell)) for name, cell in record.items()
    )


def _holds_dated_list(record: Record) -> bool:
    lists = [cell for cell in record.values() if _is_list_of(cell, dict) and len(cell) > 1]
    return any(isinstance(cell, str) and is_date(cell) for items in lists for cell in items[0].values())


def _as_records(node: Record, depth: int) -> list[Record] | None:
    """The records of an object that is itself a table, by rows or by columns."""
    values = list(node.values())
    if _is_keyed_by_date(node):
        if any(isinstance(value, list) for value in values):
            return None
        rows = (_flat(value, depth) if isinstance(value, dict) else {"value": value} for value in values)
        return [{"time": key, **row} for key, row in zip(node, rows, strict=True)]
    if _is_list_of(node.get("columns"), str) and _is_list_of(node.get("data"), list):
        records = [dict(zip(node["columns"], row, strict=False)) for row in node["data"]]
        if isinstance(node.get("index"), list) and len(node["index"]) == len(records):
            return [{"index": label} | record for label, record in zip(node["index"], records, strict=True)]
        return records
    if _is_list_of(values, dict) and not any(isinstance(c, dict | list) for v in values for c in v.values()):
        keys = list(dict.fromkeys(key for column in values for key in column))
        is_dated = all(map(_is_keyed_by_date, values))
        if is_dated or (keys and all(map(str.isdigit, keys))):
            limits.check_shape("The JSON", len(keys), len(node))
            return [
                {"time" if is_dated else "index": key} | {n: c.get(key) for n, c in node.items()}
                for key in keys
            ]
        if all(map(str.isdigit, node)) or all(map(_has_time, values)):
            return values
    lists = {name: cells for name, cells in node.items() if isinstance(cells, list) and cells}
    lists = {name: cells for name, cells in lists.items() if not isinstance(cells[0], dict | list)}
    if len(lists) > 1 and len(set(map(len, lists.values()))) == 1:
        return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    return None


def _flat(record: Record, depth: int, is_shallow: bool = False) -> Record:
    """`{"date": {"utc": ...}}` as `{"date.utc": ...}`. Lists are left out, unless they hold one object."""
    if depth > limits.MAX_JSON_DEPTH:
        raise _TooDeepError
    flat = {}
    for name, value in record.items():
        if isinstance(value, list) and len(value) == 1 and not is_shallow:
            value = value[0]
        if not isinstance(value, dict | list):
            flat[name] = value
        elif isinstance(value, dict) and not is_shallow:
            flat.update((f"{name}.{inner}", cell) for inner, cell in _flat(value, depth + 1).items())
    return flat


def _cell(value: Any) -> str | float:
    if isinstance(value, str):
        # JSON can spell half of a character, which nothing can print.
        return value if value.isascii() else value.encode("utf-8", "replace").decode()
    return float(value) if isinstance(value, float | bool) else ""


def _table(records: list[Record], blank: Table) -> Table:
    keys = list(dict.fromkeys(key for record in records for key in record))
    limits.check_shape(blank.name, len(records), len(keys), limits.MAX_SHEET_CELLS * 2)
    columns = (as_objects((_cell(record.get(key)) for record in records), len(records)) for key in keys)
    named = dict(zip(distinct_names(str(_cell(key)) for key in keys), columns, strict=True))
    return replace(blank, columns=named, rows=np.arange(1, len(records) + 1))
