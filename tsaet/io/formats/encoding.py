"""Bytes in any of the usual encodings to UTF-8."""

import codecs
import re

from tsaet.errors import DataError
from tsaet.io.notes import Notes
from tsaet.io.table import NoSeriesError
from tsaet.io.vocabulary import TIME_WORDS, folded
from tsaet.messages import option

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# A table has too little prose for statistics, but its few accented letters belong to one language.
_ALPHABETS = {
    "cp1252": ["äöüß", "àâçéèêëîïôùûœ", "áéíñóúü", "áâãàçéêíóôõú", "àèéìòù", "åäöæøé"],
    "cp1250": ["áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "ăâîşţ", "čćđšž"],
}
# Where a byte is a letter in both code pages, its neighbours tell: Přerov or Pøerov, Tromsø or Tromsř.
_UNPRONOUNCEABLE = {
    "cp1252": r"[aeiouyáíé][øæò]|[øèì][aeiouyáíéì]|[ìòù]\w|\bè\w|[^aou]ï|ñ(?![aeiouáéíó])|õ(?!e)|æ\b",
    "cp1250": r"[^aeiouyáíéěů ][řč](?![aeiouyáíéěů])|ń[aeiouáéí]|ă[oe]|őe",
}
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark or the zeros of UTF-16 give away."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high.count(0) > 0.7 * len(high) > 0 and low.count(0) < 0.05 * len(low):
            return encoding
    return None


def check_is_text(name: str, head: bytes, encoding: str | None) -> str:
    """The beginning of a file as text, good enough to tell its format."""
    text = head.decode(marked_encoding(head) or encoding or "latin-1", "ignore")
    if len(_CONTROLS.findall(text.encode("utf-8", "ignore"))) > len(text) // 100:
        raise NoSeriesError(
            f"{name} is a binary file, not a table. Give a CSV, TSV, Excel, JSON or Parquet file, or a zip "
            "of them."
        )
    return text.lstrip("\ufeff \t\r\n")


def to_utf8(name: str, data: bytes, encoding: str | None, notes: Notes) -> bytes:
    """`data` as UTF-8 with plain line feeds."""
    known = encoding or marked_encoding(data[:4096])
    try:
        if known not in (None, "utf-8"):
            data = data.decode(known or "").encode("utf-8")
        elif not data.isascii():
            data.decode("utf-8")
    except UnicodeError as error:
        position = getattr(error, "start", 0)
        if position >= len(data) - 3 and (known or not data[:position].isascii()):
            raise DataError(f"{name} ends in the middle of a character. Download or copy it again.") from None
        if known:
            raise DataError(
                f"{name} is not valid {known}. Name its encoding with {option('encoding')}."
            ) from None
        data = _from_code_page(data, notes)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:
        raise DataError(f"{name} is damaged: it holds zero bytes among its text. Download or copy it again.")
    # Files that were joined end to end have a byte-order mark at each seam.
    return (data if data.isascii() else data.replace(codecs.BOM_UTF8, b"")).removesuffix(b"\x1a")


def _from_code_page(data: bytes, notes: Notes) -> bytes:
    words = list(dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]+", data[: 2**22])))
    accented = b" ".join(word for word in words if not word.isascii())[:20_000]
    encoding = _naming_the_time(data) or _code_page(accented)
    notes.add(f"Read text that is not UTF-8 as {encoding}. If names look wrong, give {option('encoding')}.")
    return data.decode(encoding, "replace").encode("utf-8")


def _naming_the_time(data: bytes) -> str | None:
    """The East Asian encoding, if any, in which the first lines have a word for the date."""
    head = b"\n".join(data[:20_000].split(b"\n")[:-1][:10])
    for encoding in ("gb18030", "cp950", "cp949", "cp932"):
        cells = re.split(r"[,;\t\s\"]+", head.decode(encoding, "replace"))
        if any(cell > "\u2e80" and folded(cell) in TIME_WORDS for cell in cells):
            return encoding
    return None


def _code_page(words: bytes) -> str:
    words = re.sub(rb"\b[a-zA-Z]?[mM][\xb2\xb3](?= |$)|[\xb0\xb5]", b"", words)

    def misfits(encoding: str) -> tuple[int, int]:
        text = words.decode(encoding, "replace").lower()
        letters = {letter for letter in text if not letter.isascii()} - set("–—‘’“”„€…\xa0")
        foreign = min(len(letters - set(alphabet)) for alphabet in _ALPHABETS[encoding])
        return foreign, len(re.findall(_UNPRONOUNCEABLE[encoding], text))

    best = min(_ALPHABETS, key=misfits)
    if misfits(best)[0] == 0 or not re.search(rb"[\x80-\xff]{4}", words):
        return best
    from charset_normalizer import from_bytes

    other = from_bytes(words, cp_isolation=[best, "cp1251", "cp1253", "gb18030", "cp932", "cp949"]).best()
    return other.encoding if other else best
