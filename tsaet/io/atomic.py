"""Files are written whole or not at all, and never over an input."""

import contextlib
import glob
import os
import re
import secrets
import socket
import stat
import zlib
from collections.abc import Iterable
from pathlib import Path

from tsaet.errors import DataError
from tsaet.guard import check_not_guarded


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write `content` (text as UTF-8) so that `path` holds either what it held or all of it."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    try:
        check_not_guarded(path)
        given = Path(path).expanduser()
        if is_stream(given):
            with given.open("ab") as stream:
                stream.write(data)
        else:
            _replace(Path(os.path.realpath(given)), data)
    except OSError as error:
        raise DataError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from None


def is_stream(path: Path) -> bool:
    """A pipe, a device, or a name of an open file such as /dev/stdout. It is added to, and never replaced."""
    is_descriptor = re.fullmatch(r"/dev/(stdout|stderr|fd/\d+)|/proc/self/fd/\d+", path.as_posix())
    return bool(is_descriptor) or (path.exists() and not path.is_file())


def check_writable(path: str | os.PathLike[str], inputs: Iterable[object] = ()) -> None:
    """Refuse, before any slow work, a file that cannot be written or that is guarded or in `inputs`."""
    target = Path(path).expanduser()
    try:
        if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
            raise DataError(f"{path} is a folder. Give the name of a file.")
        if not target.parent.is_dir():
            raise DataError(f"Cannot write {path}: there is no folder {target.parent}. Create it first.")
        check_not_guarded(path, inputs)
        needed = [target] if target.exists() else []
        needed += [target.parent] if not is_stream(target) else []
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


def _replace(target: Path, data: bytes) -> None:
    # The machine and the process in its name tell a later save whether its writer is gone.
    stem = f".{target.name[:50]}.{zlib.crc32(socket.gethostname().encode()):x}"
    temporary = target.with_name(f"{stem}.{os.getpid()}.{secrets.token_hex(4)}.tmp")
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
    if os.name == "posix":
        with contextlib.suppress(OSError):  # the file is whole, though this system may not sync a folder
            _remove_orphans(target.parent, stem)
            _sync(target.parent)


def _remove_orphans(folder: Path, stem: str) -> None:
    for file in folder.glob(f"{glob.escape(stem)}.*.*.tmp"):
        try:
            os.kill(int(file.name.split(".")[-3]), 0)
        except ProcessLookupError:
            file.unlink(missing_ok=True)
        except (PermissionError, ValueError, OverflowError):
            pass


def _sync(folder: Path) -> None:
    """A rename outlasts a power cut only once its folder is on the disk."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
