"""The report of many series: one file that holds them all, and beside it a folder with a page for each."""

import contextlib
import hashlib
import os
import re
import unicodedata
from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from pathlib import Path
from urllib.parse import quote

from tsaet.errors import DataError
from tsaet.io.atomic import make_folder, write_atomically
from tsaet.jobs.detect.run import Run
from tsaet.jobs.panel import Failure
from tsaet.jobs.parallel.engine import Engine
from tsaet.report.cohort_overview import Card, render_overview
from tsaet.report.detection import Report
from tsaet.report.event_tables import event_table
from tsaet.report.listed import Front, Listed
from tsaet.report.page import Block, Callout, Chart, Section, render_view
from tsaet.report.pictures import unencoded

MOST_IN_FULL = 200  # series; with all their pictures, more would make the file too large to mail
_PAGE_NAME = re.compile(r"[a-z0-9-]+-[0-9a-f]{12}\.html")


def write_pages(
    run: Run,
    front: Front | None,
    path: str | os.PathLike[str],
    title: str | None,
    command: str | None,
    engine: Engine,
) -> None:
    """Write each series' page, and then the overview with a card for each."""
    folder, listed = make_folder(check_folder(path)), Listed.of_run(run, front)

    def write(key: Hashable, drawn: tuple[str, Card] | Failure) -> Card | Failure:
        if isinstance(drawn, Failure):
            return drawn
        write_atomically(folder / page_name(key), drawn[0])
        return drawn[1]._replace(link=f"{quote(os.fsencode(folder.name))}/{page_name(key)}")

    # A command with several files names other people, so it stands only in the overview.
    own_command = command if len(run.series.metadata.source) < 2 else None
    draw = partial(_draw, own_command, len(run.results.members) > MOST_IN_FULL)
    reports = run.results.map(lambda key, _: Report.of(run, key, listed, front, f"{run.by} {key}"))
    drawn = reports.run(draw, engine, "Drawing the pages", receive=write)
    cards = {
        key: drawn.members.get(key) or _without_a_chart(listed, key, drawn.failures[key].reason)
        for key in listed.axes
    }
    undrawn = {key: drawn.failures[key] for key in run.results.members if key in drawn.failures}
    write_atomically(
        path, render_overview(run, listed, cards, undrawn, title=title, command=command, front=front)
    )
    _remove_old_pages(folder, set(map(page_name, drawn.members)))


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


def _draw(command: str | None, is_brief: bool, report: Report) -> tuple[str, Card]:
    """The page and the card. They are sent back, since a worker may not share our disk."""
    report = replace(
        report, detection=replace(report.detection)
    )  # the caller's would keep its fit and figures
    return report.page(command), Card("", unencoded(report.view(is_brief)), report.concerns)


def _without_a_chart(listed: Listed, key: Hashable, reason: str) -> Card:
    """Its faults and decisions can still be reviewed."""
    entries = listed.entries[key]
    blocks: list[Block] = [Chart("", [Callout(reason, "warning")], "")]
    blocks += [Section("Events", [event_table(entries)])] if entries else []
    return Card("", render_view(f"{listed.by} {key}", blocks, "", ""), [])


def _remove_old_pages(folder: Path, current: set[str]) -> None:
    """The page of someone who has left the study must not be sent on with the others."""
    for file in folder.iterdir():
        if file.name not in current and _PAGE_NAME.fullmatch(file.name):
            with contextlib.suppress(OSError):
                if b"<footer>Made with tsaet" in file.read_bytes():
                    file.unlink()
