"""`tsaet evaluate`."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from tsaet.cli.detect import detected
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
    from tsaet.io.periods import read_periods
    from tsaet.jobs.detect.cohort import run_behind
    from tsaet.jobs.evaluate.job import checked_window
    from tsaet.jobs.illness import steps

    moves = checked_window(
        [int(each) if re.fullmatch(r" *[+-]?\d+ *", each) else each for each in window.split(",")]
    )

    def read() -> "pd.DataFrame":
        frame = reading.read(files)
        read_periods(
            known, frame.index.get_level_values(-1).unique().sort_values()
        )  # fails before the slow work
        return frame

    def job(frame: "pd.DataFrame", engine: "Engine") -> Answer:
        chosen = detecting
        if steps.holds_daily_steps(frame):
            frame, chosen = steps.without_zeros(frame), replace(detecting, direction=direction or "low")
            if method == "adaptive" and false_alarms_per_year is None:
                chosen = replace(chosen, false_alarms_per_year=steps.FALSE_ALARMS_PER_YEAR)
        result = detected(frame, chosen.arguments(), engine, network=network)
        run = run_behind(result)
        if not run.results.members:
            return Answer(run.notes, run.warnings, run.results, {})
        evaluation = tsaet.evaluate(result, known, window=moves)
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
        tables = {"out": lambda: evaluation.table, "curve": lambda: evaluation.curve}
        return Answer(notes, warnings, run.results, tables, evaluation, lambda most: str(evaluation))

    run_job(
        read, job, {"out": out, "curve": curve, "report": report}, Work(jobs), is_many=reading.by is not None
    )
