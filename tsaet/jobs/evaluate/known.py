"""Known events, such as a diary or an instrument's log, placed on the rows of each series."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsaet.errors import DataError, OptionError
from tsaet.io.formats.lists import lists_in
from tsaet.io.periods import Period, id_column, id_named, periods_or_errors
from tsaet.io.vocabulary import find_name, variable_named
from tsaet.jobs.detect.coincidences import shared_clock
from tsaet.messages import counted, listing, option, printable, timestamp_format
from tsaet.timeseries import TimeSeries

# Why a known event is not counted.
NO_ID, NOT_ANALYSED, NO_VARIABLE, OUTSIDE = (
    "id not in the data",
    "series not analysed",
    "variable not judged",
    "outside the data",
)


@dataclass(frozen=True, eq=False)
class Known:
    """Rows are positions in the series, and may lie beyond its ends."""

    period: Period
    key: Hashable
    left_out: str = ""
    variable: str | None = None
    onset: int = 0
    first: int = 0  # this and `last` have been moved by the window
    last: int = 0


def read_known(source: Any, times: pd.Index, date_order: str | None) -> tuple[list[Period], list[str]]:
    """The periods, and the places of the rows without a date: a list of people has those who stayed well."""
    table = next(lists_in(source, "start", synonyms=r"(symptoms?[ _])?onset([ _]date)?"))
    periods, undated = [], []
    for row, period in enumerate(periods_or_errors(table, times, date_order)):
        if isinstance(period, Period):
            periods.append(period)
        elif any(table.columns[name][row] for name in ("start", "end") if name in table.columns):
            raise period
        else:
            undated.append(table.where(row))
    if not periods:
        raise DataError("There are no known events. Give each a row with its start.")
    return periods, undated


def place_known(
    source: Any,
    members: Mapping[Hashable, TimeSeries],
    by: str | None,
    ids: Sequence[Hashable],
    window: tuple[int, int],
    date_order: str | None,
) -> tuple[list[Known], list[str]]:
    """The known events, and warnings. `ids` include those that were not analysed."""
    times = shared_clock([member.index for member in members.values()])[0].unique().sort_values()
    periods, undated = read_known(source, times, date_order)
    owners, warnings = _owners(periods, by, ids)
    if undated:
        warnings.append(f"Left out {counted(len(undated), 'row')} without a date. See {undated[0]}.")
    known = [
        _placed(period, key, members[key], window)
        if key in members
        else Known(period, key, NOT_ANALYSED if key in ids else NO_ID)
        for period, key in owners
    ]
    warnings += _on_left_out(known, times, ids)
    if all(event.left_out for event in known):
        raise DataError(f"No known event can be counted. {' '.join(warnings)} Correct the known events.")
    return known, warnings + _on_repeats(known)


def _owners(
    periods: list[Period], by: str | None, ids: Sequence[Hashable]
) -> tuple[list[tuple[Period, Hashable]], list[str]]:
    """Each period with its id, or with the text that matches none."""
    column = id_column(periods[0].cells, by)
    if by is None:
        if len(named := dict.fromkeys(period.cells.get(column, "").casefold() for period in periods)) > 1:
            raise DataError(
                f"The known events differ in {column} ({listing(map(printable, named), most=4)}), but the "
                f"data are one series. Keep only its own, or tell the series apart with {option('by')}."
            )
        return [(period, None) for period in periods], []
    if not column:
        warning = f"The known events have no column {by}, so each is taken to concern every series."
        return [(period, key) for key in ids for period in periods], [warning] if len(ids) > 1 else []
    owners = []
    for period in periods:
        if not period.cells[column]:
            raise DataError(f"{period.where}: the {column} is empty. Give each known event its own.")
        key = id_named(period.cells[column], ids)  # a diary may well hold people who gave no data
        owners.append((period, period.cells[column] if key is None else key))
    return owners, []


def _placed(period: Period, key: Hashable, series: TimeSeries, window: tuple[int, int]) -> Known:
    variable, index = None, series.index
    if named := period.cells.get("variable"):
        names = series.names
        if (variable := find_name(named, names) or find_name(variable_named(named), names)) is None:
            return Known(period, key, NO_VARIABLE)
    # An event just outside the data may have a window that reaches into them.
    margin = min(max(map(abs, window)) + 1, len(index))
    rows = period.rows(_widened(index, margin))
    if rows.start >= rows.stop:
        return Known(period, key, OUTSIDE)
    onset = rows.start - margin
    first, last = onset + window[0], rows.stop - 1 - margin + window[1]
    if first > last:
        raise OptionError(
            f"{period.where}: {option('window', window)} moves the start past the end. Give a wider one."
        )
    seen = np.flatnonzero(series.has_value)
    return Known(
        period, key, OUTSIDE * bool(last < seen[0] or first > seen[-1]), variable, onset, first, last
    )


def _widened(index: pd.Index, margin: int) -> pd.Index:
    """With so many more rows at each end."""
    step = getattr(index, "freq", None) or index[1] - index[0]
    before, after = (
        [end + k * step for k in ks]
        for end, ks in ((index[0], range(-margin, 0)), (index[-1], range(1, margin + 1)))
    )
    return pd.Index(before).append([index, pd.Index(after)])


def _on_left_out(known: list[Known], times: pd.Index, ids: Sequence[Hashable]) -> list[str]:
    show, at_most = timestamp_format(times), " at most" if len(ids) > 1 else ""
    hints = {
        NO_ID: f" The data have {listing(map(printable, ids), most=4)}.",
        OUTSIDE: f" The data run from {show(times[0])} to {show(times[-1])}{at_most}.",
    }
    warnings = []
    for reason in dict.fromkeys(event.left_out for event in known if event.left_out):
        own = [event for event in known if event.left_out == reason]
        first = own[0].period.where + (f" ({printable(own[0].key)})" if own[0].key is not None else "")
        warnings.append(
            f"Did not count {counted(len(own), 'known event')}: {reason}. See {first}.{hints.get(reason, '')}"
        )
    return warnings


def _on_repeats(known: list[Known]) -> list[str]:
    """A diary with a row for each day of illness would count one illness many times."""
    ends: dict[tuple[Hashable, str | None], int] = {}
    repeats = []
    for event in sorted((event for event in known if not event.left_out), key=lambda event: event.first):
        end = ends.get(series := (event.key, event.variable), event.first - 1)
        repeats += [event.period.where] if event.first <= end else []
        ends[series] = max(end, event.last)
    if not repeats:
        return []
    return [
        f"The window of {counted(len(repeats), 'known event')} overlaps an earlier one, and each is counted. "
        f"See {repeats[0]}. If they are one event, give it one row with a start and an end."
    ]
