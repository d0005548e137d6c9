"""The view that shows all series at once."""

from collections import Counter
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import pandas as pd

from tsaet.jobs.detect.cohort import Cohort
from tsaet.jobs.detect.run import Run
from tsaet.jobs.detect.together import marked_periods, scored_rows
from tsaet.jobs.panel import Failure, by_reason, empty_in_words
from tsaet.messages import listing, rough_number, timestamp_format
from tsaet.plots.cohort import plot_cohort
from tsaet.report.detection import job_lead, subtitle
from tsaet.report.entries import among_them, review_in_words
from tsaet.report.event_tables import decisions_sections
from tsaet.report.listed import Front, Listed
from tsaet.report.packing import packed_views
from tsaet.report.page import (
    Block,
    Bullets,
    Callout,
    Chart,
    Link,
    Mark,
    PageTable,
    Section,
    embed,
    render_page,
)
from tsaet.report.pictures import default_style
from tsaet.report.repeating import detection_code, repeat_section
from tsaet.report.together import coincidences_sections, events_sections

SERIES_SHOWN = 20
_TALLEST = 1.7  # inches for the lines of the picture, which leaves the table on the first screen


class Card(NamedTuple):
    """What the overview holds of one series."""

    link: str  # to its page
    view: str
    concerns: list[str]


def render_overview(
    run: Run,
    listed: Listed,
    cards: Mapping[Hashable, Card],
    undrawn: Mapping[Hashable, Failure],
    *,
    title: str | None,
    command: str | None,
    front: Front | None = None,
) -> str:
    cohort, entries = Cohort(run), listed.order
    if front:
        lead, sections = (
            job_lead(front, list(run.results.entries), entries),
            list[Block](front.sections(listed)),
        )
    else:
        lead, sections = (
            cohort.finding + among_them(entries, ["fault"]) + review_in_words(entries),
            events_sections(run, listed),
        )
        if len(cohort) > 1:
            sections += coincidences_sections(cohort.coincidences, run.noun, listed)
    # The table and the list of failures already say what the warnings would.
    notes = [note for note in run.notes if note not in run.own_warnings]
    blocks = [
        _picture(run),
        _series(run, cohort.summary, listed, cards),
        *decisions_sections(entries, listed.by, listed.ids),
        *sections,
        *_failures(run.results.failures, undrawn),
        *([Section("Notes", [Bullets(notes)])] if notes else []),
        _repeating(run, command, front.code if front else ""),
    ]
    return render_page(
        f"Unusual {run.noun}s by {run.by}" if title is None else title,
        blocks,
        lead=lead,
        subtitle=subtitle(cohort.source, run.options.method),
        review=listed.data,
        views=packed_views([cards[key].view for key in listed.axes]),
        pages=[Link(str(key), card.link) for key, card in cards.items() if card.link],
    )


def _caution(cards: Mapping[Hashable, Card]) -> list[Block]:
    if not (doubtful := [card.concerns for card in cards.values() if card.concerns]):
        return []
    counts = Counter(concern for concerns in doubtful for concern in concerns)
    reasons = listing(f"{concern} ({count:,})" for concern, count in counts.most_common())
    drawn = sum(bool(card.link) for card in cards.values())
    return [
        Callout(f"Read {len(doubtful):,} of {drawn:,} series with caution, because of {reasons}.", "warning")
    ]


def _picture(run: Run) -> Chart:
    if (rows := scored_rows(run)).empty:
        return Chart("", [], "")
    false_alarms = rough_number(sum(result.expected_false_alarms for result in run.results.members.values()))
    caption = f"A line for each series. False alarms to expect on clean data, in all: {false_alarms}"
    caption += ", beside local ones." if run.is_network else "."
    with default_style():
        tallest = 1.4 * _TALLEST if run.is_network else _TALLEST
        figure = plot_cohort(rows, marked_periods(run), tallest=tallest)
        return Chart("", [embed(figure, "The events of each series over time, and their number")], caption)


def _series(run: Run, summary: pd.DataFrame, listed: Listed, cards: Mapping[Hashable, Card]) -> Section:
    # At first the most flagged lead, and the failed come last.
    summary = summary.drop([key for key, failure in run.results.failures.items() if failure.is_empty])
    summary = summary.sort_values("flagged", ascending=False, kind="stable")
    timestamps = {key: timestamp_format(series.index) for key, series in run.series.members.items()}

    def times(name: str) -> list[str]:
        return ["" if pd.isna(time) else timestamps[key](time) for key, time in summary[name].items()]

    def count(name: str) -> pd.Series:
        own = (listed.entries.get(key) for key in summary.index)
        counts = [
            None if member is None else sum(bool(getattr(one.leader, name)) for one in member)
            for member in own
        ]
        return pd.Series(counts, summary.index, "Int64")

    peaks = zip(summary.index, times("peak"), strict=True)
    cells = {
        "Status": [_status(failure, cards.get(key)) for key, failure in summary["failure"].items()],
        "Open": count("is_open"),
        "Decided": count("verdict"),
        "Flagged": summary["flagged"],
        "Scored": summary["scored"].astype("Int64").mask(summary["status"] == "failed"),
        "From": times("start"),
        "To": times("end"),
        "Peak": [time and listed.link(key, time, at=time) for key, time in peaks],
        "Score": summary["peak_score"],
    }
    if "valid_share" in summary:
        cells["Valid, %"] = (100 * summary["valid_share"]).round().astype(int)
    rows = pd.DataFrame(cells, summary.index).reset_index(drop=True)
    rows.insert(0, listed.by, listed.links(summary.index), allow_duplicates=True)
    text = (
        "Choose an id to review it, or a heading to sort. “Open” counts the events without a decision. "
        "The peak and the score are those of the strongest event that is flagged."
    )
    table = PageTable(rows, text, decimals=2, shown=SERIES_SHOWN, sorts=True)
    return Section("Each series", [*_caution(cards), table], "series")


def _status(failure: str, card: Card | None) -> Mark:
    if failure:
        return Mark("failed")
    if card and card.concerns:
        return Mark("caution", "warning", listing(card.concerns))
    return Mark("analysed", "good")


def _failures(failures: Mapping[Hashable, Failure], undrawn: Mapping[Hashable, Failure]) -> list[Block]:
    def explained(some: Mapping[Hashable, Failure]) -> list[Block]:
        lines = [f"{ids}: {reason}" for ids, reason in by_reason(some, len(some))]
        return [*([Bullets(lines)] if lines else []), *empty_in_words(some, len(some))]

    blocks: list[Block] = [Section("Not analysed", explained(failures))] if failures else []
    if undrawn:
        warning = Callout("These series were analysed, but their pages could not be drawn.", "warning")
        blocks.append(Section("Without a page", [warning, *explained(undrawn)]))
    return blocks


def _repeating(run: Run, command: str | None, code: str) -> Section:
    return repeat_section(command, code or f"cohort = {detection_code(run)}")
