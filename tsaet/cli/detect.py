"""`tsaet detect`."""

import os
import shlex
import sys
from itertools import combinations
from pathlib import Path
from typing import Annotated

import typer

from tsaet.cli.cohort import Many, detect_each
from tsaet.cli.detecting import Detecting
from tsaet.cli.reading import Files, Reading
from tsaet.cli.terminal import tell, tell_notes, tell_written, working
from tsaet.errors import OptionError
from tsaet.messages import option


def detect(
    files: Files,
    reading: Reading,
    detecting: Detecting,
    many: Many,
    out: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Write every row: .csv, .json, .parquet, or - for stdout."),
    ] = None,
    episodes: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write a row for each episode, such as a stretch.")
    ] = None,
    report: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Write an HTML report. With --by, it links to a page for each id."),
    ] = None,
) -> None:
    """Flag the unusual dates in a file, or those of each person or station with --by."""
    if reading.by is None:
        many.refuse_any()
    with working("Starting"):
        import tsaet
        from tsaet.io import write_table

        arguments = detecting.arguments()
    _check_outputs(
        files, out=out, episodes=episodes, summary=many.summary, report=report, checkpoint=many.checkpoint
    )
    command = shlex.join(["tsaet", *sys.argv[1:]])
    if reading.by is not None:
        detect_each(
            files, reading, arguments, many, out=out, episodes=episodes, report=report, command=command
        )
        return
    frame = reading.read(files)
    with working("Fitting the model"):
        result = tsaet.detect(frame, **arguments)
    tell_notes(result.notes, result.warnings)
    # The files come first, so that a reader who stops early (`| head`) loses none.
    if out:
        write_table(result.table, out)
    if episodes:
        write_table(result.episodes.set_index("start"), episodes)
    if report:
        with working("Drawing the report"):
            tsaet.write_report(result, report, command=command)
    (tell if "-" in (out, episodes) else print)(result.summary())
    tell_written(out, episodes, report)


def _check_outputs(inputs: list[str], **outputs: str | None) -> None:
    """Refuse, before the slow work, what could not be written or would overwrite something."""
    from tsaet.io import check_destination, check_writable

    given = {name: path for name, path in outputs.items() if path is not None}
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
    for name, path in given.items():
        if name == "report":
            check_writable(path, inputs)
        elif name != "checkpoint":
            check_destination(path, inputs)
