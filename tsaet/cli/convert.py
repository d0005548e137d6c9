"""`tsaet convert`."""

from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

from tsaet.cli.job import Answer, Work, run_job
from tsaet.cli.reading import Files, Reading
from tsaet.cli.terminal import working

if TYPE_CHECKING:
    import pandas as pd

    from tsaet.jobs.parallel.engine import Engine


def convert(files: Files, reading: Reading, out: str = "-", keep_invalid: bool = False) -> None:
    """Write the tidy table as it was understood."""

    def job(frame: "pd.DataFrame", engine: "Engine") -> Answer:
        from tsaet.jobs.splitting import one_or_many

        parts = one_or_many(frame, None)
        return Answer(parts.metadata.notes, parts.metadata.warnings, parts, {"out": lambda: frame})

    read = partial(_with_verdicts, reading, files) if keep_invalid else partial(reading.read, files)
    run_job(read, job, {"out": out}, Work(), is_many=reading.by is not None)


def _with_verdicts(reading: Reading, files: list[str]) -> "pd.DataFrame":
    with working("Reading"):
        from tsaet.jobs.validate.verdicts import read_with_verdicts

        return read_with_verdicts(files, asdict(reading))
