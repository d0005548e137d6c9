"""New rows of one series: their screening, and their verdicts as a table and notes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats, Ints
from tsaet.events.event import Event
from tsaet.messages import counted, number
from tsaet.methods.table import METHODS
from tsaet.monitor.adaptive import grades_and_bands
from tsaet.monitor.alert_rate import with_alerts
from tsaet.monitor.detector import Progress, Verdict
from tsaet.monitor.memory import RECENT_ROWS
from tsaet.monitor.run import run
from tsaet.monitor.state import Setup, State
from tsaet.results.sentences import period_in_words, size_in_words
from tsaet.results.table import build_table, by_variable, statuses
from tsaet.screening.online import LatestRows, Spell
from tsaet.screening.readings import Readings

_AT_ONCE = 24  # rows. More would let the tests see far into the future


def advance(
    state: State, values: Floats, resolution: str, covariates: pd.DataFrame | None
) -> tuple[State, pd.DataFrame, list[str]]:
    """Judge `values`: every row from the end of the memory on, with NaN in the gaps."""
    setup, (faults, touched, is_gap) = state.setup, screened(state, values)
    after, index, mean, verdicts, remarks = run(state, values, is_gap, covariates, resolution)
    rows, has_value = state.memory.stop + np.arange(len(values)), ~np.isnan(values).all(axis=1)
    never_negative = np.logical_and.accumulate(np.concatenate([[state.never_negative], ~(values < 0)]))
    shown = (has_value | (rows >= state.reported)).nonzero()[0]
    verdicts, index = [verdicts[k] for k in shown], index if len(shown) == len(index) else index[shown]
    floors = np.where(never_negative[1:][shown], 0, -np.inf)
    table = _table(setup, after.progress, index, values[shown], mean[shown], floors, verdicts)
    notes = _refusals(setup, rows, values, setup.transform.refuses(values) & ~is_gap)
    notes += _notes(setup, rows[shown], verdicts, after.progress)
    notes += tell_faults(state, touched, table, rows[shown])
    if empty := len(shown) - int(has_value.sum()):
        notes.insert(0, f"No value for {counted(empty, 'new row')}. Gaps are never scored or flagged.")
    alerts = with_alerts(state, rows[shown][table["anomaly"].to_numpy()])
    after = replace(after, never_negative=tuple(never_negative[-1].tolist()), faults=faults, alerts=alerts)
    return after, table, notes + remarks


def _table(
    setup: Setup,
    progress: Progress,
    index: pd.Index,
    values: Floats,
    mean: Floats,
    floors: Floats,
    verdicts: list[Verdict],
) -> pd.DataFrame:
    score, threshold = np.array([(verdict.score, verdict.threshold) for verdict in verdicts]).reshape(-1, 2).T
    z = np.array([verdict.z for verdict in verdicts]).reshape(values.shape)
    expected = mean + np.array([verdict.expected for verdict in verdicts]).reshape(values.shape) * setup.scale
    anomaly = np.array([_is_flagged(setup, verdict) for verdict in verdicts], bool)
    kinds, variables = np.array([_labels(setup, verdict) for verdict in verdicts], object).reshape(-1, 2).T
    columns = {
        "score": score,
        "threshold": threshold,
        "anomaly": anomaly,
        "status": statuses(score, ~np.isnan(score)),
        "kind": kinds,
        "variables": variables,
    }
    if not METHODS[setup.detector.method].models_events:
        del columns["variables"]
    parts = {"observed": values, "expected": np.maximum(setup.transform.undo(expected), floors), "z": z}
    if setup.null:
        grades, band = grades_and_bands(setup, setup.null, progress, verdicts, values, mean, anomaly)
        columns, (parts["lower"], parts["upper"]) = columns | grades, np.maximum(band, floors)
    return build_table(index, columns | by_variable(setup.names, **parts))


def _is_flagged(setup: Setup, verdict: Verdict) -> bool:
    return bool(verdict.spikes) or any(event.mark == "stretch" for event in _told(setup, verdict))


def _labels(setup: Setup, verdict: Verdict) -> tuple[str, str]:
    """A row's `kind` and `variables`. The largest `z` leads, and a row with a spike is never a recovery."""
    told = [event for event in _told(setup, verdict) if event.mark != "recovery" or not verdict.spikes]
    kinds = {spike.variable: told[0].mark if told else "spike" for spike in verdict.spikes}
    if verdict.shift:
        kinds = dict.fromkeys([*kinds, verdict.shift.variable], "shift")
    kinds |= {event.variable: event.mark for event in told}
    order = sorted(kinds, key=lambda k: -abs(verdict.z[k]))
    return kinds[order[0]] if order else "", ", ".join(setup.names[k] for k in order)


def _told(setup: Setup, verdict: Verdict) -> list[Event]:
    """A new level always is, and a stretch if it goes in the direction that was asked for."""
    return [
        event for event in verdict.stretches if event.mark == "shift" or event.goes(setup.detector.direction)
    ]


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
        notes += [_on_a_stretch(setup, row, event) for event in _told(setup, verdict)]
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


def with_known_faults(state: State) -> State:
    """Those at the end of the history, which are no news."""
    memory = state.memory
    return replace(state, faults=_latest(state, memory.recent, memory.stop).spells((), memory.stop))


def _latest(state: State, values: Floats, stop: int) -> LatestRows:
    setup = state.setup
    readings = Readings(values, setup.quantities, setup.clock.days)
    return LatestRows(readings, stop - len(values), setup.names, setup.clock.noun)


def screened(state: State, values: Floats) -> tuple[tuple[Spell, ...], list[Spell], Bools]:
    """The faults to go on from, those that the new rows begin, continue or end, and the cells that are gaps.

    The cells up to the row that showed a fault are no gaps, as they have had their verdicts.
    """
    memory, spells, touched = state.memory, state.faults, dict[object, Spell]()
    joined, seen = np.concatenate([memory.recent, values]), np.flatnonzero(~np.isnan(values).all(axis=1))
    for rows in (memory.stop + seen[at : at + _AT_ONCE] for at in range(0, len(seen), _AT_ONCE)):
        new, stop = int(rows[0]), int(rows[-1]) + 1
        latest = joined[max(new - RECENT_ROWS - memory.start, 0) : stop - memory.start]
        spells = _latest(state, latest, stop).spells(spells, new)
        touched |= {spell[:3]: spell for spell in spells if spell.over is None or spell.over >= memory.stop}
    is_gap = np.zeros(values.shape, bool)
    for spell in (spell for spell in touched.values() if spell.is_gap):
        is_gap[max(spell.evident + 1 - memory.stop, 0) : max(spell.stop - memory.stop, 0), spell.variable] = (
            True
        )
    return spells, list(touched.values()), is_gap


def tell_faults(state: State, spells: list[Spell], table: pd.DataFrame, rows: Ints) -> list[str]:
    """Give the row that shows a fault its `kind`, and return notes. A flagged single value stays a spike."""
    names, clock, notes = state.setup.names, state.setup.clock, []
    for spell in (spell for spell in spells if spell.evident >= state.memory.stop):
        gaps = " Its further values count as gaps." if spell.is_gap else ""
        notes.append(f"A fault ({spell.kind}) from {clock.show(spell.start)}: {spell.reason}{gaps}")
        for label in table.index[rows == spell.evident]:
            if spell.evident > spell.start or not table.loc[label, "anomaly"]:
                table.loc[label, "kind"] = spell.kind
                if "variables" in table and not table.loc[label, "variables"]:
                    table.loc[label, "variables"] = names[spell.variable]
    return notes + [
        f"The fault ({spell.kind}) of {names[spell.variable]} is over. It lasted "
        f"{counted(spell.stop - spell.start, clock.noun)} from {clock.show(spell.start)}."
        for spell in spells
        if spell.over is not None
    ]
