"""New rows and their covariates on a monitor's clock, for one series and for many."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tsaet.arrays import Floats, Ints
from tsaet.covariates.joining import aligned, columns_of
from tsaet.covariates.numbers import source_of
from tsaet.errors import DataError
from tsaet.io.grid import LARGEST, numeric_frame
from tsaet.messages import listing, option
from tsaet.monitor.clock import DAY, Clock

# A wrong year moves a timestamp by a year at least, less the weeks for which a series may have paused.
_WRONG_YEAR, _LONG_NUMBERED_GAP = 300 * DAY, 1000
_LEAP_DAYS = 14  # half of the least that a swap of day and month moves a date
_LEAP_STEPS = 10
_CONFIRMING_DAYS = 3


def numbered_rows(frame: pd.DataFrame, names: Sequence[str], clock: Clock) -> tuple[Ints, Floats]:
    """The rising rows of a frame that is indexed by time, and the values of `names` in them."""
    if not len(frame):
        return np.zeros(0, int), np.zeros((0, len(names)))
    rows, values = clock.rows(frame.index), frame.to_numpy()
    # The general conversion would take longer than the rest of an update.
    is_plain = frame.columns.tolist() == list(names) and values.dtype.kind in "fi"
    if not is_plain or (np.abs(values.astype(float)) > LARGEST).any():
        values = numeric_frame(frame.reindex(columns=list(names)))[0].to_numpy()
    order = rows.argsort()
    rows = rows[order]
    for row in rows[1:][rows[1:] == rows[:-1]][:1]:
        raise DataError(
            f"{clock.show(row)} occurs more than once. Merge such rows first. Different people or stations "
            "each need an id or a monitor of their own."
        )
    return rows, values[order].astype(float)


def joined_columns(
    table: pd.DataFrame, is_on_rows: bool, names: Sequence[str], known: Sequence[str], labels: pd.Index
) -> tuple[pd.DataFrame, list[str]]:
    """The covariates `names` as numbers on the rows of `labels`, and notes.

    Parameters
    ----------
    is_on_rows
        Whether the table has the times of the new rows. Else it has a step of its own, and is joined.
    known
        The columns of numbers that the covariates gave at the start.
    """
    # A name is found whatever its letter case, and a model knows only its own spelling.
    spellings = {own[0]: name for name in names if len(own := columns_of([name], table)) == 1}
    spellings = {own: name for own, name in spellings.items() if source_of(str(own)) == str(own)}
    table = table[columns_of(names, table)].rename(columns=spellings)
    return aligned(table.reindex(labels) if is_on_rows else table, labels, known)


def lacking_covariates(names: Sequence[str]) -> DataError:
    return DataError(
        f"The monitor's models need {listing(names)}. Give them as columns of the new rows or with "
        f"{option('covariates')}, left empty where nothing was measured."
    )


def longest_gap(clock: Clock) -> int:
    """In rows. A longer one may be a mistyped year."""
    return _LONG_NUMBERED_GAP if clock.is_numbered else max(_WRONG_YEAR // clock.length, _LEAP_STEPS)


def last_plausible_row(known: Ints, new: Ints, clock: Clock) -> int:
    """The last of the rows with a value whose time is believed. Those that are `known` always are.

    A leap is a gap of over two weeks, and of over ten usual gaps. The rows after it are believed once they
    cover three days without a further leap. A mistyped date never does that.
    """
    rows = np.union1d(known, new)
    gaps, stop = np.diff(rows), len(rows)
    if clock.days and gaps.max(initial=0) * clock.days > _LEAP_DAYS:
        longest = max(_LEAP_DAYS / clock.days, _LEAP_STEPS * np.quantile(gaps, 0.5, method="lower"))
        for first in 1 + np.flatnonzero((gaps > longest) & (rows[:-1] >= known.max()))[::-1]:
            if len(np.unique(rows[first:stop] // clock.day)) >= _CONFIRMING_DAYS:
                break
            stop = first
    return int(rows[stop - 1])


def on_a_leap(last: int, later: int, clock: Clock) -> str:
    return (
        f"Held back the rows from {clock.show(later)} on, as nothing was observed between {clock.show(last)} "
        f"and then. If that time is mistyped, correct it. If the gap is real, give an update those rows with "
        f"{option('allow_gap', True)}."
    )
