"""A file to its tables: the format is told by the content, never by the name alone."""

import re

import numpy as np

from tsaet.errors import DataError
from tsaet.io.containers.sources import Source
from tsaet.io.formats import encoding, workbook
from tsaet.io.formats.apple import is_apple_health, read_apple_health
from tsaet.io.formats.delimited import read_delimited
from tsaet.io.formats.parquet import read_parquet
from tsaet.io.formats.records import read_json
from tsaet.io.notes import Notes
from tsaet.io.options import ReadOptions
from tsaet.io.table import NoSeriesError, Table

# A comment or a code fence above JSON is an error, but one that should be reported as JSON's.
_JSON_START = re.compile(r'((//|```).*\s+)?(\{\s*(["\'}]|$)|\[\s*([\[\]{"]|$))')


def tables_of(source: Source, options: ReadOptions) -> list[Table]:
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
    return tables


def _from_text(source: Source, head: bytes, blank: Table, options: ReadOptions) -> list[Table]:
    declared = source.encoding or options.encoding
    start = encoding.check_is_text(source.name, head, declared)
    if re.match(r"<(\?xml|!|html|[\w:]+[^>,;\t]*>\s*<|HealthData)", start, re.IGNORECASE):
        if is_apple_health(start):
            return read_apple_health(source, blank, options)
        if "ClinicalDocument" in start:
            raise NoSeriesError(f"{source.name} is Apple Health's clinical copy. Read export.xml beside it.")
        kind = "a web page" if "<html" in start.lower() else "XML, but not from Apple Health"
        raise NoSeriesError(f"{source.name} is {kind}. Download the data as CSV.")
    data, blank = encoding.to_utf8(source.content(), declared, blank)
    if _JSON_START.match(start):
        return read_json(data, blank)
    return read_delimited(data, blank, options)
