"""The report of one series."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from tsaet.jobs.detect.run import Run
from tsaet.messages import counted, listing, signed_number
from tsaet.plots.effects import plot_adjusted
from tsaet.report import findings, model_checks
from tsaet.report.chart import MOST_NEIGHBOURS
from tsaet.report.entries import Entry, among_them, review_in_words
from tsaet.report.event_tables import decisions_sections, event_table, order_in_words, undecided
from tsaet.report.findings import MOST_PANELS
from tsaet.report.listed import Front, Listed
from tsaet.report.page import (
    Block,
    Callout,
    Chart,
    PageTable,
    Picture,
    Section,
    embed,
    render_page,
    render_view,
)
from tsaet.report.pictures import default_style
from tsaet.report.repeating import repeat_detection
from tsaet.results.detection import Detection
from tsaet.results.marks import marked_table

_MOST_NAMES_IN_A_TITLE = 5


def job_lead(front: Front, keys: Sequence[Hashable], entries: Sequence[Entry]) -> str:
    """The finding of a job that ranks its events says itself how far the review has come."""
    return front.finding(keys) + among_them(entries) + ("" if front.is_ranked else review_in_words(entries))


@dataclass(frozen=True, eq=False)
class Report:
    """As a whole page, or as a view in a cohort's single file. It is drawn when either is asked for."""

    detection: Detection
    title: str
    lead: str
    listed: Listed
    neighbours: Mapping[str, pd.DataFrame]  # those to draw
    job_sections: list[Section] | None  # in place of the table of events
    code: str

    @classmethod
    def of(cls, run: Run, key: Hashable, listed: Listed, front: Front | None, title: str | None) -> "Report":
        detection, listed = run.detection(key), listed.of(key)
        names, entries = detection.variables, listed.order
        if title is None:
            subject = (
                listing(names) if len(names) <= _MOST_NAMES_IN_A_TITLE else counted(len(names), "variable")
            )
            title = f"Unusual {run.noun}s: {subject}"
        lead = job_lead(front, [key], entries) if front else detection.finding + review_in_words(entries)
        neighbours = run.series.members[key].neighbours or {}
        neighbours = {name: table.iloc[:, :MOST_NEIGHBOURS] for name, table in neighbours.items()}
        if front and not run.by:
            return cls(detection, title, lead, listed, neighbours, front.sections(listed), front.code)
        return cls(detection, title, lead, listed, neighbours, None, "")

    @property
    def concerns(self) -> list[str]:
        """Why the page advises caution, in a few words each."""
        problems = dict.fromkeys(
            check.problem for check in self.detection.diagnostics.checks if check.problem
        )
        return [*self.detection._result.concerns, *problems]

    def page(self, command: str | None) -> str:
        blocks = [
            *self._warnings,
            self._chart,
            *self._sections,
            repeat_detection(self.detection, command, self.code),
        ]
        return render_page(
            self.title, blocks, lead=self.lead, subtitle=self._subtitle, review=self.listed.data
        )

    def view(self, is_brief: bool) -> str:
        """For a page that runs scripts. If it `is_brief`, only the small pictures of the checks are kept."""
        chart = replace(self._chart, still=[]) if self._chart.data else self._chart
        sections = [
            replace(section, blocks=kept)
            for section in self._sections
            if (kept := [block for block in section.blocks if not (is_brief and isinstance(block, Picture))])
        ]
        return render_view(self.title, [*self._warnings, chart, *sections], self.lead, self._subtitle)

    @property
    def _subtitle(self) -> str:
        return subtitle(self.detection.source, self.detection.method)

    @property
    def _warnings(self) -> list[Block]:
        """Whoever reads only the top of the page must still learn of these."""
        return [Callout(warning, "warning") for warning in self.detection.warnings]

    @cached_property
    def _table(self) -> pd.DataFrame:
        return marked_table(self.detection._result)

    @cached_property
    def _chart(self) -> Chart:
        with default_style():
            chart = findings.overview(self.detection._result, self._table, self.neighbours)
        return replace(chart, caption=f"{model_checks.trust_sentence(self.detection)} {chart.caption}")

    @cached_property
    def _sections(self) -> list[Section]:
        detection, listed, own = self.detection, self.listed, self.job_sections or []
        if self.job_sections is None and (entries := undecided(listed.order)):
            own = [Section("Events", [order_in_words(entries, listed), event_table(entries)])]
        with default_style():
            return [
                *own,
                *decisions_sections(listed.order),
                *findings.flag_sections(detection._result, self._table),
                *covariates_sections(detection),
                model_checks.assumptions_section(detection),
                model_checks.rules_section(detection),
                model_checks.model_section(detection, self._table),
                model_checks.notes_section(detection),
            ]


def subtitle(source: Sequence[str], method: str) -> str:
    return " · ".join(filter(None, [listing(source, most=3), f"{method} method"]))


def covariates_sections(result: Detection) -> list[Section]:
    judgement = result._judgement
    if not judgement.causes:
        return []
    changes = judgement.causes.typical.map(signed_number)
    changes.insert(0, "Change", changes.index, allow_duplicates=True)
    text = (
        "How much each covariate changes a usual value, with the others held fixed. Numbers go from their "
        "lowest to their highest tenth for the season, and so does an effect with curves or lags. "
        "These are associations, and need not be causes."
    )
    blocks: list[Block] = [text, PageTable(changes, shown=len(changes))]
    caption = "What the values would have been under usual covariates, and without holidays."
    effects = result.effects
    for start in range(0, len(result.variables), MOST_PANELS):
        names = result.variables[start : start + MOST_PANELS]
        figure = plot_adjusted(judgement.frame[names], effects[names], result.units)
        blocks.append(embed(figure, "The series with the effects of the covariates taken out", caption))
    return [Section("Covariates", blocks)]
