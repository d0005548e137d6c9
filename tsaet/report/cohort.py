"""The report of many series: an overview, and beside it a folder with a page for each."""

import contextlib
import hashlib
import os
import re
import tempfile
import unicodedata
from collections.abc import Callable, Hashable
from functools import partial
from pathlib import Path
from urllib.parse import quote

from tsaet.analysis.result import Detection
from tsaet.cohort.outcome import explain
from tsaet.cohort.parallel.engine import Engine
from tsaet.cohort.result import Cohort, run_of
from tsaet.errors import DataError
from tsaet.io.atomic import check_writable, make_folder, write_atomically
from tsaet.report.cohort_overview import render_overview

_PAGE_NAME = re.compile(r"[a-z0-9-]+-[0-9a-f]{12}\.html")


def write_cohort_report(
    cohort: Cohort,
    path: str | os.PathLike[str],
    write_one: Callable[..., object],
    *,
    title: str | None = None,
    command: str | None = None,
    engine: Engine | None = None,
) -> Path:
    """Write each series' page with `write_one`, and then the overview that links to them."""
    check_writable(path, cohort.source)
    folder = make_folder(check_folder(path))
    names, undrawn = {}, {}

    def receive(key: Hashable, page: bytes | str) -> None:
        if isinstance(page, str):
            undrawn[key] = page
        else:
            names[key] = page_name(key)
            write_atomically(folder / names[key], page)

    # A command with several files names other people, so it stands only in the overview.
    work, own_command = {}, command if len(cohort.source) < 2 else None
    for key in cohort:
        detection = partial(run_of(cohort).jobs[key].detect, run_of(cohort).source_of(key))
        work[key] = partial(
            _page, detection, partial(write_one, title=f"{run_of(cohort).by} {key}", command=own_command)
        )
    (engine or run_of(cohort).engine).run("Drawing the pages", work, receive, lost=str)
    links = {key: f"{quote(os.fsencode(folder.name))}/{name}" for key, name in names.items()}
    write_atomically(path, render_overview(cohort, links, undrawn, title=title, command=command))
    _remove_old_pages(folder, set(names.values()))
    return Path(path).expanduser()


def check_folder(path: str | os.PathLike[str]) -> Path:
    """The folder for the pages of the overview at `path`, refused at once if it cannot be written."""
    overview = Path(path).expanduser()
    folder = overview.with_name(f"{overview.stem}_pages")
    if os.path.lexists(folder) and not folder.is_dir():
        raise DataError(
            f"The pages of {path} go in a folder {folder}, but that is a file. Move or rename it."
        )
    if not os.access(folder if folder.is_dir() else folder.parent, os.W_OK):
        raise DataError(f"Cannot write {folder}: permission denied. Choose another place.")
    return folder


def page_name(key: Hashable) -> str:
    """A file name that is safe everywhere, differs for `A` and `a`, and is the same in every run."""
    plain = unicodedata.normalize("NFKD", str(key)).encode("ascii", "ignore").decode().lower()
    readable = "-".join(re.findall("[a-z0-9]+", plain))[:40].rstrip("-") or "id"
    # The type tells 7 from "7".
    exact = f"{isinstance(key, str)} {key}".encode("utf-8", "backslashreplace")
    return f"{readable}-{hashlib.sha256(exact).hexdigest()[:12]}.html"


def _page(detection: Callable[[], Detection], write: Callable[[Detection, Path], object]) -> bytes | str:
    """The page of one series, or why there is none. It is sent back, as a worker may not share our disk."""
    try:
        with tempfile.TemporaryDirectory() as scratch:
            page = Path(scratch, "page.html")
            write(detection(), page)
            return page.read_bytes()
    except Exception as error:
        return explain(error)


def _remove_old_pages(folder: Path, current: set[str]) -> None:
    """The page of someone who has left the study must not be sent on with the others."""
    for file in folder.iterdir():
        if file.name not in current and _PAGE_NAME.fullmatch(file.name):
            with contextlib.suppress(OSError):
                if b"<footer>Made with tsaet" in file.read_bytes():
                    file.unlink()
