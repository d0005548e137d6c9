"""`tsaet reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from tsaet.cli.terminal import tell, working
from tsaet.errors import OptionError
from tsaet.messages import listing


def reproduce(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="simulation, steps or pollution.")],
    out: Annotated[
        Path, typer.Option(metavar="FOLDER", help="Where to put the page, tables and figures.")
    ] = Path("results"),
    seed: int = 0,
    runs: int = 100,
    jobs: int = -1,
) -> None:
    """Rerun a study of the paper. Public data are taken from the folder TSAET_DATA, or else downloaded."""
    with working(f"Reproducing: {study}"):
        from tsaet.studies import reproduce as studies

        if study not in studies.STUDIES:
            raise OptionError(f"No study is called {study}. Choose {listing(studies.STUDIES, 'or')}.")
        result = studies.reproduce(study, out, seed=seed, runs=runs, jobs=jobs)
    print(result.summary())
    tell(f"Wrote {out / f'{study}.html'}, {len(result.tables)} tables and {len(result.figures)} figures.")
