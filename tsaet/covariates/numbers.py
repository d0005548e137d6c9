"""Columns of any type, as columns of numbers."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io.cells.numbers import MISSING_WORDS
from tsaet.io.schema.variables import are_mostly_numbers
from tsaet.io.vocabulary import compass_degrees, quantity_named
from tsaet.messages import counted, listing

_MOST_CATEGORIES = 50
_LARGEST = 1e30  # from here on a number is a code, such as the fill value of NetCDF
_PARTS = {": north": np.cos, ": east": np.sin}


def as_numbers(frame: pd.DataFrame, known: Collection[str] = ()) -> tuple[pd.DataFrame, list[str]]:
    """A direction becomes `name: north` and `name: east`, and a category `name=level` for each level.

    A few rows cannot show what kind a column is, so the `known` columns of an earlier result decide first.
    """
    columns, notes = dict[str, pd.Series](), []
    for name, column in frame.items():
        numbers, texts = _parsed(column)
        kind = _known_kind(name, known) or _kind(name, column, numbers, texts)
        if kind == "category":
            columns |= _levels(name, column, numbers, known)
            continue
        if odd := [text for text in texts.unique() if any(map(str.isdigit, text))]:
            raise DataError(
                f"The covariate {name} holds numbers, but {listing(map(repr, odd), most=3)} cannot be read "
                "as such. Write each number like -0.3, or mark it as missing with NaN."
            )
        words = texts[~texts.str.lower().isin(MISSING_WORDS)]
        if kind == "number":
            columns[name], meaning = numbers, "missing"
        else:
            points = words.map(compass_degrees).astype(float)
            angles = np.radians(numbers.where(numbers.abs() <= 360).fillna(points))  # 999 is a code
            words, meaning = words[points.isna()], "no direction"
            for part, function in _PARTS.items():
                columns[name + part] = function(angles).round(12).mask(angles.index.isin(words.index), 0)
        if len(words):
            shown = listing(map(repr, words.unique()), most=5)
            notes.append(f"Took {counted(len(words), 'word')} in {name} as {meaning}: {shown}.")
    found = pd.DataFrame(columns, range(len(frame)), dtype=float).set_axis(frame.index)
    levels = found[[name for name in found if "=" in name]]
    if levels.shape[1]:  # a file that never mentions a level has no column for it
        is_known = levels.notna().T.groupby(source_of).transform("any").T
        found = found.assign(**levels.mask(is_known & levels.isna(), 0))
    return found, notes


def source_of(column: str) -> str:
    """The covariate that a column of `as_numbers` was made from."""
    return column.partition("=")[0].removesuffix(": north").removesuffix(": east")


def is_quantity(column: str) -> bool:
    """Whether a column of `as_numbers` is a plain number, and no level or part of a direction."""
    return source_of(column) == column


def _parsed(column: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The finite numbers of all rows, and the cells that are text. Both are indexed by position."""
    cells = column.reset_index(drop=True)
    if cells.dtype.kind in "fiub":
        numbers, texts = cells.astype(float), pd.Series([], dtype=object)
    else:
        texts = cells.dropna().astype(str).astype(object).str.strip()
        spelled = texts.str.replace("−", "-").map(lambda text: {"True": 1, "False": 0}.get(text, text))
        numbers = pd.to_numeric(spelled, errors="coerce").astype(float)
        numbers, texts = numbers.reindex(cells.index), texts[numbers.isna()]
    return numbers.where(numbers.abs() < _LARGEST), texts


def _known_kind(name: str, known: Collection[str]) -> str | None:
    if name in known:
        return "number"
    own = [column for column in known if source_of(column) == name]
    return None if not own else "category" if "=" in own[0] else "direction"


def _kind(name: str, column: pd.Series, numbers: pd.Series, texts: pd.Series) -> str:
    words = [text for text in texts.unique() if text.lower() not in MISSING_WORDS]
    points = sum(compass_degrees(word) is not None for word in words)
    is_named = quantity_named(name) == "direction" and is_quantity(name)
    if (is_named and (numbers.count() or 2 * points >= len(words))) or points == len(words) >= 4:
        return "direction"
    if not words:
        return "category" if isinstance(column.dtype, pd.CategoricalDtype) else "number"
    return "number" if are_mostly_numbers([*map(str, numbers.dropna().unique()), *words]) else "category"


def _levels(name: str, column: pd.Series, numbers: pd.Series, known: Collection[str]) -> dict[str, pd.Series]:
    labels = f"{name}=" + column.reset_index(drop=True).dropna().astype(str).astype(object)
    # A gap turns a column of whole numbers into floats, and so the level 1 into 1.0.
    for spelling in ("{}={:g}", "{}={}") if known else ():
        other = numbers.dropna().map(lambda value, spelling=spelling: spelling.format(name, value))
        labels.update(other[other.isin(list(known))])
    if len(levels := sorted(labels.unique())) > _MOST_CATEGORIES:
        raise DataError(
            f"The covariate {name} holds {len(levels):,} different texts, such as "
            f"{levels[0].partition('=')[2]!r}. Make it numbers, or at most {_MOST_CATEGORIES} categories."
        )
    return {level: (labels == level).astype(float) for level in levels} or {name: numbers}
