"""A file of decisions: reading it, and telling whether a file holds a person's work."""

import os
import re
import zipfile
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from tsaet.errors import DataError
from tsaet.events.decisions import DECISIONS, Decision, Line, Review
from tsaet.events.event import Size
from tsaet.io.formats.lists import lists_in
from tsaet.io.notes import quoted
from tsaet.io.periods import Period, id_column, id_named, is_before, periods_or_errors, read_periods
from tsaet.io.table import Table
from tsaet.io.vocabulary import find_name, variable_named
from tsaet.messages import counted, current_interface, listing, option

ONLY_FLAGGED = "invalid flagged"  # the decision that fails the `flagged_periods` of an entry, and no more
NONE_FLAGGED = "none"  # the `flagged_periods` of an entry that flags nothing
# tsaet fills these anew in each round: in the events of any job, and in a monitor's alerts.
_COMPUTED = {
    *("event", "variable", "start", "end", "kind", "scope", "direction", "peak", "p_value", "reason"),
    *Size._fields,
    *("cohort_share", "cohort_size", "merged", "effect_on_mean", "effect_on_peaks"),
    *("values", "flagged", "flagged_periods", "valid_days", "recovery_days", "recovered"),
}
_OF_ALERTS = ("time", "status")
_HEADER = re.compile(rb'(?im)(^|[,;\t|"\xbf\xfe])[ ]*decision[ ]*([,;\t|"]|\r?$)')
_SNIFFED = 2**16  # bytes at each end of a file


def read_review(
    source: Any,
    series: Mapping[Hashable, pd.DataFrame | None],
    by: str | None = None,
    *,
    has_local_clock: bool = True,
) -> Review:
    """From a file or a table. A row without an id or a variable holds for all of them.

    Parameters
    ----------
    series
        The values by id, or None where they could not be read. A single series has no `by`.
    has_local_clock
        False if the times of the data were turned to UTC, since their offset changes.
    """
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
    table = _decided_list(source)
    frames = [frame for frame in series.values() if frame is not None]
    if not frames:
        return Review(name, ())
    alike = [frame.index[[0, -1]] for frame in frames if frame.index.dtype == frames[0].index.dtype]
    index, names = (
        frames[0].index[:2].append(alike),
        list(dict.fromkeys(name for frame in frames for name in frame)),
    )
    own = _own_columns(table, by)
    _check_headings(table, own, names, {} if by is None or id_column(table.columns, by) else series)
    if by is None:
        _check_one_owner(table)
    owner_of = cache(lambda text: id_named(text, series))
    column, periods = id_column(table.columns, by), periods_or_errors(table, index)
    lines, decisions, unplaced = list[Line](), list[Decision](), list[str]()
    for cells, period in zip(_rows(table), periods, strict=True):
        if not _is_written(cells, own):
            continue
        try:
            if isinstance(period, DataError):
                raise period
            _check_clock(period, bool(cells.get("peak")), has_local_clock)
            owners = list(series)
            if by and (text := cells.get(column)):
                if (owner := owner_of(text)) is None:
                    raise DataError(
                        f"{period.where}: the data have no {by} {quoted(text)}. Correct it, or remove that "
                        f"line. They have {listing(series)}."
                    )
                owners = [owner]
            if cells["decision"] or any(cells.get(heading) for heading in ("comment", *own)):
                variables = {key: getattr(series[key], "columns", names) for key in owners}
                decisions += _decisions(period, variables, names, len(lines))
        except DataError as error:
            if cells["decision"]:
                raise
            unplaced += [str(error)] if cells.get("comment") else []
        lines.append(Line(cells, period if isinstance(period, Period) else None))
    _check_conflicts(decisions)
    headings = {
        name: table.headings[0][name]
        for name in table.columns
        if name in own or any(line.cells[name] for line in lines)
    }
    warnings = _on_far_ends(decisions, index)
    if unplaced and current_interface() == "python":  # the command line copies every line to --events
        warnings.append(
            f"The events leave out {counted(len(unplaced), 'comment')} without a place. {unplaced[0]}"
        )
    return Review(name, tuple(decisions), True, lines, headings, warnings)


def _decided_list(source: Any) -> Table:
    """Of several sheets, the one in which something is decided."""
    tables = list(lists_in(source, "start"))
    decided = [sheet for sheet in tables if any(sheet.columns.get("decision", ()))]
    if len(decided) > 1:
        sheets = listing(sheet.part for sheet in decided)
        raise DataError(f"{decided[0].path.name} has decisions in {sheets}. Put them all in one sheet.")
    table = next(iter(decided or [sheet for sheet in tables if "decision" in sheet.columns] or tables))
    if "decision" not in table.columns:
        raise DataError(f"{table.name} has no column decision. Add one. It has {table.column_list()}.")
    return table


def _rows(table: Table) -> Iterator[dict[str, str]]:
    for row in zip(*table.columns.values(), strict=True):
        yield dict(zip(table.columns, row, strict=True))


def _own_columns(table: Table, by: str | None) -> list[str]:
    """Those that a person added."""
    known = {*_COMPUTED, "decision", "comment", id_column(table.columns, by)}
    if set(_OF_ALERTS) <= set(table.columns):
        known.update(_OF_ALERTS)
    return [name for name in table.columns if name not in known and not name.endswith("_change")]


def _is_written(cells: Mapping[str, str], own_columns: Sequence[str]) -> bool:
    """Whether a person wrote in a row, or added it. Each row of tsaet's own has a number and a reason."""
    is_added = not (cells.get("event", "").isdigit() and cells.get("reason"))
    return is_added or any(cells.get(name) for name in ("decision", "comment", *own_columns))


def _check_headings(
    table: Table, own: Sequence[str], variables: Sequence[str], ids: Mapping[Hashable, Any]
) -> None:
    """Refuse a column that would narrow the decisions, if only its heading were known.

    `ids` are given if the data have some, and the table has no column for them.
    """
    for name in own:
        if not (cells := {cell for cell in table.columns[name] if cell}):
            continue
        meanings = {
            "variable": any(find_name(cell, variables) or variable_named(cell) for cell in cells),
            "end": all(re.match(r"\d{1,4}[-./]\d{1,2}[-./]\d", cell) for cell in cells),
        }
        meanings["id"] = bool(ids) and any(id_named(cell, ids) is not None for cell in cells)
        meant = [meaning for meaning, fits in meanings.items() if fits and meaning not in table.columns]
        heading = f"{table.name} has a column {quoted(table.headings[0][name])}"
        for meaning in meant:
            raise DataError(
                f"{heading}, and none called {meaning}. If it holds the {meaning} of each decision, "
                f"rename it. If not, add an empty column {meaning}."
            )
        if re.search(r"\b(start|end|time)\b", name.replace("_", " ")) and any(
            re.fullmatch(r"\d\d?:\d\d(:\d\d)?", cell) for cell in cells
        ):
            raise DataError(
                f"{heading}. Write each time of day beside its date, in start and end, or rename it."
            )


def _check_one_owner(table: Table) -> None:
    if column := id_column(table.columns, None):
        named = [
            (row, cell)
            for row, cell in enumerate(table.columns[column])
            if cell and table.columns["decision"][row]
        ]
        for row in (row for row, cell in named if cell != named[0][1]):
            raise DataError(
                f"{table.where(row)}: the decisions name more than one {column}, but the data are one "
                f"series. Use {option('by', column)}, or keep only the lines of this one."
            )


def _check_clock(period: Period, is_tsaets: bool, has_local_clock: bool) -> None:
    """The days that tsaet listed are those of the data's own clock."""
    if has_local_clock or (is_tsaets and period.is_whole_days) or (period.start.tz and period.end.tz):
        return
    raise DataError(
        f"{period.where} has no offset from UTC, and that of the data changes, so it could be placed hours "
        f"off. Name the clock that it goes by, as in {option('timezone', 'Europe/Prague')} when reading."
    )


def _decisions(
    period: Period, variables: Mapping[Hashable, Sequence[str]], names: Sequence[str], line: int
) -> list[Decision]:
    """`variables` are those of each series that it holds for, and `names` those of any."""
    kind, periods = " ".join(period.cells["decision"].lower().split()), [period]
    if kind == ONLY_FLAGGED and "flagged_periods" in period.cells:
        kind, periods = "invalid", _flagged_periods(period) if period.cells["flagged_periods"] else periods
    if kind and kind not in DECISIONS:
        choices = [*DECISIONS, *([ONLY_FLAGGED] if "flagged_periods" in period.cells else [])]
        raise DataError(
            f"{period.where}: the decision {quoted(period.cells['decision'])} is not known. "
            f"Write {listing(choices, 'or')}, or leave it empty."
        )
    variable = find_name(wanted := period.cells.get("variable", ""), names)
    if wanted and not variable:
        raise DataError(
            f"{period.where}: {quoted(wanted)} is not among the variables, which are {listing(names)}. "
            f"Correct it, or choose the variables with {option('columns')}."
        )
    return [
        Decision(kind, key, name, part, line)
        for key, own in variables.items()
        for name in ([variable] if variable else own)
        for part in periods
    ]


def _flagged_periods(period: Period) -> list[Period]:
    """They are written as `start/end; start/end`. Only what lies between the line's own ends counts."""
    if period.cells["flagged_periods"] == NONE_FLAGGED:
        raise DataError(
            f'{period.where}: this entry flags no value. To fail all that it covers, write "invalid".'
        )
    ends = [text.strip().partition("/") for text in period.cells["flagged_periods"].split(";") if text]
    try:
        found = read_periods(pd.DataFrame(ends, columns=["start", "/", "end"]), pd.Index([period.start] * 2))
    except DataError:
        raise DataError(f"{period.where}: flagged_periods cannot be read. Restore that cell.") from None
    parts = [replace(period, start=part.start, end=part.end) for part in found]
    return [part.within(period) for part in parts if part.overlaps(period)]


def _check_conflicts(decisions: Sequence[Decision]) -> None:
    """In the order of their starts, each is compared with the one of the other kind that reaches farthest."""
    groups = defaultdict[object, list[Decision]](list)
    for decision in decisions:
        if decision.kind in ("valid", "invalid"):
            groups[decision.owner, decision.variable].append(decision)
    for group in groups.values():
        farthest: dict[str, Decision] = {}
        for second in sorted(group, key=lambda decision: decision.period.clock_start):
            for first in farthest.values():
                if first.kind != second.kind and first.period.overlaps(second.period):
                    raise DataError(
                        f"{second.period.where}: {second.variable} is {second.kind} here, but {first.kind} "
                        f"at the same time in {first.period.where.rpartition(', ')[2]}. Change or shorten "
                        "one of them."
                    )
            if is_before(farthest.setdefault(second.kind, second).period.end, second.period.end):
                farthest[second.kind] = second


def _on_far_ends(decisions: Sequence[Decision], index: pd.Index) -> list[str]:
    """A mistyped year would decide every value to come."""
    if index.dtype.kind != "M":
        return []
    limit = index.max() + pd.DateOffset(years=1)
    far = {
        decision.period.where: decision.period.end
        for decision in decisions
        if decision.kind and is_before(limit, decision.period.end)
    }
    return [
        f"{where}: the end is in {end.year}, over a year after the data, so it also decides values still "
        "to come. Check that year."
        for where, end in list(far.items())[:3]
    ]


def check_replaceable(path: str | os.PathLike[str], by: str | None, is_carried: bool) -> None:
    """Refuse to write over a person's work, and over a list of events that cannot be read.

    `is_carried` if the file was read as the review, and its rows and columns will be written again.
    """
    file = Path(path).expanduser()
    if not (file.is_file() and _may_have_header(file)):
        return
    try:
        tables = list(lists_in(file, "decision", is_required=False))
    except DataError as error:
        raise DataError(
            f"{path} may hold decisions, which would be lost. {error} Or choose another name."
        ) from None
    if tables and (tables[0].title or (zipfile.is_zipfile(file) and _has_more_than_cells(file))):
        raise DataError(
            f"{path} has further sheets, notes or drawings, or lines above its header, which would be lost. "
            f"Choose another name to write to; {option('review')} can still read this one."
        )
    if not is_carried and any(
        _is_written(cells, _own_columns(table, by)) for table in tables for cells in _rows(table)
    ):
        raise DataError(
            f"{path} holds decisions or comments, which would be lost. To carry them forward, give it as "
            f"both {option('review')} and {option('events')}. Or choose another name."
        )


def _may_have_header(file: Path) -> bool:
    """Whether it may have a column of decisions. A large table of results is not worth parsing."""
    with file.open("rb") as stream:
        head = stream.read(_SNIFFED).replace(b"\0", b"")
        if head.startswith(b"PAR1"):  # its names are at the end
            stream.seek(max(file.stat().st_size - _SNIFFED, 0))
            return b"decision" in stream.read().lower()
    is_workbook = head.startswith((b"PK", b"\xd0\xcf\x11\xe0"))
    return is_workbook or bool(
        _HEADER.search(b"\n".join(head.splitlines()[:40])) and not head.startswith((b"<", b"SQLite"))
    )


def _has_more_than_cells(workbook: Path) -> bool:
    with zipfile.ZipFile(workbook) as archive:
        names = archive.namelist()
    sheets = [name for name in names if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)]
    return len(sheets) > 1 or any(
        re.match(r"xl/(comments|threadedComments|drawings)", name) for name in names
    )
