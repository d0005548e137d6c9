"""Daily steps as a screening for illness needs them, and the days that it leaves out."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io.metadata import Metadata
from tsaet.io.vocabulary import STEPS, quantity_named, variable_named
from tsaet.jobs.panel import Panel
from tsaet.messages import counted, current_interface, listing, option
from tsaet.timeseries import TimeSeries

FALSE_ALARMS_PER_YEAR = 2.0


def names_in(series: Panel[TimeSeries]) -> list[str]:
    return list(dict.fromkeys(name for own in series.members.values() for name in own.names))


def is_daily(series: Panel[TimeSeries]) -> bool:
    """Rows without dates count as days, since studies number them so."""
    indexes = (own.index for own in series.members.values() if own.index.dtype.kind == "M")
    steps = [index[1] - index[0] for index in indexes if len(index) > 1]
    return all(
        step.round("6h") == pd.Timedelta(days=1) for step in steps
    )  # a change of the clocks is no step


def steps_column(names: list[str], is_chosen: bool) -> str:
    """A single column that the user has chosen is taken for the steps, unless its name says otherwise."""
    steps = [name for name in names if variable_named(name) == STEPS]
    if is_chosen and not steps:
        steps = names
    detect = "tsaet.detect" if current_interface() == "python" else "tsaet detect"
    if len(steps) != 1:
        raise DataError(
            f"Found no single column of steps, only {listing(names)}. If one holds the steps, name it "
            f"with {option('columns')}. For other data, use {detect}."
        )
    if quantity_named(steps[0]) not in (STEPS, None):
        direction = "high" if quantity_named(steps[0]) == "heart rate" else "both"
        settings = {"method": "adaptive", "direction": direction, "false_alarms_per_year": 2}
        raise DataError(
            f"Illness is found in steps, and {steps[0]} holds none. To judge it, use {detect} with "
            f"{' '.join(option(*setting) for setting in settings.items())}."
        )
    return steps[0]


def only_steps(series: Panel[TimeSeries], name: str) -> Panel[TimeSeries]:
    """Judge only the column `name`, as `steps`. Unless some are named already, the others describe it."""
    if not is_daily(series):
        raise DataError(
            f"Illness is found in daily steps, and these rows are not days. Leave out {option('every')} when "
            "reading, or if the file has no shorter step, use tsaet detect."
        )

    def narrowed(own: TimeSeries) -> TimeSeries:
        steps = own.values.reindex(columns=[name]).set_axis([STEPS], axis=1)
        described = (
            own.described if own.described.shape[1] else own.values.drop(columns=name, errors="ignore")
        )
        # Other columns may begin before the steps. A day that was worn too briefly is a record, though empty.
        seen, rows = np.flatnonzero(steps.count(axis=1)), slice(None)
        if len(seen) and not own.metadata.short_days:
            rows = slice(seen[0], seen[-1] + 1)
        return replace(
            own, values=steps.iloc[rows], covariates=own.covariates.iloc[rows], described=described.iloc[rows]
        )

    return series.map(lambda _, own: narrowed(own))


def without_zero_steps(series: Panel[TimeSeries]) -> Panel[TimeSeries]:
    """A day without a step was not worn, so it becomes a gap."""
    names = [name for name in names_in(series) if variable_named(name) == STEPS]
    if not (names and is_daily(series)):
        return series
    is_zero = {key: (own.values == 0) & own.values.columns.isin(names) for key, own in series.members.items()}
    count = sum(int(cells.any(axis=1).sum()) for cells in is_zero.values())
    took = [f"Took {counted(count, 'day')} of zero steps as unworn, and so as gaps."] if count else []

    def noted(metadata: Metadata) -> Metadata:
        """The reader's advice on zeros has been followed."""
        advice = option("zero_as_missing", True)
        return replace(metadata, notes=[*(note for note in metadata.notes if advice not in note), *took])

    worn = series.map(lambda key, own: replace(own, values=own.values.mask(is_zero[key])))
    if not series.by:  # a single series has the notes of the whole
        worn = worn.map(lambda _, own: replace(own, metadata=noted(own.metadata)))
    return replace(worn, metadata=noted(series.metadata))


def with_measures(frame: pd.DataFrame, measures: pd.DataFrame) -> pd.DataFrame:
    """With those of the daily `measures` that have a value on its days. Days go by the local calendar."""
    found = measures.set_axis(_local(measures.index)).reindex(_local(frame.index)).dropna(axis=1, how="all")
    joined = frame.assign(**{name: found[name].to_numpy() for name in found if name not in frame})
    joined.attrs["units"] = measures.attrs["units"] | frame.attrs["units"]
    sources = [
        note for note in measures.attrs["notes"] if note.startswith(tuple(f"Took {name}" for name in found))
    ]
    # The reader's advice on how to take other columns does not hold here.
    notes = [re.sub(r"^(Took steps.*?\.) For .*", r"\1", note) for note in frame.attrs["notes"]]
    joined.attrs["notes"] = [*notes, *sources]
    return joined


def _local(index: pd.Index) -> pd.Index:
    times = index.get_level_values(-1)
    if getattr(times, "tz", None) is None:
        return index
    times = times.tz_localize(None)
    return times if index.nlevels == 1 else pd.MultiIndex.from_arrays([index.get_level_values(0), times])


def count_days(series: TimeSeries | None, faulty: int) -> dict[str, int]:
    """One person's days from the first record to the last, by what became of them. `series` has its zeros."""
    steps = series.values[STEPS].to_numpy() if series else np.array([])
    short_days = sum(series.metadata.short_days.values()) if series else 0
    zeros, recorded = int((steps == 0).sum()), int((~np.isnan(steps)).sum())
    days = len(steps) if recorded or short_days else 0
    return {
        "days": days,
        "valid_days": recorded - zeros - faulty,
        "excluded_no_record": days - recorded - short_days,
        "excluded_short_wear": short_days,
        "excluded_zero_steps": zeros,
        "excluded_faulty": faulty,
    }
