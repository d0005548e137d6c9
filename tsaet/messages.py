"""How options, numbers and times are spelled. pandas is not imported, so that `--help` stays quick."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, Literal

from tsaet.errors import OptionError

if TYPE_CHECKING:
    import pandas as pd

SECONDS_BETWEEN_LINES = 15  # of progress, in a log
Interface = Literal["python", "command line"]
_interface: ContextVar[Interface] = ContextVar("interface", default="python")
_listener: ContextVar[Callable[[str], None]] = ContextVar("listener", default=lambda stage: None)


def announce(stage: str) -> None:
    """Say how far a long computation has come, to whoever listens."""
    _listener.get()(stage)


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def current_interface() -> Interface:
    """The interface in whose words messages are written."""
    return _interface.get()


@contextmanager
def speaking(interface: Interface) -> Iterator[None]:
    """Write messages in the words of `interface` inside the block."""
    token = _interface.set(interface)
    try:
        yield
    finally:
        _interface.reset(token)


def option(name: str, value: object = None) -> str:
    """An option as the user would type it: `--every 1D` on the command line, `every="1D"` in Python."""
    if current_interface() == "python":
        if value is None:
            return f"{name}="
        return f'{name}="{value}"' if isinstance(value, str) else f"{name}={value!r}"
    flag = "--" + name.replace("_", "-")
    if value is None or value is True:
        return flag
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    is_plain = text and all(letter.isalnum() or letter in "_-+.,/:" for letter in text)
    return f"{flag} {text}" if is_plain else f'{flag} "{text}"'


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse an option whose value is not one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise OptionError(f"{option(name, value)} is not known. Choose {listing(choices, 'or', most=99)}.")


def listing(items: Iterable[object], conjunction: str = "and", most: int = 8) -> str:
    """`a, b and c`, cut short after `most` items."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def counted(count: int, noun: str) -> str:
    """`1 row`, `1,200 rows`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def timestamp_format(index: "pd.Index") -> Callable[[Any], str]:
    """A formatter for the labels of `index`, as precise as they need and no more."""
    if index.dtype.kind != "M":
        return str
    some = index[:2000]
    if (some.hour == 0).all() and (some.minute == 0).all() and (some.second == 0).all():
        pattern = "%Y-%m-%d"
    elif some.microsecond.any():
        pattern = "%Y-%m-%d %H:%M:%S.%f"
    else:
        pattern = "%Y-%m-%d %H:%M:%S" if some.second.any() else "%Y-%m-%d %H:%M"
    return lambda timestamp: timestamp.strftime(pattern)


def row_noun(index: "pd.Index") -> str:
    """What one row is called: "day", "hour", ... or "row"."""
    if index.dtype.kind == "M" and len(index) > 1:
        hours = (index[-1] - index[0]).total_seconds() / 3600 / (len(index) - 1)
        lengths = {
            "minute": 1 / 60,
            "hour": 1,
            "day": 24,
            "week": 168,
            "month": 730,
            "quarter": 2191,
            "year": 8766,
        }
        for noun, length in lengths.items():
            if abs(hours / length - 1) < 0.045:
                return noun
    return "row"


def number(value: float) -> str:
    """Three significant digits, but never fewer than the whole part has: 55,122 and 12.3."""
    if math.isnan(value):
        return ""
    if 99.95 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:.3g}"


def signed_number(value: float) -> str:
    """As `number`, for a change: +12.3 and -4."""
    return f"+{number(value)}" if value > 0 else number(value)


def rough_number(value: float) -> str:
    """Two significant digits, for a count that is only expected: 0.016 and 39. Never 1,000 for 997 rows."""
    return number(value if value > 100 else float(f"{value:.2g}"))


def printable(name: object) -> str:
    """An id or a name on one line, without codes that would steer a terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(name))
