"""The report of a screening for illness: that of the result, led by the periods and a methods paragraph."""

import numpy as np
import pandas as pd

from tsaet.events.event import Event
from tsaet.jobs.illness.methods import methods_paragraph
from tsaet.jobs.illness.recovery import BACK_AT
from tsaet.jobs.illness.screening import REASONS, Screening, is_period
from tsaet.report.event_tables import decided_cell, event_link, event_table, undecided
from tsaet.report.listed import Front, Listed
from tsaet.report.page import Block, Bullets, Mark, PageTable, Section
from tsaet.report.repeating import PAPER, as_arguments

_TITLE = "Periods of unusually few steps"
_REFERENCES = [
    "Box and Cox (1964). An analysis of transformations. Journal of the Royal Statistical Society B 26.",
    "Chen and Liu (1993). Joint estimation of model parameters and outlier effects in time series. Journal "
    "of the American Statistical Association 88.",
    f"{PAPER}.",
]


def illness_front(screening: Screening) -> Front:
    def sections(listed: Listed) -> list[Section]:
        methods = Section("Methods", [methods_paragraph(screening), Bullets(_REFERENCES)])
        return [*_periods(screening, listed), _days(screening, listed), methods]

    names = ("false_alarms_per_year", "min_change", "covariates", "holidays", "review")
    options = {"by": screening.run.by} | {name: getattr(screening.run.options, name) for name in names}
    given = as_arguments({name: value for name, value in options.items() if value is not None})
    code = f"illnesses = tsaet.illness(data, {given})"
    return Front(_TITLE, screening.finding, screening.listed, sections, weight=_lost_steps, code=code)


def _lost_steps(event: Event) -> float:
    """In days of usual walking, so that long and deep periods come first, and faults last."""
    return -float(np.nan_to_num(event.size.change)) / 100 * event.count if is_period(event) else 0


def _periods(screening: Screening, listed: Listed) -> list[Section]:
    """And the faults, if there are any."""
    faults = [entry for entry in undecided(listed.order) if entry.family == "fault"]
    after = [Section("Faults", [event_table(faults, listed.by, listed.ids)])] if faults else []
    by_number = {entry.leader.number: entry for entry in listed.order}
    if not (periods := [(key, event) for key, event in screening.periods if event.number in by_number]):
        return [Section("Periods", ["There are none. Many illnesses leave no trace in the steps."]), *after]
    table, entries = screening.readable(periods), [by_number[event.number] for _, event in periods]
    table["From"] = list(map(event_link, entries, table["From"]))
    table["Decision"] = list(map(decided_cell, entries))
    if listed.by:
        table[listed.by] = listed.links(key for key, _ in periods)
    text = (
        "Each change is against the person's own usual level. A period is no diagnosis: a holiday, an injury "
        "or a device that was hardly carried looks the same. “Recovery” runs from its start until the "
        f"steps are back at {BACK_AT:.0%} of their level before it."
    )
    if "Others too" in table:
        text += " “Others too” counts the people whose steps fell with it, of those with data then."
        cells = zip(table["Others too"], periods, strict=True)
        table["Others too"] = [
            Mark(text, "warning") if screening.others[event.number].are_many else text
            for text, (_, event) in cells
        ]
    return [Section("Periods", [text, PageTable(table, shown=30, sorts=True)]), *after]


def _days(screening: Screening, listed: Listed) -> Section:
    blocks: list[Block] = [screening.exclusions]
    if listed.by:
        people = screening.analysed
        names = {"days": "Days", "valid_days": "Valid"} | {
            name: words.capitalize() for name, words in REASONS.items() if people[name].any()
        }
        table = pd.DataFrame({label: people[name].to_numpy() for name, label in names.items()})
        table.insert(0, people.index.name, listed.links(people.index), allow_duplicates=True)
        blocks.append(PageTable(table, "From each person's first record to their last.", sorts=True))
    return Section("Excluded days", blocks)
