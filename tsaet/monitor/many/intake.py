"""An export and a review, as rows on the monitor's clock."""

import datetime as dt
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsaet.covariates.joining import aligned, columns_of
from tsaet.covariates.numbers import source_of
from tsaet.errors import DataError, OptionError
from tsaet.events.review_file import read_review
from tsaet.io.carried import carried_by
from tsaet.io.frames import as_frame, with_time_index
from tsaet.io.grid import LARGEST, numeric_frame
from tsaet.io.metadata import Metadata
from tsaet.jobs.panel import Panel
from tsaet.jobs.splitting import Part, as_series, for_each_id
from tsaet.messages import counted, listing, option
from tsaet.models.transforms import TRANSFORMS
from tsaet.monitor.arrivals import longest_gap
from tsaet.monitor.clock import Clock
from tsaet.monitor.many.history import Arrival, History
from tsaet.monitor.many.settings import Settings


class Layout(NamedTuple):
    clock: Clock
    names: list[str]
    described: list[str]
    regressors: list[str]
    units: dict[str, str]


def layout_of(parts: Panel[Part], covariates: Any, describe: Any) -> Layout:
    """The columns of the first export, and the clock of its longest series that has one."""
    panel = as_series(parts, covariates, describe).map(lambda _, series: series.usable(least=1))
    clocks = panel.map(lambda _, series: Clock.of(series.index))
    if not clocks.members:
        errors = (failure.reason for failure in clocks.failures.values() if not failure.is_empty)
        raise DataError(next(errors, "No series has a value. Check the export and its date range."))
    key = max(clocks.members, key=lambda key: panel.members[key].counts.sum())
    longest, members = panel.members[key], panel.members.values()
    computed = set(longest.names) - set(longest.without_computed_nox().names)

    def columns(tables: Iterable[pd.DataFrame]) -> list[str]:
        return list(dict.fromkeys(name for table in tables for name in table if table[name].count()))

    return Layout(
        clock=clocks.members[key],
        names=list(dict.fromkeys(name for each in members for name in each.names if name not in computed)),
        described=columns(series.described for series in members),
        regressors=columns(series.covariates for series in members),
        units=dict(longest.metadata.units),
    )


@dataclass(eq=False)
class Export:
    """By the text of each id, so that 7 and "7" are one series."""

    ids: dict[str, Hashable] = field(default_factory=dict)
    arrivals: dict[str, Arrival] = field(default_factory=dict)  # of those with a value
    failures: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, parts: Panel[Part], settings: Settings, covariates: Any, describe: Any) -> "Export":
        own_covariates, own_described = for_each_id(covariates, parts), for_each_id(describe, parts)
        frames = parts.map(lambda _, part: part._replace(data=_as_frame(part.data, settings)))
        arrivals = frames.map(
            lambda key, part: _arrival(*part, settings, own_covariates[key], own_described[key])
        )
        export = cls(
            ids={str(key): key for key in parts.entries},
            arrivals={str(key): arrival for key, arrival in arrivals.members.items() if arrival},
            failures={str(key): reason for key, reason in arrivals.reasons.items()},
            notes=list(parts.metadata.notes),
        )
        found = {name for part in frames.members.values() for name in part.data}
        if found and not found & set(settings.names):
            raise DataError(
                f"The monitor follows {listing(settings.names)}, but the export has "
                f"{listing(sorted(found))}. Give it the same columns (see {option('columns')})."
            )
        sources = {source_of(each).casefold() for each in found}
        lacking = [name for name in settings.covariates if name.casefold() not in sources]
        if lacking and covariates is None and export.arrivals:
            raise DataError(
                f"The monitor's models need {listing(lacking)}. Give them as columns of the export or with "
                f"{option('covariates')}, left empty where nothing was measured."
            )
        known = {each.casefold() for each in (*settings.names, *settings.described, *settings.covariates)}
        if unknown := dict.fromkeys(
            each for each in sorted(found) if source_of(each).casefold() not in known
        ):
            export.notes.append(f"Left out {listing(unknown)}, which the monitor did not start with.")
        return export

    def newest(self, p: int) -> int | None:
        """The last row with a value of a variable that is judged."""
        return max((int(rows[-1]) for rows in self._seen(p).values() if len(rows)), default=None)

    def drop_leaps(self, settings: Settings, newest: int | None) -> None:
        """Refuse the series that go on after a gap in all of them that may be a mistyped year.

        A history, which has no `newest` row before it, may have such gaps, but not before its last two rows.
        """
        seen, clock = self._seen(len(settings.names)), settings.clock
        rows = np.unique(np.concatenate([np.zeros(0, int), *seen.values()]))
        rows = rows[-3:] if newest is None else np.r_[newest, rows[rows > newest]]
        remedy = f" If the gap is real, use {option('allow_gap', True)}." * (newest is not None)
        for at in np.flatnonzero(np.diff(rows) > longest_gap(clock))[:1]:
            for key in [key for key, each in seen.items() if (each > rows[at]).any()]:
                del self.arrivals[key]
                self.failures[key] = (
                    f"No series has a value between {clock.show(rows[at])} and {clock.show(rows[at + 1])}. "
                    f"If that time is mistyped, correct it.{remedy}"
                )

    def _seen(self, p: int) -> dict[str, np.ndarray]:
        return {
            key: each.rows[~np.isnan(each.values[:, :p]).all(axis=1)] for key, each in self.arrivals.items()
        }


def _as_frame(part: Any, settings: Settings) -> pd.DataFrame:
    if isinstance(part, pd.DataFrame) and part.index.dtype.kind == "M":
        is_named = all(isinstance(each, str) for each in part.columns.tolist())
        return part if is_named else part.rename(columns=str)
    if isinstance(part, pd.Series) and part.name is None and len(settings.names) == 1:
        part = part.rename(settings.names[0])
    return with_time_index(as_frame(part).rename(columns=str))[0]


def _arrival(
    frame: pd.DataFrame, metadata: Metadata, settings: Settings, covariates: Any, describe: Any
) -> Arrival | None:
    """With the variables that are judged first. None if it has no value at all."""
    if not len(frame):
        return None
    clock, columns = settings.clock, list(settings.names)
    rows = clock.rows(frame.index)
    if (np.diff(rows) < 0).any():
        frame, rows = frame.iloc[rows.argsort()], np.sort(rows)
    for row in rows[1:][rows[1:] == rows[:-1]][:1]:
        raise DataError(f"{clock.show(row)} occurs more than once. Merge such rows first.")
    values = frame.to_numpy()
    # The general conversion would take longer than the rest of an update.
    is_plain = frame.columns.tolist() == columns and values.dtype.kind in "fi"
    if not is_plain or (np.abs(values.astype(float)) > LARGEST).any():
        values = numeric_frame(frame.reindex(columns=columns))[0].to_numpy()
    for names, given in ((settings.described, describe), (settings.covariates, covariates)):
        if names:
            table = _beside(frame, names, given, clock.labels(np.arange(rows[0], rows[-1] + 2)), settings)
            columns, values = columns + list(table), np.c_[values, table.to_numpy()[rows - rows[0]]]
    if not len(kept := np.flatnonzero(~np.isnan(values).all(axis=1))):
        return None
    spoiled = [
        (row, columns.index(fault.variable), fault.kind)
        for fault, _, places in carried_by(frame, metadata.faults)
        for row in rows[places].tolist()
        if fault.variable in settings.names
    ]
    ends = metadata.is_whole_day
    is_cut = len(ends) > 1 and not ends.get(clock.show(rows[kept[0]]), True)
    return Arrival(rows[kept], columns, values[kept].astype(float), spoiled, is_cut)


def _beside(
    frame: pd.DataFrame, names: list[str], given: Any, labels: pd.Index, settings: Settings
) -> pd.DataFrame:
    """Columns of the export, or of a table of their own, as numbers on the rows of `labels`."""
    if given is None or isinstance(given, str | list | tuple | pd.Index):
        table = frame[columns_of(names, frame)].reindex(labels)  # a join would take scattered rows for coarse
    else:
        table = with_time_index(as_frame(given).rename(columns=str))[0]
        table = table[columns_of(names, table)]
    spellings = {own[0]: name for name in names if len(own := columns_of([name], table)) == 1}
    table = table.rename(columns={own: name for own, name in spellings.items() if source_of(own) == own})
    return aligned(table, labels, settings.regressors + settings.described)[0]


def row_of(now: Any, clock: Clock) -> int:
    try:
        is_time = isinstance(now, dt.date | np.datetime64) or (isinstance(now, str) and now[:4].isdigit())
        if clock.is_numbered or is_time or now == "now":
            present = pd.Timestamp.now(clock.zone) if isinstance(now, str) and now == "now" else None
            return clock.row_at(int(now) if clock.is_numbered else present or pd.Timestamp(now))
    except (ValueError, TypeError):
        pass
    like = "the number of a row" if clock.is_numbered else 'a time such as 2021-12-24 06:00, or "now"'
    raise OptionError(f"{option('now')} takes {like}, not {now!r}.")


class DecidedRows(NamedTuple):
    variable: int
    start: int
    stop: int
    kind: str


def decisions_of(
    review: Any, settings: Settings, ids: Iterable[str], newest: int
) -> Iterator[tuple[str, DecidedRows]]:
    clock = settings.clock
    labels = clock.labels(np.arange(min(settings.started, newest) - settings.history, newest + 1))
    frame = pd.DataFrame(index=labels, columns=settings.names)
    for each in read_review(review, dict.fromkeys(ids, frame), settings.by).decisions:
        if each.kind:
            start, last = map(clock.row_at, each.period.labels(labels))
            yield (
                str(each.owner),
                DecidedRows(settings.names.index(each.variable), start, last + 1, each.kind),
            )


def with_decisions(earlier: Iterable[DecidedRows], later: list[DecidedRows]) -> list[DecidedRows]:
    """A later decision replaces an earlier one that it overlaps, but a break and a period can go together."""

    def replaces(new: DecidedRows, old: DecidedRows) -> bool:
        is_alike = new.variable == old.variable and (new.kind == "break") == (old.kind == "break")
        return is_alike and new.start < old.stop and old.start < new.stop

    return sorted({*later, *(old for old in earlier if not any(replaces(new, old) for new in later))})


def not_judged(history: History, start: int, settings: Settings) -> Iterator[str]:
    """Why some of the values from the row `start` on are judged loosely, or not at all."""
    values = history.between(max(start, history.first), history.stop)
    own, transform = values[:, : history.p], TRANSFORMS[settings.options.transform]
    if transform.needs and transform().refuses(own).any():
        yield f"The {transform.name} transform needs values {transform.needs}, and others count as missing"
    for name in settings.covariates:
        columns = [k for k, each in enumerate(history.columns) if source_of(each) == name]
        if (np.isnan(values[:, columns]).all(axis=1) & ~np.isnan(own).all(axis=1)).any():
            yield f"Rows in which {name} is missing are judged more loosely"


def too_old(rows: dict[str, np.ndarray], settings: Settings) -> list[str]:
    """The note on values that differ in rows that are settled."""
    if not (rows := {key: each for key, each in rows.items() if len(each)}):
        return []
    cells = (
        f"{key} ({settings.clock.show(each[0])}{' and later' * (len(each) > 1)})"
        for key, each in rows.items()
    )
    count, limit = sum(map(len, rows.values())), counted(settings.revise, settings.clock.noun)
    return [
        f"Ignored new or changed values in {counted(count, 'row')} over {limit} old, which is the limit of "
        f"{option('revise')}: {listing(cells, most=4)}. The earlier verdicts stand."
    ]
