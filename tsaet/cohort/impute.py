"""The gaps of many series, each filled on its own."""

from collections.abc import Hashable
from typing import NamedTuple

import pandas as pd

from tsaet.analysis.impute import METHODS, impute
from tsaet.cohort.outcome import explain
from tsaet.cohort.parallel.progress import progress_bar
from tsaet.cohort.splitting import split, usable_frame
from tsaet.messages import check_choice, counted, listing


class Imputed(NamedTuple):
    filled: pd.DataFrame
    standard_errors: pd.DataFrame
    notes: list[str]
    failures: dict[Hashable, str]


def impute_each(frame: pd.DataFrame, method: str) -> Imputed:
    """Fill a frame of `read(..., by=)`. What cannot be filled stays as it was, so no row is lost."""
    check_choice("method", method, METHODS)
    series = split(frame, None)
    fills, errors, failures = {}, {}, {}
    with progress_bar("Filling the gaps", len(series.parts), is_wanted=True) as advance:
        for key, part in series.parts.items():
            try:
                fill, error = impute(usable_frame(part, least=1), method=method, standard_errors=True)
                fills[key], errors[key] = (
                    fill.reindex(columns=part.columns),
                    error.reindex(columns=part.columns),
                )
            except Exception as problem:
                failures[key] = explain(problem)
                if isinstance(part, pd.DataFrame):  # and not one that could not be read
                    fills[key], errors[key] = part, part * 0
            advance()
    filled, spread = (pd.concat(parts, names=frame.index.names) for parts in (fills, errors))
    gained = filled.count() - frame.count()
    counts = listing(f"{counted(count, 'value')} of {name}" for name, count in gained[gained > 0].items())
    notes = [*series.notes, f"Filled each series on its own: {counts}." if counts else "No gap was filled."]
    for name in frame.columns:
        if empty := [key for key, fill in fills.items() if key not in failures and not fill[name].count()]:
            notes.append(f"{name} stays empty where it has no value at all: {listing(empty)}.")
    return Imputed(filled, spread, notes, failures)
