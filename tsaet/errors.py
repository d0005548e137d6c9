"""What tsaet raises, and the words that its messages share."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

Interface = Literal["python", "command line"]
_interface: ContextVar[Interface] = ContextVar("interface", default="python")


class DataError(ValueError):
    """The data cannot support the job. The message names the cause and the remedy."""


class OptionError(ValueError):
    """An option has a value that no data could make right."""


class TsaetWarning(UserWarning):
    """The result stands, but needs care."""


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
