"""`tsaet effect`."""

from functools import partial
from typing import TYPE_CHECKING

from tsaet.cli.detecting import Detecting
from tsaet.cli.job import Answer, Work, only_for_many, run_job
from tsaet.cli.reading import Files, Reading
from tsaet.errors import OptionError
from tsaet.messages import option

if TYPE_CHECKING:
    import pandas as pd

    from tsaet.jobs.parallel.engine import Engine


def effect(
    files: Files,
    period: str,
    reading: Reading,
    holidays: str | None = None,
    pooled: bool = False,
    out: str | None = None,
    report: str | None = None,
    jobs: int | None = None,
) -> None:
    """Measure the change in a period that you name, such as a lockdown."""
    if len(ends := period.split(",")) != 2:
        raise OptionError(f"Give a start and an end, as in {option('period', '2020-03-16,2020-05-10')}.")
    only_for_many(reading.by, pooled=pooled)
    calendar = Detecting(holidays=holidays).arguments()["holidays"]
    from tsaet.jobs.effect.job import Effects
    from tsaet.jobs.effect.period import NamedPeriod
    from tsaet.jobs.splitting import one_or_many

    named = NamedPeriod.of(*ends)

    def job(frame: "pd.DataFrame", engine: "Engine") -> Answer:
        effects = Effects.of(one_or_many(frame, None), named, None, calendar, engine, pooled)
        tables = {"out": lambda: effects.table}
        return Answer(
            effects.general_notes,
            effects.warnings,
            effects.series,
            tables,
            effects,
            lambda most: effects.summary,
        )

    outputs = {"out": out, "report": report}
    run_job(
        partial(reading.read, files),
        job,
        outputs,
        Work(jobs),
        is_many=reading.by is not None,
        usual_jobs=None,
    )
