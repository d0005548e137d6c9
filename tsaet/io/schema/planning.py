"""Which of the tables in the files to read, and the same way for all of them."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from tsaet.errors import DataError
from tsaet.io.cells.numbers import holds_numbers
from tsaet.io.containers.archives import File
from tsaet.io.notes import Notes, quoted, quoted_name
from tsaet.io.options import OptionalNames, ReadOptions
from tsaet.io.schema.nights import by_nights
from tsaet.io.schema.reshaping import reshaped
from tsaet.io.schema.time_columns import TimeColumns, find_time_columns
from tsaet.io.schema.variables import Choice, Rank, Variable, choose_variables, wanted_names
from tsaet.io.table import NoSeriesError, NoValuesError, Table, sample
from tsaet.io.vocabulary import find_name, variable_named, wear_named
from tsaet.messages import listing, option

_MANY_NUMBERED = 24


@dataclass
class Plan:
    """What to read from a table. `owner` is a column for `by`, or one name for all its rows."""

    table: Table
    time: TimeColumns
    choice: Choice
    by: str | None = None
    owner: str = ""

    def take(self, rows: np.ndarray) -> "Plan":
        variables = {
            name: variable if variable.rows is None else replace(variable, rows=variable.rows[rows])
            for name, variable in self.choice.variables.items()
        }
        return replace(self, table=self.table.take(rows), choice=replace(self.choice, variables=variables))


def plan_reading(sources: list[list[File]], options: ReadOptions, notes: Notes) -> list[Plan]:
    """A plan for each table worth reading. `sources` has the files found in each one given."""
    planned = [pair for files in sources for pair in _plans_of(files, options, notes)]
    every = [plan for _, plan in planned]
    best = max(plan.choice.rank for plan in every)
    _check_found(every, best, options)
    chosen = [(file, plan) for file, plan in planned if plan.choice.rank == best or plan.choice.covariates]
    if best == Rank.NUMBERS and not options.covariates:
        chosen = _without_side_tables(chosen)
        _warn_if_numbered(chosen[0][1], notes)
    plans = [plan for _, plan in chosen]
    taken = set(map(id, plans))
    if others := [plan.table.name for plan in every if id(plan) not in taken]:
        notes.add(f"Did not use {listing(others, most=5)}.")
    for plan in plans:
        notes.extend(plan.table.notes)
        plan.table.notes = Notes()
    for plan in plans:
        # A file of weather beside the pollutants gives only what was asked of it.
        plan.choice.variables = plan.choice.variables if plan.choice.rank == best else {}
    if best > Rank.NOTHING:
        _note_columns(plans, best, notes)
    for plan in plans:
        plan.choice.variables |= plan.choice.covariates
    sheets = list(
        dict.fromkeys(_sheet_name(plan.table) for plan in plans if plan.table.part.startswith("sheet "))
    )
    if len(sheets) > 1 and options.by != "sheet":
        notes.add(
            f"Joined the sheets {listing(map(quoted, sheets), most=9)}. For one, give {option('sheet')}."
        )
    for plan in plans if options.min_wear_hours else ():
        plan.choice.variables |= {
            kind: Variable(name, name) for name in plan.table.columns if (kind := wear_named(name))
        }
    if options.by is not None:
        _assign_owners(chosen, options.by)
    return plans


def _plans_of(files: list[File], options: ReadOptions, notes: Notes) -> list[tuple[File, Plan]]:
    plans, refusals = [], []
    for file in files:
        for given in file.tables:
            table = reshaped(given, options)
            try:
                time = find_time_columns(table, options)
            except NoSeriesError as refusal:
                refusals.append((len(table), refusal, table.name))
                continue
            table, time = (table, time) if options.time else by_nights(table, time)
            plans.append((file, Plan(table, time, choose_variables(table, time, options))))
    if not plans:
        raise max(refusals, key=lambda refusal: refusal[0])[1]
    plans = [pair for pair in plans if not pair[1].time.is_numbered] or plans
    if refusals:
        notes.add(f"Found no dates in {listing((name for *_, name in refusals), most=5)}.")
    return plans


def _check_found(plans: list[Plan], best: Rank, options: ReadOptions) -> None:
    table = max((plan.table for plan in plans), key=len)
    name = table.name if len(plans) == 1 else "The input"
    offered = list(dict.fromkeys(label for plan in plans for label in plan.choice.offered))
    explaining = [name for plan in plans for name in plan.choice.covariates]
    for wanted in wanted_names(options.covariates, [*explaining, *offered]):
        if not any(wanted in ("*", given, given.partition("=")[0]) for given in explaining):
            raise DataError(
                f"{name} has no column {quoted(wanted)} for {option('covariates')}. "
                f"It has {table.column_list()}."
            )
    if options.columns is None:
        if best == Rank.NOTHING and not explaining:
            times = next(plan.time.names for plan in plans if plan.table is table)
            is_empty = not any(sample(cells) for name, cells in table.columns.items() if name not in times)
            kind = NoValuesError if is_empty and len(table.columns) > len(times) else DataError
            has_codes = any(holds_numbers(table.columns[name]) for name in table.columns if name not in times)
            hint = f" Ids and codes are taken only if {option('columns')} names them." if has_codes else ""
            raise kind(f"{table.name} has dates but no column of numbers among {table.column_list()}." + hint)
        return
    if isinstance(options.columns[0], OptionalNames) and best > Rank.NOTHING:
        return
    found = [pair for plan in plans for pair in plan.choice.variables.items()]
    for wanted in wanted_names(options.columns, [*(name for name, _ in found), *offered]):
        if not any(
            wanted == key or variable.meaning == (variable_named(wanted) or "") for key, variable in found
        ):
            choices = (
                listing(map(quoted_name, offered), "or", most=25) + table.on_encoding
                if offered
                else table.column_list()
            )
            raise DataError(
                f"{name} has no values called {quoted(wanted)}. For {option('columns')}, choose {choices}."
            )


def _warn_if_numbered(plan: Plan, notes: Notes) -> None:
    """Dozens of columns such as D01 and D02 are more likely parts of one series than variables."""
    numbered = [name for name in plan.choice.variables if re.fullmatch(r"\D{1,12}\d{1,4}", name)]
    stems = Counter(name.rstrip("0123456789") for name in numbered)
    if max(stems.values(), default=0) >= _MANY_NUMBERED:
        notes.warn(
            f"Took {len(numbered)} numbered columns ({listing(numbered, most=3)}) for as many variables. If "
            f"they are stations, add {option('by', 'station')}; if times, give each a row of its own. "
            f"If they are variables, name them with {option('columns')}."
        )


def _without_side_tables(chosen: list[tuple[File, Plan]]) -> list[tuple[File, Plan]]:
    """Of a file's tables of unknown numbers, those like its longest."""
    longest: dict[int, Plan] = {}
    for file, plan in sorted(chosen, key=lambda pair: len(pair[1].table)):
        longest[id(file)] = plan
    return [
        (f, plan)
        for f, plan in chosen
        if plan.choice.variables.keys() == longest[id(f)].choice.variables.keys()
    ]


def _note_columns(plans: list[Plan], rank: Rank, notes: Notes) -> None:
    if rank == Rank.ASKED_FOR:
        return
    labels = {name: variable.label for plan in plans for name, variable in plan.choice.variables.items()}
    used = {variable.label for plan in plans for variable in plan.choice.variables.values()}
    others = [
        label
        for label in dict.fromkeys(label for p in plans for label in p.choice.offered)
        if label not in used
    ]
    taken = listing(
        (name if name == label else f"{name} from {quoted(label)}" for name, label in labels.items()), most=12
    )
    rest = f" For {listing(map(quoted, others), 'or', most=5)}, give {option('columns')}." if others else ""
    notes.add(f"Took {'every column of numbers: ' if rank == Rank.NUMBERS else ''}{taken}.{rest}")


def _assign_owners(chosen: list[tuple[File, Plan]], by: str) -> None:
    names = _file_names([file.owner for file, _ in chosen])
    folders = folder_names([plan.table.path for _, plan in chosen])
    for file, plan in chosen:
        table = plan.table
        plan.by = find_name(by, table.columns)
        if plan.by is not None:
            continue
        places = {"file": names[file.owner], "folder": folders[table.path], "sheet": _sheet_name(table)}
        if not places.get(by.lower()):
            raise DataError(
                f"{table.name} has no column {quoted(by)} for {option('by')}. It has {table.column_list()}."
            )
        plan.owner = places[by.lower()]


def _sheet_name(table: Table) -> str:
    return table.part.removeprefix("sheet ") or table.path.stem


def folder_names(paths: list[PurePath]) -> dict[PurePath, str]:
    """The folder of each file, or the nearest above it whose name is not the same for all."""
    for depth in range(2, min(len(path.parts) for path in paths) + 1):
        if len({path.parts[-depth] for path in paths}) > 1:
            return {path: path.parts[-depth] for path in paths}
    return {path: path.parent.name for path in paths}


def _file_names(paths: list[PurePath]) -> dict[PurePath, str]:
    """Each file's name without its extension, and with as many folders as tell the files apart."""
    distinct = list(dict.fromkeys(paths))
    for depth in range(1, max(len(path.parts) for path in distinct) + 1):
        names = {path: "/".join([*path.parts[-depth:-1], path.stem]) for path in distinct}
        if max(Counter(names.values()).values()) == 1:
            return names
    return {path: str(path) for path in distinct}
