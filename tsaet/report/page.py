"""A page in one HTML file, built from plain blocks.

    write_page("study.html", "A study", [
        Section("Results", ["A paragraph.", PageTable(frame), embed(figure, "What the figure shows")]),
    ], lead="The finding in a sentence.")

A `str` is a paragraph. All text is escaped, so it appears as typed. The page loads nothing, and runs
a script only for a `Chart` and for a table that folds.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import jinja2

from tsaet.io.atomic import write_atomically
from tsaet.report.pictures import Picture, embed
from tsaet.report.scripts import REVIEW, TABLES, page_script
from tsaet.report.tables import ChartLink, Decided, Link, Links, Mark, PageTable, Tone
from tsaet.version import __version__

__all__ = [
    "Block",
    "Bullets",
    "Callout",
    "Chart",
    "ChartLink",
    "Code",
    "Decided",
    "Facts",
    "Fold",
    "Gallery",
    "Link",
    "Links",
    "Mark",
    "PageTable",
    "Picture",
    "Section",
    "Tone",
    "embed",
    "render_page",
    "write_page",
]


@dataclass(frozen=True)
class Section:
    """Blocks under a heading. Sections may nest. `name` is for the page's script."""

    title: str
    blocks: Sequence["Block"]
    name: str = ""


@dataclass(frozen=True)
class Fold:
    """Blocks that open on a click, and in print."""

    summary: str
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Chart:
    """Panels that zoom, from `chart_data`, beside the list of events.

    `still` stands in for them without scripts, or without `data`.
    """

    data: str
    still: Sequence["Block"]
    caption: str


@dataclass(frozen=True)
class Gallery:
    """Pictures about 4 inches wide: two abreast, or one on a phone."""

    pictures: Sequence[Picture]


@dataclass(frozen=True)
class Callout:
    """A paragraph that stands out."""

    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str | Link]


@dataclass(frozen=True)
class Facts:
    """Short texts by label."""

    by_label: Mapping[str, str]


@dataclass(frozen=True)
class Code:
    text: str


Block: TypeAlias = (
    str | Section | Fold | Chart | Gallery | Callout | Bullets | Facts | Code | PageTable | Picture | Link
)


def render_page(
    title: str, blocks: Sequence[Block], *, lead: str = "", subtitle: str = "", review: str = "", **more: Any
) -> str:
    """The HTML of a page. `subtitle` says what the data are and `lead` what was found.

    A report in which events are decided has `review`, from `Listed.data`, and `more` for its template.
    """
    files = REVIEW if review else TABLES if _has_folded_rows(blocks) else ()
    return template("report.html" if review else "page.html").render(
        view=render_view(title, blocks, lead, subtitle),
        title=title,
        script=page_script(*files) if files else None,
        review=review,
        **{"views": [], "pages": []} | more,
    )


def render_view(title: str, blocks: Sequence[Block], lead: str, subtitle: str) -> str:
    """The HTML of a heading and its blocks."""
    return str(template("blocks.html").module.view(title, subtitle, lead, blocks))  # type: ignore[attr-defined]


def _has_folded_rows(blocks: Sequence[Block]) -> bool:
    return any(
        block.folds if isinstance(block, PageTable) else _has_folded_rows(getattr(block, "blocks", ()))
        for block in blocks
    )


def write_page(
    path: str | PathLike[str], title: str, blocks: Sequence[Block], *, lead: str = "", subtitle: str = ""
) -> Path:
    """Write a page whole or not at all, and return its path."""
    write_atomically(path, render_page(title, blocks, lead=lead, subtitle=subtitle))
    return Path(path).expanduser()


def template(name: str) -> jinja2.Template:
    return _environment().get_template(name)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tsaet.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["split_at_dates"] = lambda text: re.split(r"(\d{4}-\d\d-\d\d)", str(text))
    environment.globals["version"] = __version__
    return environment
