"""A source to the files in it that are worth reading."""

import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PurePath

from tsaet.io import vendors
from tsaet.io.containers.sources import Source, check_size, decompressed, members, open_archive
from tsaet.io.notes import Notes
from tsaet.io.options import ReadOptions
from tsaet.io.table import NoSeriesError, Table

Reader = Callable[[Source, ReadOptions], list[Table]]

_TABLE_NAME = re.compile(r"\.(csv|tsv|txt|tab|dat|json|jsonl|ndjson|xls[xmb]?|ods|parquet|xml|zip|gz)$", re.I)


@dataclass
class File:
    """The tables of one file. `owner` is what `by="file"` names it after: itself, or a whole export."""

    owner: PurePath
    tables: list[Table]


def files_in(source: Source, tables_of: Reader, options: ReadOptions, notes: Notes) -> list[File]:
    """The file itself, or the files of an archive that hold tables, each read while it is open."""
    source = decompressed(source)
    if source.head(4).startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with open_archive(source) as archive:
            if not _is_workbook(archive):
                return _from_archive(source, members(source, archive), tables_of, options, notes)
    return [File(source.path, tables_of(source, options))]


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    names = set(archive.namelist())
    return bool(names & {"xl/workbook.xml", "xl/workbook.bin"}) or {"mimetype", "content.xml"} <= names


def _from_archive(
    source: Source, inside: list[Source], tables_of: Reader, options: ReadOptions, notes: Notes
) -> list[File]:
    wanted = vendors.files_for([member.name for member in inside], options.columns)
    known = [member for member in inside if member.name in wanted]
    # Apple's file name is translated, and it holds every quantity.
    known = known or [
        member for member in inside if member.path.suffix == ".xml" and b"HealthData" in member.head()
    ]
    chosen = known or [member for member in inside if _TABLE_NAME.search(member.name) or len(inside) == 1]
    # One account has each file once, though its sleep and its steps may lie in different folders.
    is_spread = len({re.sub(r"[-_\d]", "", member.name) for member in known}) > 1 and len(wanted) == len(
        known
    )
    is_one_export = len({member.path.parent for member in known}) == 1 or len(chosen) == 1 or is_spread
    files, refusals, size = [], [], 0
    for member in chosen:
        try:
            found = files_in(member, tables_of, options, notes)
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
    reason = (
        f"they are not its {'chosen columns' if options.columns else 'step counts'}"
        if known
        else "they hold no table"
    )
    notes.count(
        f"Passed over {{}} in the archive, as {reason}.", len(inside) - len(chosen) + len(refusals), "file"
    )
    return files
