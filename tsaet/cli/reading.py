"""The options of every command that reads a file."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tsaet.cli.terminal import working
from tsaet.errors import DataError

if TYPE_CHECKING:
    import pandas as pd

_FOR_ALL_FILES = ("every", "coverage", "timezone", "start", "end", "date_order", "missing")
_FOR_UNCLEAR_FILES = ("time", "where", "aggregate", "decimal", "encoding", "sheet")

Files = Annotated[list[str], typer.Argument(metavar="FILE...", help="Files as downloaded, or - for stdin.")]


@dataclass(frozen=True)
class Reading:
    """The arguments of `read`, as plain values that a monitor can keep in its state."""

    columns: str | None = None
    covariates: str | None = None
    by: str | None = None
    where: str | None = None
    every: str | None = None
    aggregate: str | None = None
    coverage: float | None = None
    start: str | None = None
    end: str | None = None
    zero_as_missing: bool = False
    min_wear_hours: float | None = None
    timezone: str | None = None
    time: str | None = None
    date_order: str | None = None
    hour_ending: bool | None = None
    decimal: str | None = None
    missing: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def describing(self, names: Sequence[str | None]) -> "Reading":
        """Columns that describe are read as covariates are, beside the variables."""
        return replace(self, covariates=",".join(filter(None, [self.covariates, *names])) or None)

    def read(self, files: list[str]) -> "pd.DataFrame":
        own, covariates = self.apart()
        with working("Reading"):
            from tsaet.io import read

            frame = read(files, **asdict(own))
            if covariates is None:
                return frame
            from tsaet.covariates.joining import joined

            return joined(frame, covariates)

    def apart(self) -> "tuple[Reading, pd.DataFrame | None]":
        """The options for the data, and the covariates if they have files of their own."""
        names = (self.covariates or "").split(",")
        if not (others := [name for name in names if "." in name and Path(name).expanduser().is_file()]):
            return self, None
        with working("Reading"):
            chosen = [name for name in names if name not in others] or "*"
            return replace(self, covariates=None), self._read_covariates(others, chosen)

    def _read_covariates(self, files: list[str], names: list[str] | str) -> "pd.DataFrame":
        """These files have a layout of their own, and perhaps no ids. So hints count only where needed."""
        from tsaet.io import read

        shared: dict[str, Any] = {name: getattr(self, name) for name in _FOR_ALL_FILES} | {
            "covariates": names
        }
        hints = {name: value for name in _FOR_UNCLEAR_FILES if (value := getattr(self, name)) is not None}
        ids: list[dict[str, Any]] = (
            [{}] if self.by in (None, "file", "folder", "sheet") else [{"by": self.by}, {}]
        )
        for more in [*ids, *(hint | hints for hint in ids if hints)]:
            try:
                return read(files, **shared, **more)
            except DataError as error:
                refusal = error
        raise DataError(
            f"{refusal} If the data need other options than their covariates, first rewrite {files[0]} with "
            "tsaet convert."
        )
