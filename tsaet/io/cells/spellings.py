"""The ways to spell a date or a time of day, and their fields for a whole column at once.

A column has few shapes (`0000-00-00 00:00`, `0 Mar 0000`). Each is matched once, and the digits of all
cells of that shape are then cut out as arrays, so no spelling is slower than another.
"""

import re
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

import numpy as np
import pandas as pd

from tsaet.io.table import as_objects
from tsaet.io.vocabulary import folded

_LONGEST = 72
_BLOCK = 2**15
_ZERO = ord("0")

# English, German, French, Spanish, Italian, Portuguese, Dutch, Czech and Polish.
_MONTH_NAMES = [
    "january januar janner janvier enero gennaio janeiro januari leden ledna styczen stycznia",
    "february februar fevrier febrero febbraio fevereiro februari unor unora luty lutego",
    "march marz mrz maerz mars marzo marco maart mrt brezen brezna marzec marca",
    "april avril abril aprile duben dubna kwiecien kwietnia",
    "may mai mayo maggio maio mei kveten kvetna maj maja",
    "june juni juin junio giugno junho cerven cervna czerwiec czerwca",
    "july juli juillet julio luglio julho cervenec cervence lipiec lipca",
    "august aout agosto augustus srpen srpna sierpien sierpnia",
    "september septembre septiembre settembre setembro zari wrzesien wrzesnia",
    "october oktober octobre octubre ottobre outubro rijen rijna pazdziernik pazdziernika",
    "november novembre noviembre novembro listopad listopadu listopada",
    "december dezember decembre diciembre dicembre dezembro prosinec prosince grudzien grudnia",
]
# Other abbreviations, such as CST and IST, name several zones. Their timestamps count as the local clock.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2}
_ZONE_HOURS |= {"eest": 3, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

_NAME, _GAP, _DAY = r"(?P<name>[^\W\d_]{3,12})\.?", r"(?:[-/., ] ?| de )", r"(?P<day>00?)(?:st|nd|rd|th)?"
_ZONE = (
    r"(?: ?(?P<zone>z|utc|[a-z]{2,3}t))?"
    r"(?: ?(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?(?: ?\([a-z ]+\)|\[[a-z_/]+\])?"
)
_FRACTION = r"(?:[.,](?P<fraction>0{1,6})0*)?"
_CLOCK = (
    rf"(?P<hour>00?)(?:[:.h](?P<minute>00)(?:[:.](?P<second>00){_FRACTION})?|(?= ?[ap]\.?m))"
    rf"(?: ?(?P<half>[ap])\.?m\.?| ?h| uhr)?{_ZONE}"
)
_PACKED_CLOCK = rf"(?P<hour>00)(?:(?P<minute>00)(?:(?P<second>00){_FRACTION})?)?{_ZONE}"
# A period such as "10:00 - 11:00" goes by its start.
_REST_OF_PERIOD = r"(?: [-–] .*0.*|[-–]00:00(?<=^00:00.00:00))?"


class Kind(IntEnum):
    NOTHING = 0
    DATE = 1  # its year, month and day are known
    YEAR_LAST = 2  # 03/04/2021, whose fields are held as if day-first
    SHORT = 3  # 03/04/21, likewise
    PERIOD = 4  # a month, a quarter or a week, held as its first day
    NO_YEAR = 5
    CLOCK = 6


_DATES = [
    (Kind.DATE, r"(?P<year>0000)(?:[-/._ 年] ?)(?P<month>00?)(?:[-/._ 月] ?)(?P<day>00?)[.日]?"),
    (Kind.YEAR_LAST, r"(?P<day>00?)[-/. ] ?(?P<month>00?)[-/. ] ?(?P<year>0000)\.?"),
    (Kind.SHORT, r"(?P<day>00?)(?P<mark>[-/.]) ?(?P<month>00?)(?P=mark) ?(?P<year>00)"),
    (Kind.DATE, rf"{_DAY}{_GAP}?{_NAME}{_GAP}?(?P<year>0000|00)"),
    (Kind.DATE, rf"{_NAME}{_GAP}?{_DAY}{_GAP}'?(?P<year>0000|00)"),
    (Kind.DATE, rf"(?P<year>0000){_GAP}{_NAME}{_GAP}{_DAY}"),
    (Kind.DATE, r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=[t _])"),
]
_PERIODS = [
    r"(?P<year>0000)[-/m](?P<month>00?)",
    r"(?P<month>00?)[-/](?P<year>0000)",
    rf"{_NAME}{_GAP}?(?P<year>0000)",
    rf"(?P<year>0000){_GAP}{_NAME}",
    r"(?P<year>0000)[- ]?q(?P<quarter>0)",
    r"q(?P<quarter>0)[-/ ](?P<year>0000)",
    r"(?P<year>0000)-?w(?P<week>00)",
]
_WEEKDAY = r"(?:[^\W\d_]{2,12}\.?,? )??"
_QUOTE = "['‘’\"]"  # keeps a spreadsheet from converting the cell
_PATTERNS = [
    (kind, re.compile(rf" *(?:##|=?{_QUOTE})?{pattern}{_QUOTE}? *"))
    for kind, pattern in [
        *(
            (kind, rf"{_WEEKDAY}{date}(?:(?:t|_|:|,? +|,| at | - ){_CLOCK})?{_REST_OF_PERIOD}")
            for kind, date in _DATES
        ),
        *((kind, rf"{date}[t _]{_PACKED_CLOCK}") for kind, date in (_DATES[0], _DATES[-1])),
        (Kind.DATE, rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK} (?P<year>0000)"),
        *((Kind.PERIOD, period) for period in _PERIODS),
        (Kind.NO_YEAR, rf"{_WEEKDAY}(?:{_NAME}[- ](?P<day>00?)){_REST_OF_PERIOD}"),
        (Kind.NO_YEAR, rf"{_WEEKDAY}(?:00?\.?[- ]{_NAME}|00?/00?|00?\. ?00?\.){_REST_OF_PERIOD}"),
        (Kind.CLOCK, r"(?P<hour>00?):(?P<minute>00) ?[-–] ?00?:00(?<!:00-00:00:00)"),
        (Kind.CLOCK, rf"{_CLOCK}{_REST_OF_PERIOD}"),
    ]
]
_TO_SHAPE = str.maketrans("123456789\t\xa0\u202f", "000000000   ")


@dataclass
class Fields:
    """The parts of each cell of a column."""

    kind: np.ndarray
    year: np.ndarray
    month: np.ndarray
    day: np.ndarray
    clock: np.ndarray  # microseconds since midnight; 24:00 is a whole day
    offset: np.ndarray  # seconds east of UTC, or NaN


@lru_cache(maxsize=512)
def month_number(name: str) -> int:
    """1 to 12 for a month's name or its beginning, else 0."""
    word = folded(name).strip(". ")
    for matches in (str.__eq__, str.startswith):
        found = [
            n for n, names in enumerate(_MONTH_NAMES, 1) if any(matches(name, word) for name in names.split())
        ]
        if len(found) == 1 and len(word) >= 3:
            return found[0]
    return 0


def kind_of(text: str) -> Kind:
    """What one cell looks like, whether or not its digits make a real date."""
    return _match(text.translate(_TO_SHAPE))[0] if 3 <= len(text) <= _LONGEST else Kind.NOTHING


def is_date(text: str) -> bool:
    return Kind.NOTHING < kind_of(text) < Kind.CLOCK


def split_fields(texts: np.ndarray) -> Fields:
    """The fields of each of `texts`, an array of strings."""
    size = len(texts)
    year, month, day = np.zeros((3, size), np.int32)
    fields = Fields(
        np.zeros(size, np.int8), year, month, day, np.zeros(size, np.int64), np.full(size, np.nan)
    )
    for start in range(0, size, _BLOCK):
        block = texts[start : start + _BLOCK]
        width = max(1, min(max(map(len, block)), _LONGEST + 1))
        letters = block.astype(f"U{width}").view(np.uint32).reshape(len(block), width)
        digits = letters - np.uint32(_ZERO)
        shapes = np.where(digits <= 9, np.uint32(_ZERO), letters)
        if (shapes == shapes[0]).all():
            _fill(fields, slice(start, start + len(block)), digits, block[0])
            continue
        codes, _ = pd.factorize(as_objects(shapes.view(f"U{width}").ravel().tolist()))
        order = np.argsort(codes, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
            _fill(fields, start + rows, digits[rows], block[rows[0]])
    return fields


@lru_cache(maxsize=8192)
def _match(shape: str) -> tuple[Kind, re.Match[str] | None]:
    lower = shape.lower()
    if "0" in shape and len(lower) == len(shape) <= _LONGEST:
        for kind, pattern in _PATTERNS:
            found = pattern.fullmatch(lower)
            if found and (not (name := found.groupdict().get("name")) or month_number(name)):
                return kind, found
    return Kind.NOTHING, None


def _fill(fields: Fields, rows: slice | np.ndarray, digits: np.ndarray, example: str) -> None:
    """Set the fields of `rows`, which all have the shape of `example`."""
    kind, found = _match(example[: _LONGEST + 1].translate(_TO_SHAPE))
    if found is None:
        return
    parts = {name: text for name, text in found.groupdict().items() if text}

    def number(name: str, default: int = 0) -> np.ndarray:
        total = np.full(len(digits), 0 if name in parts else default, np.int64)
        for position in range(*found.span(name)) if name in parts else ():
            total = 10 * total + digits[:, position]
        return total

    year, month, day = number("year"), number("month", month_number(parts.get("name", ""))), number("day", 1)
    if kind == Kind.DATE and len(parts["year"]) == 2:
        year = full_year(year)
    if "quarter" in parts:
        month = 3 * number("quarter") - 2
    if "week" in parts:
        year, month, day = _monday_of_week(year, number("week"))
    hour, minute, second = number("hour"), number("minute"), number("second")
    if "half" in parts:
        hour = np.where(hour > 12, hour, hour % 12 + (12 if parts["half"] == "p" else 0))
    seconds = 3600 * hour + 60 * minute + second
    is_valid = (minute < 60) & (second <= 60) & (seconds <= 86400)
    fields.kind[rows] = np.where(is_valid, kind, Kind.NOTHING)
    fields.year[rows], fields.month[rows], fields.day[rows] = year, month, day
    fields.clock[rows] = 10**6 * seconds + number("fraction") * 10 ** (6 - len(parts.get("fraction", "")))
    if "sign" in parts:
        offset = 3600 * number("zone_hour") + 60 * number("zone_minute")
        fields.offset[rows] = -offset if parts["sign"] == "-" else offset
        fields.kind[rows] = np.where(is_valid & (offset <= 15 * 3600), kind, Kind.NOTHING)
    elif parts.get("zone") in _ZONE_HOURS:
        fields.offset[rows] = 3600 * _ZONE_HOURS[parts["zone"]]


def full_year(year: np.ndarray) -> np.ndarray:
    """Two digits as a year from 1969 to 2068."""
    return np.where(year < 69, year + 2000, np.where(year < 100, year + 1900, year))


def iso_week_start(year: np.ndarray, week: np.ndarray) -> np.ndarray:
    """The Monday of each ISO week, the first of which holds 4 January."""
    fourth = (year - 1970).astype("M8[Y]").astype("M8[D]").astype(np.int64) + 3
    return (fourth - (fourth + 3) % 7 + 7 * (week - 1)).astype("M8[D]")


def _monday_of_week(year: np.ndarray, week: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    monday = iso_week_start(year, week)
    months = monday.astype("M8[M]")
    day = np.where((week >= 1) & (week <= 53), (monday - months).astype(np.int64) + 1, 0)
    return months.astype(np.int64) // 12 + 1970, months.astype(np.int64) % 12 + 1, day
