"""The report of a validation: that of its stations, led by the entries to review and the instruments."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import pandas as pd

from tsaet.jobs.validate.validation import Validation
from tsaet.messages import number
from tsaet.report.entries import Entry
from tsaet.report.event_tables import event_table, undecided
from tsaet.report.listed import Front, Listed
from tsaet.report.page import Fold, PageTable, Section
from tsaet.report.repeating import as_arguments
from tsaet.report.together import regional_section

_FLAGS = (
    "Values fail if their fault is certain or they were reviewed as invalid. They are suspect in an open "
    "event that the neighbours do not share, but in a lasting one only where they are clearly off from the "
    "neighbours or a reference. Valid values are those that are neither missing nor failed."
)


def validation_front(validation: Validation) -> Front:
    run, stations, events = validation._run, validation._stations.members, defaultdict(list)
    for key, entry in validation._entries:
        events[key].append(entry)

    def sections(listed: Listed) -> list[Section]:
        regional = [regional_section(run, listed)] if run.is_network else []
        return [*_entries(listed), _instruments(validation, listed), *regional]

    settings = validation._settings
    options = {"by": run.by, "every": settings.every, "limits": settings.limits or None}
    options |= {"learn_from": settings.learn_from}
    options |= {
        name: getattr(run.options, name) for name in ("review", "covariates", "holidays", "min_change")
    }
    given = as_arguments({name: value for name, value in options.items() if value is not None})
    code = f"validation = tsaet.validate({', '.join(filter(None, ['data', given]))})"
    recorded = {key: station.series.index for key, station in stations.items()}
    return Front(
        "Validation", validation._finding, events, sections, is_ranked=True, recorded=recorded, code=code
    )


def _entries(listed: Listed) -> list[Section]:
    def table(entries: list[Entry]) -> PageTable:
        effects = {"Mean, %": "effect_on_mean", "Peaks, %": "effect_on_peaks"}
        columns = {
            label: [entry.leader.figures[name] for entry in entries] for label, name in effects.items()
        }
        return replace(event_table(entries, listed.by, listed.ids, **columns), decimals=1)

    entries = undecided(listed.order)
    due, shared = (
        [entry for entry in entries if entry.leader.is_open == is_open] for is_open in (True, False)
    )
    text = (
        "The weightiest come first. The figures say how far each moves that year's mean, and the mean of "
        "its highest hundredth of values."
    )
    sections = [Section("To review", [text, table(due)] if due else ["Nothing."])]
    if shared:
        sections.append(
            Section("Regional entries", ["These pass, unless you decide otherwise.", table(shared)])
        )
    return sections


def _instruments(validation: Validation, listed: Listed) -> Section:
    instruments = validation.instruments
    counts = instruments[["open", "warning"]].set_axis(["Open", "Warning"], axis=1)
    counts = counts if counts["Warning"].any() else counts.drop(columns="Warning")
    table = _shares(instruments, listed).assign(
        **{name: column.to_numpy() for name, column in counts.items()}
    )
    by_year = Fold("By year", [PageTable(_shares(validation.capture, listed), sorts=True)])
    return Section("Instruments", [_FLAGS, PageTable(table, shown=12, sorts=True), by_year])


def _shares(table: pd.DataFrame, listed: Listed) -> pd.DataFrame:
    columns: dict[str, Any] = {}
    if listed.by:
        columns[listed.by] = [listed.link(key, variable=name) for key, name in table["variable"].items()]
    columns |= {
        name.capitalize(): list(map(str, table[name])) for name in ("variable", "year") if name in table
    }
    for name in ("valid", "suspect", "fail"):
        columns[name.capitalize()] = [f"{share:.1%}" for share in table[f"{name}_share"]]
    for label, name in {"Mean": "mean", "Without suspect": "mean_without_suspect"}.items():
        columns[label] = list(map(number, table[name]))
    return pd.DataFrame(columns)
