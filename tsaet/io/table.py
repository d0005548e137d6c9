"""A table of cells as a file holds it, before anything is known of its meaning."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from pathlib import PurePath

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io.notes import Notes, quoted, quoted_name
from tsaet.io.vocabulary import names_like, plain
from tsaet.messages import listing, option


class NoValuesError(DataError):
    """The columns are there, and all their cells are empty."""


class NoSeriesError(DataError):
    """A file or a table holds no time series. In an archive or a workbook, another may."""


class AmbiguityError(DataError):
    """A column can be read in two ways, and `option` would settle it."""

    def __init__(self, message: str, option: str = "") -> None:
        super().__init__(message)
        self.option = option


@dataclass
class Table:
    """Named columns of equal length.

    A column is an array of floats, of `datetime64`, or of objects: text, and floats where the format
    has typed cells. An empty cell is `""` or NaN.
    """

    columns: dict[str, np.ndarray]
    rows: np.ndarray  # where each row stands in the file
    path: PurePath
    row_word: str = "line"
    part: str = ""  # the sheet or the section
    title: str = ""  # the text above the header
    headings: list[dict[str, str]] = field(default_factory=list)  # further header rows, by column
    notes: Notes = field(default_factory=Notes)
    is_encoding_guessed: bool = False
    keeps_invalid: bool = False  # see `ReadOptions`

    # What the format or the source says about the cells.
    usual_decimal: str | None = None
    date_order: str | None = None
    time: list[str] | None = None
    zones: dict[str, tzinfo] = field(default_factory=dict)  # datetime64 columns in UTC, and their own zones
    is_utc: bool = False
    is_hour_ending: bool = False
    is_day_ending: bool = False  # a daily value has the midnight that ends its day
    unit: str | None = None
    averaging: str | None = None  # the column that says "hour" in the rows of hourly means
    offset: int | None = None  # seconds east of UTC, of such hours if they state none
    understood: frozenset[str] = frozenset()  # columns that qualify the values, and have been dealt with
    keeps_names: bool = False  # they name stations as well as variables
    totals: frozenset[str] = frozenset()  # columns or labels that add up over time, as steps do
    durations: frozenset[str] = frozenset()  # columns that were converted to minutes
    device: str | None = None  # tells apart the devices that counted the same steps

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def name(self) -> str:
        return f"{self.path.name} ({self.part})" if self.part else self.path.name

    @property
    def by_plain_name(self) -> dict[str, str]:
        """The names of the columns, by their words in lower case."""
        return {plain(name): name for name in self.columns}

    def where(self, position: int) -> str:
        """`steps.csv, line 12`."""
        return f"{self.name}, {self.row_word} {self.rows[position]}"

    def take(self, positions: np.ndarray) -> "Table":
        columns = {name: cells[positions] for name, cells in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[positions])

    def renamed(self, names: dict[str, str]) -> "Table":
        columns = {names.get(name, name): cells for name, cells in self.columns.items()}
        headings = [{names.get(name, name): text for name, text in row.items()} for row in self.headings]
        return replace(self, columns=columns, headings=headings)

    def texts(self, name: str) -> pd.Series:
        codes, texts = distinct_texts(self.columns[name])
        return pd.Series(as_objects(texts)[codes], dtype=object)

    def column_for(self, argument: str, wanted: str | None) -> str | None:
        """The column that the user means by the value of an option, if any."""
        found = [] if wanted is None else names_like(wanted, self.columns)
        if len(found) > 1:
            raise self.unclear_name(argument, str(wanted), found)
        return next(iter(found), None)

    def unclear_name(self, argument: str, wanted: str, candidates: list[str]) -> DataError:
        return DataError(
            f"{self.name} has no column that is clearly {quoted(wanted)}. For {option(argument)}, give the "
            f"full name: {listing(map(quoted_name, candidates), 'or', most=12)}."
        )

    def column_list(self) -> str:
        return listing(map(quoted_name, self.columns), most=25) + self.on_encoding

    @property
    def on_encoding(self) -> str:
        """To follow a list of names, in a message about one that is not found."""
        return f" (if these look wrong, give {option('encoding')})" if self.is_encoding_guessed else ""


def distinct_names(names: Iterable[str]) -> list[str]:
    """Names for the columns: `column 3` for an empty one, `Status (2)` for a repeat."""
    taken: dict[str, int] = {}
    for position, given in enumerate(names, 1):
        name = base = " ".join(given.split()) or f"column {position}"
        while name in taken:
            taken[base] += 1
            name = f"{base} ({taken[base]})"
        taken[name] = 1
    return list(taken)


def as_objects(cells: Iterable[object], count: int = -1) -> np.ndarray:
    return np.fromiter(cells, dtype=object, count=count)


def as_text(cell: object) -> str:
    """A cell as it was typed: the number 7 is `7`, and padding is gone."""
    if isinstance(cell, float):
        return "" if cell != cell else str(int(cell)) if cell.is_integer() else repr(float(cell))
    return str(cell).strip()


def distinct_texts(cells: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """A code for each cell, and the text of each code in order of first appearance."""
    codes, values = pd.factorize(cells, use_na_sentinel=False)
    merged, texts = pd.factorize(as_objects(unicodedata.normalize("NFC", as_text(cell)) for cell in values))
    return merged[codes], list(texts)


def sample(cells: np.ndarray, size: int = 60) -> list[str]:
    """Some of the cells that are not empty, from all over a column."""
    for spread in (size, 50 * size):
        texts = [text for text in map(as_text, cells[:: max(1, len(cells) // spread)]) if text]
        if texts:
            return texts[:: max(1, len(texts) // size)]
    return []
