"""One table's values, each with its timestamp and its owner."""

import datetime as dt
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io import vocabulary
from tsaet.io.cells.dates import Timestamps
from tsaet.io.cells.numbers import MISSING_WORDS, is_number, read_numbers, without_codes
from tsaet.io.notes import Notes, quoted
from tsaet.io.options import ReadOptions
from tsaet.io.parsing.qualifiers import invalid_rows
from tsaet.io.parsing.timestamps import read_timestamps
from tsaet.io.parsing.zones import period_starts
from tsaet.io.schema.planning import Plan
from tsaet.io.schema.reshaping import column_unit
from tsaet.io.schema.variables import Variable, holds_compass
from tsaet.io.table import AmbiguityError, Table, as_text, distinct_texts
from tsaet.io.vocabulary import POLLUTANTS, STEPS, plain
from tsaet.io.write import from_plain_text
from tsaet.messages import listing, option


@dataclass
class ParsedTable:
    """The usable rows of a table. The arrays run along them."""

    plan: Plan
    table: Table
    local: np.ndarray  # the timestamp on the local clock
    offset: np.ndarray  # seconds east of UTC, or NaN
    owner: np.ndarray  # positions in `owners`
    owners: list[str]
    values: dict[str, np.ndarray]
    units: dict[tuple[str, str], set[str]]  # by owner and variable
    zone: dt.tzinfo | None  # named by the user or the file, not just an offset
    date_order: str | None
    notes: Notes


def _parse(plan: Plan, options: ReadOptions) -> ParsedTable:
    notes, variables = Notes(), plan.choice.variables
    has_steps = any(variable.meaning == STEPS for variable in variables.values())
    timestamps = read_timestamps(plan.table, plan.time, options, notes, has_steps)
    is_dated = _dated_rows(plan, timestamps, notes)
    owner, owners, is_owned = _owners(plan, is_dated, notes)
    labelled = [variable.rows for variable in variables.values() if variable.rows is not None]
    if len(labelled) == len(variables) and (is_chosen := is_owned & np.any(labelled, axis=0)).any():
        is_owned = is_chosen  # the other rows of a long table are about other variables
    kept: slice | np.ndarray = slice(None) if is_owned.all() else is_owned
    table = plan.table if is_owned.all() else plan.table.take(is_owned)
    timestamps = Timestamps(
        timestamps.date[kept], timestamps.clock[kept], timestamps.offset[kept], timestamps.order
    )
    owner = owner[kept]

    is_invalid = invalid_rows(table, plan, set(options.where), notes)
    notes.count("Took {} marked as invalid as missing.", np.any([*is_invalid.values()], axis=0).sum(), "row")
    unit_column = _unit_column(table, list(variables.values()))
    values, units, series = {}, {}, owner.astype(np.int64)
    for position, (name, variable) in enumerate(variables.items(), 1):
        rows = None if variable.rows is None else variable.rows[kept]
        values[name] = _values(
            table, variable, rows, is_invalid[name] & (not options.keeps_invalid), options, notes
        )
        if rows is not None:
            series[rows] += position * len(owners)
        for code, found in _units(table, variable, unit_column, ~np.isnan(values[name]), owner).items():
            units[owners[code], name] = found

    own_zone = table.zones.get(plan.time.date or "")
    zone = options.timezone or (own_zone if own_zone and own_zone.utcoffset(None) is None else None)
    is_summed = has_steps or any(variable.column in table.totals for variable in variables.values())
    local, offset = period_starts(
        table, plan.time, timestamps, series, options, notes, is_daily=is_summed and len(values) == 1
    )
    return ParsedTable(
        plan, table, local, offset, owner, owners, values, units, zone, timestamps.order, notes
    )


def _dated_rows(plan: Plan, timestamps: Timestamps, notes: Notes) -> np.ndarray:
    """The rows with a timestamp. One without is dropped if it is a remark, and refused if it is data."""
    table, is_dated = plan.table, ~np.isnat(timestamps.date)
    measured = list(dict.fromkeys(variable.column for variable in plan.choice.variables.values()))
    last = np.flatnonzero(is_dated)[-1] if is_dated.any() else len(table)
    undated = np.flatnonzero(~is_dated)
    has_numbers = np.zeros(len(undated), bool)
    for name in measured if len(undated) else ():
        codes, texts = distinct_texts(table.columns[name][undated])
        has_numbers |= np.array([is_number(text) for text in texts], bool)[codes]
    for position in undated[has_numbers]:
        cells = [as_text(table.columns[name][position]) for name in plan.time.names]
        said = " ".join(cell for cell in cells if cell.lower() not in MISSING_WORDS)
        label = as_text(next(iter(table.columns.values()))[position])
        is_footer = position > last and label[:1].isalpha() and not re.search(r"\d\D+\d{4}", said)
        is_total = label.lower() in ("total", "sum", "mean", "average")
        is_remark = (
            not re.search(r"\d", said) or said[0] == "#" or (is_footer and (said[0].isalpha() or is_total))
        )
        if not is_remark or (said and not is_dated.any()):
            order = f" under {option('date_order', timestamps.order)}" if timestamps.order else ""
            raise DataError(
                f"{table.where(position)}: {quoted(said)} in {listing(map(quoted, plan.time.names))} is not "
                f"a date or time{order}. Correct it or remove that {table.row_word}."
            )
    if not is_dated.any():
        raise DataError(
            f"{table.name} has no dates in {listing(map(quoted, plan.time.names))}. Name another column with "
            f"{option('time')}."
        )
    if has_numbers.any():
        first = table.where(undated[has_numbers][0])
        notes.count(
            f"Left out {{}} with numbers but no date, the first at {first}.", has_numbers.sum(), "row"
        )
    has_text = np.zeros(len(undated), bool)
    for column in list(table.columns.values())[:5] if len(undated) else ():
        codes, texts = distinct_texts(column[undated])
        has_text |= np.array([text not in ("", "NaT") for text in texts], bool)[codes]
    notes.count("Left out {} of text without a date.", np.sum(has_text & ~has_numbers), "row")
    return is_dated


def _owners(plan: Plan, is_dated: np.ndarray, notes: Notes) -> tuple[np.ndarray, list[str], np.ndarray]:
    """Each row's owner, the owners' names, and the dated rows that have one."""
    if plan.by is None:
        return np.zeros(len(is_dated), np.intp), [plan.owner], is_dated
    codes, texts = distinct_texts(plan.table.columns[plan.by])
    is_owned = is_dated & np.array([text != "" for text in texts])[codes]
    if not is_owned.any():
        raise DataError(
            f"{plan.table.name}: {quoted(plan.by)} is empty. Name another column with {option('by')}."
        )
    notes.count(f"Left out {{}} with nothing in {quoted(plan.by)}.", np.sum(is_dated & ~is_owned), "row")
    # Someone who is enrolled but has no data may have a row with an id and nothing else.
    is_bare = ~is_dated
    for name in plan.table.columns if is_bare.any() else ():
        if name != plan.by:
            is_bare[is_bare] = [as_text(cell) in ("", "NaT") for cell in plan.table.columns[name][is_bare]]
    is_bare &= np.array([len(text.split()) == 1 and text.lower() not in ("end", "total") for text in texts])[
        codes
    ]
    present = np.flatnonzero(np.bincount(codes[is_owned | is_bare], minlength=len(texts)))
    names = [
        from_plain_text(texts[code]) if plan.table.row_word == "line" else texts[code] for code in present
    ]
    return np.searchsorted(present, codes), names, is_owned


def _values(
    table: Table,
    variable: Variable,
    rows: np.ndarray | None,
    is_invalid: np.ndarray,
    options: ReadOptions,
    notes: Notes,
) -> np.ndarray:
    kind = (
        "count" if variable.meaning == STEPS else "concentration" if variable.meaning in POLLUTANTS else None
    )
    cells = table.columns[variable.column]
    if variable.level is not None or (vocabulary.is_direction(variable.label) and holds_compass(cells)):
        codes, texts = distinct_texts(cells)
        meanings = [
            None
            if text.lower() in MISSING_WORDS
            else text == variable.level
            if variable.level
            else vocabulary.compass_degrees(text)
            for text in texts
        ]
        return np.array(meanings, float)[codes]
    if rows is None:
        values = read_numbers(table, variable.column, options, notes, kind == "count")
    else:
        # The rows of the other variables stay beside it as evidence for the decimal mark.
        own = replace(table, columns={variable.label: cells[rows], "": cells}, rows=table.rows[rows])
        values = np.full(len(table), np.nan)
        values[rows] = read_numbers(own, variable.label, options, notes, kind == "count")
    values = np.where(is_invalid, np.nan, values) if is_invalid.any() else values
    if options.guesses_codes and vocabulary.quantity_named(variable.label) == "heart rate":
        options = replace(options, missing=(*options.missing, "0"))
    return without_codes(values, variable.label, options, notes, kind)


def _unit_column(table: Table, variables: list[Variable]) -> str | None:
    """The column that gives the unit of each row, in a table that has one column of values."""
    columns = [name for name in table.columns if plain(name) in vocabulary.UNIT_NAMES]
    named = [name for name in table.columns if vocabulary.variable_named(name)]
    is_value = all(
        variable.rows is not None
        or named == [variable.column]
        or plain(variable.column) in vocabulary.VALUE_NAMES
        for variable in variables
    )
    return columns[0] if columns and is_value else None


def _units(
    table: Table, variable: Variable, column: str | None, has_value: np.ndarray, owner: np.ndarray
) -> dict[int, set[str]]:
    """The units in which each owner's values of a variable are given."""
    if variable.meaning == STEPS:
        return {}
    if column is None:
        unit = column_unit(table, variable.column)
        return {code: {unit} for code in pd.unique(owner)} if unit else {}
    codes, texts = distinct_texts(table.columns[column][has_value])
    spelled = [vocabulary.concentration_unit(text) or text[:30] for text in texts]
    units: dict[int, set[str]] = {}
    for pair in pd.unique(owner[has_value] * len(texts) + codes):
        if (unit := spelled[pair % len(texts)]).lower() not in MISSING_WORDS:
            units.setdefault(pair // len(texts), set()).add(unit)
    return units


def parse_tables(plans: list[Plan], options: ReadOptions, notes: Notes) -> list[ParsedTable]:
    """The values of each plan. A table that is unclear alone follows others with the same columns."""
    outcomes: list[ParsedTable | AmbiguityError] = []
    for plan in plans:
        try:
            outcomes.append(_parse(plan, options))
        except AmbiguityError as error:
            outcomes.append(error)
    clear = [outcome for outcome in outcomes if isinstance(outcome, ParsedTable)]
    parsed = []
    for plan, outcome in zip(plans, outcomes, strict=True):
        if isinstance(outcome, AmbiguityError):
            alike = (other for other in clear if other.plan.table.columns.keys() == plan.table.columns.keys())
            orders = {other.date_order for other in alike} - {None}
            if outcome.option != "date_order" or len(orders) != 1:
                raise outcome
            outcome = _parse(plan, replace(options, date_order=orders.pop()))
            notes.count("Read the dates of {} in the order of the others.", 1, "file")
        notes.extend(outcome.notes)
        parsed.append(outcome)
    return parsed
