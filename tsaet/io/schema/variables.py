"""Which variables a table holds, in a wide or a long layout, and which of them to take."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from tsaet.errors import DataError
from tsaet.io import vocabulary
from tsaet.io.cells.dates import plain_numbers
from tsaet.io.cells.numbers import MISSING_WORDS, holds_numbers
from tsaet.io.options import EarlierNames, ReadOptions
from tsaet.io.schema.reshaping import column_unit, heading_variable
from tsaet.io.schema.time_columns import TimeColumns
from tsaet.io.table import Table, distinct_texts, sample
from tsaet.io.vocabulary import (
    POLLUTANTS,
    STEPS,
    find_name,
    names_like,
    plain,
    variable_mentioned,
    variable_named,
)
from tsaet.messages import option

_MOST_LABELS, _MOST_LEVELS = 500, 50
_COUNTER_WORDS = {"no", "nr", "index", "idx", "row", "unnamed", "counter", "obs", "epoch"}
_FEWEST_COUNTED = 10  # so many rows do not count up by chance
_MOST_CODES = 5  # so few numbers among words may be levels too, as in 1, 2, 3 and "more"


class Rank(IntEnum):
    """What a table has to offer. Only the tables of the best rank are read."""

    NOTHING = 0
    NUMBERS = 1
    POLLUTANTS = 2
    STEPS = 3
    ASKED_FOR = 4


@dataclass(frozen=True)
class Variable:
    """A column; or, in a long layout, those of its rows that bear one label."""

    label: str
    column: str
    meaning: str | None = None  # steps, or a pollutant's usual name
    rows: np.ndarray | None = None
    is_covariate: bool = False
    is_loose: bool = False  # its name only mentions its meaning, as `steps_14_days` does
    level: str | None = None  # of a category, whose indicator this is


@dataclass
class Choice:
    rank: Rank
    variables: dict[str, Variable]  # by their names in the result
    offered: list[str]  # every label that could have been chosen
    label_column: str | None = None
    covariates: dict[str, Variable] = field(default_factory=dict)


def choose_variables(table: Table, time: TimeColumns, options: ReadOptions) -> Choice:
    by = find_name(options.by, table.columns)
    names = [name for name in table.columns if name not in time.names and name != by]
    wide = _wide(table, names)
    label_column, long = _long(table, names)
    if options.covariates == ("*",):
        explaining = {
            variable.label: variable
            for variable in long or wide
            if long or _is_measured(table, variable) or vocabulary.is_direction(variable.label)
        }
    else:
        explaining = _asked_for(table, "covariates", options.covariates, long + wide)
    taken = {variable.label for variable in explaining.values()}
    wide, long = ([variable for variable in some if variable.label not in taken] for some in (wide, long))
    is_long = any(variable.rows is not None for variable in explaining.values())
    choice = _judged(table, [] if is_long and not long else wide, long, label_column, options)
    choice.label_column = label_column if is_long else choice.label_column
    choice.covariates = dict(
        pair for name, variable in explaining.items() for pair in _covariates(table, name, variable)
    )
    return choice


def _covariates(table: Table, name: str, variable: Variable) -> list[tuple[str, Variable]]:
    """The column itself, or for a category an indicator of each level."""
    variable, cells = replace(variable, is_covariate=True), table.columns[variable.column]
    if (
        variable.rows is not None
        or cells.dtype != object
        or holds_numbers(cells)
        or (vocabulary.is_direction(variable.label) and holds_compass(cells))
    ):
        return [(name, variable)]
    levels = sorted(level for level in distinct_texts(cells)[1] if level.lower() not in MISSING_WORDS)
    if are_mostly_numbers(levels):
        return [(name, variable)]
    if len(levels) > _MOST_LEVELS:
        raise DataError(
            f"{table.name}: {name} holds {len(levels):,} different texts, too many for a category. "
            f"Leave it out of {option('covariates')}."
        )
    return [(f"{name}={level}", replace(variable, level=level)) for level in levels] or [(name, variable)]


def are_mostly_numbers(texts: list[str]) -> bool:
    """Whether distinct texts are measurements, perhaps oddly written or among words, and no categories."""
    count = sum(bool(re.fullmatch(r"\W*\d[\d.,]*(e[+-]?\d+)?\W*( \D{1,5}|°\w)?", text)) for text in texts)
    return count > max(_MOST_CODES, len(texts) / 2)


def holds_compass(cells: np.ndarray) -> bool:
    texts = (
        [text for text in sample(cells, 300) if text.lower() not in MISSING_WORDS]
        if cells.dtype == object
        else []
    )
    return sum(vocabulary.compass_degrees(text) is not None for text in texts) > 0.6 * len(texts)


def _judged(
    table: Table, wide: list[Variable], long: list[Variable], label_column: str | None, options: ReadOptions
) -> Choice:
    # A value column with labels beside it is one variable only if it is asked for by its own name.
    offered = long or [variable for variable in wide if _is_measured(table, variable)]
    labels = [variable.label for variable in offered]
    if options.columns is not None:
        asked = _asked_for(table, "columns", options.columns, long + wide)
        is_long = any(variable.rows is not None for variable in asked.values())
        return Choice(
            Rank.ASKED_FOR if asked else Rank.NOTHING, asked, labels, label_column if is_long else None
        )
    if steps := [variable for variable in offered if variable.meaning == STEPS]:
        exact = [variable for variable in steps if variable_named(variable.label) == STEPS]
        if long and len(exact) > 1:
            rows = np.any([variable.rows for variable in exact if variable.rows is not None], axis=0)
            exact = [replace(exact[0], rows=rows)]
        is_several = len(steps) > 1 and not exact
        return Choice(Rank.STEPS, _named(steps if is_several else (exact or steps)[:1]), labels, label_column)
    if pollutants := [variable for variable in offered if _is_pollutant(table, variable)]:
        named = (
            {variable.label: variable for variable in pollutants} if table.keeps_names else _named(pollutants)
        )
        return Choice(Rank.POLLUTANTS, named, labels, label_column)
    numbers = long or _without_counters(table, offered)
    return Choice(Rank.NUMBERS if numbers else Rank.NOTHING, _named(numbers), labels, label_column)


def wanted_names(columns: tuple[str, ...], labels: list[str]) -> list[str]:
    """The names asked for. Commas separate them, unless a label has that comma."""
    pieces = ([wanted] if names_like(wanted, labels) else wanted.split(",") for wanted in columns)
    return list(dict.fromkeys(piece.strip() for names in pieces for piece in names if piece.strip()))


def _asked_for(
    table: Table, argument: str, columns: tuple[str, ...], variables: list[Variable]
) -> dict[str, Variable]:
    """Each name's variable: that of the same name, or else its only synonym. A guess is refused."""
    by_label = {variable.label: variable for variable in reversed(variables)}
    found = {}
    for wanted in wanted_names(columns, list(by_label)):
        meant = [variable for variable in variables if _means_the_same(variable, wanted)]
        alike = [by_label[label] for label in names_like(wanted, (variable.label for variable in variables))]
        # "NO" is the gas, even beside a column of row numbers called "No".
        alike = [variable for variable in alike if variable.label == wanted or variable.meaning or not meant]
        is_sure = any(isinstance(column, EarlierNames) for column in columns)
        exact = alike or [variable for variable in meant if is_sure or not variable.is_loose]
        if len(exact) == 1:
            found[wanted] = exact[0]
        elif exact and (table.keeps_names or is_sure):  # one variable, at each station
            found |= {variable.label: variable for variable in exact}
        elif exact or meant:
            raise table.unclear_name(argument, wanted, [variable.label for variable in exact or meant])
    return found


def _means_the_same(variable: Variable, wanted: str) -> bool:
    if vocabulary.is_resting_pulse(wanted):
        return vocabulary.is_resting_pulse(variable.label)
    return variable.meaning is not None and variable.meaning == variable_named(wanted)


def _named(variables: list[Variable]) -> dict[str, Variable]:
    """The usual name for each variable, unless two would share it."""
    counts = Counter(variable.meaning for variable in variables)
    return {
        variable.meaning if variable.meaning and counts[variable.meaning] == 1 else variable.label: variable
        for variable in variables
    }


def _wide(table: Table, names: list[str]) -> list[Variable]:
    meanings = {name: variable_named(name) or heading_variable(table, name) for name in names}
    for name in names:
        if plain(name) == "step" and (
            _counts_rows(table.columns[name]) or {*meanings.values()} & {*POLLUTANTS}
        ):
            meanings[name] = None  # of a simulation or a forecast
        if meanings[name] == "NO" and not _is_nitric_oxide(table, name, meanings):
            meanings[name] = None
    # A name that only mentions a variable counts where no column is named after it outright.
    outright, loose = set(meanings.values()), set()
    for name in names:
        mentioned = variable_mentioned(name if outright == {None} else vocabulary.unbracketed(name))
        if meanings[name] is None and mentioned not in outright and mentioned != "NO":
            meanings[name] = mentioned
            loose |= {name} if mentioned else set()
    values = [name for name in names if plain(name) in vocabulary.VALUE_NAMES | {"count", "total", "n"}]
    if len(values) == 1 and not any(meanings.values()):
        texts = [
            *reversed(table.title.split("\n")),
            table.part,
            re.sub(r"(?i)step.?count", "steps", table.path.stem),
        ]
        meanings[values[0]] = next(filter(None, map(variable_mentioned, texts)), None)
    return [Variable(name, name, meanings[name], is_loose=name in loose) for name in names]


def _is_nitric_oxide(table: Table, name: str, meanings: dict[str, str | None]) -> bool:
    if plain(name) != "no":
        return True
    has_company = any(meaning in POLLUTANTS and meaning != "NO" for meaning in meanings.values())
    return (has_company or name.startswith("NO")) and not _counts_rows(table.columns[name])


def _counts_rows(cells: np.ndarray) -> bool:
    """Whether a column numbers the rows, in whatever order they now stand."""
    if cells.dtype.kind == "M" or len(cells) < 2:
        return False
    numbers = plain_numbers(cells[:100_000])
    numbers = numbers[np.isfinite(numbers)]
    distinct = np.unique(numbers)
    is_run = len(distinct) > 1 and not (distinct % 1).any() and np.mean(np.diff(distinct) == 1) > 0.9
    return bool(is_run and (len(distinct) > 0.9 * len(numbers) or np.mean(np.diff(numbers) == 1) > 0.9))


def _is_measured(table: Table, variable: Variable) -> bool:
    """Whether a column holds measurements, and not text, ids, codes, coordinates or parts of the date."""
    name, cells = variable.label, table.columns[variable.column]
    if variable.meaning is not None and not variable.is_loose and cells.dtype.kind != "M":
        is_outright = variable_named(name) is not None and plain(name) not in ("no", "co", "pas")
        return is_outright or holds_numbers(cells)
    is_calendar = vocabulary.is_time_name(name) or vocabulary.time_part(name) in (
        "week",
        "quarter",
        "day of year",
    )
    if is_calendar or vocabulary.is_code_name(name) or not holds_numbers(cells):
        return False
    said = vocabulary.words(name) or ("row",)
    is_index = said[0] in _COUNTER_WORDS or name in ("column 1", "X")
    # A few values of a "UV index" may follow each other by chance.
    is_index = is_index or (said[-1] in _COUNTER_WORDS and len(table) >= 5 * _FEWEST_COUNTED)
    return not (is_index and _counts_rows(cells))


def _without_counters(table: Table, variables: list[Variable]) -> list[Variable]:
    """Beside measurements, a column that only counts up by one, or repeats one long number, is none."""

    def is_counter(cells: np.ndarray) -> bool:
        rises = np.diff(numbers := plain_numbers(cells))
        is_rising = (rises > 0).all() and np.mean(rises == 1) > 0.9
        return bool(numbers[0] % 1 == 0 and (is_rising or (numbers[0] > 9999 and not rises.any())))

    if len(table) < _FEWEST_COUNTED:
        return variables
    columns = [table.columns[variable.column] for variable in variables]
    kept = [
        variable
        for variable, cells in zip(variables, columns, strict=True)
        if not (is_counter(cells[:100]) and is_counter(cells))
    ]
    return (
        kept if any(len(set(sample(table.columns[variable.column]))) > 2 for variable in kept) else variables
    )


def _is_pollutant(table: Table, variable: Variable) -> bool:
    """A known one, or whatever comes in a unit of concentration."""
    if variable.meaning is not None or not vocabulary.is_other_pollutant(variable.label):
        return variable.meaning in POLLUTANTS
    if variable.rows is None:
        units = [column_unit(table, variable.column) or ""]
    else:
        columns = (cells for name, cells in table.columns.items() if plain(name) in vocabulary.UNIT_NAMES)
        units = [variable.label, *(unit for cells in columns for unit in sample(cells[variable.rows], 3))]
    return any(map(vocabulary.concentration_unit, units))


def _long(table: Table, names: list[str]) -> tuple[str | None, list[Variable]]:
    """The column that names each row's variable, and those variables."""
    values = [name for name in names if plain(name) in vocabulary.VALUE_NAMES]
    if not values and any(plain(name) in vocabulary.VARIABLE_NAMES for name in names):
        numeric = [name for name in names if _is_measured(table, Variable(name, name))]
        values = numeric if len(numeric) == 1 else []
    if not values or any(variable_named(name) for name in names if plain(name) != "no"):
        return None, []
    value = max(values, key=lambda name: holds_numbers(table.columns[name]))
    texts = [name for name in names if table.columns[name].dtype == object and name not in values]
    known = [name for name in texts if any(map(_names_variable, set(sample(table.columns[name], 300))))]
    named = [
        name for name in texts if plain(name) in vocabulary.VARIABLE_NAMES and sample(table.columns[name])
    ]
    for name in [name for name in known if name in named] + known + named:
        codes, labels = distinct_texts(table.columns[name])
        if len(labels) > _MOST_LABELS or (vocabulary.is_owner_name(name) and plain(name) != "name"):
            continue
        meanings = [
            _label_meaning(label) or (variable_mentioned(label) if name in named else None)
            for label in labels
        ]
        return name, _labelled(labels, meanings, codes, value)
    return None, []


def _names_variable(label: str) -> bool:
    return (
        bool(_label_meaning(label))
        or label.startswith("HKQuantityType")
        or vocabulary.is_resting_pulse(label)
    )


def _label_meaning(label: str) -> str | None:
    # A label may be the country code NO or CO, which only a column's name can overrule.
    return None if label.lower() in ("no", "co") else variable_named(label)


def _labelled(labels: list[str], meanings: list[str | None], codes: np.ndarray, value: str) -> list[Variable]:
    """A variable for each label, whatever its letter case, with the pollutants in their usual order."""
    spellings: dict[str, list[int]] = {}
    for code, label in enumerate(labels):
        spellings.setdefault(vocabulary.name_key(label), []).append(code)
    found = [
        Variable(
            label := labels[same[0]],
            value,
            meanings[same[0]] or variable_named(label),
            np.isin(codes, same),
            is_loose=bool(meanings[same[0]]) and not variable_named(label),
        )
        for key, same in spellings.items()
        if key
    ]
    order = {name: position for position, name in enumerate(POLLUTANTS)}
    return sorted(found, key=lambda variable: order.get(variable.meaning or "", len(order)))
