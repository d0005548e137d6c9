"""An export and a review, as rows on the monitor's clock."""

import datetime as dt
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from tsaet.arrays import Ints
from tsaet.covariates.numbers import source_of
from tsaet.errors import DataError, OptionError
from tsaet.events.review_file import read_review
from tsaet.io.carried import carried_by
from tsaet.io.frames import as_frame, with_time_index
from tsaet.io.metadata import Metadata
from tsaet.jobs.panel import Panel
from tsaet.jobs.splitting import Part, as_series, for_each_id
from tsaet.messages import counted, listing, option, printable
from tsaet.methods.options import Options
from tsaet.models.transforms import TRANSFORMS
from tsaet.monitor.clock import Clock
from tsaet.monitor.intake import joined_columns, lacking_covariates, numbered_rows, on_a_leap
from tsaet.monitor.many.history import Arrival, DecidedRows, History
from tsaet.monitor.many.settings import Settings, revise_in_rows, silence_in_rows


def settings_of(
    parts: Panel[Part], options: Options, revise: Any, silent_after: Any, network: bool
) -> Settings:
    """With the columns of the first export, and the clock of its longest series that has one."""
    panel = as_series(parts, options.covariates, options.describe).map(
        lambda _, series: series.usable(least=1)
    )
    clocks = panel.map(lambda _, series: Clock.of(series.index))
    if not clocks.members:
        errors = (failure.reason for failure in clocks.failures.values() if not failure.is_empty)
        raise DataError(next(errors, "No series has a value. Check the export and its date range."))
    key = max(clocks.members, key=lambda key: panel.members[key].counts.sum())
    clock, longest, members = clocks.members[key], panel.members[key], panel.members.values()
    computed = set(longest.names) - set(longest.without_computed_nox().names)

    def columns(tables: Iterable[pd.DataFrame]) -> list[str]:
        return list(dict.fromkeys(name for table in tables for name in table if table[name].count()))

    regressors = columns(series.covariates for series in members)
    settings = Settings(
        by=str(parts.by),
        clock=clock,
        names=list(
            dict.fromkeys(name for series in members for name in series.names if name not in computed)
        ),
        described=columns(series.described for series in members),
        regressors=regressors,
        units=dict(longest.metadata.units),
        options=replace(
            options.for_many(), covariates=list(dict.fromkeys(map(source_of, regressors))) or None
        ),
        network=bool(network),
        revise=revise_in_rows(revise, clock),
        silent_after=silence_in_rows(silent_after, clock),
        allows_for_habit=silent_after is None,
        started=0,
    )
    # An option that does not suit the step would otherwise fail each series in turn.
    settings.options.specification(settings.names, settings.axis(0, 50))
    return settings


@dataclass(eq=False)
class Export:
    """By the text of each id, so that 7 and "7" are one series."""

    ids: dict[str, Hashable] = field(default_factory=dict)
    arrivals: dict[str, Arrival] = field(default_factory=dict)  # of those with a value
    failures: dict[str, str] = field(default_factory=dict)
    strangers: dict[str, str] = field(default_factory=dict)  # why some ids were not enrolled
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
        sources = {source_of(column).casefold() for column in found}
        lacking = [name for name in settings.covariates if name.casefold() not in sources]
        if lacking and covariates is None and export.arrivals:
            raise lacking_covariates(lacking)
        known = {name.casefold() for name in (*settings.names, *settings.described, *settings.covariates)}
        if unknown := dict.fromkeys(
            column for column in sorted(found) if source_of(column).casefold() not in known
        ):
            export.notes.append(f"Left out {listing(unknown)}, which the monitor did not start with.")
        return export

    @property
    def seen(self) -> Ints:
        """The rows in which any series has a value of a variable that is judged."""
        return np.unique(
            np.concatenate([np.zeros(0, int), *(arrival.seen for arrival in self.arrivals.values())])
        )

    def hold_back(self, last: int, clock: Clock) -> None:
        """Leave out the rows after `last`. The earlier rows of the same series are used."""
        for key, arrival in [item for item in self.arrivals.items() if item[1].seen.max(initial=last) > last]:
            self.failures[key] = on_a_leap(last, arrival.seen[arrival.seen > last][0], clock)
            count = int(arrival.rows.searchsorted(last, "right"))
            self.arrivals[key] = arrival._replace(
                rows=arrival.rows[:count],
                values=arrival.values[:count],
                seen=arrival.seen[arrival.seen <= last],
            )
            if not count:
                del self.arrivals[key]

    def respell(self, known: Collection[str]) -> list[str]:
        """Give back to the `known` ids the rows that a spreadsheet has spelled otherwise. Returns a note."""
        originals, matched = defaultdict(list), []
        unknown = [key for key in self.ids if key not in known]
        for key in known if unknown else ():
            originals[_simplified(key)].append(key)
        for key in (key for key in unknown if _simplified(key) in originals):
            original, *others = alike = originals[_simplified(key)]
            is_clear = not others and original not in self.ids
            for by_key in (self.ids, self.arrivals, self.failures):
                if (own := by_key.pop(key, None)) is not None and is_clear:
                    by_key[original] = own  # type: ignore[assignment]
            if is_clear:
                matched.append(f"{printable(key)} for {printable(original)}")
            else:
                self.strangers[key] = (
                    f"It may be {listing(map(printable, alike), 'or')}, spelled otherwise. If so, spell it "
                    "as before. If not, let its id differ in more than letter case, spaces or zeros."
                )
        return [f"Some ids are spelled otherwise than before. Took {listing(matched)}."] if matched else []


def _simplified(key: str) -> str:
    """The same for 007, 7 and 7.0, and for Ab and ab."""
    return re.sub(r"^0*(\d+)(\.0*)?$", r"\1", unicodedata.normalize("NFKC", key).strip().casefold())


def _as_frame(part: Any, settings: Settings) -> pd.DataFrame:
    if isinstance(part, pd.DataFrame) and part.index.dtype.kind == "M":
        is_named = all(isinstance(label, str) for label in part.columns.tolist())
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
    frame = frame if frame.index.is_monotonic_increasing else frame.sort_index()
    rows, values = numbered_rows(frame, columns, clock)
    seen = rows[~np.isnan(values).all(axis=1)]
    for names, given in ((settings.described, describe), (settings.covariates, covariates)):
        if names:
            is_own = given is None or isinstance(given, str | list | tuple | pd.Index)
            table = frame if is_own else with_time_index(as_frame(given).rename(columns=str))[0]
            # One more row shows the step, over which finer covariates are averaged.
            labels = clock.labels(np.arange(rows[0], rows[-1] + 2))
            table = joined_columns(table, is_own, names, settings.regressors + settings.described, labels)[0]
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
    return Arrival(rows[kept], columns, values[kept].astype(float), seen, spoiled, is_cut)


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


def decisions_of(
    review: Any, settings: Settings, ids: Iterable[str], newest: int
) -> Iterator[tuple[str, DecidedRows]]:
    clock = settings.clock
    labels = clock.labels(np.arange(min(settings.started, newest) - settings.history, newest + 1))
    frame = pd.DataFrame(index=labels, columns=settings.names)
    for decision in read_review(review, dict.fromkeys(ids, frame), settings.by).decisions:
        if decision.kind:
            start, last = map(clock.row_at, decision.period.labels(labels))
            yield (
                str(decision.owner),
                DecidedRows(settings.names.index(decision.variable), start, last + 1, decision.kind),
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
        columns = [k for k, column in enumerate(history.columns) if source_of(column) == name]
        if (np.isnan(values[:, columns]).all(axis=1) & ~np.isnan(own).all(axis=1)).any():
            yield f"Rows in which {name} is missing are judged more loosely"


def too_old(rows: dict[str, np.ndarray], settings: Settings) -> list[str]:
    """The note on values that differ in rows that are settled."""
    if not (rows := {key: old for key, old in rows.items() if len(old)}):
        return []
    cells = (
        f"{key} ({settings.clock.show(old[0])}{' and later' if len(old) > 1 else ''})"
        for key, old in rows.items()
    )
    count, limit = sum(map(len, rows.values())), counted(settings.revise, settings.clock.noun)
    return [
        f"Ignored new or changed values in {counted(count, 'row')} over {limit} old, which is the limit of "
        f"{option('revise')}: {listing(cells, most=4)}. The earlier verdicts stand."
    ]
