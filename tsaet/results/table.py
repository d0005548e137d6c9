"""The result table, with a row for each time step, and the table of events."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats
from tsaet.events.event import Event, Size
from tsaet.events.overlaps import labels
from tsaet.results.result import Result

_TEXT = pd.Series([""]).dtype  # object in pandas 2
_STATUSES = pd.array(["scored", "warm-up", "missing"], _TEXT)


def row_columns(result: Result) -> dict[str, Any]:
    rows, n, is_graded = result.rows, len(result.index), result.method.learns_distribution
    status = statuses(rows.score, rows.is_observed)
    columns = {"score": rows.score, "threshold": rows.threshold, "anomaly": rows.flags, "status": status}
    if result.has_kinds:
        columns |= labels(result.marks, n, result.names)
    if is_graded:
        columns |= grade_columns(rows.p_value, rows.flags, np.isin(np.arange(n), list(result.extremes)))
    if result.is_network:
        columns["scope"] = np.full(n, "", object)
        columns["scope"][list(result.leaders)] = [leader.scope for leader in result.leaders.values()]
    parts = {"observed": result.observed, "expected": rows.expected, "z": rows.z}
    if is_graded:
        parts |= {"lower": rows.lower, "upper": rows.upper}
    return columns | by_variable(result.names, **parts)


def statuses(scores: Floats, is_observed: Bools) -> Any:
    """A row that is observed but has no score is warm-up."""
    return _STATUSES.take(np.isnan(scores) * (2 - is_observed))


def grade_columns(p_values: Floats, anomaly: Bools, is_extreme: Bools) -> dict[str, Any]:
    grades = np.array(["", "extreme", "anomaly"], dtype=object)[np.where(anomaly, 2, is_extreme)]
    return {"p_value": p_values, "grade": grades}


def by_variable(names: Sequence[str], **parts: np.ndarray) -> dict[str, Any]:
    """The columns `<name>_<part>`, from arrays (n, p)."""
    return {f"{name}_{part}": parts[part][:, k] for k, name in enumerate(names) for part in parts}


def event_table(
    events: Sequence[Event], times: pd.Index, figures: Iterable[str] = (), *, is_reviewed: bool
) -> pd.DataFrame:
    """A row for each listed event. `times` give their type to an empty table, and `figures` more columns."""

    def texts(name: str) -> np.ndarray:
        return np.array([getattr(event, name) for event in events], object)

    start, end, peak = (
        pd.Index([event.times[k] for event in events], tupleize_cols=False) if events else times[:0]
        for k in range(3)
    )
    sizes = np.array([event.size for event in events], float).reshape(-1, len(Size._fields))
    columns = {
        "event": np.array([event.number for event in events], int),
        "variable": texts("name"),
        "start": start,
        "end": end,
        **{name: texts(name) for name in ("kind", "scope", "direction")},
        "peak": peak,
        **dict(zip(Size._fields, sizes.T, strict=True)),
        "p_value": np.array([event.p_value for event in events], float),
        "reason": texts("reason"),
        **{name: np.array([event.figures.get(name, np.nan) for event in events], float) for name in figures},
    }
    if is_reviewed:
        columns |= {"decision": texts("verdict"), "comment": texts("comment")}
    return build_table(pd.RangeIndex(len(events)), columns)


def build_table(index: pd.Index, columns: Mapping[str, Any]) -> pd.DataFrame:
    """From arrays, which it copies. pandas infers the type of text slowly, and not at all without rows."""
    typed = (
        pd.array(column, _TEXT)
        if isinstance(column, np.ndarray) and column.dtype == object
        else column.copy()
        for column in columns.values()
    )
    table = pd.DataFrame(dict(enumerate(typed)), index, copy=False)
    table.columns = _header(*columns).view()
    return table


@lru_cache(maxsize=16)
def _header(*names: str) -> pd.Index:
    return pd.Index(names)
