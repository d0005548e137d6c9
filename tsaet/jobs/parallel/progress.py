"""How far the work has come: a bar in a terminal or a notebook, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tsaet.messages import SECONDS_BETWEEN_LINES

Advance = Callable[[], None]


@contextmanager
def progress_bar(title: str, total: int, is_wanted: bool) -> Iterator[Advance]:
    """Gives a function to call after each of `total` steps."""
    if not is_wanted or not total or sys.stderr is None:
        yield lambda: None
    elif type(sys.stderr).__module__.startswith("ipykernel"):
        yield from _in_a_notebook(total)
    elif sys.stderr.isatty():
        yield from _in_a_terminal(title, total)
    else:
        yield _in_a_log(title, total)


def _in_a_terminal(title: str, total: int) -> Iterator[Advance]:
    from rich import progress
    from rich.console import Console

    columns = title, progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(title, total=total)
        yield lambda: bar.advance(task)


def _in_a_notebook(total: int) -> Iterator[Advance]:
    from IPython.display import ProgressBar

    bar = ProgressBar(total)
    bar.display()

    def advance() -> None:
        bar.progress += 1

    yield advance


def _in_a_log(title: str, total: int) -> Advance:
    done, last_line = 0, time.monotonic()

    def advance() -> None:
        nonlocal done, last_line
        done += 1
        if time.monotonic() - last_line >= SECONDS_BETWEEN_LINES:
            print(f"{title}: {done:,} of {total:,}", file=sys.stderr, flush=True)
            last_line = time.monotonic()

    return advance
