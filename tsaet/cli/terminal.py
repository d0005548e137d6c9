"""Notes, errors and progress. They go to standard error, which leaves standard output to the results."""

import sys
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager

from tsaet.messages import listing


def tell(message: str) -> None:
    sys.stdout.flush()  # keeps both streams in order where they share a log
    print(message, file=sys.stderr)


def tell_notes(notes: Iterable[str], doubts: Container[str] = ()) -> None:
    for note in notes:
        tell(f"{'Warning' if note in doubts else 'Note'}: {note}")


def tell_written(*paths: str | None) -> None:
    if files := [path for path in paths if path and path != "-"]:
        tell(f"Wrote {listing(files)}")


def complain(message: str) -> None:
    tell(f"Error: {message}")


@contextmanager
def working(task: str) -> Iterator[None]:
    """Show a spinner and the time spent while the block runs. Logs and pipes get nothing."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        progress.add_task(task)
        yield
