"""The data with flagged and faulty cells replaced, and the record of each replacement."""

import numpy as np
import pandas as pd

from tsaet.models.imputation import fill_by_kalman
from tsaet.models.mean import TimeAxis
from tsaet.models.seasons import natural_seasons
from tsaet.results.result import Result
from tsaet.results.sentences import Wording
from tsaet.screening.table import FAULTS


def clean(result: Result) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cleaned data, and a row for each replaced cell. A variable without a sound value is left empty."""
    frame, wrong = result.series.values, dict(sorted(_wrong_cells(result).items()))
    cells, values = tuple(np.array(list(wrong), int).reshape(-1, 2).T), frame.to_numpy(copy=True)
    replacements = np.array([replacement for replacement, _ in wrong.values()], float)
    values[cells] = np.nan
    if np.isnan(replacements).any() and (kept := ~np.isnan(values).all(axis=0)).any():
        filled, seasons = values.copy(), natural_seasons(frame.index, with_year=True)
        filled[:, kept] = fill_by_kalman(values[:, kept], seasons, TimeAxis.of(frame.index)).values
        replacements = np.where(np.isnan(replacements), filled[cells], replacements)
    values[cells] = replacements
    record = {
        "variable": frame.columns[cells[1]],
        "observed": result.observed[cells],
        "replacement": replacements,
        "reason": np.array([reason for _, reason in wrong.values()], str),
    }
    return pd.DataFrame(values, frame.index, frame.columns), pd.DataFrame(record, frame.index[cells[0]])


def _wrong_cells(result: Result) -> dict[tuple[int, int], tuple[float, str]]:
    """By row and variable, the replacement and the reason. NaN leaves the replacement to the smoother."""
    observed, rows, words, found = result.observed, result.rows, Wording(result), {}
    for row, events in result.marks.items():
        for event in reversed(events):
            k = event.variable
            # What the neighbours share, or cannot tell of, may be true. So is an echo.
            is_wrong = (
                event.scope == "local"
                if result.is_network
                else event.mark != "shift" and not rows.is_echo[row]
            )
            if is_wrong and event.sign * (observed[row, k] - rows.expected[row, k]) > 0:
                found[row, k] = rows.expected[row, k], words.of_cells(row, [result.listed_as[event]])
    spoiled = [
        (event, event.reason) for event in result.events if event.is_fault and FAULTS[event.kind].is_replaced
    ]
    spoiled += [
        (event, f"{event.name} was reviewed as invalid.")
        for event in result.events
        if event.sign and event.verdict == "invalid"
    ]
    for event, reason in spoiled:
        k = event.variable
        for row in (event.start + np.flatnonzero(~np.isnan(observed[event.rows, k]))).tolist():
            # A forecast follows a stuck sensor, but the neighbours do not.
            found[row, k] = rows.suggested[row, k] if result.is_network else np.nan, reason
    return found
