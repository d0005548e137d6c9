"""`tsaet impute`."""

from typing import Annotated

import typer

from tsaet.cli.reading import Files, Reading
from tsaet.cli.terminal import tell_notes, working


def impute(
    files: Files,
    reading: Reading,
    out: Annotated[str, typer.Option(metavar="FILE", help="Where to write the table.")] = "-",
    method: Annotated[
        str, typer.Option(metavar="NAME", help="kalman (from time) or joint (also from the other variables).")
    ] = "kalman",
    standard_errors: Annotated[
        bool, typer.Option("--standard-errors", help="Add a column NAME_se for each variable.")
    ] = False,
) -> None:
    """Fill the gaps in a file."""
    import tsaet
    from tsaet.io import check_destination, write_table

    check_destination(out, files)
    frame = reading.read(files)
    with working("Filling the gaps"):
        filled, errors = tsaet.impute(frame, method=method, standard_errors=True)
    tell_notes(filled.attrs["notes"])
    write_table(filled.join(errors.add_suffix("_se"), rsuffix="_") if standard_errors else filled, out)
