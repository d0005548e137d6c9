"""`Panel`: something for each id, and the only loop over ids."""

import warnings
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Generic, NamedTuple, TypeVar

import pandas as pd

from tsaet.errors import DataError, NoDataError, OptionError, TsaetWarning
from tsaet.io.metadata import Metadata
from tsaet.jobs.parallel.engine import Engine
from tsaet.messages import counted, listing, printable

T = TypeVar("T", covariant=True)
U = TypeVar("U")


class Failure(NamedTuple):
    """Why the work on one series stopped."""

    reason: str
    is_empty: bool = False  # the series has no value at all
    is_final: bool = True  # False after a mishap, such as a lack of memory, that another try may escape

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        if isinstance(error, DataError | OptionError):
            return cls(str(error), is_empty=isinstance(error, NoDataError))
        if isinstance(error, MemoryError):
            return cls(
                "There was not enough memory. Use fewer processes, or a longer time step.", is_final=False
            )
        return cls(f"An unexpected {type(error).__name__} stopped the work: {error}", is_final=False)


@dataclass(frozen=True, eq=False)
class Panel(Generic[T]):
    """An error in one of many series becomes that id's `Failure`, and stops no other.

    A single series is a panel without `by`, and its id is None. Its errors are raised.
    """

    by: str | None  # what the ids are called
    entries: Mapping[Hashable, T | Failure]  # in the order of the data
    metadata: Metadata  # of the data as a whole

    @staticmethod
    def of_one(member: U, metadata: Metadata) -> "Panel[U]":
        return Panel(None, {None: member}, metadata)

    @cached_property
    def members(self) -> dict[Hashable, T]:
        return {key: entry for key, entry in self.entries.items() if not isinstance(entry, Failure)}

    @cached_property
    def failures(self) -> dict[Hashable, Failure]:
        return {key: entry for key, entry in self.entries.items() if isinstance(entry, Failure)}

    @property
    def reasons(self) -> dict[Hashable, str]:
        return {key: failure.reason for key, failure in self.failures.items()}

    def map(self, function: Callable[[Hashable, T], U]) -> "Panel[U]":
        """Apply a quick function to each id and its member, in this process."""
        return self.with_entries(
            {key: _attempt(partial(function, key, member), self.by) for key, member in self.members.items()}
        )

    def run(
        self,
        work: Callable[[T], U],
        engine: Engine,
        title: str,
        *,
        known: Mapping[Hashable, U | Failure] = {},
        receive: Callable[[Hashable, U | Failure], Any] = lambda key, answer: answer,
    ) -> "Panel[Any]":
        """Do slow work on each member, on the engine's workers and with its progress.

        Parameters
        ----------
        known
            The answers that are in hand, as from a checkpoint.
        receive
            It is called in this process as each new answer arrives, and returns what to keep of it.
        """
        answers = dict(known)
        tasks = {
            key: partial(_attempt, partial(_quietly, work, member), self.by)
            for key, member in self.members.items()
            if key not in answers
        }

        def keep(key: Hashable, answer: U | Failure) -> None:
            answers[key] = receive(key, answer)

        engine = engine if self.by else replace(engine, progress=False)
        engine.run(title, tasks, keep, lost=partial(Failure, is_final=False))
        return self.with_entries(answers)

    def with_entries(self, entries: Mapping[Hashable, U | Failure]) -> "Panel[U]":
        """These in place of the members. The earlier failures stay, unless they are replaced."""
        return Panel(self.by, {**self.entries, **entries}, self.metadata)  # type: ignore[dict-item]

    def checked(self, done: str) -> "Panel[T]":
        """Warn of the ids that could not be `done`, such as "filled". It is an error if none could."""
        for key, reason in list(self.reasons.items())[:1]:
            if not self.members:
                raise DataError(f"No series could be {done}. For {key}: {reason}" if self.by else reason)
            message = f"{listing(self.failures)} could not be {done}. For {key}: {reason}"
            warnings.warn(message, TsaetWarning, stacklevel=4)
        return self

    def ids(self, keys: Any) -> pd.Index:
        return pd.Index(list(keys), name=self.by, tupleize_cols=False)

    def by_id(self, tables: Mapping[Hashable, pd.DataFrame]) -> pd.DataFrame:
        """The rows of all tables, indexed by their ids if there are many."""
        filled = [table for table in tables.values() if len(table)] or list(tables.values())[:1]
        joined = pd.concat(filled or [pd.DataFrame()], ignore_index=True)
        ids = self.ids(key for key, table in tables.items() for _ in range(len(table)))
        return joined.set_axis(ids) if self.by else joined

    def by_id_and_time(self, tables: Mapping[Hashable, pd.DataFrame]) -> pd.DataFrame:
        if not self.by:
            return tables[None]
        return pd.concat(tables, names=[self.by, "time"]) if tables else pd.DataFrame()


def _attempt(work: Callable[[], U], by: str | None) -> U | Failure:
    try:
        return work()
    except Exception as error:
        if by is None:
            raise
        return Failure.of(error)


def _quietly(work: Callable[[Any], U], member: Any) -> U:
    """A worker's warnings would reach nobody, so each that matters is also among a result's notes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return work(member)


def by_reason(failures: Mapping[Hashable, Failure], most: int) -> list[tuple[str, str]]:
    """Up to `most` ids in words for each reason, the commonest reason first. Empty series are left out."""
    groups: dict[str, list[str]] = {}
    for key, failure in failures.items():
        if not failure.is_empty:
            groups.setdefault(failure.reason, []).append(printable(key))
    commonest = sorted(groups, key=lambda reason: -len(groups[reason]))
    return [(listing(groups[reason], most=most), reason) for reason in commonest]


def empty_in_words(failures: Mapping[Hashable, Failure], most: int) -> list[str]:
    """One line for all the ids without data, if there are any."""
    empty = [printable(key) for key, failure in failures.items() if failure.is_empty]
    return [f"No data for {counted(len(empty), 'id')}: {listing(empty, most=most)}."] if empty else []
