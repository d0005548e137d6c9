"""The table of commands."""

import io
import os
import sys
from typing import Annotated

import typer

import tsaet
from tsaet.cli.command import as_command, checked_output
from tsaet.cli.convert import convert
from tsaet.cli.demo import demo
from tsaet.cli.detect import detect
from tsaet.cli.effect import effect
from tsaet.cli.evaluate import evaluate
from tsaet.cli.help import GroupedHelp
from tsaet.cli.illness import illness
from tsaet.cli.impute import impute
from tsaet.cli.monitor import monitor
from tsaet.cli.reproduce import reproduce
from tsaet.cli.screen import screen
from tsaet.cli.validate import validate

app = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, add_completion=False, pretty_exceptions_enable=False
)
for function in (demo, illness, validate, evaluate, detect, effect, screen, convert, impute, reproduce):
    app.command(cls=GroupedHelp, short_help=function.__doc__)(as_command(function))
app.add_typer(monitor, name="monitor")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"tsaet {tsaet.__version__}", flush=True)
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find unusual periods in time series. Start with illness (wearables) or validate (stations)."""


def _stand_in_for_closed_streams() -> None:
    """Notes may be lost, but a write of results must fail, so that a monitor does not move past them."""
    for name, access in (("stdout", os.O_RDONLY), ("stderr", os.O_WRONLY)):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, access), "w", errors="backslashreplace"))


def main() -> None:
    _stand_in_for_closed_streams()
    # A column called "Oxid dusičitý" must not stop a console that cannot spell it.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
        if isinstance(sys.stdout.buffer, io.RawIOBase):  # unbuffered, so a short write would lose the rest
            sys.stdout = io.TextIOWrapper(
                io.BufferedWriter(sys.stdout.buffer),
                sys.stdout.encoding,
                "backslashreplace",
                line_buffering=True,
            )
    with checked_output():  # for the help and the version
        app(prog_name="tsaet")
