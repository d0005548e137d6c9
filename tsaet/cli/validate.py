"""`tsaet validate`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from tsaet.cli.detecting import Detecting
from tsaet.cli.job import Answer, Work, events_file, run_job
from tsaet.cli.reading import Files, Reading
from tsaet.errors import DataError, OptionError
from tsaet.messages import option

if TYPE_CHECKING:
    import pandas as pd

    from tsaet.jobs.parallel.engine import Engine


def validate(
    files: Files,
    reading: Reading,
    work: Work,
    out: Annotated[str | None, "Write the values and their flags."] = None,
    events: str | None = None,
    review: str | None = None,
    report: str | None = None,
    instruments: str | None = None,
    capture: str | None = None,
    min_change: float | None = None,
    holidays: str | None = None,
    limit: list[str] | None = None,
    reasons: bool = False,
    learn_from: str | None = None,
) -> None:
    """Give every value of a station or a network (--by) a quality flag."""
    arguments = Detecting("adaptive", min_change=min_change, holidays=holidays).arguments(review=review)
    limits = dict(map(_limit, limit or []))

    def read() -> "tuple[pd.DataFrame, str | None]":
        """The values at the file's own step, and the step at which to judge them."""
        try:
            return replace(reading, every=None).read(files), reading.every
        except DataError:
            if reading.every is None:
                raise
            return reading.read(files), None  # the file has no step of its own

    def job(data: "tuple[pd.DataFrame, str | None]", engine: "Engine") -> Answer:
        from tsaet.jobs.splitting import one_or_many
        from tsaet.jobs.validate.job import validated
        from tsaet.jobs.validate.settings import Settings
        from tsaet.methods.options import Options

        frame, every = data
        settings = Settings(every, limits, reasons, learn_from)
        result = validated(one_or_many(frame, None), settings, Options.of(arguments), engine, work.checkpoint)
        own_rows = {key: station.series.index for key, station in result._stations.members.items()}
        tables = {
            "instruments": lambda: result.instruments,
            "capture": lambda: result.capture,
            "out": lambda: result.table,
            "events": lambda: events_file(result.events, result._entries, result._run, events, own_rows),
        }
        return Answer(result.notes, result.warnings, result._run.results, tables, result, result._in_words)

    outputs = {"out": out, "events": events, "report": report, "instruments": instruments, "capture": capture}
    run_job(read, job, outputs, work, is_many=reading.by is not None)


def _limit(text: str) -> tuple[str, tuple[float | None, float | None]]:
    name, _, ends = text.rpartition("=")
    try:
        low, high = (float(end) if end.strip() else None for end in ends.split(":"))
    except ValueError:
        name = ""
    if not name:
        raise OptionError(
            f"{option('limit')} takes NAME=LOW:HIGH, such as NO2=0:400 or NO2=:400, not {text!r}."
        )
    return name, (low, high)
