"""What every command has in common: shared groups of options, and errors as exit statuses."""

import dataclasses
import errno
import functools
import inspect
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from enum import IntEnum
from typing import Annotated, Any, get_args, get_origin

import typer

from tsaet.cli.flags import FLAGS, INPUTS, LAST_GROUPS
from tsaet.cli.terminal import complain
from tsaet.errors import DataError, OptionError, TsaetWarning
from tsaet.guard import guarding, is_same_file
from tsaet.messages import speaking


class Status(IntEnum):
    UNUSABLE_DATA = 1
    WRONG_USAGE = 2
    SOME_FAILED = 3
    FLAGGED = 4


def as_command(function: Callable[..., None]) -> Callable[..., None]:
    """Prepare a function for Typer. A parameter typed as a dataclass stands for all of its fields."""
    parameters = inspect.signature(function).parameters.values()
    groups: dict[str, Any] = {
        parameter.name: parameter.annotation
        for parameter in parameters
        if dataclasses.is_dataclass(parameter.annotation)
    }

    @functools.wraps(function)
    def command(**arguments: Any) -> None:
        inputs, check = list(inputs_among(arguments)), _check_for_decisions(dict(arguments))
        for name, group in groups.items():
            arguments[name] = group(**{field: arguments.pop(field) for field in _parameters_of(group)})
        try:
            with (
                speaking("command line"),
                guarding(inputs, check),
                checked_output(),
                warnings.catch_warnings(),
            ):
                # Each of our warnings is also a note, and the commands print the notes.
                warnings.simplefilter("ignore", TsaetWarning)
                function(**arguments)
        except (DataError, OptionError) as error:
            complain(str(error))
            is_data = isinstance(error, DataError)
            raise typer.Exit(Status.UNUSABLE_DATA if is_data else Status.WRONG_USAGE) from None

    flat = [
        _declared(field)
        for declared in parameters
        for field in (
            _parameters_of(groups[declared.name]).values() if declared.name in groups else [declared]
        )
    ]
    flat.sort(key=_place_in_help)
    command.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return command


def _check_for_decisions(arguments: Mapping[str, Any]) -> Callable[[str], None]:
    def check(path: str) -> None:
        from tsaet.events.review_file import check_replaceable

        is_carried = all(is_same_file(path, arguments.get(name)) for name in ("events", "review"))
        check_replaceable(path, arguments.get("by"), is_carried)

    return check


@contextmanager
def checked_output() -> Iterator[None]:
    """End with a message if standard output is full or closed."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT, errno.EBADF):
            raise
        # What is still buffered would fail again, with a traceback, as Python ends.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno == errno.EBADF:
            complain("Cannot write the output: standard output is closed. Send it to a file or a pipe.")
        else:
            complain(f"Cannot write the output: {error.strerror}. Make room, or send it elsewhere.")
        sys.exit(Status.UNUSABLE_DATA)


def inputs_among(arguments: Mapping[str, Any]) -> Iterator[object]:
    """Whatever in the `INPUTS` may be a path. A text may list several, with commas between them."""
    # The events that are written hold every decision, so they may replace the review.
    is_renewed = is_same_file(arguments.get("events"), arguments.get("review"))
    for value in filter(None, (arguments.get(name) for name in INPUTS if name != "review" or not is_renewed)):
        if isinstance(value, list | tuple):
            yield from value
        else:
            yield from (value, *str(value).split(","))


def _declared(parameter: inspect.Parameter) -> inspect.Parameter:
    """With the option that `FLAGS` describes, unless Typer already has what it needs."""
    kind, own = parameter.annotation, None
    if get_origin(kind) is Annotated:
        kind, own = get_args(kind)
    if isinstance(own, str | None) and (flag := FLAGS.get(parameter.name)):
        names = [f"--{parameter.name.replace('_', '-')}"] if kind is bool else []  # without a --no-...
        declared = typer.Option(
            *names, help=own or flag.help, metavar=flag.value, rich_help_panel=flag.group, min=flag.least
        )
        parameter = parameter.replace(annotation=Annotated[kind, declared])
    return parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)


def _place_in_help(parameter: inspect.Parameter) -> int:
    group = FLAGS[parameter.name].group if parameter.name in FLAGS else None
    return LAST_GROUPS.index(group) if group in LAST_GROUPS else -1


def _parameters_of(group: Any) -> dict[str, inspect.Parameter]:
    return dict(inspect.signature(group).parameters)
