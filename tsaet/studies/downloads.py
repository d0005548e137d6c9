"""The public data files: found, or downloaded and cached, and always checked."""

import csv
import os
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path

import pooch

from tsaet.errors import DataError

FOLDER_VARIABLE = "TSAET_DATA"
_PATIENCE = 20  # seconds of silence from a server


@dataclass(frozen=True)
class PublicFile:
    file: str
    sha256: str
    url: str


@cache
def sources() -> dict[str, PublicFile]:
    """Every file that can be fetched, by name."""
    lines = files("tsaet.studies").joinpath("sources.csv").read_text(encoding="utf-8").splitlines()
    return {row["file"]: PublicFile(**row) for row in csv.DictReader(lines)}


def fetch(*names: str) -> list[Path]:
    """The path of each named file: in the folder `TSAET_DATA`, else in the cache, else downloaded there."""
    wanted = [sources()[name] for name in names]
    paths = {source: _in_own_folder(source) or _in_cache(source) for source in wanted}
    absent = [source for source, path in paths.items() if path is None]
    for done, source in enumerate(absent):
        if cause := _download(source):
            raise DataError(f"Cannot download {source.file}: {cause}. {_by_hand(absent[done:])}")
    return [paths[source] or _cache() / source.file for source in wanted]


def _own_folder() -> Path | None:
    folder = os.environ.get(FOLDER_VARIABLE)
    return Path(folder).expanduser() if folder else None


def _cache() -> Path:
    return Path(pooch.os_cache("tsaet"))


def _in_own_folder(source: PublicFile) -> Path | None:
    folder = _own_folder()
    if folder is None or not os.path.isfile(folder / source.file):  # noqa: PTH113 (it never raises)
        return None
    path = folder / source.file
    try:
        checksum = pooch.file_hash(path)
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Make it readable, or remove it.") from None
    # The user put it there, so it is neither replaced nor passed over in silence.
    if checksum != source.sha256:
        raise DataError(
            f"{path} is not the published file: its SHA-256 checksum is {checksum}, not {source.sha256}. "
            f"Remove it, or replace it with an unedited copy of {source.url}"
        )
    return path


def _in_cache(source: PublicFile) -> Path | None:
    path = _cache() / source.file
    try:
        return path if pooch.file_hash(path) == source.sha256 else None
    except OSError:
        return None


def _download(source: PublicFile) -> str:
    """Download a file into the cache. Gives the cause of a failure, or else nothing."""
    downloader = pooch.HTTPDownloader(timeout=_PATIENCE)
    try:
        pooch.retrieve(source.url, source.sha256, source.file, _cache(), downloader=downloader)
    except OSError as error:
        # Only the errors of a request have a response, which is None if there was no answer.
        if not hasattr(error, "response"):
            return f"the cache {_cache()} cannot be written"
        if error.response is None:
            return "there is no connection to its server"
        return f"its server answered {error.response.status_code} {error.response.reason}"
    except ValueError:
        return f"what arrived does not have the SHA-256 checksum {source.sha256}"
    return ""


def _by_hand(absent: list[PublicFile]) -> str:
    folder = _own_folder()
    if folder is None:
        place = f"{_cache()}, or in any folder that the environment variable {FOLDER_VARIABLE} names"
    else:
        place = f"{folder} (the folder that {FOLDER_VARIABLE} names)"
    lines = "".join(f"\n  {source.file} from {source.url}" for source in absent)
    return f"Put {'this file' if len(absent) == 1 else 'these files'} in {place}:{lines}"
