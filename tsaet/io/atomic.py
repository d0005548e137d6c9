"""Files are written whole or not at all, and never over an input."""

import contextlib
import os
import secrets
import stat
from collections.abc import Iterable
from pathlib import Path

from tsaet.errors import DataError


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write `content` (text as UTF-8) so that `path` holds either what it held or all of it."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    try:
        given = Path(path).expanduser()
        if given.exists() and not given.is_file():
            # A pipe or a device such as /dev/null must be written to, not replaced.
            given.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(given)), data)
    except OSError as error:
        raise DataError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from None


def check_writable(path: str | os.PathLike[str], inputs: Iterable[object] = ()) -> None:
    """Refuse, before any slow work, a file that cannot be written or that is one of `inputs`."""
    target = Path(path).expanduser()
    try:
        if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
            raise DataError(f"{path} is a folder. Give the name of a file.")
        if not target.parent.is_dir():
            raise DataError(f"Cannot write {path}: there is no folder {target.parent}. Create it first.")
        if any(_is_same_file(target, source) for source in inputs):
            raise DataError(f"{path} is an input and would be overwritten. Choose another name.")
        needed = [target] if target.exists() else []
        needed += [target.parent] if target.is_file() or not target.exists() else []
    except OSError as error:
        raise DataError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from None
    if not all(os.access(place, os.W_OK) for place in needed):
        raise DataError(f"Cannot write {path}: permission denied. Choose another place.")


def make_folder(folder: str | os.PathLike[str]) -> Path:
    place = Path(folder).expanduser()
    try:
        place.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        raise DataError(f"Cannot make the folder {folder}: {cause}. Choose another place.") from None
    return place


def _is_same_file(target: Path, source: object) -> bool:
    if not isinstance(source, str | os.PathLike) or not target.is_file():
        return False
    try:
        # Standard input may be redirected from the very file.
        origin = os.fstat(0) if os.fspath(source) == "-" else Path(source).expanduser().stat()
    except OSError:
        return False
    return os.path.samestat(origin, target.stat())


def _replace(target: Path, data: bytes) -> None:
    temporary = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.tmp")
    try:
        with temporary.open("xb") as file:
            if target.exists():
                temporary.chmod(stat.S_IMODE(target.stat().st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink(missing_ok=True)
