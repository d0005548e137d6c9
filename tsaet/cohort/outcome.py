"""The work on one series, and the little of it that is sent back and stored."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tsaet.analysis.detect import detect
from tsaet.analysis.result import Detection
from tsaet.errors import DataError, OptionError, TsaetWarning


@dataclass(frozen=True, eq=False)
class Outcome:
    """What was found in one series, or why it failed: numbers and text, without the fitted model."""

    columns: dict[str, np.ndarray] = field(default_factory=dict)  # of its table
    facts: dict[str, Any] = field(default_factory=dict)  # for its row of the summary
    reasons: list[str] = field(default_factory=list)  # one for each row with a grade
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    failure: str | None = None
    is_final: bool = True  # False after a mishap, such as a lack of memory, that another try may escape


def analyse(frame: pd.DataFrame, options: dict[str, Any]) -> Outcome:
    """The outcome of one series, whatever goes wrong in it."""
    try:
        result, doubts = _detect_quietly(frame, options)
        return Outcome(
            columns={str(name): column.to_numpy() for name, column in result.table.items()},
            facts={
                "model": result.model.name,
                "threshold": float(result.threshold),
                "expected_false_alarms": float(result.expected_false_alarms),
            },
            reasons=result.reasons.tolist(),
            notes=[note for note in result.notes if note not in doubts],
            doubts=doubts,
        )
    except Exception as error:
        return failed(error)


def detect_again(frame: pd.DataFrame, options: dict[str, Any], source: list[str]) -> Detection:
    """The whole detection of a series, from the files `source` unless it names its own."""
    named = frame.copy(deep=False)
    named.attrs = {**frame.attrs, "source": frame.attrs["source"] or source}
    return _detect_quietly(named, options)[0]


def _detect_quietly(frame: pd.DataFrame, options: dict[str, Any]) -> tuple[Detection, list[str]]:
    """A detection, and the warnings that it would have given."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = detect(frame, **options)
    return result, [str(each.message) for each in caught if issubclass(each.category, TsaetWarning)]


def failed(error: Exception) -> Outcome:
    is_foreseen = isinstance(error, DataError | OptionError)
    return Outcome(failure=explain(error), is_final=is_foreseen)


def explain(error: Exception) -> str:
    """Why the work on a series stopped."""
    if isinstance(error, DataError | OptionError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There was not enough memory. Use fewer processes, or a longer time step."
    return f"An unexpected {type(error).__name__} stopped the work: {error}"
