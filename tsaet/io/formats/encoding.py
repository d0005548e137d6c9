"""Bytes in any of the usual encodings to UTF-8."""

import codecs
import re
from dataclasses import replace

import chardet

from tsaet.errors import DataError
from tsaet.io.table import NoSeriesError, Table
from tsaet.messages import option

_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_CODE_PAGES = ("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "gb18030", "big5hkscs", "cp932", "cp949")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def encoding_of(data: bytes) -> str:
    found = chardet.detect(
        data, max_bytes=len(data) or 1, include_encodings=_UNICODE + _CODE_PAGES, compat_names=False
    )
    return codecs.lookup(found["encoding"] or "ascii").name


def check_is_text(name: str, head: bytes, encoding: str | None) -> str:
    """The beginning of a file as text, good enough to tell its format."""
    text = head.decode(encoding or encoding_of(head), "replace")
    if len(_CONTROLS.findall(text)) > len(text) // 100:
        raise NoSeriesError(
            f"{name} is a binary file, not a table. Give a CSV, TSV, Excel, JSON or Parquet file, or a zip "
            "of them."
        )
    return text.lstrip("\ufeff \t\r\n")


def to_utf8(data: bytes, encoding: str | None, blank: Table) -> tuple[bytes, Table]:
    """`data` as UTF-8 with plain line feeds, and the `blank` table of its file, which knows of any guess."""
    name, used = blank.name, encoding or encoding_of(data)
    if not encoding and used not in _UNICODE:
        blank = replace(blank, is_encoding_guessed=True)
        blank.notes.add(
            f"Read text that is not UTF-8 as {used}. If names look wrong, give {option('encoding')}."
        )
    try:
        data = data if used == "ascii" and data.isascii() else data.decode(used).encode("utf-8")
    except UnicodeError as error:
        if getattr(error, "start", 0) >= len(data) - 3:
            raise DataError(f"{name} ends in the middle of a character. Download or copy it again.") from None
        raise DataError(f"{name} is not valid {used}. Name its encoding with {option('encoding')}.") from None
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:
        raise DataError(f"{name} is damaged: it holds zero bytes among its text. Download or copy it again.")
    # Files that were joined end to end have a byte-order mark at each seam.
    return (data if data.isascii() else data.replace(codecs.BOM_UTF8, b"")).removesuffix(b"\x1a"), blank
