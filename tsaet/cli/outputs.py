"""The files that `tsaet detect` writes, for one series or for many."""

import os
from dataclasses import asdict, dataclass
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tsaet.errors import OptionError
from tsaet.messages import option

if TYPE_CHECKING:
    from tsaet import Cohort, Detection


def _file(help: str) -> Any:
    return typer.Option(metavar="FILE", help=help)


@dataclass(frozen=True)
class Outputs:
    out: Annotated[str | None, _file("Write every row: .csv, .json, .parquet, or - for stdout.")] = None
    episodes: Annotated[str | None, _file("Write a row for each episode, such as a stretch.")] = None
    cleaned: Annotated[
        str | None, _file("Write the data with flags and faults replaced, and beside it NAME_replacements.")
    ] = None
    report: Annotated[
        str | None, _file("Write an HTML report. With --by, it links to a page for each id.")
    ] = None

    @property
    def paths(self) -> dict[str, str]:
        """Those that were given, by option. The record of replacements goes beside a file that is cleaned."""
        given = {name: path for name, path in asdict(self).items() if path is not None}
        if self.cleaned and (path := Path(self.cleaned)).suffix:
            given["replacements"] = str(path.with_stem(f"{path.stem}_replacements"))
        return given

    def check(self, inputs: list[str], **others: str | None) -> None:
        """Refuse, before the slow work, what could not be written or would overwrite something."""
        from tsaet.io import check_destination, check_writable

        given = self.paths | {name: path for name, path in others.items() if path is not None}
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

    def write_tables(self, result: "Detection | Cohort") -> None:
        from tsaet.io import write_table

        for name, path in self.paths.items():
            if name != "report":
                table = result.table if name == "out" else getattr(result, name)
                write_table(
                    table.set_index("start") if name == "episodes" and table.index.name is None else table,
                    path,
                )
