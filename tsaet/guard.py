"""No input and no decision is overwritten. A command declares what to guard, and every write is checked."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from tsaet.errors import DataError

_inputs: ContextVar[tuple[object, ...]] = ContextVar("inputs", default=())
_check: ContextVar[Callable[[str], None]] = ContextVar("check", default=lambda path: None)


@contextmanager
def guarding(inputs: Iterable[object], check: Callable[[str], None]) -> Iterator[None]:
    """Inside the block, refuse to write over `inputs`, or over a file that `check` refuses.

    Inputs that name no file are ignored.
    """
    tokens = _inputs.set((*_inputs.get(), *inputs)), _check.set(check)
    try:
        yield
    finally:
        _inputs.reset(tokens[0])
        _check.reset(tokens[1])


def check_not_guarded(path: str | os.PathLike[str], inputs: Iterable[object] = ()) -> None:
    """Refuse a file that is guarded or among `inputs`, under any of its names."""
    if any(is_same_file(path, given) for given in (*_inputs.get(), *inputs)):
        raise DataError(f"{path} is an input and would be overwritten. Choose another name.")
    _check.get()(os.fspath(path))


def is_same_file(target: object, source: object) -> bool:
    if not (isinstance(target, str | os.PathLike) and isinstance(source, str | os.PathLike)):
        return False
    try:
        # Standard input may be redirected from the very file.
        origin = os.fstat(0) if os.fspath(source) == "-" else Path(source).expanduser().stat()
        return (path := Path(target).expanduser()).is_file() and os.path.samestat(origin, path.stat())
    except (OSError, ValueError, RuntimeError):
        return False
