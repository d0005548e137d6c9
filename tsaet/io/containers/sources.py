"""Paths, open files and standard input, and the files packed inside them, as streams of bytes."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePath, PurePosixPath
from typing import IO, Any

from tsaet.errors import DataError, OptionError
from tsaet.io import limits
from tsaet.io.table import NoSeriesError

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

_CHUNK = 2**22
_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh[1-9]": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (EOFError, OSError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


@dataclass(frozen=True)
class Source:
    """One file, which can be read more than once."""

    path: PurePath
    opener: Opener
    packed_size: int  # of the outermost packing
    depth: int = 0  # how many archives it is inside
    encoding: str | None = None  # known for text that came already decoded

    @property
    def name(self) -> str:
        return self.path.name

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with self.opener() as stream:
                yield stream
        except DataError:
            raise
        except (NotImplementedError, RuntimeError):
            raise DataError(
                f"{self.name} is encrypted or packed in an unusual way. Unpack it, then read the file inside."
            ) from None
        except _DAMAGE:
            raise DataError(f"{self.name} is damaged or cut short. Download or copy it again.") from None

    def head(self, size: int = 8192) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def chunks(self, most: int = limits.MAX_STREAM_BYTES) -> Iterator[bytes]:
        size = 0
        with self.open() as stream:
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                check_size(self.name, size, self.packed_size, most)
                yield chunk

    def content(self) -> bytes:
        check_size(self.name, self.packed_size, self.packed_size)
        if self.depth:
            return b"".join(self.chunks(limits.MAX_TABLE_BYTES))
        with self.open() as stream:
            return stream.read()


def check_size(name: str, size: int, packed_size: int, most: int = limits.MAX_TABLE_BYTES) -> None:
    if size > most:
        raise DataError(f"{name} holds more than {most / 2**30:g} GB, which is the limit. Split it.")
    if size > max(limits.FREELY_PACKED_BYTES, limits.MAX_PACKING_RATIO * packed_size):
        raise DataError(
            f"{name} unpacks to more than {limits.MAX_PACKING_RATIO} times its size, which is the limit. "
            "If it is real data, unpack it first."
        )


def given_sources(source: Any) -> list[Source]:
    """The argument of `read` as a list. A path that is given twice is read once."""
    is_single = isinstance(source, str | bytes | os.PathLike) or hasattr(source, "read")
    if hasattr(source, "dtypes") or not (is_single or isinstance(source, Iterable)):
        raise OptionError(f"read() takes paths or open files, not a {type(source).__name__}.")
    sources: dict[object, Source] = {}
    for given in [source] if is_single else source:
        if hasattr(given, "read"):
            sources[id(given)] = _from_stream(given, _stream_name(given))
        elif not isinstance(given, str | os.PathLike):
            raise OptionError(f"read() takes paths or open files, not {type(given).__name__}.")
        elif given != "-":
            sources.setdefault(os.path.abspath(given), _from_path(Path(given)))  # noqa: PTH100
        elif "-" not in sources:
            if sys.stdin is None or sys.stdin.isatty():
                raise DataError("Nothing is piped to standard input. Give the name of a file.")
            sources["-"] = _from_stream(getattr(sys.stdin, "buffer", sys.stdin), "standard input")
    if not sources:
        raise DataError("No file was given. If a pattern was meant to find them, it matched nothing.")
    return list(sources.values())


def _stream_name(stream: Any) -> str:
    name = getattr(stream, "name", None)
    return name if isinstance(name, str) and PurePath(name).name and name != "<stdin>" else "the input"


def _from_path(given: Path) -> Source:
    try:
        path = given.expanduser().absolute()
        if path.is_dir():
            raise DataError(f"{given} is a folder. Name the files in it, such as {given / '*.csv'}.")
        with path.open("rb") as stream:
            if not path.is_file():
                return _from_stream(stream, str(path))
        return Source(path, lambda: path.open("rb"), path.stat().st_size)
    except DataError:
        raise
    except FileNotFoundError:
        is_address = re.match(r"(https?|ftp|s3):", str(given))
        remedy = "Download it first." if is_address else "Check its name and folder."
        raise DataError(f"There is no file {given}. {remedy}") from None
    except (OSError, ValueError, RuntimeError) as error:
        raise DataError(f"Cannot read {str(given)[:200]}: {getattr(error, 'strerror', error)}.") from None


def _from_stream(stream: Any, name: str) -> Source:
    pieces, size = [], 0
    try:
        while piece := stream.read(_CHUNK):
            pieces.append(piece)
            size += len(piece)
            check_size(name, size, size)
    except UnicodeError:
        raise DataError(f"{name} was opened with the wrong encoding. Give its path instead.") from None
    except DataError:
        raise
    except (OSError, ValueError, EOFError) as error:
        raise DataError(f"Cannot read {name}: {error}") from None
    is_text = bool(pieces) and isinstance(pieces[0], str)
    data = "".join(pieces).encode("utf-8", "replace") if is_text else b"".join(pieces)
    return Source(PurePath(name), partial(io.BytesIO, data), len(data), encoding="utf-8" if is_text else None)


def decompressed(source: Source) -> Source:
    """`source` without its layers of gzip, bzip2 or xz."""
    head = source.head(8)
    for magic, open_packed in _COMPRESSIONS.items():
        if re.match(magic, head):
            is_marked = source.path.suffix.lower() in (".gz", ".bz2", ".xz", ".gzip")
            path = source.path.with_suffix("") if is_marked else source.path
            opener = partial(_open_compressed, source, open_packed)
            return decompressed(replace(source, path=path, opener=opener, depth=_deeper(source)))
    return source


@contextmanager
def _open_compressed(source: Source, open_packed: Any) -> Iterator[IO[bytes]]:
    with source.opener() as packed, open_packed(packed) as stream:
        yield stream


@contextmanager
def open_archive(source: Source) -> Iterator[zipfile.ZipFile]:
    # A zip file is read from its end, which is slow inside another packing.
    with (
        source.open() as stream,
        zipfile.ZipFile(io.BytesIO(source.content()) if source.depth else stream) as archive,
    ):
        if len(archive.filelist) > limits.MAX_ARCHIVE_FILES:
            raise DataError(
                f"{source.name} holds more than {limits.MAX_ARCHIVE_FILES:,} files, which is the limit. "
                "Unpack it and name those that you need."
            )
        yield archive


def members(source: Source, archive: zipfile.ZipFile) -> list[Source]:
    """The files of an open archive, without those that operating systems leave behind."""
    found = []
    for entry in archive.infolist():
        parts = [part for part in PurePosixPath(entry.filename.replace("\\", "/")).parts if part not in "/.."]
        if (
            parts
            and not entry.is_dir()
            and not any(part.startswith((".", "__MACOSX", "~$")) for part in parts)
        ):
            size = min(source.packed_size, entry.compress_size)
            found.append(
                Source(source.path.joinpath(*parts), partial(archive.open, entry), size, _deeper(source))
            )
    if not found:
        raise NoSeriesError(f"{source.name} is an empty archive. Download it again.")
    return sorted(found, key=lambda member: member.path)


def _deeper(source: Source) -> int:
    if source.depth >= limits.MAX_ARCHIVE_DEPTH:
        raise DataError(
            f"{source.name} is packed more than {limits.MAX_ARCHIVE_DEPTH} levels deep, which is the limit. "
            "Unpack it first."
        )
    return source.depth + 1
