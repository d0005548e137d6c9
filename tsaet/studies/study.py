"""The result of a study, and the record from which it is built."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from tsaet.io import make_folder, write_atomically, write_table
from tsaet.report.page import Block, Mark, PageTable, Picture, Section, embed, render_page
from tsaet.report.pictures import default_style

PAPER = (
    "Turčičová and Martinková, “Asymptotically exact threshold for detecting anomalies in multivariate "
    "Gaussian data with application to time series”"
)
_DOTS_PER_INCH = 150
_VERDICTS = {True: Mark("agrees", "good"), False: Mark("differs", "warning"), None: Mark("cannot tell")}


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A study of the paper, rerun.

    Attributes
    ----------
    name : "simulation", "steps" or "pollution"
    finding : the result in a sentence or two
    tables : DataFrames by name. "agreement" sets each claim of the paper beside what this run found
    figures : matplotlib figures by name
    """

    name: str
    finding: str
    tables: dict[str, pd.DataFrame]
    figures: dict[str, Figure]
    _page: str

    def summary(self) -> str:
        """The finding, and each claim of the paper beside what this run found."""
        lines, subject = [self.finding], None
        for claim in self.tables["agreement"].itertuples():
            if claim.subject != subject:
                subject = claim.subject
                lines.append(f"\n{subject}")
            lines.append(f"  {claim.verdict:<12} {claim.paper}\n  {'':<12} Here: {claim.here}")
        return "\n".join(lines)

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Write `<name>.html`, with a CSV file a table and a PNG file a figure. Returns the page's path."""
        place = make_folder(folder)
        for name, table in self.tables.items():
            write_table(table, place / f"{self.name}_{name}.csv")
        with default_style():
            for name, figure in self.figures.items():
                image = BytesIO()
                figure.savefig(image, format="png", dpi=_DOTS_PER_INCH)
                write_atomically(place / f"{self.name}_{name}.png", image.getvalue())
        page = place / f"{self.name}.html"
        write_atomically(page, self._page)
        return page

    def __repr__(self) -> str:
        return f"<Study: {self.finding}>"

    def __str__(self) -> str:
        return self.summary()


class Claim(NamedTuple):
    """A statement of the paper, with our reading of any vague word in brackets, and how it fared."""

    paper: str
    here: str
    holds: bool | None  # None if the data cannot tell


@dataclass
class Record:
    """Keeps each table and figure under its name while a page is put together."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)
    claims: dict[str, Sequence[Claim]] = field(default_factory=dict)

    def table(self, name: str, frame: pd.DataFrame, caption: str = "", **look: Any) -> PageTable:
        self.tables[name] = frame
        return PageTable(frame.reset_index() if frame.index.names[0] else frame, caption, **look)

    def figure(self, name: str, figure: Figure, caption: str) -> Picture:
        self.figures[name] = figure
        return embed(figure, caption.partition(". ")[0], caption)

    def agreement(self, subject: str, claims: Sequence[Claim]) -> Section:
        self.claims[subject] = claims
        rows = [(_VERDICTS[claim.holds], claim.paper, claim.here) for claim in claims]
        frame = pd.DataFrame(rows, columns=["Verdict", "The paper", "This run"])
        caption = (
            "Its claims in our words. Where they are vague, brackets give the test that we chose. We "
            "chose its limits with the results known, which weakens an agreement."
        )
        return Section("Against the paper", [PageTable(frame, caption, shown=len(frame))])

    def tally(self) -> str:
        """How the claims fared, in a sentence."""
        verdicts = [claim.holds for claims in self.claims.values() for claim in claims]
        untested = f", and the data cannot tell in {verdicts.count(None)}" if None in verdicts else ""
        return (
            f"Of {len(verdicts)} comparisons with the paper, this run agrees in {verdicts.count(True)}"
            f"{',' if untested else ' and'} differs in {verdicts.count(False)}{untested}."
        )

    def study(self, name: str, title: str, blocks: Sequence[Block], finding: str) -> Study:
        agreement = pd.DataFrame(
            [
                (subject, _VERDICTS[claim.holds].text, claim.paper, claim.here)
                for subject, claims in self.claims.items()
                for claim in claims
            ],
            columns=["subject", "verdict", "paper", "here"],
        )
        finding = f"{finding} {self.tally()}"
        page = render_page(title, blocks, lead=finding, subtitle=f"A reproduction of {PAPER}")
        return Study(name, finding, {"agreement": agreement, **self.tables}, self.figures, page)
