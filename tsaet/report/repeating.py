"""The part of a report that says how to repeat the run."""

import dataclasses
import os
import platform
from functools import cache
from importlib import metadata
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from tsaet.covariates.holidays import is_calendar
from tsaet.jobs.detect.run import Run
from tsaet.messages import listing
from tsaet.methods.table import METHODS
from tsaet.report.page import Block, Code, Facts, Section
from tsaet.results.detection import Detection
from tsaet.version import __version__

LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "pmdarima", "matplotlib")
PAPER = (
    "Turčičová and Martinková, “Asymptotically exact threshold for detecting anomalies in multivariate "
    "Gaussian data with application to time series”"
)


def repeat_section(command: str | None, code: str, introduction: str = "In Python:", **facts: str) -> Section:
    blocks: list[Block] = ["On the command line:", Code(command)] if command else []
    blocks += [introduction, Code(code)] if code else []
    return Section("To repeat this run", [*blocks, Facts({"Versions": versions(), **facts})])


def repeat_detection(result: Detection, command: str | None, code: str) -> Section:
    origin = f" from {listing(result.source)}" if result.source else ""
    return repeat_section(
        command,
        code or f"result = tsaet.detect(data, {as_arguments(result.options)})",
        f"In Python, with {listing(result.variables)}{origin} as the data:",
        Method=METHODS[result.method].source.format(paper=PAPER),
    )


def detection_code(run: Run) -> str:
    if not run.by:
        return f"tsaet.detect(data, {as_arguments(vars(run.options))})"
    network = {"network": True} if run.is_network else {}
    return f"tsaet.detect_many(data, {as_arguments({'by': run.by} | vars(run.options) | network)})"


@cache
def versions() -> str:
    """tsaet, Python and the libraries that do the statistics."""
    libraries = (f"{name} {metadata.version(name)}" for name in LIBRARIES)
    return ", ".join([f"tsaet {__version__}", f"Python {platform.python_version()}", *libraries])


def as_arguments(options: dict[str, Any]) -> str:
    """A table is too large to show, so a name stands for it."""
    shown = {
        name: name if np.ndim(value) > 1 or isinstance(value, pd.Series | dict) else as_code(value)
        for name in ("covariates", "describe")
        for value in [options.get(name, "")]
    }
    if "learn_from" in options:
        is_path = isinstance(options["learn_from"], str | os.PathLike)
        shown["learn_from"] = as_code(PurePath(options["learn_from"]).name) if is_path else "earlier"
    if review := options.get("review"):
        shown["review"] = as_code(review.name) if review.name else "decisions"
    if is_calendar(options.get("holidays")):  # its own text omits its options
        shown["holidays"] = "calendar"
    return ", ".join(f"{name}={shown.get(name) or as_code(value)}" for name, value in options.items())


def as_code(value: object) -> str:
    if isinstance(value, str):
        return f'"{value}"'
    if dataclasses.is_dataclass(value):
        settings = [
            (field.name, getattr(value, field.name), field.default) for field in dataclasses.fields(value)
        ]
        given = (f"{name}={as_code(setting)}" for name, setting, default in settings if setting != default)
        return f"tsaet.{type(value).__name__}({', '.join(given)})"
    if isinstance(value, pd.Series | pd.DataFrame):
        return f"pandas.{type(value).__name__}({value.to_dict()!r})"
    if isinstance(value, tuple):
        return repr(tuple(np.asarray(value).tolist()))
    return repr(np.asarray(value).tolist())
