"""Daily steps as a screening for illness needs them, and the days that it leaves out."""

import re

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io.metadata import Metadata
from tsaet.io.vocabulary import STEPS, variable_named
from tsaet.messages import counted, listing, option

FALSE_ALARMS_PER_YEAR = 2.0


def variables_of(frame: pd.DataFrame) -> list[str]:
    return [name for name in frame.columns if name not in Metadata.of(frame).covariates]


def holds_daily_steps(frame: pd.DataFrame) -> bool:
    """Whether they are its only variable."""
    return list(map(variable_named, variables_of(frame))) == [STEPS] and _is_daily(frame)


def _is_daily(frame: pd.DataFrame) -> bool:
    times = frame.index.get_level_values(-1)
    gaps = np.diff(times.tz_localize(None).to_numpy()) if times.dtype.kind == "M" else np.array([])
    if frame.index.nlevels > 1 and len(gaps):
        gaps = gaps[np.diff(frame.index.codes[0]) == 0]
    return not len(gaps) or bool(np.median(gaps) == np.timedelta64(1, "D"))


def with_steps_named(frame: pd.DataFrame, is_chosen: bool) -> pd.DataFrame:
    """With its column of steps called `steps`. A single column that the user has chosen is taken for that."""
    names = variables_of(frame)
    steps = [name for name in names if variable_named(name) == STEPS] or names * is_chosen
    if len(steps) != 1:
        raise DataError(
            f"Found no single column of steps, only {listing(names)}. If one holds the steps, name it "
            f"with {option('columns')}. For other data, use tsaet detect."
        )
    if not _is_daily(frame):
        raise DataError(
            f"Illness is found in daily steps, and these rows are not days. Leave out {option('every')}, "
            "or if the file has no shorter step, use tsaet detect."
        )
    named = frame.rename(columns={steps[0]: STEPS})
    # The reader's advice on how to take other columns does not hold here.
    named.attrs["notes"] = [
        re.sub(r"^(Took steps.*?\.) For .*", r"\1", each) for each in frame.attrs["notes"]
    ]
    return named


def without_zeros(frame: pd.DataFrame) -> pd.DataFrame:
    """A day without a step was not worn. `read` can do the same, but then the days could not be counted."""
    name = next(name for name in frame.columns if variable_named(name) == STEPS)
    is_zero, worn = frame[name] == 0, frame.copy()
    worn.loc[is_zero, name] = np.nan
    notes = [each for each in frame.attrs["notes"] if option("zero_as_missing", True) not in each]
    note = f"Took {counted(int(is_zero.sum()), 'day')} of zero steps as unworn, and so as gaps."
    worn.attrs["notes"] = notes + [note] * bool(is_zero.any())
    return worn


def with_measures(frame: pd.DataFrame, measures: pd.DataFrame) -> pd.DataFrame:
    """With those of the daily `measures` that have a value on its days. Days go by the local calendar."""
    found = measures.set_axis(_local(measures.index)).reindex(_local(frame.index)).dropna(axis=1, how="all")
    joined = frame.assign(**{name: found[name].to_numpy() for name in found if name not in frame})
    joined.attrs["units"] = measures.attrs["units"] | frame.attrs["units"]
    sources = [
        each for each in measures.attrs["notes"] if each.startswith(tuple(f"Took {name}" for name in found))
    ]
    joined.attrs["notes"] = [*frame.attrs["notes"], *sources]
    return joined


def _local(index: pd.Index) -> pd.Index:
    times = index.get_level_values(-1)
    if getattr(times, "tz", None) is None:
        return index
    times = times.tz_localize(None)
    return times if index.nlevels == 1 else pd.MultiIndex.from_arrays([index.get_level_values(0), times])


def count_days(steps: pd.Series, short_days: int, faulty: int) -> dict[str, int]:
    """One person's days from the first record to the last, by what became of them. `steps` has its zeros."""
    zeros, walked = int((steps == 0).sum()), int(steps.count() - (steps == 0).sum())
    days = len(steps) if steps.count() or short_days else 0
    return {
        "days": days,
        "valid_days": walked - faulty,
        "excluded_no_record": days - walked - zeros - short_days,
        "excluded_short_wear": short_days,
        "excluded_zero_steps": zeros,
        "excluded_faulty": faulty,
    }
