"""`tsaet impute`."""

from collections.abc import Hashable
from typing import Annotated

import typer

from tsaet.cli.cohort import tell_failures
from tsaet.cli.command import Status
from tsaet.cli.reading import Files, Reading
from tsaet.cli.terminal import tell_notes, working
from tsaet.errors import DataError
from tsaet.messages import check_choice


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
    """Fill the gaps in a file. With --by, each id is filled on its own."""
    import pandas as pd

    import tsaet
    from tsaet.analysis.impute import METHODS
    from tsaet.io import check_destination, write_table

    check_choice("method", method, METHODS)
    check_destination(out, files)
    frame = reading.read(files)
    failures: dict[Hashable, str] = {}
    if reading.by is None:
        with working("Filling the gaps"):
            filled, errors = tsaet.impute(frame, method=method, standard_errors=True)
        notes = filled.attrs["notes"]
    else:
        from tsaet.cohort.impute import impute_each

        filled, errors, notes, failures = impute_each(frame, method)
    tell_notes(notes, frame.attrs.get("warnings", ()))
    tell_failures(failures)
    if failures and set(failures) >= set(frame.index.get_level_values(0)):
        raise DataError("No series could be filled. The reasons are above.")
    if standard_errors:
        # A name that is taken is left to the writer, which tells the two apart.
        filled = pd.concat([filled, errors.add_suffix("_se")], axis=1)
    write_table(filled, out)
    if failures:
        raise typer.Exit(Status.SOME_FAILED)
