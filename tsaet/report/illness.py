"""The report of a screening for illness: that of the result, led by the periods and a methods paragraph."""

import pandas as pd

from tsaet.events.box_scan import FEWEST_ROWS
from tsaet.jobs.illness.job import REASONS, Illnesses
from tsaet.jobs.illness.together import NEAR
from tsaet.messages import listing
from tsaet.report.event_tables import decided_cell, event_link, event_table, undecided
from tsaet.report.listed import Front, Listed
from tsaet.report.page import Block, Bullets, Mark, PageTable, Section
from tsaet.report.repeating import PAPER
from tsaet.version import __version__

_TITLE = "Periods of unusually few steps"
_REFERENCES = [
    "Box and Cox (1964). An analysis of transformations. Journal of the Royal Statistical Society B 26.",
    "Chen and Liu (1993). Joint estimation of model parameters and outlier effects in time series. Journal "
    "of the American Statistical Association 88.",
    "Siegmund and Venkatraman (1995). Using the generalized likelihood ratio statistic for sequential "
    "detection of a change-point. Annals of Statistics 23.",
    f"{PAPER}.",
]


def illness_front(illnesses: Illnesses) -> Front:
    def sections(listed: Listed) -> list[Section]:
        methods = Section("Methods", [methods_paragraph(illnesses), Bullets(_REFERENCES)])
        return [*_periods(illnesses, listed), _days(illnesses, listed), methods]

    return Front(_TITLE, illnesses.finding, illnesses.listed, sections)


def _periods(illnesses: Illnesses, listed: Listed) -> list[Section]:
    """And the faults, if there are any."""
    faults = [each for each in undecided(listed.order) if each.family == "fault"]
    after = [Section("Faults", [event_table(faults, listed.by, listed.ids)])] if faults else []
    by_number = {entry.leader.number: entry for entry in listed.order}
    if not (periods := [(key, event) for key, event in illnesses.periods if event.number in by_number]):
        return [Section("Periods", ["There are none. Many illnesses leave no trace in the steps."]), *after]
    table, entries = illnesses.readable(periods), [by_number[event.number] for _, event in periods]
    table["From"] = list(map(event_link, entries, table["From"]))
    table["Decision"] = list(map(decided_cell, entries))
    if listed.by:
        table[listed.by] = listed.links(key for key, _ in periods)
    text = (
        "Each change is against the person's own usual level. A period is no diagnosis: a holiday, an injury "
        "or a device that was hardly carried looks the same."
    )
    if "Others too" in table:
        text += " “Others too” counts the people whose steps fell with it, of those with data then."
        cells = zip(table["Others too"], periods, strict=True)
        table["Others too"] = [
            Mark(text, "warning") if illnesses.others[event.number].are_many else text
            for text, (_, event) in cells
        ]
    return [Section("Periods", [text, PageTable(table, shown=30, sorts=True)]), *after]


def _days(illnesses: Illnesses, listed: Listed) -> Section:
    blocks: list[Block] = [illnesses.exclusions]
    if listed.by:
        people = illnesses.analysed
        names = {"days": "Days", "valid_days": "Valid"} | {
            name: words.capitalize() for name, words in REASONS.items() if people[name].any()
        }
        table = pd.DataFrame({label: people[name].to_numpy() for name, label in names.items()})
        table.insert(0, people.index.name, listed.links(people.index), allow_duplicates=True)
        blocks.append(PageTable(table, "From each person's first record to their last.", sorts=True))
    return Section("Excluded days", blocks)


def methods_paragraph(illnesses: Illnesses) -> str:
    options, metadata, people = illnesses.run.options, illnesses.run.series.metadata, illnesses.analysed
    is_many, hours = len(people) > 1, metadata.min_wear_hours
    unworn = "no steps" + f" or under {hours or 0:g} hours of wear" * bool(hours)
    causes = [*metadata.covariates, *["holidays"] * (options.holidays is not None)]
    described = listing(name.replace("_", " ") for name in illnesses.run.described)
    days, valid = people[["days", "valid_days"]].sum()
    rate, least = options.false_alarms_per_year, options.min_change
    is_reviewed = any(event.verdict == "invalid" for events in illnesses.listed.values() for event in events)
    sentences = [
        f"Daily step counts{f' of {len(people):,} participants' * is_many} were analysed with tsaet "
        f"{__version__}, by its adaptive method, which extends the procedure of Turčičová and Martinková.",
        f"Days with {unworn}, and days with impossible or stuck values, were treated as missing. This left "
        f"{valid:,} of the {days:,} days between the first and last records.",
        f"{'Each' if is_many else 'The'} participant was compared with their own usual level, after a power "
        "transformation (Box and Cox, 1964) and an adjustment for calendar cycles, each where the data "
        "supported it.",
        f"The model allowed for {listing(causes, most=99)}." * bool(causes),
        "Periods of three days to four weeks with fewer steps were found by a generalised least squares scan "
        f"that allows for autocorrelation, in series with at least {FEWEST_ROWS} valid days; their p-values "
        "follow Siegmund and Venkatraman (1995). Single low days and changes of level were found by the "
        "outlier tests of Chen and Liu (1993).",
        f"The threshold for both was a nominal {rate:g} false episodes per person-year, for decreases only.",
        "Decreases of over four weeks were found by a penalised segmentation of the weekly means.",
        f"Changes of under {least or 0:g}% were dropped." * bool(least),
        "The size of a period is its typical percent change from the expected level, with a 95% interval.",
        "The periods were then reviewed. Those judged invalid were not counted, nor were their days."
        * is_reviewed,
        f"The change in {described} described each period, and had no part in finding it." * bool(described),
        "To reveal common causes, we computed for each period the share of the other participants with data "
        f"who had an overlapping period that began within {NEAR} days of it." * is_many,
    ]
    return " ".join(filter(None, sentences))
