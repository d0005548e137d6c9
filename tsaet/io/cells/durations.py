"""Lengths of time that are written like `6h 12min` or `7:32`, as minutes."""

import re
from dataclasses import replace

import numpy as np

from tsaet.io.cells.numbers import MISSING_WORDS
from tsaet.io.notes import quoted
from tsaet.io.table import Table, as_objects, distinct_texts, sample
from tsaet.io.vocabulary import plain

_SPELLED = re.compile(
    r"(?:pt)?(?=\d)(?:(\d+) ?(?:h|hrs?|hours?|std)\.?,? ?)?(?:(\d+) ?(?:m|mins?|minutes?)\.?,? ?)?"
    r"(?:(\d+) ?(?:s|secs?|seconds?))?",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")
_OF_SLEEP = re.compile(r"\b(a?sleep|in bed|awake|deep|light|rem)\b")
_OF_A_MOMENT = re.compile(r"\b(start|end|onset|offset|at|from|to|fell|went|got|wake|woke|bedtime|midpoint)\b")


def is_sleep_log(table: Table) -> bool:
    """Whether the file's name or a column says so."""
    said = " ".join(map(plain, [table.path.stem, table.part, *table.columns]))
    return bool(re.search(r"sleep|\bbed ?time|\b(in|to) bed\b|\bwake\b|schlaf", said))


def with_minutes(table: Table) -> Table:
    """`table` with its columns of durations in minutes."""
    found = {name: _minutes(cells) for name, cells in table.columns.items() if _holds_durations(table, name)}
    for name in found:
        table.notes.add(f"Read the lengths of time in {quoted(name)} as minutes.")
    return replace(table, columns=table.columns | found, durations=frozenset(found))


def _holds_durations(table: Table, name: str) -> bool:
    cells, said = table.columns[name], plain(name)
    texts = (
        [text for text in sample(cells) if text.lower() not in MISSING_WORDS] if cells.dtype == object else []
    )
    found = [match for match in map(_match, texts) if match]
    if 2 * len(found) <= len(texts):
        return False
    if any(match.re is _SPELLED and sum(map(bool, match.groups())) > 1 for match in found):
        return True
    # Elsewhere `7:32` may be a time of day or minutes and seconds, and `1 h` the label of an averaging time.
    if _OF_SLEEP.search(said) or ("duration" in said and is_sleep_log(table)):
        evenings = sum(match.re is _CLOCK and int(match[1]) >= 20 for match in found)
        return not _OF_A_MOMENT.search(said) and 10 * evenings < len(found)
    return "duration" in said and len(set(texts)) > 3 and all(match[3] for match in found)


def _match(text: str) -> re.Match[str] | None:
    return _SPELLED.fullmatch(" ".join(text.split())) or _CLOCK.fullmatch(text)


def _minutes(cells: np.ndarray) -> np.ndarray:
    """Any other cell stays as it is, for the reader of numbers to judge."""
    codes, texts = distinct_texts(cells)
    return as_objects(
        float(np.dot([int(part or 0) for part in found.groups()], [60, 1, 1 / 60]))
        if (found := _match(text))
        else text
        for text in texts
    )[codes]
