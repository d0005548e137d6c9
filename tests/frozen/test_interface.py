"""Every call and every command line that version 0.4.0 accepted is still accepted."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pytest

from tests.frozen.interface import (
    ATTRIBUTE,
    broken_calls,
    broken_flags,
    command_line,
    described,
    parameters,
    python_interface,
)

SIGNATURES = json.loads(Path(__file__).with_name("signatures.json").read_text())
COMMANDS = json.loads(Path(__file__).with_name("commands.json").read_text())


def test_every_public_name_is_still_there():
    assert sorted(SIGNATURES.keys() - python_interface().keys()) == []


def test_every_call_is_still_accepted():
    problems = []
    for name, current in python_interface().items():
        stored = SIGNATURES.get(name, current)
        is_member = name.count(".") > 1
        if ATTRIBUTE not in (stored, current):
            problems += [f"{name}: {problem}" for problem in broken_calls(stored, current)]
        elif stored != current and (is_member or current == ATTRIBUTE):
            problems.append(f"{name} was {stored}, and is {current}")
    assert problems == []


def test_every_command_line_is_still_accepted():
    current = command_line()
    assert sorted(COMMANDS.keys() - current.keys()) == []
    problems = [
        f"{name}: {problem}" for name in COMMANDS for problem in broken_flags(COMMANDS[name], current[name])
    ]
    assert problems == []


@pytest.mark.parametrize(
    ("later", "is_accepted"),
    [
        (lambda a, b=1, *, c=2, d=3: None, True),
        (lambda a, b=1, new=0, *, d=3, other=0, c=2: None, True),
        (lambda a=0, b=1, c=2, d=3: None, True),
        (lambda a, b=1, *, c=2: None, False),
        (lambda renamed, b=1, *, c=2, d=3: None, False),
        (lambda a, new=0, b=1, *, c=2, d=3: None, False),
        (lambda a, *, b=1, c=2, d=3: None, False),
        (lambda a, b=1, *, c=5, d=3: None, False),
        (lambda a, b, *, c=2, d=3: None, False),
        (lambda a, b=1, *, c=2, d=3, new: None, False),
    ],
)
def test_a_signature_may_only_grow(later, is_accepted):
    stored = parameters(lambda a, b=1, *, c=2, d=3: None)
    assert (broken_calls(stored, parameters(later)) == []) == is_accepted


@pytest.mark.parametrize(
    ("later", "is_accepted"),
    [
        ({"--a": "value = 1", "--b": "value, required", "--new": "switch = False"}, True),
        ({"--a": "value = 1", "--b": "value = 2"}, True),
        ({"--b": "value, required"}, False),
        ({"--a": "value = 2", "--b": "value, required"}, False),
        ({"--a": "value = 1", "--b": "switch = False"}, False),
        ({"--a": "value = 1", "--b": "value, required", "--new": "value, required"}, False),
    ],
)
def test_a_command_may_only_grow(later, is_accepted):
    assert (broken_flags({"--a": "value = 1", "--b": "value, required"}, later) == []) == is_accepted


def test_fields_and_properties_count_as_the_same():
    @dataclass
    class Result:
        field: int
        plain = property(lambda self: 1)
        cached = cached_property(lambda self: 1)

        def method(self, a=1): ...

    assert described("Result", Result) == {
        "Result": ["field"],
        "Result.field": ATTRIBUTE,
        "Result.plain": ATTRIBUTE,
        "Result.cached": ATTRIBUTE,
        "Result.method": ["a=1"],
    }
