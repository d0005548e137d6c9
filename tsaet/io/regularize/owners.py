"""Several people or stations in what was read as one series."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsaet.errors import DataError
from tsaet.io import vocabulary
from tsaet.io.cells.dates import times_of_day
from tsaet.io.cells.numbers import is_number
from tsaet.io.notes import Notes, quoted
from tsaet.io.options import ReadOptions
from tsaet.io.regularize.rows import Origins, Rows
from tsaet.io.schema.planning import folder_names
from tsaet.io.schema.variables import Rank
from tsaet.io.table import as_objects, distinct_texts
from tsaet.messages import listing, option

_FEW_KINDS, _MOST_KINDS = 4, 23  # of labels


class _Label(NamedTuple):
    name: str
    texts: list[str]
    explained: int  # the repeats that it tells apart
    is_text: bool


def check_ids(rows: Rows, origins: Origins, options: ReadOptions, notes: Notes) -> None:
    """Refuse to merge rows that a column named like an id tells apart. `rows` are in order."""
    if not _is_by_owner(options) and (ids := list(filter(vocabulary.is_owner_name, _label_columns(origins)))):
        series = _each_variable(rows)
        for name in ids:
            _check_ids(series, origins, name, notes)


def check_repeats(rows: Rows, origins: Origins, options: ReadOptions) -> None:
    """Refuse to merge repeats that a column or their files account for, unless `aggregate` is given."""
    has_repeats = not rows.starts(rows.instant).all()
    if options.aggregate is not None or not (has_repeats or len(origins.parsed) > 1):
        return
    series, labels = _each_variable(rows), []
    for name in _label_columns(origins) if has_repeats else ():
        # Instruments that measure the same air may be averaged, but two counts of steps may not be added.
        is_instrument = bool(set(vocabulary.words(name)) & vocabulary.INSTRUMENT_WORDS) or (
            _is_by_owner(options) and vocabulary.is_owner_name(name)
        )
        if (origins.steps or not is_instrument) and (label := _as_label(series, origins, name)):
            labels.append(label)
    best = max(labels, key=lambda candidate: (candidate.explained, candidate.is_text), default=None)
    # A column of numbers, such as a goal, may differ between two people's files without naming them.
    if len(origins.parsed) > 1 and not (best and best.is_text):
        _check_files(series, origins, options)
    if best:
        raise _told_apart(best, origins)
    if len(origins.parsed) == 1 and origins.steps:
        _check_not_stacked(series[0], origins)


def _is_by_owner(options: ReadOptions) -> bool:
    return options.by is not None and vocabulary.is_owner_name(options.by)


def _label_columns(origins: Origins) -> list[str]:
    names = []
    for parsed in origins.parsed:
        plan = parsed.plan
        used = {*plan.time.names, plan.by, plan.choice.label_column, parsed.table.device}
        # A column of numbers that was taken for want of a known variable may be a code for the others.
        is_guess = plan.choice.rank == Rank.NUMBERS and len(plan.choice.variables) > 1
        used |= set() if is_guess else {variable.column for variable in plan.choice.variables.values()}
        names += [
            name for name in parsed.table.columns if name not in used and not vocabulary.is_time_name(name)
        ]
    return list(dict.fromkeys(names))


def _each_variable(rows: Rows) -> list[pd.DataFrame]:
    days = rows.days
    frames = []
    for values in list(rows.values.values())[:20]:
        has = ~np.isnan(values)
        columns = {
            "owner": rows.owner,
            "instant": rows.instant,
            "day": days,
            "origin": rows.origin,
            "value": values,
        }
        frames.append(pd.DataFrame({name: column[has] for name, column in columns.items()}))
    return [frame for frame in frames if len(frame)]


def _labels(origins: Origins, name: str) -> tuple[np.ndarray, list[str]]:
    """A code for each row's cell in a column that some of the tables may lack."""
    pieces = []
    texts: list[str] = []
    for parsed in origins.parsed:
        cells = parsed.table.columns.get(name)
        codes, found = (np.zeros(len(parsed.table), int), [""]) if cells is None else distinct_texts(cells)
        pieces.append(codes + len(texts))
        texts += found
    merged, distinct = pd.factorize(as_objects(texts))
    return merged[np.concatenate(pieces)], list(distinct)


def _shared(frame: pd.DataFrame, timestamp: str) -> pd.DataFrame:
    """One row for each label after the first that a timestamp has."""
    once = frame.drop_duplicates(["owner", timestamp, "label"])
    return once[once.duplicated(["owner", timestamp])]


def _check_ids(series: list[pd.DataFrame], origins: Origins, name: str, notes: Notes) -> None:
    codes, texts = _labels(origins, name)
    named = [text for text in texts if text]
    if len(named) < 2:
        return
    is_named = np.array([text != "" for text in texts])
    is_several = False
    for unlabelled in series:
        frame = unlabelled.assign(label=codes[unlabelled["origin"]])
        frame = frame[is_named[frame["label"]]]
        count, shared = frame["label"].nunique(), _shared(frame, "instant")
        if count > len(frame) / 2 and len(shared) < len(frame) / 2:
            continue  # it numbers the rows
        if frame.groupby("label")["day"].nunique().median() < 2 and len(shared) == 0:
            continue  # it numbers the walks or the uploads
        if len(shared) or len(_shared(frame, "day")) > 1:
            raise DataError(
                f"{_name(origins)} holds {len(named):,} series at the same times, told apart by "
                f"{quoted(name)} ({listing(named, most=4)}). Add {option('by', name)}."
            )
        # Each pollutant of a station has a sensor and a sampling point of its own.
        is_several = is_several or count > 1 or not re.search("point|sensor|stanowisk", name, re.IGNORECASE)
    if is_several and len(origins.owners) == 1:
        notes.add(
            f"{quoted(name)} has {len(named):,} values ({listing(named, most=4)}), which were joined as they "
            f"do not overlap. If they are different people or stations, add {option('by', name)}."
        )


def _as_label(series: list[pd.DataFrame], origins: Origins, name: str) -> _Label | None:
    """A column, if it accounts for the timestamps that are repeated with other values."""
    codes, texts = _labels(origins, name)
    for frame in series if 1 < len(texts) <= len(codes) / 2 else ():
        labelled = frame.assign(label=codes[frame["origin"]])
        differing = labelled.drop_duplicates(["owner", "instant", "value"])
        repeats = differing.duplicated(["owner", "instant"]).sum()
        # Naps repeat some days of a log of sleep, and a second person would repeat most.
        share = 1 / 3 if origins.totals and not origins.steps else 1 / 20 * (len(texts) > _FEW_KINDS)
        if repeats < max(2, share * len(frame)):
            continue
        # A measurement also differs between repeats, but it does not follow a series through time.
        shared = _shared(labelled, "instant")
        is_steady = differing["label"].nunique() <= 3 * (1 + shared.value_counts(["owner", "instant"]).max())
        if is_steady and len(_shared(differing, "instant")) >= 0.9 * repeats:
            named = [text for text in texts if text]
            return _Label(name, named, len(shared), not all(map(is_number, named)))
    return None


def _told_apart(label: _Label, origins: Origins) -> DataError:
    name, texts = label.name, label.texts
    is_clock = len(texts) > _MOST_KINDS and not np.isnat(times_of_day(texts)[0]).any()
    clock = f" If it is the time of day, name it in {option('time')}." if is_clock else ""
    return DataError(
        f"{_name(origins)} repeats its timestamps for each {quoted(name)} ({listing(texts, most=4)}). Add "
        f"{option('by', name)}, or keep one with {option('where', f'{name}={texts[0]}')}.{clock} "
        "Only if the rows are parts of one series, merge them with "
        f"{option('aggregate', 'sum' if origins.totals else 'mean')}."
    )


def _check_files(series: list[pd.DataFrame], origins: Origins, options: ReadOptions) -> None:
    """Files may repeat each other, or share a day at their seams, but not disagree throughout."""
    for frame in series:
        timestamp = "day" if origins.totals else "instant"
        parts = frame.assign(
            table=origins.table_of(frame["origin"].to_numpy()), time=frame[timestamp]
        ).groupby(["owner", "time", "table"])
        levels = (parts["value"].sum() if origins.totals else parts["value"].mean()).reset_index()
        if not (tables := [origins.parsed[index].table for index in _disagreeing(levels)]):
            continue
        paths = [parsed.table.path for parsed in origins.parsed]
        folders = pd.Series(paths).map(folder_names(paths))
        in_folders = levels.assign(owner=folders[levels["table"]].to_numpy())
        place = "sheet" if len({table.path for table in tables}) == 1 else "file"
        if folders.nunique() < len(set(paths)) and not _disagreeing(in_folders):
            place = "folder"
        remedy = f"If they are different people or stations, add {option('by', place)}."
        names = ((f"{table.path.parent.name}/" if place == "folder" else "") + table.name for table in tables)
        raise DataError(
            f"{listing(names, most=4)} give different values for the same times. "
            f"{remedy if options.by is None else 'Leave one out.'} Only if they are one series, "
            f"merge them with {option('aggregate', 'max' if origins.totals else 'mean')}."
        )


def _disagreeing(levels: pd.DataFrame) -> list[int]:
    """The tables that share times, if they mostly differ. `levels` has a row a table and time."""
    shared = levels[levels.duplicated(["owner", "time"], keep=False)]
    extremes = shared.groupby(["owner", "time"])["value"].agg(["min", "max"])
    conflicts = np.sum(~np.isclose(extremes["min"], extremes["max"], rtol=0.01))
    tables = shared["table"].unique().tolist()
    is_enough = conflicts >= min(len(tables), len(levels) / 10 + 2) or len(shared) == len(levels)
    return tables if 2 * conflicts > len(extremes) and is_enough else []


def _check_not_stacked(frame: pd.DataFrame, origins: Origins) -> None:
    """Rows of one day that follow each other are its parts. A file that starts over holds other series."""
    differing = frame.drop_duplicates(["owner", "instant", "value"])
    is_repeat = differing.duplicated(["owner", "instant"])
    is_apart = is_repeat & (differing["origin"].diff() > 1)
    if is_apart.sum() >= max(3, len(differing) / 4):
        raise DataError(
            f"{origins.where(differing['origin'][is_apart].min())}: the dates start over with other values, "
            f"and no column says whose they are. Add one and name it with {option('by')}, or merge the rows "
            f"with {option('aggregate', 'sum')}."
        )


def _name(origins: Origins) -> str:
    return origins.parsed[0].table.name if len(origins.parsed) == 1 else "The input"
