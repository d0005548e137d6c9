"""The result of many detections."""

import html
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tsaet.analysis.cohort import summary
from tsaet.analysis.cohort.coincidences import find_coincidences, shared_clock
from tsaet.analysis.cohort.engines import Engine, do_alike
from tsaet.analysis.cohort.outcome import Outcome, detect_again
from tsaet.analysis.result import Detection
from tsaet.analysis.wording import row_noun
from tsaet.errors import Interface, listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_IN_A_NOTEBOOK = ["status", "scored", "flagged", "peak", "model", "failure"]


@dataclass(frozen=True, eq=False, repr=False)
class Cohort(Mapping[Hashable, Detection]):
    """What `detect_many` found. It cannot be changed: every table that it hands out is a copy.

    It is also a mapping from each id that was analysed to its `Detection`. No fitted model is held, so
    that a large study stays small; `cohort[id]` fits it again, with the same result.
    """

    _by: str
    _frames: dict[Hashable, pd.DataFrame]
    _outcomes: dict[Hashable, Outcome]  # of every id, in the order of the data
    _options: dict[str, Any]
    _notes: list[str]
    _source: list[str]
    _interface: Interface
    _engine: Engine  # on this machine

    # The finding

    @property
    def table(self) -> pd.DataFrame:
        """The tables of the analysed series, one below another, indexed by id and time."""
        return self._table.copy()

    @property
    def flags(self) -> pd.Series:
        """True where a row is flagged."""
        return self._table["anomaly"].copy()

    @property
    def anomalies(self) -> pd.DataFrame:
        """The flagged rows of `table`."""
        return self._table[self._table["anomaly"]].copy()

    @property
    def reasons(self) -> pd.Series:
        """A sentence for each flagged row."""
        sentences = [reason for key in self for reason in self._outcomes[key].reasons]
        return pd.Series(sentences, self.anomalies.index, name="reason", dtype=object)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for every id, the failed ones included."""
        return self._summary.copy()

    @property
    def failures(self) -> dict[Hashable, str]:
        """The reason for each id that could not be analysed."""
        return {key: each.failure for key, each in self._outcomes.items() if each.failure is not None}

    @property
    def coincidences(self) -> pd.DataFrame:
        """The times at which several series are flagged, and whether chance can explain it."""
        return find_coincidences(self._scored_rows)

    @property
    def finding(self) -> str:
        """The result in a few sentences."""
        return summary.finding(self._summary, self.coincidences, self._noun, self._options["direction"])

    # How it was reached

    @property
    def options(self) -> dict[str, Any]:
        """The arguments of `detect` that every series was given."""
        return dict(self._options)

    @property
    def source(self) -> list[str]:
        """The names of the files that were read."""
        return list(self._source)

    @property
    def notes(self) -> list[str]:
        """Notes on the data and the run as a whole. Those on each series are in `summary`."""
        return [*self._notes, *self._left_out, *self._doubts]

    # Each series

    def __getitem__(self, key: Hashable) -> Detection:
        if key not in self._outcomes:
            raise KeyError(f"There is no id {key!r}. There are {listing(map(repr, self._outcomes))}.")
        if key not in self:
            raise KeyError(f"{key!r} was not analysed. {self._outcomes[key].failure}")
        return do_alike(
            partial(detect_again, self._frames[key], self._options, self._source), self._interface
        )

    def __contains__(self, key: object) -> bool:
        return key in self._outcomes and self._outcomes[key].failure is None

    def __iter__(self) -> Iterator[Hashable]:
        return (key for key in self._outcomes if key in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    # As a mapping it would compare, and so fit, every series.
    __eq__, __hash__ = object.__eq__, object.__hash__

    # Showing it

    def plot(self) -> "Figure":
        """The flags over ids and times, below the number of series flagged at each time."""
        from tsaet.plots.cohort import plot_cohort

        return plot_cohort(self._scored_rows)

    def __repr__(self) -> str:
        return f"<Cohort: {self.finding}>"

    def __str__(self) -> str:
        flagged = {key: self._frames[key].index[self._outcomes[key].columns["anomaly"]] for key in self}
        return f"{self.finding}\n\n{summary.lines(self._summary, flagged)}"

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        table = self._summary[_SHOWN_IN_A_NOTEBOOK].to_html(max_rows=20, na_rep="")
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{html.escape(self.finding)}</strong></p>'
            f"{table}{notes and f'<ul>{notes}</ul>'}</div>"
        )

    # From the outcomes to the tables

    @cached_property
    def _table(self) -> pd.DataFrame:
        indexes = [self._frames[key].index for key in self]
        codes, times = pd.factorize(indexes[0].append(indexes[1:]) if indexes else pd.DatetimeIndex([]))
        # Sorted levels let pandas slice by date.
        if times.dtype != object:
            order = times.argsort()
            codes, times = np.argsort(order)[codes], times[order]
        id_codes, ids = self._id_codes, self._ids(list(self))
        index = pd.MultiIndex([ids, times], [id_codes, codes], names=[self._by, "time"])
        return pd.DataFrame(_stacked([self._outcomes[key].columns for key in self]), index)

    @cached_property
    def _id_codes(self) -> np.ndarray:
        return np.repeat(np.arange(len(self)), [len(self._frames[key]) for key in self] or 0)

    def _ids(self, keys: list[Hashable]) -> pd.Index:
        return pd.Index(keys, name=self._by, tupleize_cols=False)

    @cached_property
    def _summary(self) -> pd.DataFrame:
        rows = [summary.row(outcome, self._frames.get(key)) for key, outcome in self._outcomes.items()]
        return summary.table(rows, self._ids(list(self._outcomes)))

    @cached_property
    def _scored_rows(self) -> pd.DataFrame:
        times, has_place = shared_clock([self._frames[key].index for key in self])
        ids = pd.Categorical.from_codes(self._id_codes[has_place], self._ids(list(self)))
        rows = pd.DataFrame({"id": ids, "time": times, "anomaly": self.flags.to_numpy()[has_place]})
        return rows[(self._table["status"] == "scored").to_numpy(dtype=bool)[has_place]]

    @cached_property
    def _noun(self) -> str:
        nouns = {row_noun(self._frames[key].index) for key in self}
        return nouns.pop() if len(nouns) == 1 else "row"

    @cached_property
    def _left_out(self) -> list[str]:
        names = dict.fromkeys(name for key in self for name in self._frames[key].columns)
        lacking = {name: [key for key in self if name not in self._frames[key].columns] for name in names}
        return [f"Analysed without {name}: {listing(keys)}." for name, keys in lacking.items() if keys]

    @cached_property
    def _doubts(self) -> list[str]:
        return summary.doubts(self._outcomes)


def _stacked(tables: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Columns joined end to end, with NaN where a table lacks a variable."""
    if not tables:
        types = {"score": float, "threshold": float, "anomaly": bool, "status": object}
        return {name: np.array([], dtype=kind) for name, kind in types.items()}
    # The widest table has the variables in the order of the data.
    names = dict.fromkeys(name for table in [max(tables, key=len), *tables] for name in table)
    return {
        name: np.concatenate([table.get(name, np.full(len(table["score"]), np.nan)) for table in tables])
        for name in names
    }
