"""Rows that share a timestamp, and steps that were counted twice."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tsaet.io.cells.dates import midnights
from tsaet.io.notes import Notes
from tsaet.io.options import ReadOptions
from tsaet.io.regularize.rows import Origins, Rows
from tsaet.io.table import distinct_texts
from tsaet.io.vocabulary import BOOKKEEPING_WORDS, plain, words
from tsaet.messages import option

MERGED_BY = {"mean": "averaged", "sum": "summed", "median": "took the median of", "min": "took the least of"}
MERGED_BY |= {"max": "took the greatest of"}


def without_coarser_means(rows: Rows, origins: Origins, notes: Notes) -> Rows:
    """Where a source gives a day's mean as well as its hours, the hours."""
    if not all(parsed.table.averaging for parsed in origins.parsed):
        return rows
    periods = (parsed.table.texts(str(parsed.table.averaging)) == "hour" for parsed in origins.parsed)
    is_hour = np.concatenate(list(periods))[rows.origin]
    if is_hour.all() or not is_hour.any():
        return rows
    values = {}
    for name, own in rows.values.items():
        has_hours = pd.Series(is_hour & ~np.isnan(own)).groupby([rows.owner, rows.days]).transform("any")
        is_coarser = has_hours.to_numpy() & ~is_hour & ~np.isnan(own)
        notes.count("Left out {} of days whose hours are given too.", is_coarser.sum(), "mean")
        values[name] = np.where(is_coarser, np.nan, own)
    return replace(rows, values=values)


def counted_once(rows: Rows, origins: Origins, notes: Notes) -> Rows:
    """Of steps and other totals that several devices or files report for the same day, one report."""
    if origins.steps:
        rows = _without_own_totals(_without_details_of_totals(rows, origins, notes), origins, notes)
    if not origins.totals or not any(parsed.table.device for parsed in origins.parsed):
        return rows
    labels = [
        np.array(texts, object)[codes]
        for parsed in origins.parsed
        for codes, texts in [
            distinct_texts(parsed.table.columns.get(parsed.table.device or "", np.zeros(len(parsed.table))))
        ]
    ]
    device = pd.factorize(np.concatenate(labels))[0][rows.origin]
    values = dict(rows.values)
    for name in origins.totals & set(values):
        totals = pd.Series(values[name]).groupby([rows.owner, rows.days, device]).transform("sum")
        best = totals.groupby([rows.owner, rows.days]).transform("idxmax").to_numpy()
        values[name] = np.where(device == device[best], values[name], np.nan)
    counted = replace(rows, values=values)
    is_lost = rows.has_value & ~counted.has_value
    notes.count("Left out {}, to keep for each day only the device that counted most.", is_lost.sum(), "row")
    return counted.keep(~is_lost)


def _without_details_of_totals(rows: Rows, origins: Origins, notes: Notes) -> Rows:
    """Exports hold the same steps by the day in one file and by the minute in others."""
    is_daily = np.array([(parsed.local == midnights(parsed.local)).all() for parsed in origins.parsed])
    if is_daily.all() or not is_daily.any():
        return rows
    is_total = is_daily[origins.table_of(rows.origin)]
    has = ~np.isnan(np.transpose(list(rows.values.values())))
    is_known = (
        pd.DataFrame(has & is_total[:, None]).groupby([rows.owner, rows.days]).transform("any").to_numpy()
    )
    # A row stays if it tells of a variable that has no total that day, as steps beside sleep do.
    is_detail = is_known.any(axis=1) & ~(has & ~is_known).any(axis=1) & ~is_total
    notes.count("Left out {} within days whose total another file gives.", is_detail.sum(), "row")
    values = {
        name: np.where(is_known[:, k] & ~is_total, np.nan, column)
        for k, (name, column) in enumerate(rows.values.items())
    }
    return replace(rows, values=values).keep(~is_detail)


def _without_own_totals(rows: Rows, origins: Origins, notes: Notes) -> Rows:
    """A table may have a row for the whole day beside those within it. It equals their sum on most days."""
    steps = np.nan_to_num(rows.values[min(origins.steps & set(rows.values), default=next(iter(rows.values)))])
    day = np.cumsum(rows.starts(rows.days)) - 1
    sums, active = np.bincount(day, steps), np.bincount(day, steps > 0)
    is_total = (2 * steps == sums[day]) & (active[day] > 2)
    is_evident = is_total.sum() > 1 or (rows.local == rows.days)[is_total].all()  # one may be chance
    if not is_evident or 2 * is_total.sum() <= (active > 2).sum():
        return rows
    notes.count("Left out {} that gave the total of the other rows of the day.", is_total.sum(), "row")
    return rows.keep(~is_total)


def _is_copy(origin: np.ndarray, origins: Origins) -> np.ndarray:
    """Which rows equal an earlier one of their table in every cell."""
    tables, is_copy = origins.table_of(origin), np.zeros(len(origin), bool)
    for index in np.unique(tables):
        rows = origin[tables == index] - origins.firsts[index]
        cells = {
            name: cells[rows]
            for name, cells in origins.parsed[index].table.columns.items()
            if not _numbers_rows(name)
        }
        is_copy[tables == index] = pd.DataFrame(cells).duplicated()
    return is_copy


def _numbers_rows(name: str) -> bool:
    return plain(name) in ("column 1", "unnamed 0", "index", "row", "no", "x") or bool(
        set(words(name)) & BOOKKEEPING_WORDS
    )


def without_repeats(rows: Rows, origins: Origins, options: ReadOptions, notes: Notes) -> Rows:
    """One row for each owner and instant. `rows` are in order."""
    starts = rows.starts(rows.instant)
    if starts.all():
        return rows
    group, merged = np.cumsum(starts) - 1, rows.take(starts)
    identical, differing = np.zeros((2, len(merged)), bool)
    ways = set()
    for name, values in rows.values.items():
        has = ~np.isnan(values)
        frame = pd.DataFrame({"group": group[has], "value": values[has]})
        is_repeated = frame.duplicated("group", keep=False).to_numpy()
        merged.values[name][frame["group"]] = frame["value"]
        if not is_repeated.any():
            continue
        frame = frame.assign(table=origins.table_of(rows.origin[has]), origin=rows.origin[has])[is_repeated]
        distinct = frame.drop_duplicates(["group", "value"])
        how = options.aggregate or ("sum" if name in origins.totals else "mean")
        if how != "sum":
            result = frame.groupby("group")["value"].agg(how)
        else:
            # Equal counts are added, unless whole rows are copies and nobody asked for their sum.
            if options.aggregate is None:
                distinct = frame[~_is_copy(frame["origin"].to_numpy(), origins)]
                # A later export of the same steps has the rest of its last day, so files are not added up.
                own = distinct.groupby(["group", "table"])["value"].sum()
                result = own.groupby("group").max()
                distinct = distinct[
                    distinct.duplicated(["group", "table"]) | ~distinct.duplicated(["group", "value"])
                ]
            else:
                distinct, result = frame, frame.groupby("group")["value"].sum()
        conflicts = distinct["group"][distinct.duplicated("group")].to_numpy()
        identical[frame["group"]], differing[conflicts] = True, True
        is_conflict = result.index.isin(conflicts)
        merged.values[name][result.index[is_conflict]] = result[is_conflict]
        if len(conflicts):
            is_across = (
                how == "sum" and options.aggregate is None and not frame.duplicated(["group", "table"]).any()
            )
            ways.add(MERGED_BY["max" if is_across else how])
    notes.count(
        "Found {} repeated with the same values, and kept each once.",
        np.sum(identical & ~differing),
        "timestamp",
    )
    if differing.any():
        first = origins.where(merged.origin[differing.argmax()])
        done = " or ".join(sorted(ways))
        sentence = f"Found {{}} repeated with different values (first at {first}), and {done} them."
        if not origins.has_offsets and _is_autumn_hour(merged.local[differing]):
            sentence += f" If the clocks went back then, give {option('timezone')}."
        notes.count(sentence, differing.sum(), "timestamp")
    return merged


def _is_autumn_hour(local: np.ndarray) -> bool:
    timestamps = pd.DatetimeIndex(local)
    return bool(
        (
            (timestamps.day_of_week == 6)
            & timestamps.month.isin([4, 10, 11])
            & timestamps.hour.isin([1, 2, 3])
        ).all()
    )
