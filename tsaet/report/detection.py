"""The report of one detection."""

from os import PathLike
from pathlib import Path

import pandas as pd

from tsaet.analysis.result import Detection
from tsaet.cohort.result import Cohort
from tsaet.errors import OptionError
from tsaet.io.atomic import check_writable
from tsaet.messages import counted, listing, row_noun
from tsaet.report import causes, findings, model_checks
from tsaet.report.cohort import write_cohort_report
from tsaet.report.page import Block, Callout, write_page
from tsaet.report.pictures import default_style
from tsaet.report.repeating import repeat_section

_MOST_NAMES_IN_A_TITLE = 5


def write_report(
    result: Detection | Cohort,
    path: str | PathLike[str],
    *,
    title: str | None = None,
    command: str | None = None,
) -> Path:
    """Write a result as one HTML file that needs no network, and return its path.

    The page gives the finding and the main plot, then the episodes, the flagged rows, the verdict on
    the assumptions, the rules compared, the model, the notes, and how to repeat the run.

    Parameters
    ----------
    result
        What `detect` or `detect_many` returned. Many series get an overview, which links to a page for
        each in the folder `<name>_pages` beside it.
    path
        The file to write. It is written whole or not at all.
    title
        The heading. By default it names the variables.
    command
        A command line that repeats the run, to be shown in the page.
    """
    if isinstance(result, Cohort):
        return write_cohort_report(result, path, write_report, title=title, command=command)
    if not isinstance(result, Detection):
        raise OptionError(f"write_report takes the result of detect, not a {type(result).__name__}.")
    check_writable(path, result.source)
    table = result.table
    with default_style():
        blocks: list[Block] = [
            # Whoever reads only the top of the page must still learn of these.
            *(Callout(doubt, "warning") for doubt in result.warnings),
            *findings.overview(result, table),
            *findings.flag_sections(result, table),
            *causes.faults_sections(result),
            *causes.covariates_sections(result),
            model_checks.assumptions_section(result),
            model_checks.rules_section(result),
            model_checks.model_section(result, table),
            model_checks.notes_section(result),
            repeat_section(result, command),
        ]
    heading = _heading(result.variables, table.index) if title is None else title
    subtitle = " · ".join(filter(None, [listing(result.source, most=3), f"{result.method} method"]))
    return write_page(path, heading, blocks, lead=result.finding, subtitle=subtitle)


def _heading(names: list[str], index: pd.Index) -> str:
    subject = listing(names) if len(names) <= _MOST_NAMES_IN_A_TITLE else counted(len(names), "variable")
    return f"Unusual {row_noun(index)}s: {subject}"
