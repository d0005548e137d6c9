"""`tsaet convert`."""

from functools import partial
from typing import TYPE_CHECKING

from tsaet.cli.job import Answer, Work, run_job
from tsaet.cli.reading import Files, Reading

if TYPE_CHECKING:
    import pandas as pd

    from tsaet.jobs.parallel.engine import Engine


def convert(files: Files, reading: Reading, out: str = "-") -> None:
    """Write the tidy table as it was understood."""

    def job(frame: "pd.DataFrame", engine: "Engine") -> Answer:
        from tsaet.jobs.splitting import one_or_many

        parts = one_or_many(frame, None)
        return Answer(parts.metadata.notes, parts.metadata.warnings, parts, {"out": lambda: frame})

    run_job(partial(reading.read, files), job, {"out": out}, Work(), is_many=reading.by is not None)
