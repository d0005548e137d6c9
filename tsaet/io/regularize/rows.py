"""The readings of all tables as one set of rows."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io.cells.dates import midnights
from tsaet.io.notes import Notes, quoted
from tsaet.io.parsing.values import ParsedTable
from tsaet.io.vocabulary import STEPS
from tsaet.messages import listing, option


@dataclass
class Rows:
    """Values with timestamps. Where a timestamp has no offset, its instant is its local time."""

    owner: np.ndarray  # positions in the sorted list of owners
    local: np.ndarray
    instant: np.ndarray
    origin: np.ndarray  # the position among the rows of all tables, by which messages name a row
    values: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.owner)

    def take(self, positions: np.ndarray) -> "Rows":
        values = {name: column[positions] for name, column in self.values.items()}
        return Rows(
            self.owner[positions],
            self.local[positions],
            self.instant[positions],
            self.origin[positions],
            values,
        )

    def keep(self, is_kept: np.ndarray) -> "Rows":
        return self if is_kept.all() else self.take(is_kept)

    def at(self, timestamps: np.ndarray) -> "Rows":
        """The same rows at other timestamps, which have no zone."""
        return replace(self, local=timestamps, instant=timestamps)

    def in_order(self) -> "Rows":
        """Sorted by owner and instant, and otherwise as they were."""
        is_later = (np.diff(self.owner) > 0) | (
            (np.diff(self.owner) == 0) & (self.instant[1:] >= self.instant[:-1])
        )
        return self if is_later.all() else self.take(np.lexsort((self.instant, self.owner)))

    @property
    def days(self) -> np.ndarray:
        return midnights(self.local)

    @property
    def has_value(self) -> np.ndarray:
        return np.any([~np.isnan(column) for column in self.values.values()], axis=0)

    def starts(self, timestamps: np.ndarray) -> np.ndarray:
        """Which of the sorted rows begin a new owner or a new one of `timestamps`."""
        return np.append(True, (self.owner[1:] != self.owner[:-1]) | (timestamps[1:] != timestamps[:-1]))[
            : len(self)
        ]


def _with_shared_offset(parsed: list[ParsedTable]) -> list[ParsedTable]:
    """Daily values beside hours that all have one offset are on the clock of those hours."""
    offsets = {offset for part in parsed for offset in pd.unique(part.offset).tolist() if offset == offset}
    if len(offsets) != 1 or not any(np.isnan(part.offset).any() for part in parsed):
        return parsed
    plain = ((part.table, part.local[np.isnan(part.offset)]) for part in parsed)
    if not all(table.averaging or (local == midnights(local)).all() for table, local in plain):
        return parsed
    return [replace(part, offset=np.full(len(part.offset), *offsets)) for part in parsed]


class Origins:
    """What is known of the rows as a whole, and where each came from."""

    def __init__(self, parsed: list[ParsedTable]) -> None:
        self.parsed = parsed = _with_shared_offset(parsed)
        self.firsts = np.cumsum([0, *(len(part.table) for part in parsed)])
        self.owners = sorted({owner for part in parsed for owner in part.owners})
        variables = [pair for part in parsed for pair in part.plan.choice.variables.items()]
        self.names = list(dict.fromkeys(name for name, _ in variables))
        self.steps = {name for name, variable in variables if variable.meaning == STEPS}
        self.covariates = list(dict.fromkeys(name for name, variable in variables if variable.is_covariate))
        self.totals = self.steps | {
            name
            for part in parsed
            for name, v in part.plan.choice.variables.items()
            if v.label in part.table.totals
        }
        self.is_numbered = any(part.plan.time.is_numbered for part in parsed)
        is_wide = all(variable.rows is None for _, variable in variables)
        self.share_rows = len(self.names) == 1 or (
            is_wide and len(variables) == len(self.names) * len(parsed)
        )
        offsets = [part.offset for part in parsed]
        self.has_plain = any(np.isnan(offset).any() for offset in offsets)
        self.has_offsets = not all(np.isnan(offset).all() for offset in offsets)
        self.named_zone = parsed[0].zone if len({str(part.zone) for part in parsed}) == 1 else None
        self.zone = self.named_zone
        if (
            self.zone is None
            and not self.has_plain
            and all((offset == offsets[0][0]).all() for offset in offsets)
        ):
            self.zone = dt.timezone(dt.timedelta(seconds=offsets[0][0])) if offsets[0][0] else dt.UTC

    def rows(self) -> Rows:
        position = {owner: code for code, owner in enumerate(self.owners)}
        parsed = self.parsed

        def joined(pieces: list[np.ndarray]) -> np.ndarray:
            return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

        owner = joined([np.array([position[name] for name in part.owners])[part.owner] for part in parsed])
        instant = local = joined([part.local for part in parsed])
        if self.has_offsets:
            instant = local - np.nan_to_num(joined([part.offset for part in parsed])).astype("m8[s]")
        values = {
            name: joined(
                [
                    part.values[name] if name in part.values else np.full(len(part.table), np.nan)
                    for part in parsed
                ]
            )
            for name in self.names
        }
        return Rows(owner, local, instant, np.arange(len(owner)), values)

    def table_of(self, origin: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.firsts, origin, side="right") - 1

    def where(self, origin: int) -> str:
        index = int(self.table_of(np.array(origin)))
        table = self.parsed[index].table
        return table.name if table.row_word == "period" else table.where(origin - self.firsts[index])

    def units(self, notes: Notes) -> dict[str, str]:
        """The unit of each variable, where it is known and the same for all."""
        by_owner: dict[tuple[str, str], set[str]] = {}
        for part in self.parsed:
            for key, found in part.units.items():
                by_owner.setdefault(key, set()).update(found)
        units: dict[str, set[str]] = {}
        for (owner, name), found in by_owner.items():
            if len({unit.lower() for unit in found}) > 1:
                raise DataError(
                    f"{name}{f' of {quoted(owner)}' if owner else ''} is given in {listing(sorted(found))}, "
                    "which cannot make one series. Convert them to one unit, or leave it out with "
                    f"{option('columns')}."
                )
            units.setdefault(name, set()).add(min(found))
        for name, found in units.items():
            if len(found) > 1:
                notes.add(f"{name} is in {listing(sorted(found), 'or')}, depending on the series.")
        return {name: min(units[name]) for name in self.names if len(units.get(name, ())) == 1}
