"""Notes, errors and progress. They go to standard error, which leaves standard output to the results."""

import shlex
import shutil
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tsaet.messages import SECONDS_BETWEEN_LINES, listening, listing

_MOST_LINES, _LENGTHS_OF_LISTS = 30, (10, 8, 6, 5, 4, 3)
_shows_progress = ContextVar("shows_progress", default=True)
_THE_REST = "For the rest: --events FILE.xlsx, --report FILE.html, or | less."


def command_line() -> str:
    """As it was typed, for a report."""
    return shlex.join(["tsaet", *sys.argv[1:]])


def tell(message: str) -> None:
    sys.stdout.flush()  # keeps both streams in order where they share a log
    print(message, file=sys.stderr)


def tell_notes(notes: Iterable[str], warnings: Container[str] = ()) -> None:
    for note in notes:
        tell(f"{'Warning' if note in warnings else 'Note'}: {note}")


def tell_written(*paths: str | None) -> None:
    if files := [path for path in paths if path and path != "-"]:
        tell(f"Wrote {listing(files)}")


def show_result(
    in_words: Callable[[int | None], str], is_output_taken: bool, the_rest: str = _THE_REST
) -> None:
    """Whole for a pipe or a file. A terminal gets only as many entries of each list as fit its screen."""
    stream, text = sys.stderr if is_output_taken else sys.stdout, in_words(None)
    columns, lines = shutil.get_terminal_size()

    def fits(text: str) -> bool:
        return sum(len(line) // columns + 1 for line in text.splitlines()) <= min(lines, _MOST_LINES) - 3

    if stream.isatty() and not fits(text):
        briefs = (f"{in_words(most)}\n\n{the_rest}" for most in _LENGTHS_OF_LISTS)
        text = next(filter(fits, briefs), "") or f"{in_words(_LENGTHS_OF_LISTS[-1])}\n\n{the_rest}"
    (tell if is_output_taken else print)(text)


def complain(message: str) -> None:
    tell(f"Error: {message}")


@contextmanager
def without_progress() -> Iterator[None]:
    """cron would mail each line of it."""
    token = _shows_progress.set(False)
    try:
        yield
    finally:
        _shows_progress.reset(token)


@contextmanager
def working(task: str, is_shown: bool = True) -> Iterator[None]:
    """Show the stage and the time spent while the block runs: by a spinner, or now and then in a log."""
    if not (is_shown and _shows_progress.get()):
        yield
        return
    with (
        (_spinner if sys.stderr.isatty() else _log_lines)(task) as show,
        listening(lambda stage: show(f"{task}: {stage}")),
    ):
        yield


@contextmanager
def _spinner(task: str) -> Iterator[Callable[[str], None]]:
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        line = progress.add_task(task)
        yield lambda text: progress.update(line, description=text)


@contextmanager
def _log_lines(task: str) -> Iterator[Callable[[str], None]]:
    latest, is_done, start = deque([task], maxlen=1), threading.Event(), time.monotonic()

    def write() -> None:
        while not is_done.wait(SECONDS_BETWEEN_LINES):
            print(f"{latest[0]} ({time.monotonic() - start:.0f} s)", file=sys.stderr, flush=True)

    threading.Thread(target=write, daemon=True).start()
    try:
        yield latest.append
    finally:
        is_done.set()
