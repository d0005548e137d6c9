"""A source to its tables: the format is told by the content, never by the name alone."""

import re
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from tsaet.errors import DataError
from tsaet.io import exports
from tsaet.io.formats import encoding, workbook
from tsaet.io.formats.apple import is_apple_health, read_apple_health
from tsaet.io.formats.delimited import read_delimited
from tsaet.io.formats.parquet import read_parquet
from tsaet.io.formats.records import read_json
from tsaet.io.notes import Notes
from tsaet.io.options import Options
from tsaet.io.sources import Source, check_size, decompressed, members, open_archive
from tsaet.io.table import NoSeriesError, Table
from tsaet.io.vocabulary import STEPS, variable_named

_TABLE_NAME = re.compile(r"\.(csv|tsv|txt|tab|dat|json|jsonl|ndjson|xls[xmb]?|ods|parquet|xml|zip|gz)$", re.I)


# A comment or a code fence above JSON is an error, but one that should be reported as JSON's.
_JSON_START = re.compile(r'((//|```).*\s+)?(\{\s*(["\'}]|$)|\[\s*([\[\]{"]|$))')


@dataclass
class File:
    """The tables of one file. `owner` is what `by="file"` names it after: itself, or a whole export."""

    owner: PurePath
    tables: list[Table]


def files_in(source: Source, options: Options, notes: Notes) -> list[File]:
    """The file itself, or the files of an archive that hold tables."""
    source = decompressed(source)
    if not source.head(4).startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return [File(source.path, _tables(source, options))]
    with open_archive(source) as archive:
        is_workbook = workbook.is_workbook(archive)
        if not is_workbook:
            return _from_archive(source, members(source, archive), options, notes)
        workbook.check_sheets(source, archive)
    return [File(source.path, _tables(source, options))]


def _from_archive(source: Source, inside: list[Source], options: Options, notes: Notes) -> list[File]:
    wants_steps = all(variable_named(name) == STEPS for name in options.columns or [])
    known = exports.step_files(inside) if wants_steps else []
    # Apple's file name is translated, and it holds every quantity.
    known = known or [each for each in inside if each.path.suffix == ".xml" and b"HealthData" in each.head()]
    chosen = known or [each for each in inside if _TABLE_NAME.search(each.name) or len(inside) == 1]
    is_one_export = len({each.path.parent for each in known}) == 1 or len(chosen) == 1
    files, refusals, size = [], [], 0
    for member in chosen:
        try:
            found = files_in(member, options, notes)
        except NoSeriesError as refusal:
            refusals.append(refusal)
            continue
        files += [File(source.path, file.tables) for file in found] if is_one_export else found
        # Each member may be small and the archive still unpack without end.
        size += sum(8 * len(table) * len(table.columns) for file in found for table in file.tables)
        check_size(source.name, size // 4, source.packed_size)
    if not files:
        reason = f" {refusals[0]}" if refusals else " Check that the export includes steps or measurements."
        raise NoSeriesError(f"{source.name} holds no table of dates and values.{reason}")
    reason = "they are not its step counts" if known else "they hold no table"
    notes.count(
        f"Passed over {{}} in the archive, as {reason}.", len(inside) - len(chosen) + len(refusals), "file"
    )
    return files


def _tables(source: Source, options: Options) -> list[Table]:
    blank = Table({}, np.empty(0, int), source.path, notes=Notes())
    head = source.head()
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        tables = workbook.read_workbook(source, blank, options)
    elif head.startswith(b"PAR1"):
        tables = read_parquet(source, blank)
    elif head[257:262] == b"ustar" or head.startswith((b"7z\xbc\xaf", b"Rar!")):
        raise DataError(f"{source.name} is a kind of archive that is not read. Unpack it and name the files.")
    else:
        tables = _from_text(source, head, blank, options)
    return [exports.recognised(table) for table in tables]


def _from_text(source: Source, head: bytes, blank: Table, options: Options) -> list[Table]:
    declared = source.encoding or options.encoding
    start = encoding.check_is_text(source.name, head, declared)
    if re.match(r"<(\?xml|!|html|[\w:]+[^>,;\t]*>\s*<|HealthData)", start, re.IGNORECASE):
        if is_apple_health(start):
            return read_apple_health(source, blank, options)
        if "ClinicalDocument" in start:
            raise NoSeriesError(f"{source.name} is Apple Health's clinical copy. Read export.xml beside it.")
        kind = "a web page" if "<html" in start.lower() else "XML, but not from Apple Health"
        raise NoSeriesError(f"{source.name} is {kind}. Download the data as CSV.")
    data = encoding.to_utf8(source.name, source.content(), declared, blank.notes)
    if _JSON_START.match(start):
        return read_json(data, blank)
    return read_delimited(data, blank, options)
