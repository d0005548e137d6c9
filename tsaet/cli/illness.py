"""`tsaet illness`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from tsaet.cli.detecting import Detecting
from tsaet.cli.job import Answer, Work, events_file, run_job
from tsaet.cli.reading import Files, Reading
from tsaet.cli.terminal import tell_notes
from tsaet.errors import DataError
from tsaet.messages import listing, option

if TYPE_CHECKING:
    import pandas as pd

    from tsaet.jobs.parallel.engine import Engine


def illness(
    files: Files,
    reading: Reading,
    events: str | None = None,
    summary: Annotated[str | None, "Write each person's excluded days."] = None,
    report: Annotated[str | None, "Write an HTML report and methods."] = None,
    out: Annotated[str | None, "Write every day."] = None,
    false_alarms_per_year: Annotated[float | None, "To accept; by default 2."] = None,
    min_change: float | None = None,
    holidays: str | None = None,
    review: str | None = None,
    describe: Annotated[str | None, "By default resting pulse and sleep."] = None,
    jobs: int | None = None,
) -> None:
    """Find periods of unusually few steps, in one person or a cohort (--by)."""
    from tsaet.io.metadata import Metadata
    from tsaet.jobs.illness import steps

    rate = steps.FALSE_ALARMS_PER_YEAR if false_alarms_per_year is None else false_alarms_per_year
    arguments = Detecting("adaptive", "low", rate, min_change, holidays).arguments(review=review)

    def read() -> "tuple[pd.DataFrame, str]":
        recorded = replace(reading, zero_as_missing=False).read(files)
        names = [name for name in recorded if name not in Metadata.of(recorded).covariates]
        name = steps.steps_column(names, is_chosen=reading.columns is not None)
        # Other --columns are described instead of the usual measures.
        measures = _read_measures(files, reading, describe) if describe or len(names) == 1 else None
        return steps.with_measures(recorded, recorded[[]] if measures is None else measures), name

    def job(recorded: "tuple[pd.DataFrame, str]", engine: "Engine") -> Answer:
        from tsaet.jobs.detect.run import with_ids
        from tsaet.jobs.illness.job import Illnesses
        from tsaet.jobs.illness.screening import Screening
        from tsaet.jobs.splitting import as_series, one_or_many
        from tsaet.methods.options import Options

        frame, name = recorded
        found = Screening.of(as_series(one_or_many(frame, None)), name, Options.of(arguments), engine)
        tables = {
            "out": lambda: found.table,
            "events": lambda: events_file(found.events, with_ids(found.listed), found.run, events),
            "summary": lambda: found.summary,
        }
        return Answer(
            found.run.notes, found.run.warnings, found.run.results, tables, Illnesses(found), found.in_words
        )

    outputs = {"summary": summary, "out": out, "events": events, "report": report}
    run_job(read, job, outputs, Work(jobs), is_many=reading.by is not None)


def _read_measures(files: list[str], reading: Reading, names: str | None) -> "pd.DataFrame | None":
    """They are read apart, so that nothing in them can change or stop the reading of the steps."""
    from tsaet.io.options import OptionalNames
    from tsaet.io.vendors.vitals import HEART_RATE, SLEEP

    if "-" in files:
        problem = "Standard input can be read only once"
        if names:
            raise DataError(f"{problem}. Name the file, or give steps,{names} as {option('columns')}.")
        tell_notes([f"{problem}. For the resting heart rate and sleep, name the file."])
        return None
    # With the steps, every file and archive has something to give, and keeps its id.
    columns = OptionalNames(f"{reading.columns or 'steps'},{names or f'{HEART_RATE},{SLEEP}'}")
    daily = replace(reading, columns=columns, every="1D", coverage=0, aggregate=None, min_wear_hours=None)
    try:
        measures = replace(daily, covariates=None).read(files)
    except DataError as error:
        problem = str(error).replace(option("columns"), option("describe"))
        if names:
            raise DataError(problem) from None
        tell_notes([f"Left out the resting heart rate and sleep. {problem}"])
        return None
    wanted = [name.strip() for name in names.split(",")] if names else [HEART_RATE, SLEEP]
    if names and (absent := [name for name in wanted if name not in measures]):
        raise DataError(f"No column is called {listing(absent, 'or')}. Correct {option('describe')}.")
    return measures[[name for name in wanted if name in measures]]
