"""The result of a validation."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tsaet.events.event import Event
from tsaet.events.review_file import NONE_FLAGGED
from tsaet.io.periods import Period
from tsaet.jobs.detect.run import Run
from tsaet.jobs.panel import Panel
from tsaet.jobs.validate.entries import FIGURES, NO_FIGURES, entries_of, is_regional, weight
from tsaet.jobs.validate.learning import Learner
from tsaet.jobs.validate.quality import Flag, Station
from tsaet.jobs.validate.settings import Settings
from tsaet.messages import counted, printable, timestamp_format
from tsaet.results.detection import for_a_notebook
from tsaet.results.summary import aligned, section

_MOST_ENTRIES = 20  # in words


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """What `validate` found. With many stations, each table is indexed by their ids."""

    _stations: Panel[Station]
    _run: Run
    _settings: Settings
    _learner: Learner | None

    @property
    def table(self) -> pd.DataFrame:
        """The values as they came, each with `<name>_flag` in the codes of IOOS QARTOD.

        1 is pass, 2 not evaluated, 3 suspect, 4 fail and 9 missing.

        With `reasons`, the columns `<name>_reason` follow. They hold the kind of the event, or "learned",
        "invalid", "unjudged" or "missing".
        """
        stations = self._stations.members
        table = self._stations.by_id_and_time({key: station.table for key, station in stations.items()})
        flags = [f"{name}_flag" for station in stations.values() for name in station.frame]
        table = table.fillna(dict.fromkeys(flags, int(Flag.MISSING))).astype(dict.fromkeys(flags, np.int8))
        if not self._settings.reasons:
            return table
        reasons = self._stations.by_id_and_time({key: station.reasons for key, station in stations.items()})
        return table.assign(**reasons.fillna("missing"))

    @property
    def events(self) -> pd.DataFrame:
        """The entries to review, the weightiest first; then the regional ones, and those that were decided.

        `merged` counts the events in an entry. `effect_on_mean` and `effect_on_peaks` say by how many percent
        it moves its year's mean, and the mean of the highest hundredth of the values. It covers so many
        `values`, and flags `flagged` of them. The decision "invalid flagged" fails only those, which are in
        `flagged_periods`.
        """
        table = self._run.table_of(self._entries, FIGURES, is_reviewed=True)
        counts = {name: table.pop(name).to_numpy(int) for name in ("values", "flagged")}
        periods = [self._flagged_periods(key, entry) for key, entry in self._entries]
        return table.astype({"merged": int}).assign(
            **counts, flagged_periods=pd.array(periods, table["reason"].dtype)
        )

    def _flagged_periods(self, key: Hashable, entry: Event) -> str:
        """As `start/end; start/end`, if the entry also covers other values."""
        if entry.verdict or entry.figures["flagged"] == entry.figures["values"]:
            return ""
        if not entry.parts:
            return NONE_FLAGGED
        periods = (self._period(key, event) for event in entry.parts)
        return "; ".join("/".join(map(str, period.written)) for period in periods)

    def _period(self, key: Hashable, entry: Event) -> Period:
        station = self._stations.members.get(key)
        index = station.series.index if station else self._run.values_of(key).index
        return Period.of_rows(index, entry.times[0], entry.times[1], are_means=False)

    @property
    def instruments(self) -> pd.DataFrame:
        """A line for each variable that a station measures, the largest share of flagged values first."""
        return self._instruments.copy()

    @property
    def capture(self) -> pd.DataFrame:
        """By variable and year: the shares of the rows by flag, and the mean with and without suspect values.

        Valid values are those that are neither missing nor failed.
        """
        stations = self._stations.members
        return self._stations.by_id(
            {key: pd.DataFrame(station.capture()) for key, station in stations.items()}
        )

    @property
    def finding(self) -> str:
        """The result in a few sentences."""
        return self._finding(list(self._stations.members))

    @property
    def failures(self) -> dict[Hashable, str]:
        """Why no model could be fitted to some stations. Their values are only screened."""
        return self._run.results.reasons

    @property
    def notes(self) -> list[str]:
        """Everything that was guessed, dropped or doubtful."""
        return [*self._run.notes, *([self._learner.note] if self._learner else [])]

    @property
    def warnings(self) -> list[str]:
        """The notes that are reasons to treat the result with care."""
        is_unused = self._learner and not self._learner.models
        return [*self._run.warnings, *([self._learner.note] if self._learner and is_unused else [])]

    @cached_property
    def _by_station(self) -> dict[Hashable, list[Event]]:
        return {key: entries_of(station) for key, station in self._stations.members.items()}

    @cached_property
    def _entries(self) -> list[tuple[Hashable, Event]]:
        """With their ids. The decisions on a station that could not be read stay."""
        entries = [(key, entry) for key, own in self._by_station.items() for entry in own]
        for key in self._stations.failures:
            entries += [(key, replace(event, figures=NO_FIGURES)) for event in self._run.events.get(key, ())]
        entries.sort(key=lambda pair: (bool(pair[1].verdict), is_regional(pair[1]), -weight(pair[1])))
        return [(key, replace(entry, number=number)) for number, (key, entry) in enumerate(entries, 1)]

    @cached_property
    def _instruments(self) -> pd.DataFrame:
        tables = {}
        for key, station in self._stations.members.items():
            lines = []
            for k, name in station.instruments.items():
                own = [entry for entry in self._by_station[key] if entry.is_open and entry.name == name]
                worst = max(own, key=weight, default=None)
                counts = {
                    "open": len(own),
                    "left_off": 0,
                }  # every entry is listed, but programs read the column
                texts = {"worst": worst.reason if worst else "", "warning": station.warnings.get(name, "")}
                lines.append({"variable": name, **station.shares(k, slice(None)), **counts, **texts})
            tables[key] = pd.DataFrame(lines)
        table = self._stations.by_id(tables)
        badness = (table["suspect_share"] + table["fail_share"]) / (1 - table["missing_share"]).clip(1e-9)
        table = table.iloc[np.lexsort([-badness, table["warning"] == ""])]
        return table if self._stations.by else table.reset_index(drop=True)

    def _finding(self, keys: Sequence[Hashable]) -> str:
        """Of those stations."""
        keys = [key for key in keys if key in self._stations.members]
        stations = [self._stations.members[key] for key in keys]
        flags = np.bincount(np.concatenate([station.flags.ravel() for station in stations]), None, 10)
        total, instruments = (
            flags[: Flag.MISSING].sum(),
            sum(len(station.instruments) for station in stations),
        )
        parts = {"pass": Flag.PASS, "are suspect": Flag.SUSPECT, "fail": Flag.FAIL}
        parts |= {"were not evaluated": Flag.NOT_EVALUATED} if flags[Flag.NOT_EVALUATED] else {}
        shares = ", ".join(
            f"{flags[flag]:,} ({flags[flag] / max(total, 1):.1%}) {words}" for words, flag in parts.items()
        )
        text = f"Of {counted(int(total), 'value')} from {counted(instruments, 'instrument')}, {shares}."

        listed = [entry for key in keys for entry in self._by_station[key]]
        count, decided = sum(entry.is_open for entry in listed), sum(bool(entry.verdict) for entry in listed)
        text += f" {count:,} {'entry is' if count == 1 else 'entries are'} open for review"
        text += f", and {decided:,} decided." if decided else "."
        if cleared := sum(station.cleared for station in stations):
            beside = counted(cleared, "flag")
            text += f" The decisions also clear {beside} beside them, in events that they mostly cover."
        if shared := sum(map(is_regional, listed)):
            text += f" The neighbours share {shared:,} more, which pass."
        return text

    def _in_words(self, most: int | None) -> str:
        """The finding, the worst instruments and the weightiest open entries."""
        instruments, by = self._instruments[:most], self._stations.by
        lines = {by: list(map(printable, instruments.index))} if by else {}
        lines["variable"] = list(map(printable, instruments["variable"]))
        for name in ("valid", "suspect", "fail"):
            lines[name] = [f"{share:6.1%}" for share in instruments[f"{name}_share"]]
        lines["open"] = [f"{count:4,}" for count in instruments["open"]]
        entries = [(key, entry) for key, entry in self._entries if entry.is_open]
        show = timestamp_format(pd.Index([entry.times[0] for _, entry in entries]))
        reasons = [
            printable(f"{f'{key}, ' if by else ''}{show(entry.times[0])}: {entry.reason}")
            for key, entry in entries[: most // 2 if most else _MOST_ENTRIES]
        ]
        if hidden := len(entries) - len(reasons):
            reasons.append(f"and {hidden:,} lighter ones, in the events")
        learned = f"\n\n{self._learner.note}" if self._learner and self._learner.models else ""
        return (
            f"{self.finding}{learned}\n\nInstruments, the worst first\n{aligned(pd.DataFrame(lines))}"
            f"{section('Open entries, the weightiest first', reasons)}"
        )

    def __repr__(self) -> str:
        return f"<Validation: {self.finding}>"

    def __str__(self) -> str:
        return self._in_words(None)

    def _repr_html_(self) -> str:
        return for_a_notebook(self.finding, self.instruments.to_html(max_rows=20, na_rep=""), [])
