"""`tsaet monitor`: its options, and the work for one series. `monitor_many` has that for many."""

import warnings
from dataclasses import asdict, replace
from typing import Annotated, Any

import typer

from tsaet.cli import monitor_many
from tsaet.cli.command import Status, as_command, inputs_among
from tsaet.cli.detecting import Detecting
from tsaet.cli.help import GroupedHelp
from tsaet.cli.kept_reading import given, kept_options, new_rows, to_keep
from tsaet.cli.monitor_many import Following, Telling, Working
from tsaet.cli.reading import Files, Reading
from tsaet.cli.terminal import tell, tell_notes, working
from tsaet.errors import DataError, OptionError, TsaetWarning
from tsaet.messages import listing, option

_KEPT = "With --by: read decisions, and keep them."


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
        from tsaet.monitor.files import locked, real_path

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
            failures = monitor_many.start(
                files, state, reading, arguments | {"review": review}, following, work
            )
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
        from tsaet.io.metadata import Metadata
        from tsaet.monitor import Monitor
        from tsaet.monitor.files import is_database, locked
        from tsaet.monitor.log import append_rows, log_format, with_full_times
        from tsaet.screening.table import FAULTS

    _check_state(state, must_exist=True)
    if is_database(state):
        _refuse_for_many(hold_back=hold_back)
        more = {"now": now, "review": review, "allow_gap": allow_gap}
        monitor_many.update(files, state, reading, telling, work, more)
        return
    with locked(state, telling.wait):
        monitor = Monitor.load(state)
        _refuse_for_one(work, now=now, review=review, by=reading.by)
        usual_reading, usual_hold_back = kept_options(monitor.metadata, state)
        format = log_format(telling.out, telling.format, [state, *inputs_among(asdict(usual_reading))])
        # The monitor joins a file of covariates itself: it knows the step, and needs the rows between.
        reading, covariates = replace(usual_reading, **given(reading)).apart()
        frame = new_rows(reading, files, monitor.variables)
        with warnings.catch_warnings(record=True) as cautions:
            warnings.simplefilter("always", TsaetWarning)
            table = monitor.update(
                frame,
                hold_back=usual_hold_back if hold_back is None else hold_back,
                accept_changes=accept_changes,
                allow_gap=allow_gap,
                covariates=covariates,
            )
        metadata = Metadata.of(frame)
        notes = [*metadata.notes, *monitor.notes]
        urgent = [str(each.message) for each in cautions if each.category is TsaetWarning]
        tell_notes(urgent if telling.quiet else notes, [*metadata.warnings, *urgent])
        shown = table[table["kind"] != ""] if flagged_only else table
        # The results go first: after a crash between the two, the next run judges these rows again.
        if len(shown) or not flagged_only:
            append_rows(with_full_times(shown, monitor), telling.out, format, telling.wait)
        monitor.save(state)
    faults = int(table["kind"].isin(FAULTS).sum())
    if not telling.quiet:
        tell(
            f"New rows: {len(table):,}. Flagged: {table['anomaly'].sum():,}."
            + f" Faults: {faults:,}." * bool(faults)
        )
    if telling.exit_code and (faults or table["anomaly"].any()):
        raise typer.Exit(Status.FLAGGED)


def status(
    state: str,
    report: Annotated[str | None, "Write a page with each one's recent chart."] = None,
    out: Annotated[str | None, "Write a row for each id: .csv, .xlsx, ..."] = None,
) -> None:
    """Show who has an open alert, who is silent and who is still warming up."""
    with working("Starting"):
        from tsaet.monitor.files import is_database

    _check_state(state, must_exist=True, writes=False)
    if is_database(state):
        monitor_many.status(state, report, out)
        return
    from tsaet.monitor import Monitor

    Monitor.load(state)
    raise OptionError(
        f"{state} follows one series, and a status needs a monitor that started with {option('by')}."
    )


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
        name for each in groups for name, value in asdict(each).items() if value != getattr(type(each), name)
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
    monitor.command(cls=GroupedHelp)(as_command(function))
