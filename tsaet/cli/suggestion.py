"""The command that fits data for which the paper's method does not."""

import shlex
from dataclasses import asdict
from typing import TYPE_CHECKING

from tsaet.cli.detecting import Detecting
from tsaet.cli.reading import Reading
from tsaet.messages import option, row_noun

if TYPE_CHECKING:
    from tsaet import Detection
    from tsaet.jobs.detect.run import Run

_MOST_CHECKED = 6  # series of a cohort, each of which is fitted again for it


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
