"""The paper's analysis of daily step counts, on three public series in place of its own."""

from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import Figure

from tsaet.messages import counted, listing
from tsaet.plots import plot_rules, plot_series
from tsaet.plots.canvas import stacked_panels
from tsaet.report.page import Block, Bullets, Callout, Facts, Section
from tsaet.results.detection import Detection
from tsaet.studies.datasets import load_dataset
from tsaet.studies.methods import UNIVARIATE, glossary
from tsaet.studies.series import day, detect_quietly, flags_by_rule, residual_blocks, residual_claims
from tsaet.studies.study import Claim, Record, Study

DAYS = 400
PEOPLE = {
    "A": ("steps-drees", "published by Trevor Drees under the MIT licence"),
    "B": ("steps-burchfiel", "published by Kenneth Burchfiel under the MIT licence"),
    "C": ("steps-grifski", "published by Jeremy Grifski under CC0"),
}
PAPER_MODELS = ["ARIMA(1,1,2)(0,0,1)[7]", "ARIMA(1,1,1)(0,0,1)[7]", "ARIMA(5,1,0)(2,0,0)[7]"]


@dataclass(frozen=True, eq=False)
class Person:
    letter: str
    result: Detection
    flags: pd.DataFrame  # a column a rule

    @classmethod
    def analyse(cls, letter: str, frame: pd.DataFrame) -> "Person":
        result = detect_quietly(first_unbroken(frame, DAYS))
        return cls(letter, result, flags_by_rule(result, UNIVARIATE))

    @property
    def steps(self) -> pd.Series:
        return self.result.table["steps_observed"]


def first_unbroken(frame: pd.DataFrame, rows: int) -> pd.DataFrame:
    """The first stretch of so many rows without a gap, since the paper chose series that have none."""
    is_end = frame.notna().all(axis=1).rolling(rows).sum() == rows
    return frame.loc[: frame.index[is_end][0]].tail(rows)


def steps_study() -> Study:
    people = [Person.analyse(letter, load_dataset(name)) for letter, (name, _) in PEOPLE.items()]
    record = Record()
    blocks: list[Block] = [
        Callout(
            "These are not the paper's data. Its step counts, from the 4HAIE study, were not found in "
            f"public. In their place stand the first {DAYS} days without a gap in three public series, so "
            "only the paper's general claims can be compared, not its models or dates.",
            "warning",
        ),
        record.table(
            "summary", _summary(people), "The model of each series, and the days that each rule flags"
        ),
        Facts(glossary(UNIVARIATE)),
        record.agreement("Steps", _claims(people)),
        *(Section(f"Person {person.letter}", _person_blocks(person, record)) for person in people),
        Section(
            "Methods and data",
            [
                "Each model was chosen by AICc, with a weekly season allowed. The paper's three models were "
                f"{listing(PAPER_MODELS)}. All rules judge the same residuals on Huber's scale.",
                Bullets([f'Person {key}: "{name}", {credit}.' for key, (name, credit) in PEOPLE.items()]),
            ],
        ),
    ]
    finding = (
        f"In three public series of {DAYS} days, which stand in for the paper's own, its threshold flags "
        f"{_counts(people, 'AET1')} days, and the boxplot rule {_counts(people, 'BPR1')}."
    )
    return record.study("steps", "Daily step counts", blocks, finding)


def _counts(people: list[Person], rule: str) -> str:
    return listing(person.flags[rule].sum() for person in people)


def _summary(people: list[Person]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "person": person.letter,
            "start": person.flags.index[0],
            "end": person.flags.index[-1],
            "model": person.result.model.name,
            "AICc": person.result.model.aicc,
            **person.flags.sum(),
        }
        for person in people
    )


def _claims(people: list[Person]) -> list[Claim]:
    caught = [p.letter for p in people if p.flags.loc[p.steps.idxmax(), ["AET1", "GT"]].all()]
    total = pd.concat([person.flags for person in people]).sum()
    return [
        Claim(
            "AET1 and GT flag the highest peaks (each person's most active day).",
            f"Both flag that day for {len(caught)} of {len(people)} people"
            + (f": {listing(caught)}." if caught else "."),
            len(caught) == len(people),
        ),
        Claim(
            "3s and above all BPR1 flag many smaller peaks besides.",
            f"In all, {listing(f'{rule} flags {count}' for rule, count in total.items())} days.",
            bool(total["BPR1"] > total["3s"] > total[["AET1", "GT"]].max()),
        ),
        *residual_claims({f"person {person.letter}": person.result for person in people}),
    ]


def _person_blocks(person: Person, record: Record) -> list[Block]:
    name, days = f"person_{person.letter.lower()}", person.flags.index
    flagged = person.flags.assign(z=person.result.table["steps_z"])[person.flags.any(axis=1)]
    flagged = flagged.sort_values("z", key=abs, ascending=False)
    return [
        f"{day(days[0])} to {day(days[-1])}, modelled by {person.result.model.name}. AET1 flags "
        f"{counted(person.flags['AET1'].sum(), 'day')}.",
        record.figure(
            name,
            _plot(person),
            f"Daily steps of person {person.letter}, and each rule's flags. Dots mark AET1.",
        ),
        record.table(
            f"{name}_flags", flagged, "Days that any rule flags, the strongest first", decimals=1, shown=5
        ),
        *residual_blocks(person.result, record, name),
    ]


def _plot(person: Person) -> Figure:
    figure, (upper, lower) = stacked_panels([2.4, 1.0])
    plot_series(person.result.table, ax=upper)
    plot_rules(person.flags, ax=lower)
    return figure
