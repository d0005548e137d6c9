"""How every job runs on the command line: guard the files, read, run, write, and set the status."""

import os
import sys
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import typer

from tsaet.cli.command import Status
from tsaet.cli.terminal import command_line, show_result, tell, tell_notes, tell_written, working
from tsaet.errors import DataError, OptionError
from tsaet.messages import listing, option

if TYPE_CHECKING:
    import pandas as pd

    from tsaet.events.event import Event
    from tsaet.jobs.detect.run import Run
    from tsaet.jobs.panel import Failure, Panel
    from tsaet.jobs.parallel.engine import Engine

Data = TypeVar("Data")

_MOST_REASONS, _MOST_ON_A_SCREEN = 20, 3


@dataclass(frozen=True)
class Work:
    """Where a job is done."""

    jobs: int | None = None
    scheduler: str | None = None
    checkpoint: str | None = None


@dataclass(frozen=True)
class Answer:
    """What a job has to tell and to write."""

    notes: Sequence[str]  # with the warnings
    warnings: Sequence[str]
    panel: "Panel[object]"  # which ids failed
    tables: Mapping[str, Callable[[], "pd.DataFrame"]]  # by flag
    result: object = None  # for the report
    in_words: Callable[[int | None], str] | None = None  # with at most so many lines in each list
    last_words: Callable[[], Sequence[str]] = tuple  # for standard error


def run_job(
    read: Callable[[], Data],
    job: Callable[[Data, "Engine"], Answer],
    outputs: Mapping[str, str | None],
    work: Work,
    *,
    is_many: bool,
    usual_jobs: int | None = -1,
) -> None:
    """`outputs` has the paths by flag. All that can be is checked before the slow work."""
    with working("Starting"):
        from tsaet.io import write_table
        from tsaet.jobs.parallel import cluster
        from tsaet.jobs.parallel.engine import Engine

    paths = {name: path for name, path in outputs.items() if path is not None}
    jobs = Engine(usual_jobs if work.jobs is None else work.jobs).jobs
    _guard(paths, work.checkpoint, is_many)
    with cluster.connected(work.scheduler) as client:
        if client and not cluster.has_workers(client):
            tell_notes([cluster.NO_WORKERS])
        data, engine = read(), Engine(jobs, client)
        with working("Working", is_shown=not is_many):  # many series have a bar of their own
            answer = job(data, engine)
        tell_notes(answer.notes, answer.warnings)
        tell_failures(answer.panel.failures)
        # The files come first, so that a reader who stops early (`| head`) loses none.
        for name, table in answer.tables.items():
            if name in paths and (answer.panel.members or name == "summary"):
                write_table(table(), paths[name])
        if not answer.panel.members:
            raise DataError("No series could be analysed. The reasons are above.")
        if "report" in paths:
            with working("Drawing the report", is_shown=not is_many):
                from tsaet.report.write import write

                write(answer.result, paths["report"], None, command_line(), engine)
    if answer.in_words:
        show_result(answer.in_words, is_output_taken="-" in paths.values())
    tell_written(*paths.values())
    for line in answer.last_words():
        tell(line)
    if answer.panel.failures:
        raise typer.Exit(Status.SOME_FAILED)


def _guard(paths: Mapping[str, str], checkpoint: str | None, is_many: bool) -> None:
    """Refuse what could not be written, or would overwrite something."""
    from tsaet.io import check_destination, check_writable

    given = dict(paths) if checkpoint is None else {**paths, "checkpoint": checkpoint}
    for name, path in given.items():
        if not path or (path == "-" and name in ("report", "checkpoint")):
            raise OptionError(
                f"{option(name)} needs the name of a {'folder' if name == 'checkpoint' else 'file'}."
            )
    places = {name: os.path.realpath(Path(path).expanduser()) for name, path in given.items()}
    for first, second in combinations(places, 2):
        if places[first] == places[second] != os.devnull:
            raise OptionError(
                f"{option(first)} and {option(second)} both name {given[first]}. Give each its own."
            )
    for name, path in paths.items():
        (check_writable if name == "report" else check_destination)(path)
    if is_many and "report" in paths:
        from tsaet.report.cohort import check_folder

        check_folder(paths["report"])
    if checkpoint:
        from tsaet.jobs.detect.checkpoint import Checkpoint

        Checkpoint(checkpoint)


def tell_failures(failures: Mapping[Hashable, "Failure"]) -> None:
    from tsaet.jobs.panel import by_reason, empty_in_words

    lines, most = (
        by_reason(failures, most=8),
        _MOST_ON_A_SCREEN if sys.stderr.isatty() else _MOST_REASONS,
    )
    for ids, reason in lines[:most]:
        tell(f"Failed: {ids}. {reason}")
    if len(lines) > most:
        tell(f"Failed: others, for {len(lines) - most:,} more reasons.")
    tell_notes(empty_in_words(failures, most=4))


def only_for_many(by: str | None, **given: Any) -> None:
    if by is None and (
        names := [option(name) for name, value in given.items() if value not in (None, False)]
    ):
        raise OptionError(
            f"Only many series can use {listing(names)}. Name the column of ids with {option('by')}."
        )


def events_file(
    table: "pd.DataFrame",
    events: "Sequence[tuple[Hashable, Event]]",
    run: "Run",
    path: str | None,
    own_rows: "Mapping[Hashable, pd.Index] | None" = None,
) -> "pd.DataFrame":
    """`own_rows` are those of the events, where they are not those that were judged."""
    from tsaet.io.periods import Period
    from tsaet.results.hand_over import for_review

    def period_of(key: Hashable, event: "Event") -> Period:
        index = (own_rows or {}).get(key, run.values_of(key).index)
        return Period.of_rows(index, event.times[0], event.times[1], run.series.metadata.is_resampled)

    return for_review(table, events, run.options.review, period_of, str(path).lower().endswith(".xlsx"))
