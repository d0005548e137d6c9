"""`tsaet impute`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from tsaet.cli.job import Answer, Work, run_job
from tsaet.cli.reading import Files, Reading
from tsaet.errors import OptionError
from tsaet.messages import check_choice, option

if TYPE_CHECKING:
    from tsaet.jobs.parallel.engine import Engine


def impute(
    files: Files,
    reading: Reading,
    out: str = "-",
    method: Annotated[str, "kalman (from time) or joint (also from the other variables)."] = "kalman",
    standard_errors: bool = False,
    bounds: list[str] | None = None,
    max_gap: str | None = None,
    jobs: int | None = None,
) -> None:
    """Fill the gaps in a file. With --by, each id is filled on its own."""
    import pandas as pd

    from tsaet.jobs.impute.filling import METHODS, checked_gap
    from tsaet.jobs.impute.job import imputed
    from tsaet.jobs.splitting import one_or_many

    check_choice("method", method, METHODS)
    checked_gap(max_gap)
    limits = _bounds(bounds or [])

    def job(frame: pd.DataFrame, engine: "Engine") -> Answer:
        (filled, errors, notes), panel = imputed(one_or_many(frame, None), engine, method, limits, max_gap)
        if standard_errors:
            # A name that is taken is left to the writer, which tells the two apart.
            filled = pd.concat([filled, errors.add_suffix("_se")], axis=1)
        return Answer(notes, panel.metadata.warnings, panel, {"out": lambda: filled})

    run_job(
        partial(reading.read, files),
        job,
        {"out": out},
        Work(jobs),
        is_many=reading.by is not None,
        usual_jobs=None,
    )


def _bounds(texts: list[str]) -> Any:
    """One pair for all variables, or pairs by name."""
    found = {}
    for name, _, pair in (text.rpartition("=") for text in texts):
        try:
            low, high = (float(part) if part.strip() else None for part in pair.split(","))
        except ValueError:
            raise OptionError(f"{option('bounds')} takes LOW,HIGH or NAME=LOW,HIGH, not {pair!r}.") from None
        found[name] = low, high
    return found[""] if list(found) == [""] else found
