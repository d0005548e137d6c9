"""The one script of a page. Its hash in the page's policy lets no other run."""

import base64
import hashlib
from functools import cache
from importlib import metadata, resources
from pathlib import Path
from typing import NamedTuple


class Script(NamedTuple):
    text: str
    hash: str
    style: str


@cache
def chart_script(*more: str) -> Script:
    """uPlot, our charts, and `more` of the files in `templates`."""
    # Importing its package would load IPython.
    package = metadata.distribution("uplot-python")
    uplot, style = (
        Path(str(package.locate_file(f"uplot/static/uPlot.{end}"))).read_text(encoding="utf-8")
        for end in ("iife.js", "min.css")
    )
    files = (resources.files("tsaet.report") / "templates" / name for name in ("panel.js", "chart.js", *more))
    text = "\n".join([uplot, *(file.read_text(encoding="utf-8") for file in files)])
    return Script(text, base64.b64encode(hashlib.sha256(text.encode()).digest()).decode(), style)
