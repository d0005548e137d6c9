"""The public interface as plain data, and what a later one no longer accepts of it."""

import dataclasses
import inspect
from inspect import Parameter

import typer.main

import tsaet
import tsaet.plots
from tsaet.cli.app import app

ATTRIBUTE = "attribute"  # a name that only has to exist, such as a field, a property or a cached property
_PROTOCOLS = ("__getitem__", "__iter__", "__len__", "__contains__", "__enter__", "_repr_html_")


def python_interface():
    """Each public name and member, with its parameters or as `ATTRIBUTE`."""
    found = {}
    for module in (tsaet, tsaet.plots):
        for name in module.__all__:
            found |= described(f"{module.__name__}.{name}", getattr(module, name))
    return found


def described(name, value):
    if not inspect.isclass(value):
        return {name: parameters(value)}
    if issubclass(value, BaseException):
        return {name: ATTRIBUTE}
    found = {name: parameters(value)}
    if name == "tsaet.Monitor" or any(text.startswith("_") for text in found[name]):
        found[name] = ATTRIBUTE  # only the package makes these, from records of its own
    members = [member for member in dir(value) if _is_ours(value, member)]
    if dataclasses.is_dataclass(value):
        members += [field.name for field in dataclasses.fields(value)]
    for member in members:
        content = getattr(value, member, None)
        if member in _PROTOCOLS:
            found[f"{name}.{member}"] = ATTRIBUTE
        elif not member.startswith("_"):
            # A cached property counts as a routine, but cannot be called.
            is_method = inspect.isroutine(content) and callable(content)
            found[f"{name}.{member}"] = parameters(content) if is_method else ATTRIBUTE
    return found


def _is_ours(cls, member):
    """What scikit-learn's base classes add depends on its version."""
    return any(member in vars(base) and not base.__module__.startswith("sklearn") for base in cls.__mro__)


def parameters(function):
    """As they are written in a definition, without `self` and the annotations."""
    written = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is Parameter.KEYWORD_ONLY and not any(text[0] == "*" for text in written):
            written.append("*")
        if parameter.name != "self":
            written.append(str(parameter.replace(annotation=Parameter.empty)))
    return written


def broken_calls(stored, current):
    """Why a call that suits the `stored` parameters may fail, or mean something else, with the `current`."""
    problems = [f"{text} is gone or changed" for text in stored if text != "*" and not _kept(text, current)]
    before, now = _positional(stored), _positional(current)
    if now[: len(before)] != before:
        problems.append(f"the positional parameters were {before}, and are {now}")
    problems += [
        f"{text} is now required"
        for text in current
        if "=" not in text and text[0] != "*" and text not in stored
    ]
    return problems


def _kept(text, current):
    """A parameter that was required may gain a default."""
    return text in current or text in map(_name, current)


def _name(text):
    return text.partition("=")[0]


def _positional(written):
    names = []
    for text in written:
        if text[0] == "*":
            break
        names.append(_name(text))
    return names


def command_line(command=None, name="tsaet"):
    """Each command's arguments by position and its flags, with what they take and their defaults."""
    command = command or typer.main.get_command(app)
    entries = {}
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    for parameter in command.params:
        if parameter in arguments:
            spellings = [f"argument {arguments.index(parameter) + 1}"]
        else:
            spellings = parameter.opts + parameter.secondary_opts
        entries |= dict.fromkeys(spellings, _usage(parameter))
    found = {name: entries}
    for word, subcommand in getattr(command, "commands", {}).items():
        found |= command_line(subcommand, f"{name} {word}")
    return found


def _usage(parameter):
    if getattr(parameter, "is_flag", False):
        takes = "switch"
    elif parameter.multiple or parameter.nargs == -1:
        takes = "values"
    else:
        takes = "value"
    if parameter.required:
        return f"{takes}, required"
    return takes if parameter.default is None else f"{takes} = {parameter.default}"


def broken_flags(stored, current):
    """Why a command that suits the `stored` flags may fail, or mean something else, with the `current`."""
    problems = []
    for flag, usage in stored.items():
        now = current.get(flag, "gone")
        has_become_optional = usage.endswith("required") and now.split()[0] == usage.partition(",")[0]
        if now != usage and not has_become_optional:
            problems.append(f"{flag} was '{usage}', and is '{now}'")
    problems += [
        f"{flag} is new and required"
        for flag, usage in current.items()
        if usage.endswith("required") and flag not in stored
    ]
    return problems
