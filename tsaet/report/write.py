"""`write_report`."""

from os import PathLike
from pathlib import Path

from tsaet.errors import OptionError
from tsaet.io.atomic import check_writable, write_atomically
from tsaet.jobs.detect.cohort import Cohort, run_behind
from tsaet.jobs.effect.job import Effects
from tsaet.jobs.evaluate.job import Evaluation
from tsaet.jobs.illness.job import Illnesses
from tsaet.jobs.parallel.engine import Engine
from tsaet.jobs.validate.validation import Validation
from tsaet.report.cohort import write_pages
from tsaet.report.detection import Report
from tsaet.report.effect import effect_page
from tsaet.report.evaluation import evaluation_page
from tsaet.report.illness import illness_front
from tsaet.report.listed import Listed
from tsaet.report.validation import validation_front
from tsaet.results.detection import Detection


def write_report(
    result: Detection | Cohort | Evaluation | Illnesses | Validation,
    path: str | PathLike[str],
    *,
    title: str | None = None,
    command: str | None = None,
    jobs: int | None = None,
) -> Path:
    """Write a result as one HTML file that needs no network, and return its path.

    The page gives the finding and a chart that zooms, then the episodes, the flagged rows, the verdict on
    the assumptions, the rules compared, the model, the notes, and how to repeat the run.

    Parameters
    ----------
    result
        What `detect`, `detect_many`, `illness`, `validate` or `evaluate` returned. Many series get an
        overview that holds each one's chart and flags. A full page for each goes in the folder
        `<name>_pages` beside it.
    path
        The file to write. It is written whole or not at all.
    title
        The heading. By default it names the variables.
    command
        A command line that repeats the run, to be shown in the page.
    jobs
        The number of processes that draw the pages of many series. By default that of `detect_many`.
    """
    write(result, path, title, command, None if jobs is None else Engine(jobs))
    return Path(path).expanduser()


def write(
    result: object, path: str | PathLike[str], title: str | None, command: str | None, engine: Engine | None
) -> None:
    """Without an engine, that of the result draws the pages."""
    if isinstance(result, Effects):
        write_atomically(path, effect_page(result, command))
        return
    front = None
    if isinstance(result, Validation):
        run, front = result._run, validation_front(result)
    elif isinstance(result, Illnesses):
        run, front = result._screening.run, illness_front(result._screening)
    elif isinstance(result, Evaluation):
        run = result._trial.run
    elif isinstance(result, Detection | Cohort):
        run = run_behind(result)
    else:
        raise OptionError(f"write_report takes the result of detect, not a {type(result).__name__}.")
    check_writable(path, run.series.metadata.source)
    title = front.title if front and title is None else title
    if isinstance(result, Evaluation):
        write_atomically(path, evaluation_page(result, title, command))
    elif run.by:
        write_pages(run, front, path, title, command, engine or run.engine)
    else:
        write_atomically(path, Report.of(run, None, Listed.of_run(run, front), front, title).page(command))
