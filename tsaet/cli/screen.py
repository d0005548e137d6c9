"""`tsaet screen`."""

from functools import partial
from typing import TYPE_CHECKING

from tsaet.cli.job import Answer, Work, run_job
from tsaet.cli.reading import Files, Reading
from tsaet.messages import counted, listing

if TYPE_CHECKING:
    import pandas as pd

    from tsaet.jobs.parallel.engine import Engine


def screen(files: Files, reading: Reading, out: str = "-", jobs: int | None = None) -> None:
    """List the faults of the instruments, such as stuck or impossible values, without a model."""

    def job(frame: "pd.DataFrame", engine: "Engine") -> Answer:
        from tsaet.jobs.screen import screened
        from tsaet.jobs.splitting import one_or_many

        panel = screened(one_or_many(frame, None), engine)
        faults = panel.by_id(panel.members)
        kinds = listing(f"{count:,} {kind}" for kind, count in faults["fault"].value_counts().items())
        found = f"Found {counted(len(faults), 'fault')}: {kinds}." if kinds else "Found no fault."
        return Answer(
            panel.metadata.notes,
            panel.metadata.warnings,
            panel,
            {"out": lambda: faults},
            last_words=lambda: [found],
        )

    run_job(
        partial(reading.read, files),
        job,
        {"out": out},
        Work(jobs),
        is_many=reading.by is not None,
        usual_jobs=None,
    )
