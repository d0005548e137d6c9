"""New rows of one series, and their verdicts as a table and notes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats, Ints
from tsaet.events.event import Event
from tsaet.events.overlaps import labels, marks_of
from tsaet.events.rows import row_events
from tsaet.events.sizes import variables_of
from tsaet.messages import counted, number
from tsaet.methods.table import METHODS
from tsaet.monitor.adaptive import grades_and_bands
from tsaet.monitor.alert_rate import with_alerts
from tsaet.monitor.covariates import NewCovariates
from tsaet.monitor.detector import Progress, Verdict
from tsaet.monitor.faults import Screened
from tsaet.monitor.run import run
from tsaet.monitor.state import Setup, State
from tsaet.results.sentences import period_in_words, size_in_words
from tsaet.results.table import build_table, by_variable, statuses


def advance(
    state: State, values: Floats, resolution: str, covariates: NewCovariates | None
) -> tuple[State, pd.DataFrame, list[str]]:
    """Judge `values`: every row from the end of the memory on, with NaN in the gaps."""
    setup, screened = state.setup, Screened.of(state, values)
    after, index, mean, verdicts, remarks = run(state, values, screened.gaps, covariates, resolution)
    rows, has_value = state.memory.stop + np.arange(len(values)), ~np.isnan(values).all(axis=1)
    floors = np.minimum.accumulate(np.concatenate([state.floor[None], np.where(values < 0, -np.inf, 0)]))
    shown = (has_value | (rows >= state.reported)).nonzero()[0]
    verdicts, index = [verdicts[k] for k in shown], index if len(shown) == len(index) else index[shown]
    table = _table(setup, after.progress, index, values[shown], mean[shown], floors[1:][shown], verdicts)
    screened.mark(table, rows[shown])
    notes = _refusals(setup, rows, values, setup.transform.refuses(values) & ~screened.gaps)
    notes += _notes(setup, rows[shown], verdicts, after.progress) + screened.notes
    if empty := len(shown) - int(has_value.sum()):
        notes.insert(0, f"No value for {counted(empty, 'new row')}. Gaps are never scored or flagged.")
    alerts = with_alerts(state, rows[shown][table["anomaly"].to_numpy()])
    return replace(after, floor=floors[-1], faults=screened.spells, alerts=alerts), table, notes + remarks


def _table(
    setup: Setup,
    progress: Progress,
    index: pd.Index,
    values: Floats,
    mean: Floats,
    floors: Floats,
    verdicts: list[Verdict],
) -> pd.DataFrame:
    score, threshold = np.array([(each.score, each.threshold) for each in verdicts]).reshape(-1, 2).T
    z = np.array([each.z for each in verdicts]).reshape(values.shape)
    expected = mean + np.array([each.expected for each in verdicts]).reshape(values.shape) * setup.scale
    marks = marks_of(_events(setup, values, expected, z, verdicts), z)
    anomaly = np.array([each.signs is not None for each in verdicts], bool)
    anomaly[[row for row, events in marks.items() if any(each.mark == "stretch" for each in events)]] = True
    columns = {
        "score": score,
        "threshold": threshold,
        "anomaly": anomaly,
        "status": statuses(score, ~np.isnan(score)),
    }
    columns |= labels(marks, len(verdicts), setup.names)
    if not METHODS[setup.detector.method].models_events:
        del columns["variables"]
    parts = {"observed": values, "expected": np.maximum(setup.transform.undo(expected), floors), "z": z}
    if setup.null:
        grades, band = grades_and_bands(setup, setup.null, progress, verdicts, values, mean, anomaly)
        columns, (parts["lower"], parts["upper"]) = columns | grades, np.maximum(band, floors)
    return build_table(index, columns | by_variable(setup.names, **parts))


def _events(
    setup: Setup, values: Floats, expected: Floats, z: Floats, verdicts: list[Verdict]
) -> list[Event]:
    """Each flags its row among `verdicts`. A row that is flagged on its own is never called a recovery."""
    signs, kinds, found = np.zeros(values.shape, int), np.full(len(values), "spike", object), []
    for row, verdict in enumerate(verdicts):
        told = [each for each in _told(setup, verdict) if each.mark != "recovery" or verdict.signs is None]
        found += [replace(each, flagged=range(row, row + 1)) for each in told]
        if verdict.signs is not None:
            signs[row], kinds[row] = verdict.signs, told[0].mark if told else "spike"
        if verdict.shift:
            signs[row, verdict.shift.variable], kinds[row] = np.sign(verdict.shift.departure), "shift"
    if signs.any():
        transformed = setup.transform.apply(np.where(np.isnan(z), np.nan, values))
        variables = variables_of(setup.names, values, transformed, expected, setup.transform, 0)
        errors = setup.scale * [z[0] * np.nan if each.spreads is None else each.spreads for each in verdicts]
        found += row_events(
            variables, signs, kinds, expected, errors, np.array([each.p_value for each in verdicts])
        )
    return found


def _told(setup: Setup, verdict: Verdict) -> list[Event]:
    """A new level always is, and a stretch if it goes in the direction that was asked for."""
    return [each for each in verdict.stretches if each.mark == "shift" or each.goes(setup.detector.direction)]


def _refusals(setup: Setup, rows: Ints, values: Floats, is_refused: Bools) -> list[str]:
    if not is_refused.any():
        return []
    row, variable = np.argwhere(is_refused)[0]
    return [
        f"The {setup.transform.name} transform needs values {setup.transform.needs}, but "
        f"{setup.names[variable]} is {number(values[row, variable])} at {setup.clock.show(rows[row])}. "
        f"Such values count as missing and are not judged ({int(is_refused.sum()):,} in all)."
    ]


def _notes(setup: Setup, rows: Ints, verdicts: list[Verdict], progress: Progress) -> list[str]:
    notes = []
    for row, verdict in zip(rows.tolist(), verdicts, strict=True):
        notes += [_on_a_stretch(setup, row, each) for each in _told(setup, verdict)]
        notes += [_on_a_shift(setup, row, verdict.shift.variable)] if verdict.shift else []
    if verdicts and progress.change and progress.change.rows >= 2 * setup.detector.accept_after:
        notes.append(
            f"The last {progress.change.rows:,} scored rows fit neither the old level nor a new one, so the "
            "model no longer describes the series. Start a new monitor from a history that includes them."
        )
    return notes


def _on_a_shift(setup: Setup, row: int, variable: int) -> str:
    name, when = setup.names[variable], setup.clock.show(row)
    return f"The change in {name} has lasted, so the rows after {when} are judged at the new level."


def _on_a_stretch(setup: Setup, row: int, event: Event) -> str:
    name, show = setup.names[event.variable], setup.clock.show
    what = f"stretch of {event.direction} {name}"
    size = period_in_words(event, name, "", setup.clock.noun, show)
    if event.mark == "shift":
        return f"{_on_a_shift(setup, row, event.variable)} So far: {size}."
    if event.mark == "stretch":
        return f"A {what} has begun: {size}. Its further rows raise no alert."
    return (
        f"The {what} that began at {show(event.start)} is over. It ended at {show(event.stop - 1)}. "
        f"It was {size_in_words(event.size, 'the usual level')}."
    )
