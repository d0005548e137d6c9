"""`tsaet detect`."""

import shlex
import sys
from typing import Annotated

import typer

from tsaet.cli.detecting import Detecting
from tsaet.cli.reading import Files, Reading
from tsaet.cli.terminal import tell, tell_notes, working


def detect(
    files: Files,
    reading: Reading,
    detecting: Detecting,
    out: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Write every row: .csv, .json, .parquet, or - for stdout."),
    ] = None,
    report: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write a report as one HTML file.")
    ] = None,
) -> None:
    """Flag the unusual dates in a file."""
    with working("Starting"):
        import tsaet
        from tsaet.io import check_destination, write_table

        arguments = detecting.arguments()
    if out:
        check_destination(out, files)
    frame = reading.read(files)
    with working("Fitting the model"):
        result = tsaet.detect(frame, **arguments)
    tell_notes(result.notes)
    (tell if out == "-" else print)(result.summary())
    if out:
        write_table(result.table, out)
    if report:
        with working("Drawing the report"):
            tsaet.write_report(result, report, command=shlex.join(["tsaet", *sys.argv[1:]]))
        tell(f"Wrote {report}")
