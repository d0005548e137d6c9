"""`tsaet monitor`: start, update and status, for one series or many."""

import warnings
from contextlib import nullcontext
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tsaet.cli.command import Status, as_command, inputs_among
from tsaet.cli.detecting import Detecting
from tsaet.cli.help import GroupedHelp
from tsaet.cli.kept_reading import given, kept_options, new_rows, to_keep
from tsaet.cli.reading import Files, Reading
from tsaet.cli.terminal import show_result, tell, tell_notes, tell_written, without_progress, working
from tsaet.errors import DataError, OptionError, TsaetWarning
from tsaet.messages import listing, option

if TYPE_CHECKING:
    import pandas as pd

    from tsaet.jobs.parallel.engine import Engine

_KEPT = "With --by: read decisions, and keep them."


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

    def checked(self, state: str, usual: Reading) -> "Telling":
        """With the format of its file, which must not be an input."""
        from tsaet.monitor.log import log_format

        return replace(self, format=log_format(self.out, self.format, [state, *inputs_among(asdict(usual))]))

    def notes(self, frame: "pd.DataFrame", notes: list[str], urgent: list[str]) -> None:
        """`--quiet` hides all but the `urgent` ones."""
        from tsaet.io.metadata import Metadata

        tell_notes(urgent if self.quiet else notes, [*Metadata.of(frame).warnings, *urgent])


def start(
    files: Files,
    state: str,
    following: Following,
    detecting: Detecting,
    reading: Reading,
    work: Working,
    review: Annotated[str | None, _KEPT] = None,
    adapt: bool = False,
    accept_after: int = 7,
    hold_back: int = 0,
    overwrite: bool = False,
) -> None:
    """Fit a history, and save what is needed to judge the rows after it.

    With --by, one file follows many people or stations, and the method is adaptive by default.
    """
    with working("Starting"):
        import tsaet
        from tsaet.io.metadata import Metadata
        from tsaet.methods.options import Options
        from tsaet.monitor.files import locked, real_path
        from tsaet.monitor.many.update import started

    is_many = reading.by is not None
    arguments = replace(detecting, method=detecting.method or ("adaptive" if is_many else None)).arguments()
    _check_state(state)
    failures = []
    with locked(state):
        if real_path(state).exists() and not overwrite:
            raise DataError(
                f"{state} exists already. Use tsaet monitor update to go on from it, or "
                f"{option('overwrite', True)} to start afresh."
            )
        if is_many:
            _refuse_for_many(adapt=adapt, accept_after=accept_after != 7, hold_back=hold_back)
            own = asdict(following)
            options = Options.of(arguments | {"review": review, "describe": own.pop("describe")})
            frame = reading.describing([options.describe]).read(files)
            found = started(frame, state, None, work.engine(), options, to_keep(reading, 0), **own)
            tell_notes(found.notes + found.warnings, [*Metadata.of(frame).warnings, *found.warnings])
            status(state)
            failures = [ledger for ledger in found.ledgers.values() if ledger.last is None or ledger.failure]
        else:
            _refuse_for_one(following, work, review=review)
            frame = reading.read(files)
            with working("Fitting the model"):
                result = tsaet.detect(frame.iloc[: -hold_back or None], **arguments)
            monitor = tsaet.Monitor.from_detection(result, adapt=adapt, accept_after=accept_after)
            monitor.metadata |= to_keep(reading, hold_back)
            monitor.save(state)
            tell_notes(result.notes + monitor.notes, result.warnings + monitor.notes)
            print(result.summary(), flush=True)
    tell(f"Wrote {state}. Judge later rows with: tsaet monitor update FILE {option('state', state)}")
    if failures:
        raise typer.Exit(Status.SOME_FAILED)


def update(
    files: Files,
    state: str,
    telling: Telling,
    reading: Reading,
    work: Working,
    now: str | None = None,
    review: Annotated[str | None, _KEPT] = None,
    allow_gap: bool = False,
    flagged_only: Annotated[
        bool, "For one series: write only flagged rows, shifts and faults, if there are any."
    ] = False,
    hold_back: int | None = None,
    accept_changes: bool = False,
) -> None:
    """Judge the rows that are new. Files are read with the options that were given at the start."""
    with working("Starting"):
        from tsaet.monitor.files import is_database

    _check_state(state, must_exist=True)
    if is_database(state):
        _refuse_for_many(hold_back=hold_back)
        more: dict[str, Any] = {"now": now, "review": review, "allow_gap": allow_gap}
        news, has_alerts, has_failures = _update_many(files, state, reading, telling, work, more)
    else:
        more = {"hold_back": hold_back, "accept_changes": accept_changes, "allow_gap": allow_gap}
        _refuse_for_one(work, now=now, review=review, by=reading.by)
        news, has_alerts = _update_one(files, state, reading, telling, flagged_only, more)
        has_failures = False
    if not telling.quiet:
        tell(news)
    if telling.exit_code and has_alerts:
        raise typer.Exit(Status.FLAGGED)
    if has_failures:
        raise typer.Exit(Status.SOME_FAILED)


def _update_one(
    files: list[str], state: str, reading: Reading, telling: Telling, flagged_only: bool, more: dict[str, Any]
) -> tuple[str, bool]:
    """Returns the news in a line, and whether there is an alert."""
    from tsaet.io.metadata import Metadata
    from tsaet.monitor import Monitor
    from tsaet.monitor.files import locked
    from tsaet.monitor.log import append_rows
    from tsaet.screening.table import FAULTS

    with locked(state, telling.wait):
        monitor = Monitor.load(state)
        usual, hold_back = kept_options(monitor.metadata, state)
        telling = telling.checked(state, usual)
        if more["hold_back"] is None:
            more["hold_back"] = hold_back
        # The monitor joins a file of covariates itself: it knows the step, and needs the rows between.
        reading, covariates = replace(usual, **given(reading)).apart()
        frame = new_rows(reading, files, monitor.variables)
        with warnings.catch_warnings(record=True) as cautions:
            warnings.simplefilter("always", TsaetWarning)
            table = monitor.update(frame, covariates=covariates, **more)
        urgent = [str(caution.message) for caution in cautions if caution.category is TsaetWarning]
        telling.notes(frame, [*Metadata.of(frame).notes, *monitor.notes], urgent)
        shown = table[table["kind"] != ""] if flagged_only else table
        # The results go first: after a crash between the two, the next run judges these rows again.
        if len(shown) or not flagged_only:
            append_rows(
                shown.reset_index(), monitor._state.setup.clock, telling.out, telling.format, telling.wait
            )
        monitor.save(state)
    flagged, faults = table["anomaly"].sum(), table["kind"].isin(FAULTS).sum()
    news = f"New rows: {len(table):,}. Flagged: {flagged:,}." + (f" Faults: {faults:,}." if faults else "")
    return news, bool(flagged or faults)


def _update_many(
    files: list[str], state: str, reading: Reading, telling: Telling, work: Working, more: dict[str, Any]
) -> tuple[str, bool, bool]:
    """Returns the news in a line, whether there is a new alert, and whether a series has failed."""
    from tsaet.monitor.files import real_path
    from tsaet.monitor.log import append_rows
    from tsaet.monitor.many.store import opened
    from tsaet.monitor.many.update import updated

    engine = work.engine(progress=not telling.quiet)
    with opened(state, wait=telling.wait) as store:
        store.check()
        settings, (usual, _) = store.settings(), kept_options(store.fact("kept"), state)
    telling = telling.checked(state, usual)
    with without_progress() if telling.quiet else nullcontext():
        reading, covariates = replace(replace(usual, by=usual.by or settings.by), **given(reading)).apart()
        # A monitor that started in Python has kept no option that names its covariates.
        unnamed = settings.covariates if covariates is None and not reading.covariates else []
        frame = new_rows(reading.describing(unnamed + settings.described), files, settings.names)
    with opened(state, writes=True, wait=telling.wait) as store:
        found = updated(store, frame, engine, covariates, **more)
    telling.notes(frame, found.notes + found.warnings, found.warnings)
    # The alerts are stored. Those that a crash or a full disk keeps from the output wait for the next run.
    with opened(state, writes=True, wait=telling.wait) as store:
        alerts = store.take_alerts()
        # A file is made even without an alert, so that whatever reads it finds its columns.
        if len(alerts) or not (telling.out == "-" or real_path(telling.out).exists()):
            append_rows(alerts, settings.clock, telling.out, telling.format, telling.wait)
    counts = alerts["status"].value_counts()
    news = listing(f"{counts.get(status, 0):,} {status}" for status in ("new", "ended", "withdrawn"))
    return f"Alerts: {news}.", "new" in counts, bool(found.failures)


def status(
    state: str,
    report: Annotated[str | None, "Write a page of who needs attention, with charts."] = None,
    out: Annotated[str | None, "Write a row for each id: .csv, .xlsx, ..."] = None,
) -> None:
    """Show who has an open alert, who is silent and who is still warming up."""
    with working("Starting"):
        from tsaet.io import check_writable, write_table
        from tsaet.monitor import Monitor
        from tsaet.monitor.files import is_database
        from tsaet.monitor.many.status import status_of

    _check_state(state, must_exist=True, writes=False)
    if not is_database(state):
        Monitor.load(state)
        raise OptionError(
            f"{state} follows one series, and a status needs a monitor that started with {option('by')}."
        )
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


def _check_state(state: str, must_exist: bool = False, writes: bool = True) -> None:
    from tsaet.io import check_writable
    from tsaet.monitor.files import real_path

    if must_exist and not real_path(state).exists():
        raise DataError(
            f"There is no {state}. Make it first: tsaet monitor start FILE {option('state', state)}"
        )
    if state == "-":
        raise OptionError(f"{option('state')} needs the name of a file.")
    if writes:
        check_writable(state)


def _refuse_for_one(*groups: Any, **others: Any) -> None:
    names = [
        name
        for group in groups
        for name, value in asdict(group).items()
        if value != getattr(type(group), name)
    ]
    if names := names + [name for name, value in others.items() if value is not None]:
        raise OptionError(
            f"Only a monitor of many series can use {listing(map(option, names))}. Start one with "
            f"{option('by')}, or for one file with {option('by', 'file')}."
        )


def _refuse_for_many(**options: Any) -> None:
    if names := [option(name) for name, value in options.items() if value]:
        raise OptionError(
            f"Leave out {listing(names)}. A monitor of many series fits its models again, and judges again "
            "the values that change."
        )


monitor = typer.Typer(no_args_is_help=True, help="Judge new rows as they arrive, of one series or many.")
for function in (start, update, status):
    monitor.command(cls=GroupedHelp, short_help=(function.__doc__ or "").split("\n")[0])(as_command(function))
