"""`tsaet evaluate`."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from tsaet.cli.detecting import Detecting
from tsaet.cli.job import Answer, Work, only_for_many, run_job
from tsaet.cli.reading import Files, Reading
from tsaet.messages import option

if TYPE_CHECKING:
    import pandas as pd

    from tsaet.jobs.parallel.engine import Engine


def evaluate(
    files: Files,
    known: str,
    reading: Reading,
    window: str = "0,0",
    out: Annotated[str | None, "Write each known event."] = None,
    curve: str | None = None,
    aligned: str | None = None,
    report: str | None = None,
    false_alarms_per_year: Annotated[float | None, "To accept; 2 for steps."] = None,
    min_change: float | None = None,
    holidays: str | None = None,
    method: Annotated[str, "adaptive, refined or published."] = "adaptive",
    direction: Annotated[str | None, "high, low (for steps) or both."] = None,
    network: bool = False,
    jobs: int | None = None,
) -> None:
    """Count the known events found. Daily steps are judged as by tsaet illness."""
    only_for_many(reading.by, network=network)
    detecting = Detecting(method, direction or "both", false_alarms_per_year, min_change, holidays)
    detecting.arguments()
    import tsaet
    from tsaet.io.vocabulary import STEPS, variable_named
    from tsaet.jobs.detect.cohort import Cohort
    from tsaet.jobs.detect.run import Run
    from tsaet.jobs.evaluate.job import checked_window
    from tsaet.jobs.evaluate.known import read_known
    from tsaet.jobs.illness import steps
    from tsaet.jobs.splitting import as_series, one_or_many
    from tsaet.methods.options import Options

    moves = checked_window(
        [int(end) if re.fullmatch(r" *[+-]?\d+ *", end) else end for end in window.split(",")]
    )

    def read() -> "pd.DataFrame":
        frame = reading.read(files)
        times = frame.index.get_level_values(-1).unique().sort_values()
        read_known(known, times, reading.date_order)  # fails before the slow work
        return frame

    def job(frame: "pd.DataFrame", engine: "Engine") -> Answer:
        chosen, series = detecting, as_series(one_or_many(frame, None))
        if list(map(variable_named, steps.names_in(series))) == [STEPS] and steps.is_daily(series):
            series, chosen = (
                steps.without_zero_steps(series),
                replace(detecting, direction=direction or "low"),
            )
            if method == "adaptive" and false_alarms_per_year is None:
                chosen = replace(chosen, false_alarms_per_year=steps.FALSE_ALARMS_PER_YEAR)
        series = series if series.by else series.map(lambda _, own: own.check_alone())
        run = Run.on(series, Options.of(chosen.arguments()), engine, network=network)
        if not run.results.members:
            return Answer(run.notes, run.warnings, run.results, {})
        evaluation = tsaet.evaluate(Cohort(run), known, window=moves, date_order=reading.date_order)
        settings = (
            (name, getattr(chosen, name)) for name in ("method", "direction", "false_alarms_per_year")
        )
        judged = " ".join(option(name, value) for name, value in settings if value is not None).removesuffix(
            ".0"
        )
        notes, warnings = (
            [*run.notes, f"Judged with {judged}.", *evaluation.notes],
            [*run.warnings, *evaluation.warnings],
        )
        tables = {
            "out": lambda: evaluation.table,
            "curve": lambda: evaluation.curve,
            "aligned": lambda: evaluation.aligned,
        }
        return Answer(notes, warnings, run.results, tables, evaluation, lambda most: str(evaluation))

    outputs = {"out": out, "curve": curve, "aligned": aligned, "report": report}
    run_job(read, job, outputs, Work(jobs), is_many=reading.by is not None)
