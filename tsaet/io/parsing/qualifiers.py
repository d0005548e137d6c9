"""Columns that say how far to trust a row's value, and the rows that the user keeps by them."""

import re

import numpy as np

from tsaet.errors import DataError
from tsaet.io import vocabulary
from tsaet.io.cells.durations import is_sleep_log
from tsaet.io.notes import Notes, quoted
from tsaet.io.schema.planning import Plan
from tsaet.io.table import Table, distinct_texts
from tsaet.io.vocabulary import find_name, plain
from tsaet.messages import listing, option

_INVALID = r"invalid[eo]?|not valid|missing|rejected|ungültig"
_FALSE = r"0(\.0)?|-\d+(\.0)?|false|no|n"  # only under a name that asks whether the value is valid
_VALID = r"|valid[eo]?|ok|good|gültig"
_TRUE = r"[1-9](\.0)?|true|yes|y|v"
_MOST_CODES = 12  # a column with more values is a measurement or a remark


def invalid_rows(table: Table, plan: Plan, chosen: set[str], notes: Notes) -> dict[str, np.ndarray]:
    """For each variable, the rows marked as no data. An unknown mark gets a warning, unless `chosen`."""
    is_invalid = {name: np.zeros(len(table), bool) for name in plan.choice.variables}
    used = {variable.column for variable in plan.choice.variables.values()} | {plan.by, *table.understood}
    for name in table.columns:
        is_of_sleep = plain(name) == "quality" and is_sleep_log(table)
        if name in used or is_of_sleep or not (qualified := _qualified_by(name, plan)):
            continue
        codes, texts = distinct_texts(table.columns[name])
        asks = plain(name) in vocabulary.VALIDITY_NAMES
        is_bad = np.array(
            [bool(re.fullmatch(_INVALID + (f"|{_FALSE}" if asks else ""), text.lower())) for text in texts]
        )
        for variable in qualified:
            is_invalid[variable] |= is_bad[codes]
        left = [text for text, bad in zip(texts, is_bad, strict=True) if not bad]
        is_known = all(re.fullmatch(_VALID + (f"|{_TRUE}" if asks else ""), text.lower()) for text in left)
        if (
            1 < len(left) <= _MOST_CODES
            and not is_known
            and not any(find_name(wanted, [name]) for wanted in chosen)
        ):
            commonest = max(left, key=lambda text: np.sum(codes == texts.index(text)))
            notes.warn(
                f"{quoted(name)} may say which values are valid "
                f"({listing(map(quoted, sorted(left)), most=6)}), and was not used. To keep only some rows, "
                f"add {option('where', f'{name}={commonest}')}."
            )
    return is_invalid


def _qualified_by(name: str, plan: Plan) -> list[str]:
    """The variables that a column qualifies: the one that it names, or else all."""
    said = set(vocabulary.words(name))
    if not said & vocabulary.QUALIFIER_WORDS or {"air", "quality"} <= said or "sleep" in said:
        return []
    about = vocabulary.variable_named(
        " ".join(word for word in vocabulary.words(name) if word not in vocabulary.QUALIFIER_WORDS)
    )
    return [
        variable for variable, measured in plan.choice.variables.items() if about in (None, measured.meaning)
    ]


def where_kept(tables: list[Table], conditions: dict[str, tuple[str, ...]], notes: Notes) -> list[Table]:
    """The tables with only the rows that have one of the given values in each named column."""
    for wanted, values in conditions.items():
        names = [table.column_for("where", wanted) for table in tables]
        if not any(names):
            widest = max(tables, key=len)
            raise DataError(
                f"{widest.name} has no column {quoted(wanted)} for {option('where')}. "
                f"It has {widest.column_list()}."
            )
        texts = [table.texts(name) if name else None for table, name in zip(tables, names, strict=True)]
        kept = [
            np.ones(len(table), bool) if column is None else column.str.lower().isin(values).to_numpy()
            for table, column in zip(tables, texts, strict=True)
        ]
        if not any(rows.any() for rows, name in zip(kept, names, strict=True) if name):
            found = dict.fromkeys(text for column in texts if column is not None for text in column.unique())
            raise DataError(
                f"No row has that value in {quoted(wanted)}. For {option('where')}, "
                f"choose {listing(map(quoted, found), 'or', most=12)}{tables[0].on_encoding}."
            )
        notes.count(f"Left out {{}} by {quoted(wanted)}.", sum(np.sum(~rows) for rows in kept), "row")
        tables = [table.take(rows) for table, rows in zip(tables, kept, strict=True)]
    return tables
