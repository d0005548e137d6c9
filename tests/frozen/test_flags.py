"""`published` and `refined` flag the rows that they flagged in version 0.4.0."""

import json
from pathlib import Path

import pytest

import tsaet
from tests.frozen.cases import CASES, flagged_rows

STORED = json.loads(Path(__file__).with_name("flagged_rows.json").read_text())


@pytest.mark.parametrize("name", STORED | CASES)
def test_the_same_rows_are_flagged(name):
    simulation, arguments = CASES[name]
    assert flagged_rows(tsaet.detect(simulation.frame(), **arguments)) == STORED[name]
