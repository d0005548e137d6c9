"""New rows through the detector, and their verdicts as a table and notes."""

import numpy as np
import pandas as pd

from tsaet.analysis.table import build_table, goes_in, verdict_columns
from tsaet.arrays import Bools, Floats, Ints
from tsaet.errors import DataError
from tsaet.messages import counted, listing, number
from tsaet.methods.table import METHODS
from tsaet.models.mean import TimeAxis
from tsaet.monitor.detector import Progress, Verdict
from tsaet.monitor.state import Setup, State


def advance(state: State, values: Floats, resolution: str) -> tuple[State, pd.DataFrame, list[str]]:
    """Judge `values`: every row from the end of the memory on, with NaN in the gaps."""
    setup, transform = state.setup, state.setup.transform
    rows = np.arange(state.memory.stop, state.memory.stop + len(values))
    index = setup.clock.labels(rows, resolution)
    mean, is_refused = setup.mean.at(TimeAxis.of(index, state.memory.stop)), transform.refuses(values)
    deviations = (transform.apply(np.where(is_refused, np.nan, values)) - mean) / setup.scale
    has_value = ~np.isnan(values).all(axis=1)
    settled = int(np.flatnonzero(has_value).max(initial=-1)) + 1

    progress, verdicts = _judged(setup, state.progress, deviations[:settled])
    if settled < len(values):
        verdicts += _judged(setup, progress, deviations[settled:])[1]
    floors = np.minimum.accumulate(np.concatenate([state.floor[None], np.where(values < 0, -np.inf, 0)]))
    forecasts = np.array([verdict.expected for verdict in verdicts]).reshape(values.shape)
    expected = np.maximum(transform.undo(mean + forecasts * setup.scale), floors[1:])

    shown = (has_value | (rows >= state.reported)).nonzero()[0]
    verdicts = [verdicts[k] for k in shown]
    table = _table(
        setup, index if len(shown) == len(index) else index[shown], values[shown], expected[shown], verdicts
    )
    notes = _refusals(setup, rows, values, is_refused) + _events(setup, rows[shown], verdicts, progress)
    if empty := len(shown) - int(has_value.sum()):
        notes.insert(0, f"No value for {counted(empty, 'new row')}. Gaps are never scored or flagged.")
    reported = max(state.reported, state.memory.stop + len(values))
    return State(setup, progress, state.memory.extended(values[:settled]), reported, floors[-1]), table, notes


def _judged(setup: Setup, progress: Progress, deviations: Floats) -> tuple[Progress, list[Verdict]]:
    verdicts = []
    try:
        with np.errstate(over="raise", invalid="raise"):
            for row in deviations:
                progress, verdict = setup.detector.step(progress, row)
                verdicts.append(verdict)
    except (FloatingPointError, OverflowError, np.linalg.LinAlgError):
        raise DataError(
            "The new rows are too far from the forecast, in time or in size, to compute with. "
            "Correct them, or start a new monitor."
        ) from None
    return progress, verdicts


def _table(
    setup: Setup, index: pd.Index, values: Floats, expected: Floats, verdicts: list[Verdict]
) -> pd.DataFrame:
    score, threshold = np.array([(each.score, each.threshold) for each in verdicts]).reshape(-1, 2).T
    z = np.array([each.z for each in verdicts]).reshape(values.shape)
    leaders = np.array([each.leader for each in verdicts], int)
    anomaly = (score > threshold) & goes_in(setup.direction, z, leaders)
    kinds, blamed = np.full((2, len(verdicts)), "", object)
    for row, verdict in enumerate(verdicts):
        if verdict.is_shift or anomaly[row]:
            kinds[row] = "shift" if verdict.is_shift else "spike"
            blamed[row] = ", ".join(setup.names[k] for k in verdict.responsible)
    labels = {"kind": kinds} | ({"variables": blamed} if METHODS[setup.detector.method].models_events else {})
    columns = verdict_columns(score, threshold, anomaly, is_observed=~np.isnan(score)) | labels
    return build_table(index, columns, setup.names, observed=values, expected=expected, z=z)


def _refusals(setup: Setup, rows: Ints, values: Floats, is_refused: Bools) -> list[str]:
    if not is_refused.any():
        return []
    row, variable = np.argwhere(is_refused)[0]
    return [
        f"The {setup.transform.name} transform needs values {setup.transform.needs}, but "
        f"{setup.names[variable]} is {number(values[row, variable])} at {setup.clock.show(rows[row])}. "
        f"Such values count as missing and are not judged ({int(is_refused.sum()):,} in all)."
    ]


def _events(setup: Setup, rows: Ints, verdicts: list[Verdict], progress: Progress) -> list[str]:
    notes = [
        f"The change in {listing(setup.names[k] for k in verdict.responsible)} has lasted, so the rows after "
        f"{setup.clock.show(row)} are judged at the new level."
        for row, verdict in zip(rows, verdicts, strict=True)
        if verdict.is_shift
    ]
    if verdicts and progress.change and progress.change.rows >= 2 * setup.detector.accept_after:
        notes.append(
            f"The last {progress.change.rows:,} scored rows fit neither the old level nor a new one, so the "
            "model no longer describes the series. Start a new monitor from a history that includes them."
        )
    return notes
