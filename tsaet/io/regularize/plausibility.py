"""Results that cannot be right, however sound each step was."""

import numpy as np

from tsaet.errors import DataError
from tsaet.io.notes import Notes, quoted
from tsaet.io.options import ReadOptions
from tsaet.io.regularize.rows import Origins, Rows
from tsaet.io.schema.variables import Rank
from tsaet.messages import listing, option

_RISES = 20  # so many in counts, with hardly a fall, are no chance


def check_not_running_totals(rows: Rows, origins: Origins, options: ReadOptions, notes: Notes) -> None:
    """Refuse to add up steps that only ever rise within a day. `rows` are in order."""
    for name in origins.steps & set(rows.values) if options.aggregate is None else ():
        own = rows.keep(~np.isnan(rows.values[name]))
        changes, is_new_day = np.diff(own.values[name]), own.starts(own.days)[1:]
        if _only_rises(changes[~is_new_day]):
            is_reset = (changes[is_new_day] < 0).any() or not is_new_day.any()
            remedy = (
                f"For each day's last total, give {option('aggregate', 'max')}."
                if is_reset
                else "Give the steps of each interval, not the running total."
            )
            raise DataError(
                f"{name} only rises within each day, as a running total does, which must not be added up. "
                f"{remedy} If the values are counts after all, give {option('aggregate', 'sum')}."
            )
    guessed = {
        name for parsed in origins.parsed if parsed.plan.choice.rank == Rank.NUMBERS for name in parsed.values
    }
    for name in sorted((guessed | origins.steps) & set(rows.values)):
        changes = np.diff(rows.values[name])[np.diff(rows.owner) == 0]
        if _only_rises(changes) and not np.nansum(changes % 1):
            notes.warn(
                f"{name} only ever rises. If it is a running total, give the amount of each interval. "
                f"If it is an id, leave it out with {option('columns')}."
            )


def _only_rises(changes: np.ndarray) -> bool:
    return bool((changes > 0).sum() >= _RISES and (changes < 0).sum() <= 0.02 * (changes > 0).sum())


def warn_of_twins(origins: Origins, notes: Notes) -> None:
    """Ids that differ only in case, spaces or a trailing dot may be one."""
    spellings: dict[str, list[str]] = {}
    for owner in origins.owners:
        spellings.setdefault("".join(owner.lower().split()).rstrip("."), []).append(owner)
    if twins := [listing(map(quoted, names)) for names in spellings.values() if len(names) > 1]:
        notes.warn(
            f"Ids that are spelled almost alike were kept apart: {'; '.join(twins[:5])}. "
            "If they are one, correct the file."
        )


def warn_if_empty(rows: Rows, notes: Notes) -> None:
    if not rows.has_value.any():
        notes.warn(
            f"No value is left. Lower {option('coverage')}, use a shorter step for {option('every')}, "
            "or keep the zeros."
        )
