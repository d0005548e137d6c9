"""Rows that the monitor has seen before: passed over if they are the same, refused if they are not."""

from tsaet.arrays import Floats, Ints
from tsaet.errors import DataError
from tsaet.messages import counted, listing, option
from tsaet.monitor.memory import Differences, Memory
from tsaet.monitor.state import Setup, State


def pass_over(state: State, rows: Ints, values: Floats, accept_changes: bool) -> tuple[Memory, list[str]]:
    """The memory once it agrees with the old ones among `rows`, and notes on where it did not."""
    setup, clock = state.setup, state.setup.clock
    is_old = rows < state.memory.stop
    rows = rows[is_old]
    memory, found = state.memory.revised(rows, values[is_old])
    # New rows that pandas has numbered from zero would otherwise be dropped for old ones.
    if clock.is_numbered and is_old.all() and rows[-1] < memory.start:
        raise DataError(f"The monitor is long past {clock.show(rows[-1])}. {_numbering(state)}")
    notes = [f"Passed over {counted(len(rows), 'row')} already seen, up to {clock.show(rows[-1])}."]
    if found.has_unchecked:
        notes[0] += f" Those before {clock.show(memory.start)} could not be checked for changes."

    if changes := _changes(setup, state.memory, memory, found):
        if not accept_changes:
            raise DataError(f"{changes} {_remedy(state, found)}")
        notes.append(f"{changes} The earlier verdicts stand.")
    if len(found.late):
        notes.append(
            f"{counted(len(found.late), 'value')} came too late to be judged: {_cells(setup, found.late)}. "
            "To wait for such values, hold back the latest rows."
        )
    if len(found.withdrawn):
        notes.append(f"No longer in the data: {_cells(setup, found.withdrawn)}. The earlier verdicts stand.")
    if len(found.older_recounted):
        notes.append(
            f"Before {clock.show(memory.start)}, {listing(setup.names[k] for k in found.older_recounted)} "
            "gained or lost values. They are not judged, and other changes there would go unnoticed."
        )
    return memory, notes


def _changes(setup: Setup, before: Memory, after: Memory, found: Differences) -> str:
    sentences = []
    for row, variable in found.changed[:1]:
        old, new = (memory.recent[row - memory.start, variable] for memory in (before, after))
        in_all = f" ({len(found.changed):,} values have changed in all)" if len(found.changed) > 1 else ""
        sentences.append(
            f"{_cells(setup, found.changed[:1])} has changed from {old:.12g} to {new:.12g}{in_all}."
        )
    if len(found.older_changed):
        names = listing(setup.names[k] for k in found.older_changed)
        sentences.append(f"Some value of {names} before {setup.clock.show(before.start)} has changed.")
    return " ".join(sentences)


def _remedy(state: State, found: Differences) -> str:
    remedy = (
        f"A row is judged only once. Go on with {option('accept_changes', True)}, or start a new monitor "
        "from the corrected history."
    )
    if state.setup.clock.is_numbered:
        return f"{remedy} {_numbering(state)}"
    if state.memory.stop - 1 in found.changed[:, 0]:
        remedy += f" If an export's last row is not over yet, always use {option('hold_back', 1)}."
    return remedy


def _numbering(state: State) -> str:
    return (
        f"If these rows are new, number them from {state.setup.clock.show(state.reported)} or pass an array."
    )


def _cells(setup: Setup, cells: Ints) -> str:
    words = [f"{setup.names[variable]} at {setup.clock.show(row)}" for row, variable in cells[:3]]
    return listing(words + ([f"{len(cells) - 3:,} more"] if len(cells) > 3 else []))
