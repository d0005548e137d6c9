"""`read`: files as they were downloaded, to a frame on a regular grid."""

import datetime as dt
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import IO, Any

import pandas as pd

from tsaet.errors import DataError, OptionError, TsaetWarning
from tsaet.io.containers.sources import Source, given_sources
from tsaet.io.failures import readable_files, without_failing_ids
from tsaet.io.notes import Notes
from tsaet.io.options import ReadOptions, checked_options
from tsaet.io.parsing.qualifiers import where_kept
from tsaet.io.parsing.values import parse_tables
from tsaet.io.regularize.assembly import regular_series
from tsaet.io.schema.planning import Plan, plan_reading
from tsaet.io.vendors import recognised
from tsaet.io.vocabulary import variable_named
from tsaet.messages import listing, option

Input = str | os.PathLike[str] | IO[Any]


def read(
    source: Input | Iterable[Input],
    *,
    time: str | Sequence[str] | None = None,
    columns: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    by: str | None = None,
    where: str | Mapping[str, Any] | None = None,
    every: str | None = None,
    aggregate: str | None = None,
    coverage: float | None = None,
    start: str | dt.date | None = None,
    end: str | dt.date | None = None,
    zero_as_missing: bool = False,
    min_wear_hours: float | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    timezone: str | dt.tzinfo | None = None,
    hour_ending: bool | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Read a table or a wearable's or a network's export into floats on a regular time grid.

    Parameters
    ----------
    source
        A path, several paths, an open file, or `"-"` for standard input: CSV, TSV, Excel, JSON, JSON
        Lines, Parquet or Apple Health's XML, also in gzip or zip.
    time
        The column of dates, or the columns that make them up, such as `["Date", "Time"]`. Numbers of days,
        which may be negative, give an index of integers.
    columns
        The variables to take, which keep these names. By default the steps if there are any (named
        `steps`), else the pollutants (`NO2`, `PM2.5`, ...), else every column of numbers. In a wearable's
        export, `resting_heart_rate` and `sleep` (in minutes) are found under the maker's own names.
    covariates
        Further columns, which `detect` then uses to explain the variables; `"*"` for all that are measured.
        Points of the compass become degrees, and other text a column `name=level` of shares for each level.
    by
        The column that tells people or stations apart, or `"file"`, `"folder"` or `"sheet"`.
    where
        Keep only the rows with a value in a column, as in `"QC Name=Valid"` or `{"Status": ["R", "P"]}`.
    every
        Resample to this step: `"15min"`, `"1h"`, `"1D"`, `"1W"`, `"1M"`, `"1Q"` or `"1Y"`. Periods are
        labelled by their start. By default steps are summed to days and all else keeps its own step.
    aggregate
        How to merge the values of a period or a repeated timestamp: `"mean"`, `"sum"`, `"median"`, `"min"` or
        `"max"`. By default steps and rain are summed and all else is averaged.
    coverage
        The share of a period that must have values. By default 0.75, and 0 for steps.
    start, end
        Keep only this period, both ends included, on the local clock.
    zero_as_missing
        Take zeros as missing. For steps, these are the days whose total is zero.
    min_wear_hours
        Make gaps of the days on which the device was worn for less, by a column of wear time or else by the
        clock hours that have any steps.
    missing
        Further words or numbers that mean "missing". `"none"` keeps numbers such as -999 as values.
    timezone
        The zone of the result, such as `"Europe/Prague"` or `"+01:00"`. Timestamps with an offset are
        converted to it, and those without are taken to be in it.
    hour_ending
        Whether a timestamp marks the end of its period. By default the file's title or `24:00` tells.
    date_order
        `"dmy"`, `"mdy"` or `"ymd"`, for dates such as 03/04/21.
    decimal
        `"."` or `","`, for numbers such as 1.234.
    encoding
        The encoding of text, such as `"cp1250"`.
    sheet
        The name of a workbook's sheet, or its number counted from 1.

    Returns
    -------
    pandas.DataFrame
        Floats on a regular index named `time`, with gaps as NaN. With `by` the index is (id, time), and
        each id has its own grid. `attrs["notes"]` lists all that was guessed, dropped or merged,
        `attrs["units"]` the known units, and `attrs["source"]` the files' names. With `by`, a file or an
        id that cannot be read is left out with a warning, and `attrs["failures"]` says why. With `every`,
        `attrs["faults"]` carries the faults at the file's own step to `screen` and `detect`.

    Raises
    ------
    DataError
        If a file cannot be read, or can be read in two ways. The message names the option that settles it.

    Examples
    --------
    >>> from io import StringIO
    >>> read(StringIO("Datum;Kroky\\n30.1.2021;8 412\\n1.2.2021;10 914\\n"))["steps"].tolist()
    [8412.0, nan, 10914.0]
    """
    options = checked_options(
        time=time,
        columns=columns,
        covariates=covariates,
        by=by,
        where=where,
        every=every,
        aggregate=aggregate,
        coverage=coverage,
        start=start,
        end=end,
        zero_as_missing=zero_as_missing,
        min_wear_hours=min_wear_hours,
        missing=missing,
        timezone=timezone,
        hour_ending=hour_ending,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    return read_with(given_sources(source), options)


def read_with(sources: list[Source], options: ReadOptions) -> pd.DataFrame:
    if options.by == "time":
        raise OptionError(f"{option('by')} names the column of people or stations, not the time.")
    notes = Notes()
    try:
        frame, facts = _through_the_stages(sources, options, notes)
    except MemoryError:
        raise DataError("The input does not fit in this machine's memory. Read it in parts.") from None
    frame.attrs = {"notes": notes.sentences(), "source": [source.name for source in sources], **facts}
    if options.columns is None and "NOx" in map(variable_named, frame.columns):
        frame.attrs["nox_unasked"] = True
    if notes.warnings:
        frame.attrs["warnings"] = list(notes.warnings)
    for warning in notes.warnings:
        warnings.warn(warning, TsaetWarning, stacklevel=3)
    return frame


def _through_the_stages(
    sources: list[Source], options: ReadOptions, notes: Notes
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Each stage is the folder that is named beside it."""
    failures: dict[str, str] = {}
    files = readable_files(sources, options, notes, failures)  # containers, formats
    every = list(chain.from_iterable(files))
    tables = [recognised(table, options) for file in every for table in file.tables]  # vendors
    kept = iter(where_kept(tables, options.where, notes))
    for file in every:
        file.tables = [table for _, table in zip(file.tables, kept, strict=False) if len(table)]
    plans = plan_reading([own for own in files if any(file.tables for file in own)], options, notes)  # schema

    def finished(plans: list[Plan], notes: Notes) -> tuple[pd.DataFrame, dict[str, Any]]:
        parsed = parse_tables(plans, options, notes)  # parsing
        return regular_series(parsed, options, notes)  # regularize

    try:
        frame, facts = finished(plans, later := Notes())
    except DataError:
        if options.by is None or not (plans := without_failing_ids(plans, finished, failures)):
            raise
        frame, facts = finished(plans, later := Notes())
    notes.extend(later)
    if failures:
        name, reason = next(iter(failures.items()))
        notes.warn(f"Left out {listing(failures, most=5)}, which could not be read. For {name}: {reason}")
    return frame, facts | ({"failures": failures} if failures else {})
