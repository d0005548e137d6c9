"""`tsaet detect`."""

import shlex
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from tsaet.cli.detecting import Detecting
from tsaet.cli.job import Answer, Work, events_file, only_for_many, run_job
from tsaet.cli.reading import Files, Reading
from tsaet.errors import OptionError
from tsaet.messages import option, row_noun

if TYPE_CHECKING:
    import pandas as pd

    from tsaet import Cohort, Detection
    from tsaet.jobs.detect.run import Run
    from tsaet.jobs.parallel.engine import Engine

_MOST_CHECKED = 6  # series of a cohort, each of which is fitted again for it


def detect(
    files: Files,
    detecting: Detecting,
    reading: Reading,
    work: Work,
    out: Annotated[str | None, "Write every row: .csv, .xlsx, .json, .parquet, or - for stdout."] = None,
    flagged_only: bool = False,
    events: str | None = None,
    review: str | None = None,
    episodes: str | None = None,
    cleaned: str | None = None,
    report: str | None = None,
    describe: str | None = None,
    network: bool = False,
    summary: str | None = None,
    coincidences: str | None = None,
) -> None:
    """Flag the unusual dates in a file, or those of each person or station with --by."""
    only_for_many(reading.by, network=network, **asdict(work), summary=summary, coincidences=coincidences)
    if flagged_only and out is None:
        raise OptionError(f"{option('flagged_only')} needs a file, as in {option('out', 'flags.xlsx')}.")
    arguments = detecting.arguments(review=review, describe=describe)

    def job(frame: "pd.DataFrame", engine: "Engine") -> Answer:
        from tsaet.jobs.detect.cohort import run_behind
        from tsaet.jobs.detect.run import with_ids

        result: Any = detected(frame, arguments, engine, work.checkpoint, network)
        run = run_behind(result)
        tables: dict[str, Callable[[], Any]] = {
            "summary": lambda: result.summary,
            "out": lambda: _flagged_rows(result) if flagged_only else result.table,
            "events": lambda: events_file(result.events, with_ids(run.events), run, events),
            "episodes": partial(_episodes, result),
            "coincidences": lambda: (found := result.coincidences).assign(
                ids=[", ".join(map(str, ids)) for ids in found["ids"]]
            ),
            "cleaned": lambda: result.cleaned,
            "replacements": lambda: result.replacements,
        }
        suggest = partial(suggestion, run, files, reading, detecting)
        return Answer(run.notes, run.warnings, run.results, tables, result, result._in_words, suggest)

    outputs = {"out": out, "summary": summary, "events": events, "episodes": episodes}
    outputs |= {"coincidences": coincidences, "cleaned": cleaned, "report": report}
    if cleaned and (path := Path(cleaned)).suffix:
        outputs["replacements"] = str(path.with_stem(f"{path.stem}_replacements"))
    read = partial(reading.describing([describe]).read, files)
    run_job(read, job, outputs, work, is_many=reading.by is not None)


def detected(
    frame: "pd.DataFrame",
    arguments: dict[str, Any],
    engine: "Engine",
    checkpoint: str | None = None,
    network: bool = False,
) -> "Detection | Cohort":
    """Of what `read` gave."""
    import tsaet

    if frame.index.nlevels == 1:
        return tsaet.detect(frame, **arguments)
    return tsaet.detect_many(
        frame,
        jobs=engine.jobs or -1,
        client=engine.client,
        checkpoint=checkpoint,
        network=network,
        **arguments,
    )


def _flagged_rows(result: "Detection | Cohort") -> "pd.DataFrame":
    """The reason comes first, where a reader of the file will see it."""
    flagged = result.anomalies
    flagged.insert(0, "reason", result.reasons.loc[flagged.index].to_numpy())
    return flagged


def _episodes(result: "Detection | Cohort") -> "pd.DataFrame":
    table = result.episodes
    peaks = table["peak"] if table.index.name is None else list(zip(table.index, table["peak"], strict=True))
    return table.assign(reason=result.reasons.loc[peaks].to_numpy())


def suggestion(run: "Run", files: list[str], reading: Reading, detecting: Detecting) -> list[str]:
    """Its lines, if no method was chosen and the checks reject normality."""
    results = run.results.members if detecting.method is None else {}
    # A short series can hardly fail a check.
    longest = sorted(results, key=lambda key: -results[key].rows.is_observed.sum())[:_MOST_CHECKED]
    for result in map(run.detection, longest):
        if any(check.passed is False and "normality" in check.name for check in result.diagnostics.checks):
            job, settings = _job(result, detecting.direction, run.is_network)
            settings = asdict(reading) | {"holidays": detecting.holidays} | settings
            flags = [
                "--no-hour-ending" if (name, value) == ("hour_ending", False) else option(name, value)
                for name, value in settings.items()
                if value is not None and (value is not False or name == "hour_ending")
            ]
            return [
                "The residuals are not normal, as the paper's method assumes. This command suits these data:",
                " ".join(["tsaet", job, shlex.join(files), *flags]),
            ]
    return []


def _job(result: "Detection", direction: str, is_network: bool) -> tuple[str, dict[str, object]]:
    from tsaet.io.vocabulary import STEPS, variable_named

    meanings, index = list(map(variable_named, result.variables)), result.flags.index
    if meanings == [STEPS] and direction != "high" and (index.dtype.kind != "M" or row_noun(index) == "day"):
        return "illness", {}
    if all(meaning not in (None, STEPS) for meaning in meanings) and direction == "both":
        return "validate", {}
    return "detect", {
        "method": "adaptive",
        "direction": direction != "both" and direction,
        "network": is_network,
    }
