"""The options of every command that reads a file."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tsaet.cli.terminal import working

if TYPE_CHECKING:
    import pandas as pd

Files = Annotated[list[str], typer.Argument(metavar="FILE...", help="Files as downloaded, or - for stdin.")]


def _option(help: str, metavar: str | None = None) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="Reading", show_default=False)


@dataclass(frozen=True)
class Reading:
    time: Annotated[str | None, _option("The column that holds the dates.", "NAME")] = None
    columns: Annotated[str | None, _option("The columns to use, such as NO2,PM10.", "NAMES")] = None
    by: Annotated[str | None, _option("The column that tells people or stations apart.", "NAME")] = None
    every: Annotated[str | None, _option("Resample to this step, such as 1D.", "STEP")] = None

    def read(self, files: list[str]) -> "pd.DataFrame":
        with working("Reading"):
            from tsaet.io import read

            options = asdict(self)
            if self.columns is not None:
                options["columns"] = self.columns.split(",")
            return read(files, **options)
