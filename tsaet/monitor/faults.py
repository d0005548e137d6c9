"""The screening of new rows, and its faults in the table and the notes of one series."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats, Ints
from tsaet.messages import counted
from tsaet.monitor.memory import RECENT_ROWS
from tsaet.monitor.state import State
from tsaet.screening.online import LatestRows, Spell
from tsaet.screening.readings import Readings

_AT_ONCE = 24  # rows. More would let the tests see far into the future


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
