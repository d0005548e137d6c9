"""The part of `tsaet monitor` that handles many series."""

from contextlib import nullcontext
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tsaet.cli.command import Status, inputs_among
from tsaet.cli.kept_reading import given, kept_options, new_rows, to_keep
from tsaet.cli.reading import Reading
from tsaet.cli.terminal import show_result, tell, tell_notes, tell_written, without_progress
from tsaet.messages import listing, option

if TYPE_CHECKING:
    import pandas as pd

    from tsaet.jobs.parallel.engine import Engine


@dataclass(frozen=True)
class Following:
    revise: str = "14D"
    silent_after: str | None = None
    network: bool = False
    describe: str | None = None


@dataclass(frozen=True)
class Working:
    jobs: int | None = None
    scheduler: str | None = None

    def engine(self, progress: bool = True) -> "Engine":
        from tsaet.jobs.parallel.engine import Engine

        return Engine(-1 if self.jobs is None else self.jobs, self.scheduler, progress)


@dataclass(frozen=True)
class Telling:
    out: Annotated[str, "Add the news to a .csv, .tsv or .jsonl file; - is stdout."] = "-"
    format: str | None = None
    exit_code: bool = False
    quiet: bool = False
    wait: float = 60


def start(
    files: list[str],
    state: str,
    reading: Reading,
    arguments: dict[str, Any],
    following: Following,
    work: Working,
) -> list[str]:
    """Returns the ids that failed or have no data."""
    from tsaet.io.metadata import Metadata
    from tsaet.methods.options import Options
    from tsaet.monitor.many.start import started

    own, engine = asdict(following), work.engine()
    options = Options.of(arguments | {"describe": own.pop("describe")})
    frame = reading.describing([options.describe]).read(files)
    update = started(frame, state, None, **own, engine=engine, options=options, kept=to_keep(reading, 0))
    tell_notes(update.notes + update.warnings, [*Metadata.of(frame).warnings, *update.warnings])
    status(state, None, None)
    return [key for key, ledger in update.ledgers.items() if ledger.last is None or ledger.failure]


def update(
    files: list[str], state: str, reading: Reading, telling: Telling, work: Working, more: dict[str, Any]
) -> None:
    from tsaet.io.metadata import Metadata
    from tsaet.monitor.log import log_format
    from tsaet.monitor.many.store import opened
    from tsaet.monitor.many.tables import take_alerts
    from tsaet.monitor.many.update import updated

    engine = work.engine(progress=not telling.quiet)
    with opened(state, wait=telling.wait) as store:
        store.check()
        settings, (usual, _) = store.settings(), kept_options(store.fact("kept"), state)
    format = log_format(telling.out, telling.format, [state, *inputs_among(asdict(usual))])
    with without_progress() if telling.quiet else nullcontext():
        reading, covariates = replace(replace(usual, by=usual.by or settings.by), **given(reading)).apart()
        unnamed = settings.covariates * (
            covariates is None and not reading.covariates
        )  # if started in Python
        frame = new_rows(reading.describing(unnamed + settings.described), files, settings.names)
    with opened(state, writes=True, wait=telling.wait) as store:
        found = updated(store, frame, engine, covariates=covariates, **more)
    tell_notes(
        found.notes * (not telling.quiet) + found.warnings,
        [*Metadata.of(frame).warnings, *found.warnings],
    )
    # The alerts are stored. Those that a crash or a full disk keeps from the output wait for the next run.
    with opened(state, writes=True, wait=telling.wait) as store:
        alerts = take_alerts(store)
        _write(alerts, settings.clock, telling, format)
    counts = alerts["status"].value_counts()
    if not telling.quiet:
        tell(
            f"Alerts: {listing(f'{counts.get(each, 0):,} {each}' for each in ('new', 'ended', 'withdrawn'))}."
        )
    if telling.exit_code and "new" in counts:
        raise typer.Exit(Status.FLAGGED)
    if found.failures:
        raise typer.Exit(Status.SOME_FAILED)


def _write(alerts: "pd.DataFrame", clock: Any, telling: Telling, format: str) -> None:
    """A file is made even without an alert, so that whatever reads it finds its columns."""
    from tsaet.monitor.files import real_path
    from tsaet.monitor.log import append_rows, spelled_out
    from tsaet.monitor.many.tables import TIMES

    if len(alerts) or not (telling.out == "-" or real_path(telling.out).exists()):
        times = {name: spelled_out(alerts[name], clock) for name in TIMES}
        append_rows(alerts.assign(**times).set_index("id"), telling.out, format, telling.wait)


def status(state: str, report: str | None, out: str | None) -> None:
    from tsaet.io import check_writable, write_table
    from tsaet.monitor.many.status import status_of

    for path in filter(None, (report, None if out == "-" else out)):
        check_writable(path, [state])
    found = status_of(state, with_values=bool(report))
    if out:
        write_table(found.summary, out)
    if report:
        from tsaet.report.status import write_status_report

        write_status_report(found, report)
    rest = f"For the rest: tsaet monitor status {option('state', state)} --report FILE.html, or | less."
    show_result(found.in_words, is_output_taken=out == "-", the_rest=rest)
    tell_written(report, out)
