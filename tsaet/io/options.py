"""The options of `read`, checked and in the form that the readers use."""

import codecs
import datetime as dt
import re
import zoneinfo
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import pandas as pd

from tsaet.errors import OptionError
from tsaet.messages import check_choice, option

AGGREGATES = ("mean", "sum", "median", "min", "max")
DATE_ORDERS = ("dmy", "mdy", "ymd")

_STEP_UNITS: dict[str, Any] = {
    r"s|sec|seconds?": pd.offsets.Second,
    r"t|min|mins|minutes?": pd.offsets.Minute,
    r"h|hr|hours?|hourly": pd.offsets.Hour,
    r"d|days?|daily": pd.offsets.Day,
    r"w|w-mon|weeks?|weekly": lambda n: pd.offsets.Week(n, weekday=0),
    r"(?-i:M|MS|ME)|mo|months?|monthly": pd.offsets.MonthBegin,
    r"q|qs|qe|quarters?|quarterly": lambda n: pd.offsets.QuarterBegin(n, startingMonth=1),
    r"y|ys|ye|a|years?|yearly|annual": pd.offsets.YearBegin,
}


class EarlierNames(str):
    """Names for `columns` that `read` gave or accepted before, which a loose match still finds."""


class OptionalNames(str):
    """Names for `columns`, of which the files need to have only one."""


@dataclass(frozen=True)
class ReadOptions:
    time: tuple[str, ...] | None = None
    columns: tuple[str, ...] | None = None
    covariates: tuple[str, ...] = ()
    by: str | None = None
    where: dict[str, tuple[str, ...]] = field(default_factory=dict)
    every: pd.DateOffset | None = None
    aggregate: str | None = None
    coverage: float | None = None
    zero_as_missing: bool = False
    min_wear_hours: float | None = None
    missing: tuple[str, ...] = ()
    guesses_codes: bool = True
    keeps_invalid: bool = False  # the values that the file marks as not valid
    start: pd.Timestamp | None = None
    end: pd.Timestamp | None = None
    timezone: dt.tzinfo | None = None
    hour_ending: bool | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


def checked_options(**given: Any) -> ReadOptions:
    """`Options` from the arguments of `read`. An `OptionError` names a wrong one."""
    given = {name: value for name, value in given.items() if value is not None}
    for name, choices in {"aggregate": AGGREGATES, "date_order": DATE_ORDERS, "decimal": (".", ",")}.items():
        if name in given:
            check_choice(name, given[name], choices)
    if not isinstance(given.get("by", ""), str):
        raise OptionError(f"{option('by')} takes the name of one column.")
    parsers: dict[str, Any] = {
        "time": lambda value: _names("time", value),
        "columns": lambda value: _names("columns", value),
        "covariates": lambda value: _names("covariates", value),
        "where": _conditions,
        "every": lambda value: parsed_step("every", value),
        "coverage": _share,
        "min_wear_hours": _hours,
        "missing": _codes,
        "start": lambda value: _period("start", value).start_time,
        "end": lambda value: _period("end", value).end_time,
        "timezone": _zone,
        "encoding": _encoding,
        "sheet": str,
    }
    values = {name: parsers[name](value) if name in parsers else value for name, value in given.items()}
    if "start" in values and "end" in values and values["start"] > values["end"]:
        raise OptionError(f"{option('start', given['start'])} is after {option('end', given['end'])}.")
    return ReadOptions(**values, guesses_codes=values.get("missing") not in [(), ("none",)])


def _names(name: str, value: Any) -> tuple[str, ...]:
    names = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not names or not all(isinstance(item, str) and item.strip(", ") for item in names):
        raise OptionError(f"{option(name)} takes the names of columns.")
    return tuple(dict.fromkeys(names))


def _conditions(value: Any) -> dict[str, tuple[str, ...]]:
    """From `"NAME=A,B;OTHER=C"`, or a mapping of names to a value or several."""
    if isinstance(value, str) and all("=" in part for part in value.split(";")):
        pairs = (part.partition("=") for part in value.split(";"))
        value = {name.strip(): [values, *values.split(",")] for name, _, values in pairs}
    if not isinstance(value, Mapping):
        raise OptionError(
            f"{option('where')} takes a column and its values, as in {option('where', 'QC=Valid')}."
        )
    listed = {
        name: given if isinstance(given, list | tuple | set) else [given] for name, given in value.items()
    }
    return {str(name): tuple(str(one).strip().lower() for one in given) for name, given in listed.items()}


def _codes(value: Any) -> tuple[str, ...]:
    codes = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    texts = [str(code).strip().lower() for code in codes]
    # One text may list several codes, or be a single one with a decimal comma.
    is_list = isinstance(value, str) and not re.fullmatch(r"-?\d+,\d\d?", value)
    return tuple(
        dict.fromkeys([*texts, *(piece.strip() for piece in texts[0].split(","))] if is_list else texts)
    )


def parsed_step(name: str, value: Any) -> pd.DateOffset:
    if isinstance(value, dt.timedelta):
        value = f"{value.total_seconds():.0f}s"
    text = str(getattr(value, "freqstr", value)).strip()
    for unit, make in _STEP_UNITS.items():
        if found := re.fullmatch(rf"([1-9]\d{{0,5}})? ?(?:{unit})", text, re.IGNORECASE):
            step = make(int(found[1] or 1))
            if isinstance(step, pd.offsets.Hour | pd.offsets.Minute | pd.offsets.Second):
                days, rest = divmod(pd.Timedelta(step), pd.Timedelta(days=1))
                return step if rest else pd.offsets.Day(days)
            if step.n <= (100 if not isinstance(step, pd.offsets.Day) else 3660):
                return step
    raise OptionError(f"{option(name, value)} is not a step. Try 15min, 1h, 1D, 1W, 1M, 1Q or 1Y.")


def _share(value: Any) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise OptionError(f"{option('coverage', value)} must be a share between 0 and 1, such as 0.75.")
    return float(value)


def _hours(value: Any) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) <= 24:
        raise OptionError(f"{option('min_wear_hours', value)} must be between 0 and 24, such as 10.")
    return float(value)


def _period(name: str, value: Any) -> pd.Period:
    """The year, month, day or minute that `value` names, so that an end includes all of it."""
    text = str(value).removesuffix(" 00:00:00") if isinstance(value, dt.date) else str(value)
    if re.fullmatch(r"(1[7-9]|2[01])\d\d(-\d\d(-\d\d([ T]\d\d:\d\d(:\d\d)?)?)?)?", text):
        try:
            return pd.Period(text)
        except ValueError:
            pass
    raise OptionError(f"{option(name, value)} is not a date. Write it like 2021-03-31, on the local clock.")


def _zone(value: Any) -> dt.tzinfo:
    if isinstance(value, dt.tzinfo):
        return value
    text = str(value).strip()
    if text.upper() in ("UTC", "GMT", "Z"):
        return dt.UTC
    if found := re.fullmatch(r"(?:UTC|GMT)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", text, re.IGNORECASE):
        size = dt.timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return dt.timezone(-size if found[1] == "-" else size)
    try:
        return zoneinfo.ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise OptionError(
            f"{option('timezone', value)} is not a time zone. Give a name such as Europe/Prague, "
            "or an offset such as +01:00."
        ) from None


def _encoding(value: Any) -> str:
    try:
        "a".encode(value)
        return codecs.lookup(value).name
    except (LookupError, TypeError, ValueError):
        raise OptionError(
            f"{option('encoding', value)} is not an encoding. Try utf-8, utf-16, cp1250 or cp1252."
        ) from None
