"""`Cohort`: the results of many series as users see them."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tsaet.errors import OptionError
from tsaet.jobs.detect import summary
from tsaet.jobs.detect.coincidences import find_coincidences
from tsaet.jobs.detect.run import Run, with_ids
from tsaet.jobs.detect.together import marked_periods, regional_episodes, scored_rows
from tsaet.messages import listing, option
from tsaet.results.cleaning import clean
from tsaet.results.detection import Detection, for_a_notebook
from tsaet.results.episodes import episode_table
from tsaet.results.sentences import Wording
from tsaet.results.table import build_table, row_columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_IN_A_NOTEBOOK = ["status", "scored", "flagged", "peak", "model", "failure"]


@dataclass(frozen=True, eq=False, repr=False)
class Cohort(Mapping[Hashable, Detection]):
    """What `detect_many` found. It cannot be changed: every table that it hands out is a copy.

    It is also a mapping from each id that was analysed to its `Detection`. No fitted model is held, so that
    a large study stays small. `cohort[id]` fits it again, with the same result, where that is needed.
    """

    _run: Run

    # The finding

    @property
    def events(self) -> pd.DataFrame:
        """The events of all series, indexed by id. No two series share a number."""
        run = self._run
        figures = [f"{name}_change" for name in run.described]
        return run.table_of(with_ids(run.events), figures, is_reviewed=run.options.review is not None)

    @property
    def table(self) -> pd.DataFrame:
        """The tables of the analysed series, one below another, indexed by id and time."""
        return self._table.copy()

    @cached_property
    def _table(self) -> pd.DataFrame:
        results = self._run.results
        tables = [row_columns(result) for result in results.members.values()]
        if not tables:
            types = {"score": float, "threshold": float, "anomaly": bool, "status": object}
            tables = [{name: np.array([], kind) for name, kind in types.items()}]
        # The widest table has the variables in the order of the data. NaN stands for one that a series lacks.
        columns = {
            name: np.concatenate([table.get(name, np.full(len(table["score"]), np.nan)) for table in tables])
            for name in dict.fromkeys(name for table in [max(tables, key=len), *tables] for name in table)
        }
        indexes = [result.index for result in results.members.values()]
        codes, times = pd.factorize(indexes[0].append(indexes[1:]) if indexes else pd.DatetimeIndex([]))
        if times.dtype != object:  # sorted levels let pandas slice by date
            order = times.argsort()
            codes, times = np.argsort(order)[codes], times[order]
        id_codes = np.repeat(np.arange(len(indexes)), list(map(len, indexes)) or 0)
        index = pd.MultiIndex(
            [results.ids(results.members), times], [id_codes, codes], names=[results.by, "time"]
        )
        return build_table(index, columns)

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
        """A sentence for each flagged row, and for each extreme one."""
        sentences, ids, times = list[str](), [], []
        for key, result in self._run.results.members.items():
            sentences += map(Wording(result).of_row, result.leaders)
            ids += [key] * len(result.leaders)
            times += result.index[list(result.leaders)].tolist()
        index = pd.MultiIndex.from_arrays([self._run.results.ids(ids), times], names=[self._run.by, "time"])
        return pd.Series(sentences, index, name="reason", dtype=object)

    @property
    def episodes(self) -> pd.DataFrame:
        """The runs of flags of all series, stretches included, indexed by id."""
        results = self._run.results
        return results.by_id({key: episode_table(result) for key, result in results.members.items()})

    @property
    def suspects(self) -> pd.DataFrame:
        """In a network, the local episodes: the instruments to look at, with the `size` of each error."""
        self._require_network()
        local = summary.local_events(self._run)
        table = self._run.table_of(local, (), is_reviewed=False)
        return table.assign(
            length=np.array(
                [self._run.values_of(key)[event.name].iloc[event.rows].count() for key, event in local], int
            ),
            size=table["observed"] - table["expected"],
            percent=100 + table["change"],
        )[["variable", "start", "end", "length", "direction", "size", "percent"]]

    @property
    def regional(self) -> pd.DataFrame:
        """In a network, the shared episodes: `start`, `end`, `variables`, `direction` and `stations`."""
        self._require_network()
        return regional_episodes(self._run).drop(columns="ids")

    def _require_network(self) -> None:
        if not self._run.is_network:
            raise OptionError(f"Local and regional episodes need {option('network', True)}.")

    @property
    def cleaned(self) -> pd.DataFrame:
        """As of a `Detection`. In a network only local flags and faults are replaced."""
        # A series that failed, and a variable that was left out, stay as they were.
        tables = {key: series.values for key, series in self._run.series.members.items()}
        tables |= {key: tables[key].assign(**cleaned) for key, (cleaned, _) in self._cleaning.items()}
        return self._run.series.by_id_and_time(tables)

    @property
    def replacements(self) -> pd.DataFrame:
        """Each cell that `cleaned` replaces, with its reason."""
        return self._run.series.by_id_and_time({key: record for key, (_, record) in self._cleaning.items()})

    @cached_property
    def _cleaning(self) -> dict[Hashable, tuple[pd.DataFrame, pd.DataFrame]]:
        return {key: clean(result) for key, result in self._run.results.members.items()}

    @property
    def summary(self) -> pd.DataFrame:
        """A row for every id, the failed ones included."""
        return self._summary.copy()

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return summary.table(self._run)

    @property
    def failures(self) -> dict[Hashable, str]:
        """The reason for each id that could not be analysed."""
        return self._run.results.reasons

    @property
    def coincidences(self) -> pd.DataFrame:
        """The times at which several series are flagged, and whether chance can explain it."""
        return find_coincidences(scored_rows(self._run))

    @cached_property
    def finding(self) -> str:
        """The result in a few sentences."""
        return summary.finding(self._run, self.coincidences)

    # How it was reached

    @property
    def options(self) -> dict[str, Any]:
        """The arguments of `detect` that every series was given."""
        return dict(vars(self._run.options))

    @property
    def source(self) -> list[str]:
        """The names of the files that were read."""
        return list(self._run.series.metadata.source)

    @property
    def notes(self) -> list[str]:
        """Notes on the data and the run as a whole. Those on each series are in `summary`."""
        return list(self._run.notes)

    @property
    def warnings(self) -> list[str]:
        """The notes that are reasons to treat the result with care."""
        return self._run.warnings

    # Each series

    def __getitem__(self, key: Hashable) -> Detection:
        results = self._run.results
        if key not in results.entries:
            raise KeyError(f"There is no id {key!r}. There are {listing(map(repr, results.entries))}.")
        if key not in self:
            raise KeyError(f"{key!r} was not analysed. {results.failures[key].reason}")
        return self._run.detection(key)

    def __contains__(self, key: object) -> bool:
        return key in self._run.results.members

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._run.results.members)

    def __len__(self) -> int:
        return len(self._run.results.members)

    # As a mapping it would compare every series.
    __eq__, __hash__ = object.__eq__, object.__hash__

    # Showing it

    def plot(self) -> "Figure":
        """The flags, faults and lasting changes of each id, below the number of series flagged at a time."""
        from tsaet.plots.cohort import plot_cohort

        return plot_cohort(scored_rows(self._run), marked_periods(self._run))

    def _in_words(self, most: int | None) -> str:
        return self.finding + summary.lists(self._run, most)

    def __repr__(self) -> str:
        return f"<Cohort: {self.finding}>"

    def __str__(self) -> str:
        return self._in_words(None)

    def _repr_html_(self) -> str:
        table = self._summary[_SHOWN_IN_A_NOTEBOOK].to_html(max_rows=20, na_rep="")
        return for_a_notebook(self.finding, table, self.notes)


def run_behind(result: Detection | Cohort) -> Run:
    return Run.of_one(result) if isinstance(result, Detection) else result._run
